"""Models of our own, made by scripts."""
