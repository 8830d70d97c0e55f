"""Where a beacon may hang, and the beacon that stands for a pixel."""
