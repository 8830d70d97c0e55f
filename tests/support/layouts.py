"""Judge beacons at given places, and read what a plan gives at a point."""

import numpy as np

import beaconplan


def checked(model, folder, /, *places, **settings):
    """Places are x, y and then perhaps the level and the height."""
    rows = [",".join(map(str, place)) for place in places]
    (folder / "given.csv").write_text("\n".join(["x,y,level,height", *rows]))
    return beaconplan.check(model, folder / "given.csv", beaconplan.Settings(**settings))


def centres(found):
    """Of all pixels of a map, shape (rows, columns, 2)."""
    row, column = np.indices(found.free.shape) + 0.5
    return np.stack([column, row, np.ones_like(row)], axis=2) @ found.to_local.T


def at(plan, field, x, y, level=0):
    found = next(each for each in plan.maps if each.level == level)
    return getattr(found, field).flat[np.linalg.norm(centres(found) - (x, y), axis=2).argmin()]
