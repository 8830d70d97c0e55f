"""Say what is in doubt about a reading, and where. Each doubt rests on evidence from the sheet."""

import math
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.ingest.common.stack import Sheet
from beaconplan.ingest.common.words import listed
from beaconplan.ingest.drawings.parallels import weighted_median
from beaconplan.ingest.sheets.choice import Choice
from beaconplan.ingest.sheets.enclosure import wide_parts
from beaconplan.ingest.sheets.labels import is_label, says_no_floor
from beaconplan.ingest.sheets.page import moved
from beaconplan.ingest.sheets.rooms import Outlined
from beaconplan.ingest.sheets.stated_areas import agreement
from beaconplan.ingest.sheets.tracing import doubtful_lines
from beaconplan.ingest.sheets.views import View
from beaconplan.model.notices import Notice
from beaconplan.model.shapes import (
    EMPTY,
    Floats,
    Shape,
    areal,
    grown,
    polygons,
    rectangle_sides,
    union,
)

CHECK = (
    "Check the pictures of `beaconplan inspect -o DIR`, and correct what is wrong in the editor."
)
_DISPUTED_SHARE = 0.07
"""So much of a floor may be in dispute before that is a doubt."""
_SURELY_INSIDE, _SURELY_OUTSIDE = 0.6, 0.25
_MOST_UNWALLED = 0.2
_STEP_M = 0.5
_MOST_WALL = 0.33
_MOST_UNSURE_WALL = 0.45
_AREAS_AGREE = 0.15
_THICK_WALL_M, _VAST_ROOM_M2 = 0.4, 300.0
"""Usual walls and rooms that are both larger, or walls twice as thick, speak against a scale."""
_BEYOND_M, _SHORTEST_BEYOND_M, _FEWEST_COLUMNS = 9.0, 8.0, 6
"""Walls and columns outside the floor count from so far, if there is so much of them."""
_MOST_BEYOND = 0.2
_MOST_BRIDGED, _ONWARD_M = 0.15, 1.6


class _Doubt(NamedTuple):
    """A doubt in words that follow a level's name, and its place on the sheet."""

    words: str
    place: Shape = EMPTY


def doubts_about(
    name: str, view: View, sheet: Sheet, left_out: Sequence[Outlined], to_local: Floats
) -> list[Notice]:
    """One warning with all the doubts about a level, and one of lines that may be walls."""
    to_sheet = np.linalg.inv(np.vstack([to_local, (0, 0, 1)]))[:2]
    rooms = [moved(area.shape, to_sheet) for area in sheet.areas]
    spaces = union(moved(space.shape, to_sheet).buffer(0.01, quad_segs=1) for space in left_out)
    doubts = [
        *_scale_unlikely(view, rooms),
        *_opinions_differ(view, rooms, spaces),
        *_signs_outside(view),
        *_areas_differ(view, rooms),
        *_walls_unlikely(view, rooms),
        *_walls_beyond(view),
        *_sides_open(view),
    ]
    warnings = list(_lines_left_out(name, view, rooms, to_local))
    if not doubts:
        return warnings
    text = f"{name!r} may be misread: {'; '.join(doubt.words for doubt in doubts)}."
    place = moved(union(doubt.place for doubt in doubts), to_local)
    places = () if place.is_empty else ((name, place),)
    return [Notice("reading_doubtful", text, places=places, advice=CHECK), *warnings]


def _lines_left_out(
    name: str, view: View, rooms: list[Shape], to_local: Floats
) -> Iterator[Notice]:
    lines = doubtful_lines(view.traced.opinion, shapely.GeometryCollection(rooms))
    if not lines.is_empty:
        text = (
            f"About {lines.length / 2:,.0f} m of lines on the floor of {name!r} may be walls, and "
            f"were left out, most of them {_where(lines, view)}. They block no signal in the plan."
        )
        yield Notice("lines_left_out", text, places=((name, moved(lines, to_local)),))
    heads = [look.arrowheads & view.inside for look in view.traced.opinion.looks]
    if place := union(shapely.buffer(heads, _STEP_M, quad_segs=2)):
        text = f"The coloured lines with arrows on {name!r} were taken for routes, not for walls."
        yield Notice("lines_left_out", text, places=((name, moved(place, to_local)),))


def doubts_about_levels(choice: Choice) -> list[Notice]:
    """A warning if it is in doubt which plans on the sheets are the floors."""
    doubts = [*filter(None, [choice.doubt]), *choice.lesser_doubts]
    text = f"The levels may be misread: {'; '.join(dict.fromkeys(doubts))}."
    advice = "Name each level with --page or --region, lowest first."
    return (
        [Notice("reading_doubtful", text, advice=advice, mended_by=("page", "region"))]
        if doubts
        else []
    )


