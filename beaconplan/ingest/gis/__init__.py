"""Read a building from GIS layers of rooms and walls, or from an indoor map."""
