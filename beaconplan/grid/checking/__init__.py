"""What a layout of beacons gives on every pixel, and what is wrong with it."""
