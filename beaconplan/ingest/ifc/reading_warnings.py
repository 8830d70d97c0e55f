"""Say what the reading of a model guessed, left out or lost."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from beaconplan.ingest.ifc.bodies import Bodies
from beaconplan.ingest.ifc.floor_pieces import Why
from beaconplan.ingest.ifc.floors import FloorFinder
from beaconplan.ingest.ifc.storeys import Storey
from beaconplan.model.building import NO_FLOOR, NOT_ASKED_FOR, OPEN_SKY, LeftOut, Level, Room
from beaconplan.model.notices import Notice
from beaconplan.model.shapes import polygons, share_inside, union

_TALLEST_ROOM_M = 8.0


def about_elements(bodies: Bodies, levels: Sequence[Level]) -> Iterator[Notice]:
    """Warn of every wall, column, door or window of the model that is not in the levels."""
    if bodies.undrawn:
        text = (
            f"{len(bodies.undrawn)} elements have no geometry that can be drawn, and are not in "
            "the plan. If walls are among them, the plan is too optimistic."
        )
        yield Notice("geometry_failed", text, tuple(e.GlobalId for e in bodies.undrawn))
    used = {obstacle.source_id for level in levels for obstacle in level.obstacles}
    panes = [b for b in bodies.slabs if not any(map(b.element.is_a, ("IfcSlab", "IfcRoof")))]
    known = (body.element.GlobalId for body in bodies.obstacles + panes)
    unused = tuple(source_id for source_id in known if source_id not in used)
    if unused:
        text = (
            f"{len(unused)} walls, columns, doors, windows or panels lie wholly above or below "
            "the cut, 1.2 m over each floor, and block no signal in the plan."
        )
        yield Notice("obstacle_not_cut", text, unused)
    unplaced = [
        b.element for b in bodies.obstacles + bodies.spaces if not b.element.ObjectPlacement
    ]
    if unplaced and any(wall.element.ObjectPlacement for wall in bodies.walls):
        text = f"{len(unplaced)} elements have no placement, and may lie in the wrong place."
        yield Notice("placement_missing", text, tuple(e.GlobalId for e in unplaced))
    if bodies.demolished:
        text = f"{len(bodies.demolished)} elements are marked as demolished, and were left out."
        yield Notice("demolished_ignored", text, tuple(e.GlobalId for e in bodies.demolished))
    if bodies.proxies:
        text = (
            f"{len(bodies.proxies)} elements of no class (IfcBuildingElementProxy) are not named "
            "as walls and were passed over. If some are walls, export them as IfcWall."
        )
        yield Notice("proxies_ignored", text, tuple(e.GlobalId for e in bodies.proxies))


def about_floors(finder: FloorFinder, planned: Sequence[Storey]) -> Iterator[Notice]:
    """Warn wherever the planned floor is not simply the model's spaces."""
    floors = finder.floors
    guessed: dict[str, list[str]] = defaultdict(list)
    added, bare, tall = [], [], []
    for storey in planned:
        pieces, around = floors.on(storey), finder.around(storey)
        unspaced = [piece for piece in pieces if not piece.space]
        if len(unspaced) == len(pieces):
            guessed[" and ".join(dict.fromkeys(p.origin for p in pieces))].append(storey.name)
        elif unspaced:
            added.append(f"{sum(p.shape.area for p in unspaced):.0f} m² on {storey.name!r}")
        floor = union(piece.shape for piece in pieces)
        if share_inside(floor, around.enclosure) < 0.5:
            bare.append(storey.name)
        heights = (floors.between(storey.z + 2, storey.z + up_m) for up_m in (6, math.inf))
        is_top = not any(p.shape.intersects(floor) for pieces in heights for p in pieces)
        if is_top and around.share_of_walls(taller_than_m=_TALLEST_ROOM_M) > 0.5:
            tall.append(storey.name)

    for origin, names in guessed.items():
        text = f"No spaces on {_listed(names)}: the floor was taken from the {origin}. Check it."
        yield Notice("floor_guessed", text)
    if added:
        text = f"Roofed or enclosed floor that is in no space is covered too: {', '.join(added)}."
        yield Notice("floor_outside_spaces", text)
    if unlisted := [storey.name for storey in planned if storey.entity is None]:
        yield Notice("storey_added", f"The model has no storey for {_listed(unlisted)}.")
    if bare:
        text = (
            f"Walls enclose less than half of {_listed(bare)}. If this is a structural model, "
            "the missing partitions make the plan too optimistic: use the architect's."
        )
        yield Notice("few_walls", text)
    if tall:
        text = (
            f"Walls rise more than {_TALLEST_ROOM_M:.0f} m above {_listed(tall)} with no floor "
            "between. If upper floors exist, they are not in the model and not in the plan."
        )
        yield Notice("upper_floors_missing", text)


def about_left_out(left_out: Sequence[LeftOut], levels: Sequence[Level]) -> Iterator[Notice]:
    """Warn of the areas left out where a person could be: a warning for each reason."""
    groups = defaultdict(list)
    for area in left_out:
        # The top of a roof and the slab under a crawl space are in the account, but need no word.
        is_plain = not area.on_level and area.reason in (OPEN_SKY, Why.TOO_LOW)
        smallest_m2 = 0.5 if area.source_id else 10.0 if area.reason == OPEN_SKY else 4.0
        parts = [area.shape] if area.source_id else polygons(area.shape)
        is_notable = (area.source_id or not is_plain) and max(p.area for p in parts) >= smallest_m2
        if is_notable and area.reason not in (*NO_FLOOR, NOT_ASKED_FOR):
            groups[area.reason].append(area)
    for why, group in groups.items():
        places = [area.name or _place(area, levels) for area in group]
        area_m2 = sum(area.shape.area for area in group)
        text = f"Not covered ({why}): {area_m2:.0f} m² in {_listed(places)}."
        yield Notice("area_left_out", text, tuple(a.source_id for a in group if a.source_id))


def about_ceilings(levels: Sequence[Level], unknown: Sequence[Sequence[Room]]) -> Iterator[Notice]:
    """Warn of the rooms, given for each level, that have no ceiling in the model."""
    counts = [
        f"{len(rooms)} of {len(level.rooms)} on {level.name!r}"
        for level, rooms in zip(levels, unknown, strict=True)
        if rooms
    ]
    if counts:
        text = (
            f"Rooms with no ceiling, slab or roof modelled over all or part of them: "
            f"{', '.join(counts)}. Their beacons hang at an assumed height: check that there is "
            "something to fix them to, or pass the structural model too."
        )
        yield Notice("ceiling_unknown", text)


def _place(area: LeftOut, levels: Sequence[Level]) -> str:
    level = levels[area.level]
    return f"part of {level.name}" if area.on_level else f"slab at {area.elevation_m:+.2f} m"


def _listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name) for name in dict.fromkeys(names))
