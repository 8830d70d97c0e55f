"""Account for all floor: each square metre of slab and space is planned, or left out for a reason.

This starts afresh from the model's slabs and spaces, and not from the rules that found the floor.
So it also names what those rules passed over without meaning to.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import shapely

from beaconplan.ingest.ifc.bodies import Bodies, Body
from beaconplan.ingest.ifc.floor_pieces import Omission, Why
from beaconplan.ingest.ifc.floors import FloorFinder
from beaconplan.ingest.ifc.slab_roles import bands
from beaconplan.ingest.ifc.storeys import AT_STOREY_M, Storey
from beaconplan.ingest.ifc.surroundings import ROOM_HEIGHT_M, Surroundings
from beaconplan.model.building import NO_FLOOR, NOT_ASKED_FOR, OPEN_SKY, LeftOut, Level
from beaconplan.model.shapes import (
    EMPTY,
    Scattered,
    Shape,
    areal,
    overlaid,
    polygons,
    standable,
    union,
)

UNDER_WALLS, TOO_NARROW = NO_FLOOR
_OF_LEVEL_M = 1.0


@dataclass
class _Deck:
    """The slabs and spaces of one level, or of one height that is no level."""

    around: Surroundings
    index: int | None = None
    storeys: Sequence[Storey] = ()
    surfaces: list[tuple[Body, Shape]] = field(default_factory=list)


def account(
    bodies: Bodies, finder: FloorFinder, levels: Sequence[Level], groups: Sequence[list[Storey]]
) -> tuple[list[LeftOut], float]:
    """Return what is left out, and the area of all floor found, whether planned or not.

    ``groups`` holds the storeys of each level.
    """
    planned = {storey for group in groups for storey in group}
    left_out, found_m2 = [], 0.0
    for deck in _decks(bodies, finder, levels, groups):
        z = deck.around.z
        own = [] if deck.index is None else [room.shape for room in levels[deck.index].rooms]
        # Walled cells that were taken for no floor have neither slab nor space, and count too.
        omitted = (finder.floors.omissions.get(storey, ()) for storey in deck.storeys)
        cells = [omission.shape for own in omitted for omission in own]
        found = union([*(shape for _, shape in deck.surfaces), *cells])
        rest = overlaid(shapely.difference, found, union(own))
        # A stage, a landing or a split level lies over floor that is counted on its own level.
        others = Scattered(
            room.shape
            for index, level in enumerate(levels)
            if index != deck.index and abs(level.elevation_m - z) < 3 * ROOM_HEIGHT_M
            for room in level.rooms
            if abs(room.floor_m - z) < ROOM_HEIGHT_M
        )
        rest = overlaid(shapely.difference, rest, others.at(rest))
        found_m2 += rest.area + sum(shape.area for shape in own)
        lower = [index for index, level in enumerate(levels) if level.elevation_m <= z]
        shown_on = max(lower, default=0) if deck.index is None else deck.index
        left_out += [
            LeftOut(shape, why, shown_on, z, deck.index is not None, name, source_id)
            for shape, why, name, source_id in _explained(rest, deck, finder, levels, planned)
        ]
    return left_out, found_m2


def _surfaces(bodies: Bodies, level_heights: list[float]) -> Iterator[tuple[Body, float, Shape]]:
    """Yield each space and walkable slab with its height and outline; a ramp band by band."""
    ramps = set(bodies.ramps)
    for space in bodies.spaces:
        yield space, space.mesh.low, space.mesh.footprint
    for ramp in bodies.ramps:
        yield from ((ramp, z, shape) for z, shape in bands(ramp))
    for body in bodies.slabs + bodies.tiers + bodies.ceilings + bodies.stairs:
        if body in ramps or not body.element.is_a("IfcSlab"):
            continue
        # A roof is walkable only as a terrace, beside a floor.
        if body.kind != "roof" or any(abs(body.mesh.high - z) < AT_STOREY_M for z in level_heights):
            outline = body.plan if body.is_flat else union(face.shape for face in body.treads)
            yield body, body.mesh.high, outline


def _decks(
    bodies: Bodies, finder: FloorFinder, levels: Sequence[Level], groups: Sequence[list[Storey]]
) -> list[_Deck]:
    """Sort the spaces and walkable slabs by the level, or else the height, that they lie at."""
    decks = [
        _Deck(finder.around(finder.main_storey(group)), index, group)
        for index, group in enumerate(groups)
    ]
    homes: dict[tuple[Body, float | None], _Deck] = {}
    for deck in decks:
        for piece in (piece for storey in deck.storeys for piece in finder.floors.on(storey)):
            if body := piece.space or piece.carrier:
                homes[body, piece.z if piece.carrier else None] = deck
    others: list[_Deck] = []
    tiers = set(bodies.tiers)
    surfaces = _surfaces(bodies, [level.elevation_m for level in levels])
    for body, z, shape in sorted(surfaces, key=lambda surface: surface[1]):
        nearest = min(decks, key=lambda deck: abs(deck.around.z - z))
        home = homes.get((body, None)) or homes.get((body, z))
        if home is None and abs(nearest.around.z - z) <= _OF_LEVEL_M:
            home = nearest
        if home is None and body in tiers:
            home = next((deck for deck in reversed(decks) if deck.around.z < z), None)
        if home is None:
            if not others or z - others[-1].around.z > AT_STOREY_M:
                others.append(_Deck(Surroundings(bodies, Storey.unlisted(z, body), z)))
            home = others[-1]
        home.surfaces.append((body, shape))
    return decks + others


def _explained(
    rest: Shape, deck: _Deck, finder: FloorFinder, levels: Sequence[Level], planned: set[Storey]
) -> Iterator[tuple[Shape, str, str, str]]:
    """Split the unplanned part of a deck, and yield each part, its reason, name and GlobalId."""
    around = deck.around

    def take(area: Shape) -> Shape:
        nonlocal rest
        part = overlaid(shapely.intersection, rest, area) if rest and area else EMPTY
        rest = overlaid(shapely.difference, rest, area) if part else rest
        return part

    def reasons() -> Iterator[tuple[Shape, str]]:
        """Yield areas with their reasons. Of two that overlap, the earlier holds."""
        pieces = finder.floors.between(around.z - _OF_LEVEL_M, around.z + _OF_LEVEL_M)
        yield union(p.shape for p in pieces if p.storey not in planned), NOT_ASKED_FOR
        hung = set(around.bodies.ceilings)
        yield union(shape for body, shape in deck.surfaces if body in hung), "a suspended ceiling"
        yield areal(rest.difference(standable(rest))), TOO_NARROW
        yield around.lower_than(finder.headroom_m), Why.TOO_LOW.value
        yield areal(rest.difference(around.cover)), OPEN_SKY
        stairs = (shape for body, shape in deck.surfaces if body.kind == "stair")
        yield union(stairs), "a landing or ramp between floors"
        if deck.index is None:
            yield rest, "roofed, but at no planned level"
        yield around.enclosure, "closed in, with no way in"
        yield rest, "roofed, but outside the walls"

    obstacles = () if deck.index is None else levels[deck.index].obstacles
    shapes = [obstacle.shape for obstacle in obstacles]
    is_plain_cut = shapes and list(map(id, shapes)) == [id(shape) for _, shape in around.cut]
    if walls := take(around.barrier if is_plain_cut else union(shapes)):
        yield walls, UNDER_WALLS, "", ""
    omitted, apart = _omissions(deck, finder), Scattered(polygons(rest))
    seen: list[Shape] = []
    earlier = Scattered(omission.shape for omission in omitted)
    for number, omission in enumerate(omitted):
        part = areal(omission.shape.intersection(apart.at(omission.shape)))
        if part := areal(part.difference(earlier.at(part, before=number))):
            seen.append(part)
            yield part, omission.why.value, omission.name, omission.source_id
    take(union(seen))
    for area, why in reasons():
        if part := take(area):
            yield part, why, "", ""
        if not rest:
            return


def _omissions(deck: _Deck, finder: FloorFinder) -> list[Omission]:
    """Return what the rules left out on purpose at a deck's height, the smallest first."""
    by_storey = finder.floors.omissions
    near = [s for s in by_storey if s in deck.storeys or abs(s.z - deck.around.z) <= _OF_LEVEL_M]
    return sorted((o for storey in near for o in by_storey[storey]), key=lambda o: o.shape.area)
