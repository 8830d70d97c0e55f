"""Warn of given beacons that hang where they must not. Any such fault breaks the promise."""

import math
from collections.abc import Iterator, Sequence

import shapely
from scipy.spatial import KDTree

from beaconplan.model.building import Building, Zone
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings

_ROUNDING_M = 0.001
"""Written coordinates are rounded, so two beacons may seem this much closer than they are."""


def layout_faults(
    building: Building,
    settings: Settings,
    zones: Sequence[Zone],
    beacons: Sequence[Beacon],
    uncounted: Sequence[Beacon],
) -> Iterator[Notice]:
    """Warn of beacons that are in a wall, off the floor, too close or in a no-mount zone.

    ``uncounted`` are the beacons for which no free pixel was found.
    """
    for beacon in uncounted:
        level = building.levels[beacon.level]
        walls = (o for o in level.obstacles if shapely.intersects_xy(o.shape, beacon.x, beacon.y))
        if wall := next(walls, None):
            what = f"{wall.kind} of {wall.material}".replace("_", " ")
            text = (
                f"{beacon.id} is inside a {what} on {level.name!r}, and was not counted. Move it "
                "into the room."
            )
            yield Notice("beacon_in_wall", text)
        else:
            text = (
                f"{beacon.id} is off the floor of {level.name!r}, and was not counted. Check its "
                "place and level."
            )
            yield Notice("beacon_outside", text)
    if beacons and settings.spacing > _ROUNDING_M:
        points = [(beacon.x, beacon.y, 1e4 * beacon.level) for beacon in beacons]
        for a, b in sorted(KDTree(points).query_pairs(settings.spacing - _ROUNDING_M)):
            yield Notice(
                "spacing_broken",
                f"{beacons[a].id} and {beacons[b].id} are {math.dist(points[a], points[b]):.2f} m "
                f"apart, less than the --spacing of {settings.spacing:g} m.",
            )
    first: dict[tuple[object, ...], Beacon] = {}
    for beacon in beacons:
        other = first.setdefault((beacon.uuid, beacon.major, beacon.minor), beacon)
        if other is not beacon:
            yield Notice(
                "id_repeated",
                f"{other.id} and {beacon.id} have the same UUID, major and minor, so no phone can "
                "tell them apart. Program one anew, or clear its major and minor to be "
                "given new ones.",
            )
    barred = [zone for zone in zones if zone.kind == "no-mount"]
    for beacon in beacons:
        shapes = (zone.shape for zone in barred if zone.level == beacon.level)
        if any(shapely.contains_xy(shape, beacon.x, beacon.y) for shape in shapes):
            yield Notice("beacon_in_zone", f"{beacon.id} is in a no-mount zone.")