def _where(area: Shape, view: View) -> str:
    """The side of a plan on which the largest part of an area lies, as the sheet is drawn."""
    west, south, east, north = view.inside.bounds
    middle = max(polygons(area), key=lambda part: part.area).centroid
    shares = (middle.y - south) / (north - south), (middle.x - west) / (east - west)
    row, column = (int(np.clip(3 * share, 0, 2)) for share in shares)
    side = f"{('bottom', '', 'top')[row]} {('left', '', 'right')[column]}".strip()
    return f"at the {side}" if side else "in the middle"


def _scale_unlikely(view: View, rooms: list[Shape]) -> Iterator[_Doubt]:
    scale, walls = view.traced.scale, [each for each in view.obstacles if each.kind == "wall"]
    if scale.is_guess:
        yield _Doubt("its scale is a guess")
    elif scale.against:
        yield _Doubt(f"its scale is not the given one but seems to be {scale.against}")
    elif view.traced.is_picture and walls:
        thickness_m = weighted_median(*np.array([rectangle_sides(o.shape) for o in walls]).T)
        is_vast = np.mean(shapely.area(rooms)) > _VAST_ROOM_M2
        if thickness_m > _THICK_WALL_M * (1 if is_vast else 2):
            west, south, east, north = view.inside.bounds
            yield _Doubt(
                f"its scale may be too large, since it makes the plan {east - west:,.0f} by "
                f"{north - south:,.0f} m and its walls {thickness_m:.1f} m thick"
            )


def _opinions_differ(view: View, rooms: list[Shape], left_out: Shape) -> Iterator[_Doubt]:
    """Where what the walls enclose is not what looks like a building."""
    opinion, floor_m2 = view.traced.opinion, sum(room.area for room in rooms)
    least = _SURELY_INSIDE if opinion.looks else _SURELY_OUTSIDE
    unseen = union(room for room in rooms if room.area > 2 and opinion.vote_on(room) < least)
    if (
        not (opinion.looks or view.traced.is_picture or view.traced.guessed_layers)
        and len(rooms) == 1
    ):
        unseen = EMPTY  # One room of named walls looks like any box.
    seen = union(part for part in polygons(opinion.footprint) if part.intersects(view.inside))
    missing = union(wide_parts(areal(seen.difference(view.traced.inside).difference(left_out))))
    yards = union(space for space in view.outdoors if opinion.vote_on(space) > _SURELY_OUTSIDE)
    missing = union([missing, yards])
    if unseen.area + missing.area > _DISPUTED_SHARE * floor_m2:
        for area, words in (
            (unseen, "counts as floor and may be outdoors"),
            (missing, "may be indoors and is no floor"),
        ):
            if area.area > 0.25 * _DISPUTED_SHARE * floor_m2:
                yield _Doubt(f"{area.area:,.0f} m² {_where(area, view)} {words}", area)


def _signs_outside(view: View) -> Iterator[_Doubt]:
    """Doors and room names that stand outside all floor show that some is missing."""
    traced = view.traced
    # The outline has loose walls in it too, as narrow arms.
    floor = grown(grown(traced.inside, -0.6), 1.0)
    bays = view.inside.convex_hull.difference(floor).difference(union(view.outdoors))
    hinges = shapely.points(traced.doors.hinge)
    doors = hinges[shapely.dwithin(view.inside, hinges, 5) & ~shapely.contains(floor, hinges)]
    labels = [
        t
        for t in traced.page.texts
        if shapely.contains_xy(bays, t.x, t.y) and is_label(t) and not says_no_floor(t.words)
    ]
    if len(doors) >= max(3, 0.1 * view.door_count):
        place = union(shapely.buffer(doors, 1))
        yield _Doubt(f"{len(doors)} doors lie outside its floor, {_where(place, view)}", place)
    if len(labels) >= max(2, 0.2 * sum(map(is_label, view.texts))):
        place = union(shapely.Point(t.x, t.y).buffer(1) for t in labels)
        yield _Doubt(
            f"the labels {listed([repr(t.words) for t in labels], 4)} lie outside its floor", place
        )


