"""Open IFC files and recognise our beacons in them, for the reader and the writer alike."""
