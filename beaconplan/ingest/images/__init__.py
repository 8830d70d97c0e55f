"""Read floor plan images."""