def _walls_beyond(view: View) -> Iterator[_Doubt]:
    """Walls and columns that stand beside the floor may be those of a wing that is not closed."""
    traced = view.traced
    floor = grown(grown(traced.inside, -0.6), 1.0)
    shapely.prepare(known := union([floor, *(grown(each, 1.0) for each in view.outdoors)]))
    shapes = np.array([each.shape for each in traced.obstacles], object)
    is_loose = shapely.dwithin(view.inside, shapes, _BEYOND_M)
    is_loose[is_loose] = ~shapely.contains(known, shapely.point_on_surface(shapes[is_loose]))
    loose = [o for o in compress(traced.obstacles, is_loose) if not view.frames.is_near(o.shape, 0)]
    columns = [each.shape for each in loose if each.kind == "column"]
    walls = polygons(union(grown(each.shape, 0.1) for each in loose if each.kind != "column"))
    if traced.is_picture or traced.guessed_layers:  # A fence has no doors and windows.
        openings = shapely.STRtree([o.shape for o in loose if o.kind in ("door", "window")])
        walls = [part for part in walls if len(openings.query(part, "intersects")) > 1]
    if sum(rectangle_sides(part)[1] for part in walls) < _SHORTEST_BEYOND_M:
        walls = []
    place = union(walls + columns if len(columns) >= _FEWEST_COLUMNS else walls)
    own = areal(floor.intersection(grown(view.inside, 0.4)))
    added_m2 = union([own, place]).convex_hull.area - own.convex_hull.area
    if added_m2 > _MOST_BEYOND * view.inside.area:
        yield _Doubt(f"walls or columns {_where(place, view)} stand outside its floor", place)


def _sides_open(view: View) -> Iterator[_Doubt]:
    """Floor that lacks a side or a corner may be a terrace. A gap in a straight wall is a gate."""
    bridged = polygons(view.traced.outline.unwalled.intersection(view.inside))
    if sum(space.area for space in bridged) <= _MOST_BRIDGED * view.inside.area:
        return
    walls = union(each.shape for each in view.obstacles).buffer(_STEP_M, quad_segs=2)
    gaps = shapely.get_parts(shapely.line_merge(view.inside.boundary.difference(walls)))
    sides = [gap for gap in gaps if gap.length > _ONWARD_M and not _is_in_line(gap, walls)]
    place = union(space for space in bridged if any(space.dwithin(side, 0.1) for side in sides))
    if place.area > _MOST_BRIDGED * view.inside.area:
        yield _Doubt(f"{place.area:,.0f} m² {_where(place, view)} is open at one side", place)


def _is_in_line(gap: Shape, walls: Shape) -> bool:
    """Whether a gap is straight, and walls run on in its line from both its ends."""
    ends = shapely.get_coordinates(gap)[[0, -1]]
    onward = (ends - ends[::-1]) / gap.length * _ONWARD_M
    is_straight = math.dist(*ends) > 0.98 * gap.length
    return bool(is_straight and shapely.contains_xy(walls, *(ends + onward).T).all())


def _areas_differ(view: View, rooms: list[Shape]) -> Iterator[_Doubt]:
    """Rooms that do not have the size that their labels state."""
    if (found := agreement(rooms, view.texts)) and abs(found.ratio - 1) > _AREAS_AGREE:
        words = f"its rooms come out at {found.ratio:.0%} of the areas that their labels state"
        yield _Doubt(words, union(found.rooms))


def _walls_unlikely(view: View, rooms: list[Shape]) -> Iterator[_Doubt]:
    wall_m2 = sum(each.shape.area for each in view.obstacles if each.kind != "door")
    if (share := wall_m2 / (wall_m2 + sum(room.area for room in rooms))) > _MOST_WALL:
        yield _Doubt(f"{share:.0%} of it was read as wall")
    if view.traced.opinion.looks:
        yield from _outline_bare(view)
        yield from _walls_unsure(view)


def _outline_bare(view: View) -> Iterator[_Doubt]:
    rim = shapely.get_coordinates(
        shapely.segmentize(union(polygons(view.inside, 6)).simplify(0.2), _STEP_M)
    )
    near = shapely.STRtree([each.shape for each in view.obstacles]).query(
        shapely.points(rim), "dwithin", 0.6
    )
    bare = np.delete(rim, near[0], axis=0)
    if len(bare) > _MOST_UNWALLED * len(rim):
        place = shapely.multipoints(bare).buffer(_STEP_M, quad_segs=1)
        yield _Doubt(
            f"{len(bare) / len(rim):.0%} of its outline has no wall, mostly {_where(place, view)}",
            place,
        )


def _walls_unsure(view: View) -> Iterator[_Doubt]:
    """Much ink of which the network cannot tell whether it is wall."""
    if (share := view.unsure_share) > _MOST_UNSURE_WALL:
        yield _Doubt(f"of {share:.0%} of what may be its walls, that is hard to tell")
