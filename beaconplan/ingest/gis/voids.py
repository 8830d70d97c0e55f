"""Tell the holes in a floor that are open to the level below from cores and courtyards."""

from collections.abc import Sequence
from dataclasses import replace

from beaconplan.ingest.gis.categories import FLOOR, UNMAPPED, WALLED
from beaconplan.ingest.gis.edges import WIDEST_GAP_M
from beaconplan.ingest.gis.units import Unit
from beaconplan.model.shapes import Shape, areal, filled, grown, polygons, share_inside, union

SMALLEST_VOID_M2 = 10.0


def open_holes(levels: Sequence[Sequence[Unit]]) -> list[list[Shape]]:
    """For each level, the holes that have a railing and no wall. OpenStreetMap has no tag for them.

    Such a hole has walkways nearly all around it. Through it one looks down on a walkway, or it
    lies over or under another such hole. In doubt a hole is walled.
    """
    holes = [_among_walkways(units) for units in levels]
    found: list[list[Shape]] = [[] for _ in levels]
    for index in range(1, len(levels)):
        below = levels[index - 1]
        rooms = union(unit.shape for unit in below if unit.use == "room")
        seen = union(u.shape for u in below if u.use in ("walkway", "open", "void"))
        seen = union([seen, *found[index - 1]])
        found[index] = [
            hole
            for hole in holes[index]
            if share_inside(hole, rooms) < 0.5 and share_inside(grown(hole, -0.5), seen) > 0.1
        ]
    for index in reversed(range(len(levels) - 1)):
        above = union(found[index + 1])
        found[index] += [
            hole
            for hole in holes[index]
            if hole not in found[index] and share_inside(hole, above) > 0.5
        ]
    return found


def _among_walkways(units: Sequence[Unit]) -> list[Shape]:
    floor = union(unit.shape for unit in units if unit.use != UNMAPPED)
    closed = grown(grown(floor, WIDEST_GAP_M / 2), -WIDEST_GAP_M / 2)
    rooms = grown(union(u.shape for u in units if u.use in ("room", "outdoor", "wall")), 0.2)
    return [
        hole
        for hole in polygons(areal(filled(closed).difference(closed)), SMALLEST_VOID_M2)
        if hole.exterior.intersection(rooms).length < 0.25 * hole.exterior.length
    ]


def with_ceilings(units: Sequence[Unit], above: Sequence[Unit]) -> list[Unit]:
    """Mark the units that have a ceiling of their own: the rooms that are under no void."""
    voids = union(unit.shape for unit in above if unit.use == "void")
    return [
        replace(unit, own_ceiling=unit.use in WALLED and share_inside(unit.shape, voids) < 0.05)
        if unit.use in FLOOR and unit.own_ceiling is None
        else unit
        for unit in units
    ]
