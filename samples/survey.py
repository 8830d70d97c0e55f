"""Simulate a radio survey of a building: ``python -m samples.survey MODEL.ifc SURVEY.csv``."""

import sys
from pathlib import Path

import numpy as np
import shapely

import beaconplan
from beaconplan.export.spreadsheet import as_csv
from beaconplan.grid.tracing.wall_bodies import walls_crossed
from beaconplan.model.shapes import grown, union

POWER_DBM, EXPONENT, NOISE_DB = -56.0, 2.1, 3.0
LOSS_DB = {"glass": 2.0, "drywall": 3.0, "wood": 4.0, "masonry": 7.0, "concrete": 11.0}
"""In rising order."""


def survey(building: beaconplan.Building) -> bytes:
    """Twelve transmitters on the lowest level, each measured at up to 150 places."""
    level, rng = building.levels[0], np.random.default_rng(0)
    floor = grown(union(room.shape for room in level.rooms), -0.3)
    xy = rng.uniform(floor.bounds[:2], floor.bounds[2:], (2000, 2))
    xy = xy[shapely.contains_xy(floor, *xy.T)]
    tx, rx = (index.ravel() for index in np.mgrid[:12, 12:162])
    start = np.c_[xy[tx], np.full(len(tx), level.elevation_m + 2.5)]
    end = np.c_[xy[rx], np.full(len(rx), level.elevation_m + 1.2)]
    walls_db = walls_crossed(level.obstacles, list(LOSS_DB), xy[tx], xy[rx]) @ list(
        LOSS_DB.values()
    )
    mean = POWER_DBM - 10 * EXPONENT * np.log10(np.linalg.norm(end - start, axis=1)) - walls_db
    table = np.c_[tx, start, end, rng.normal(mean, NOISE_DB)][mean > -100].round(2)
    return as_csv(["tx_id", "tx_x", "tx_y", "tx_z", "rx_x", "rx_y", "rx_z", "rssi"], table.tolist())


if __name__ == "__main__":
    Path(sys.argv[2]).write_bytes(survey(beaconplan.read(sys.argv[1])))
