"""The reference locator: a radio map of the walkable floor, and positions from scans."""
