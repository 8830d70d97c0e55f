"""Floor from IfcSpace: the spaces that are indoor rooms, each area once."""

import re

import shapely

from beaconplan.ifc.file import attribute
from beaconplan.ingest.common.words import meanings, visible
from beaconplan.ingest.ifc.bodies import Body
from beaconplan.ingest.ifc.describe import common_property, predefined_type
from beaconplan.ingest.ifc.floor_pieces import Evidence, FloorPiece, Floors, Omission, Why
from beaconplan.ingest.ifc.mesh import lower_than, top_faces
from beaconplan.ingest.ifc.obstacles import CUT_M
from beaconplan.ingest.ifc.storeys import Storey, storey_at
from beaconplan.ingest.ifc.surroundings import ROOM_HEIGHT_M, Surroundings, wide_parts
from beaconplan.model.building import Surface
from beaconplan.model.shapes import (
    EMPTY,
    Shape,
    areal,
    fits_a_person,
    polygons,
    share_inside,
    standable,
    union,
)

_OWN_STOREY_M = 1.0
_LARGEST_SHAFT_M2 = 25.0


def space_name(space: Body) -> str:
    """Return a space's number and name, as on a drawing. Exporters put the number in Name."""
    number, name = visible(space.element.Name), visible(space.element.LongName)
    return name if number in name.split() or number == name else f"{number} {name}".strip()


def storey_of(space: Body, storeys: list[Storey]) -> Storey | None:
    """Return the storey that a space stands on: its own if that fits, else the nearest."""
    low, high = space.mesh.low, space.mesh.high
    own = (s for s in storeys if s.files(space) and abs(s.z - low) <= _OWN_STOREY_M)
    # A lift shaft starts in its pit, below the storey.
    crossed = (s for s in storeys if s.may_hold(space) and low < s.z < low + 2.0 < high - CUT_M)
    return next(own, None) or storey_at(storeys, low, space, _OWN_STOREY_M) or next(crossed, None)


def space_tops(space: Body) -> list[Surface]:
    """Return the faces that close a space from above."""
    floor_m = space.mesh.low + 0.05
    return top_faces([face for face in space.mesh.faces if face.z_m > floor_m or any(face.slope)])


def add_spaces(
    floors: Floors, spaces: list[Body], storey: Storey, around: Surroundings, headroom_m: float
) -> list[Body]:
    """Add a storey's rooms. Returns its gross-area spaces, which only show where floor may be."""

    def omit(space: Body, shape: Shape, why: Why, low: float, high: float) -> None:
        floors.add(
            Omission(shape, storey, low, high, why, space_name(space), space.element.GlobalId)
        )

    # Of overlapping spaces the smaller is the more specific, and keeps the area.
    spaces = sorted(spaces, key=lambda space: round(space.mesh.footprint.area, 3))
    outlines = [space.mesh.footprint for space in spaces]
    tree = shapely.STRtree(outlines)
    held = {
        space: [outlines[j] for j in tree.query(outlines[i]) if j != i and _holds(outlines, i, j)]
        for i, space in enumerate(spaces)
    }
    gross = {space: None for space in spaces if _is_gross(space, held[space])}
    why_not = {space: _why_no_room(space, around) for space in spaces if space not in gross}
    for space, why in why_not.items():
        if why:
            omit(space, space.mesh.footprint, why, space.mesh.low, space.mesh.high)

    low_roof = around.lower_than(headroom_m, roofs_only=True)
    for i, space in enumerate(spaces):
        if space in gross or why_not[space]:
            continue
        others = [
            outlines[j]
            for j in sorted(tree.query(outlines[i]))
            if spaces[j] not in gross
            and (j < i or why_not[spaces[j]] not in (None, Why.OUTDOORS))
            and (why_not[spaces[j]] != Why.OUTDOORS or outlines[j].area < 0.9 * outlines[i].area)
            and not outlines[j].touches(outlines[i])
        ]
        shape = areal(outlines[i].difference(union(others))) if others else outlines[i]
        holds_rooms = any(other.area < 0.9 * outlines[i].area for other in held[space])
        if outside := _outdoor_part(shape, space, around, holds_rooms=holds_rooms):
            omit(space, outside, Why.OUTDOORS, around.z, around.z + 2)
            shape = areal(shape.difference(outside))
        too_low = union([low_roof, *(_too_low(f, space, headroom_m) for f in space_tops(space))])
        if too_low:
            if (lost := areal(shape.intersection(too_low))).area > 0.5:
                omit(space, lost, Why.TOO_LOW, around.z, around.z + 2)
            shape = areal(shape.difference(too_low))
        if fits_a_person(shape):
            z = space.mesh.low if abs(space.mesh.low - storey.z) <= _OWN_STOREY_M else storey.z
            floors.add(FloorPiece(shape, storey, z, Evidence.SPACES, space_name(space), space))
    return list(gross)


