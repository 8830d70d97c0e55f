"""From a plan, or a building alone, to files."""
