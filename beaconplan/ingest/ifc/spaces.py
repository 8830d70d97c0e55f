"""Floor from IfcSpace: the spaces that are indoor rooms, each area once."""

import re

import shapely

from beaconplan.ingest.common.words import meanings, visible
from beaconplan.ingest.ifc.bodies import Bodies, Body
from beaconplan.ingest.ifc.describe import common_property
from beaconplan.ingest.ifc.floor_pieces import FloorPiece, Floors, Omission
from beaconplan.ingest.ifc.mesh import lower_than
from beaconplan.ingest.ifc.obstacles import CUT_M
from beaconplan.ingest.ifc.storeys import Storey, storey_at
from beaconplan.ingest.ifc.surroundings import ROOM_HEIGHT_M, Surroundings
from beaconplan.model.building import Surface
from beaconplan.model.shapes import EMPTY, Shape, areal, share_inside, standable, union

_OWN_STOREY_M = 1.0
_LARGEST_SHAFT_M2 = 20.0


def space_name(space: Body) -> str:
    """Return a space's number and name, as on a drawing. Exporters put the number in Name."""
    number, name = visible(space.element.Name), visible(space.element.LongName)
    return name if number in name.split() or number == name else f"{number} {name}".strip()


def storey_of(space: Body, storeys: list[Storey]) -> Storey | None:
    """Return the storey that a space stands on: its own if that fits, else the nearest."""
    low, high = space.mesh.low, space.mesh.high
    own = (s for s in storeys if s.entity == space.storey and abs(s.z - low) <= _OWN_STOREY_M)
    # A lift shaft starts in its pit, below the storey.
    crossed = (s for s in storeys if s.may_hold(space) and low < s.z < low + 2.0 < high - CUT_M)
    return next(own, None) or storey_at(storeys, low, space, _OWN_STOREY_M) or next(crossed, None)


def top_faces(space: Body) -> list[Surface]:
    """Return the faces that close a space from above."""
    faces = space.mesh.faces
    tops = []
    for face in faces:
        x, y = shapely.get_coordinates(face.shape.representative_point())[0]
        over = (other.height_at(x, y) for other in faces if shapely.contains_xy(other.shape, x, y))
        if face.height_at(x, y) >= max(over, default=-1e30) - 1e-6 > space.mesh.low + 0.05:
            tops.append(face)
    return tops


def add_spaces(
    floors: Floors,
    spaces: list[Body],
    storey: Storey,
    around: Surroundings,
    bodies: Bodies,
    headroom_m: float,
) -> list[Body]:
    """Add a storey's rooms. Returns its gross-area spaces, which only show where floor may be."""
    gross = [space for space in spaces if _is_gross(space, spaces)]
    rooms = []
    for space in (space for space in spaces if space not in gross):
        if why := _why_no_room(space, around, bodies):
            low, high = space.mesh.low, space.mesh.high
            floors.omissions.append(
                Omission(space.mesh.footprint, storey, low, high, why, *_name_and_id(space))
            )
        else:
            rooms.append(space)

    left_out = union(
        o.shape for o in floors.omissions if o.storey is storey and o.why != "outdoors"
    )
    low_roof = around.lower_than(headroom_m, roofs_only=True)
    # Of overlapping spaces the smaller is the more specific, and keeps the area.
    rooms.sort(key=lambda space: round(space.mesh.footprint.area, 3))
    outlines = [space.mesh.footprint for space in rooms]
    tree = shapely.STRtree(outlines)
    for i, space in enumerate(rooms):
        smaller = [outlines[j] for j in tree.query(outlines[i]) if j < i]
        shape = areal(outlines[i].difference(union([*smaller, left_out])))
        too_low = union([low_roof, *(_too_low(f, space, headroom_m) for f in top_faces(space))])
        if (lost := areal(shape.intersection(too_low))).area > 0.5:
            why = "too low to stand in"
            floors.omissions.append(
                Omission(lost, storey, around.z, around.z + 2, why, *_name_and_id(space))
            )
        shape = areal(shape.difference(too_low))
        if not standable(shape).is_empty:
            z = space.mesh.low if abs(space.mesh.low - storey.z) <= _OWN_STOREY_M else storey.z
            floors.pieces.append(FloorPiece(shape, storey, z, "spaces", space_name(space), space))
    return gross


