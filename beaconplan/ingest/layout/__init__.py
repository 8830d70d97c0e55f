"""Read beacons that exist, from a GIS layer, a spreadsheet or our IFC."""
