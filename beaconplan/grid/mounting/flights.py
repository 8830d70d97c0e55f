"""Find where the ladder for a beacon would stand on the steps of a flight."""

import shapely

from beaconplan.model.building import Level
from beaconplan.model.shapes import Shape, polygons, union

LADDER_M = 0.5
"""A ladder takes this much floor beside the place that it reaches, on a wall or a ceiling."""


def around_flights(level: Level) -> list[Shape]:
    """Return a level's flights, and the floor within a ladder of them that no wall cuts off."""
    walls = shapely.STRtree([each.shape for each in level.obstacles])
    found = polygons(level.flights)
    for flight in polygons(level.flights):
        near = flight.buffer(LADDER_M, quad_segs=4)
        between = union(walls.geometries[walls.query(near, "intersects")])
        found += [part for part in polygons(near.difference(between)) if part.intersects(flight)]
    return found