def _too_low(face: Surface, space: Body, headroom_m: float) -> Shape:
    """Return where a space's sloping top lacks headroom. A flat top is often just a default."""
    sloping = abs(face.slope[0]) + abs(face.slope[1]) > 0.01
    return lower_than(face, space.mesh.low + headroom_m) if sloping and headroom_m else EMPTY


def _name_and_id(space: Body) -> tuple[str, str]:
    return space_name(space), space.element.GlobalId


def _words(space: Body) -> frozenset[str]:
    element = space.element
    return meanings("space", f"{element.Name or ''} / {element.LongName or ''}")


def _is_gross(space: Body, spaces: list[Body]) -> bool:
    if getattr(space.element, "PredefinedType", None) == "GFA":
        return True
    others = (other.mesh.footprint for other in spaces if other is not space)
    return "gross" in _words(space) and any(
        share_inside(o, space.mesh.footprint) > 0.9 for o in others
    )


def _is_shaft(space: Body, around: Surroundings, bodies: Bodies) -> bool:
    """Whether a space is a shaft. "Lift 2" is; "Stair/Lift" only without floor or way in."""
    outline, words = space.mesh.footprint, _words(space)
    if "shaft" not in words or "beside" in words or outline.area > _LARGEST_SHAFT_M2:
        return False
    if all(meanings("space", w) or len(w) < 3 for w in re.findall(r"[^\W\d_]+", space_name(space))):
        return True
    deck = _deck(around.z, bodies)
    doors = [d.mesh.hull for d in bodies.doors if d.mesh.low < around.z + CUT_M < d.mesh.high]
    shut = around.lined_share(outline) > 0.97 and not shapely.dwithin(outline, doors, 0.3).any()
    has_stairs = shapely.intersects(outline, [stair.mesh.hull for stair in bodies.stairs]).any()
    floorless = not deck.is_empty and share_inside(outline, deck) < 0.1 and not has_stairs
    return floorless or (shut and bool(doors))


def _deck(z: float, bodies: Bodies) -> Shape:
    return union(slab.plan for slab in bodies.slabs if abs(slab.mesh.high - z) <= 0.5)


def _why_no_room(space: Body, around: Surroundings, bodies: Bodies) -> str | None:
    """Say why a space is no indoor room, or return None. Names must agree with the geometry."""
    element, outline, words = space.element, space.mesh.footprint, _words(space)
    if _is_shaft(space, around, bodies):
        return "shaft"
    if "void" in words and share_inside(outline, _deck(space.mesh.low, bodies)) < 0.5:
        return "void"
    enclosed = share_inside(outline, around.enclosure) > 0.5 or around.lined_share(outline) > 0.8
    enclosed &= around.share_of_walls(taller_than_m=ROOM_HEIGHT_M) > 0.2 or (
        share_inside(outline, around.cover) > 0.5
    )
    said_outdoor = (
        "outdoor" in words
        or "EXTERNAL"
        in (getattr(element, a, None) for a in ("PredefinedType", "InteriorOrExteriorSpace"))
        or common_property(element, "IsExternal") is True
    )
    if enclosed and not said_outdoor:
        return None
    covered = share_inside(outline, around.cover) > 0.5
    if enclosed:
        # A courtyard, unless the model simply has no roof.
        is_open = not covered and share_inside(around.enclosure, around.cover) > 0.3
        return "outdoors" if is_open else None
    exposed = bool(bodies.walls) and not covered and around.lined_share(outline) < 0.5
    return "outdoors" if said_outdoor or exposed else None
