"""Read GIS layers."""
