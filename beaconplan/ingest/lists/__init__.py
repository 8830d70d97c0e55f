"""Read what comes beside a building: lists of beacons, zones and radio surveys."""
