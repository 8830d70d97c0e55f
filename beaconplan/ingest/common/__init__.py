"""What the readers of several kinds of source share: materials, location, levels, features."""
