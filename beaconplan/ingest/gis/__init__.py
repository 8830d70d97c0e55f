"""Read a building from GIS layers of walls and rooms."""
