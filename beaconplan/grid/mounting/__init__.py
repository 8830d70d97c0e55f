"""The spots where a beacon may hang, and the conversion between beacons and pixels."""