def _holds(outlines: list[Shape], outer: int, inner: int) -> bool:
    """Whether one outline holds nearly all of another."""
    (x0, y0, x1, y1), (a0, b0, a1, b1) = outlines[outer].bounds, outlines[inner].bounds
    shared_m2 = (min(x1, a1) - max(x0, a0)) * (min(y1, b1) - max(y0, b0))
    may_hold = shared_m2 > 0.9 * outlines[inner].area
    return may_hold and share_inside(outlines[inner], outlines[outer]) > 0.9


def _outdoor_part(shape: Shape, space: Body, around: Surroundings, *, holds_rooms: bool) -> Shape:
    """Return the part of a space that runs out through the facade, or over a courtyard.

    Revit exports the areas of its area plans as spaces, and those take no notice of walls.
    """
    outline = space.mesh.footprint
    indoor_share = share_inside(outline, around.enclosure)
    open_air = EMPTY
    if holds_rooms and share_inside(outline, around.cover) > 0.3:
        open_air = areal(shape.difference(around.cover))
        small = (p for p in polygons(open_air) if p.area < 10 and around.enclosure.covers(p))
        open_air = open_air.difference(union(small))
    elif 0.3 <= indoor_share < 0.99:
        open_air = shape.difference(around.enclosure).difference(around.cover)
    return areal(standable(open_air), 2.0) if open_air else EMPTY


def _too_low(face: Surface, space: Body, headroom_m: float) -> Shape:
    """Return where a space's sloping top lacks headroom. A flat top is often just a default."""
    sloping = abs(face.slope[0]) + abs(face.slope[1]) > 0.01
    return lower_than(face, space.mesh.low + headroom_m) if sloping and headroom_m else EMPTY


def _words(space: Body) -> frozenset[str]:
    element = space.element
    return meanings("space", f"{element.Name or ''} / {element.LongName or ''}")


def _is_gross(space: Body, held: list[Shape]) -> bool:
    return predefined_type(space.element) == "GFA" or (bool(held) and "gross" in _words(space))


def _is_shaft(space: Body, around: Surroundings) -> bool:
    """Whether a space is a shaft. "Lift 2" is; "Stair/Lift" only without floor or way in."""
    outline, words = space.mesh.footprint, _words(space)
    if "shaft" not in words or "beside" in words or outline.area > _LARGEST_SHAFT_M2:
        return False
    # A remark in brackets, such as "(by others)", does not make a lift another kind of room.
    name = re.sub(r"[(\[（].*?[)\]）]", " ", space_name(space))
    if "shaft" in meanings("space", name) and all(
        meanings("space", word) or len(word) < 3 for word in re.findall(r"[^\W\d_]+", name)
    ):
        return True
    shut = around.lined_share(outline) > 0.97 and not around.doors.is_near(outline, 0.3)
    stairs = around.bodies.stack("stairs").at(outline)
    has_stairs = any(outline.intersects(stair.mesh.hull) for stair in stairs)
    floorless = bool(around.deck) and share_inside(outline, around.deck) < 0.1 and not has_stairs
    return floorless or (shut and bool(around.doors))


def _why_no_room(space: Body, around: Surroundings) -> Why | None:
    """Say why a space is no indoor room, or return None. Names must agree with the geometry."""
    element, outline, words = space.element, space.mesh.footprint, _words(space)
    bodies = around.bodies
    if _is_shaft(space, around):
        return Why.SHAFT
    if "void" in words:
        slabs = bodies.stack("slabs").at(outline)
        deck = union(slab.plan for slab in slabs if abs(slab.mesh.high - space.mesh.low) <= 0.5)
        if share_inside(outline, deck) < 0.5:
            return Why.VOID
    enclosed = share_inside(outline, around.enclosure) > 0.5 or around.lined_share(outline) > 0.8
    enclosed &= around.share_of_walls(taller_than_m=ROOM_HEIGHT_M) > 0.2 or (
        share_inside(outline, around.cover) > 0.5
    )
    said_outdoor = (
        "outdoor" in words
        or "EXTERNAL" in (predefined_type(element), attribute(element, "InteriorOrExteriorSpace"))
        or common_property(element, "IsExternal") is True
    )
    if enclosed and not said_outdoor:
        return None
    covered = share_inside(outline, around.cover) > 0.5
    if enclosed:
        # A courtyard, unless the model simply has no roof.
        is_open = not covered and share_inside(around.enclosure, around.cover) > 0.3
        return Why.OUTDOORS if is_open else None
    if covered and wide_parts(areal(outline.intersection(around.cover))):
        return None  # An open car park or a platform is outdoors, and needs beacons all the same.
    exposed = bool(bodies.walls) and not covered and around.lined_share(outline) < 0.5
    return Why.OUTDOORS if said_outdoor or exposed else None
