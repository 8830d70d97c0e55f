"""Divide a plan's floor into rooms, name them, and leave out what is no floor."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.ingest.common.stack import Area
from beaconplan.ingest.drawings.bodies import closed_outlines
from beaconplan.ingest.sheets.labels import (
    NoFloor,
    is_label,
    names_in,
    says_no_floor,
    with_number,
)
from beaconplan.ingest.sheets.page import Marks, Text
from beaconplan.model.shapes import Scattered, Shape, areal, fits_a_person, grown, polygons, union

_SMALLEST_M2 = 0.3
_LARGEST_SHAFT_M2 = 25.0


class Outlined(NamedTuple):
    """A closed outline on a room or void layer, or a space that is left out."""

    shape: Shape
    name: str
    reason: str = ""


def find_rooms(
    inside: Shape,
    barrier: Shape,
    outlines: Sequence[Outlined],
    voids: Sequence[Outlined],
    texts: Sequence[Text],
) -> tuple[list[Area], list[Outlined]]:
    """Return the rooms of a plan, and the spaces in it that are left out."""
    floor = areal(inside.difference(barrier))
    left_out = []
    for void in voids:
        if (own := areal(void.shape.intersection(floor))).area > _SMALLEST_M2:
            left_out.append(void._replace(shape=own))
            floor = areal(floor.difference(void.shape))
    labels = shapely.STRtree(shapely.points(np.array([(t.x, t.y) for t in texts]).reshape(-1, 2)))
    stated = [each for each in outlines if each.shape.area < 0.7 * inside.area]
    stated.sort(key=lambda each: each.shape.area)
    tree = shapely.STRtree([each.shape for each in stated])
    areas = []
    for space in _spaces(floor):
        own = [stated[i] for i in np.sort(tree.query(space, "intersects"))]
        for shape, layer_name in _divided(space, own):
            held = [texts[i] for i in np.sort(labels.query(shape, "contains"))]
            names = names_in(held)
            reasons = [says_no_floor(name) for name in names]
            is_small = shape.area < _LARGEST_SHAFT_M2
            if reasons and all(reasons) and (reasons[0] is not NoFloor.SHAFT or is_small):
                left_out.append(Outlined(shape, names[0], f"{reasons[0]}, by its label"))
            else:
                name = next((n for n, why in zip(names, reasons, strict=True) if not why), "")
                areas.append(Area(shape, with_number(name, held) or layer_name))
    areas.sort(key=lambda area: (-round(area.shape.bounds[3] / 2), area.shape.bounds[0]))
    return [replace(a, name=a.name or f"Area {n}") for n, a in enumerate(areas, 1)], left_out


def marked_voids(marks: Marks, texts: Sequence[Text], inside: Shape) -> list[Outlined]:
    """The outlines, such as a railing's, that hold a label like "open to below" and no other."""
    labels = [text for text in texts if is_label(text)]
    said = [text for text in labels if says_no_floor(text.words) is NoFloor.VOID]
    drawn = shapely.STRtree(closed_outlines(marks.shapes) if said else [])
    others = shapely.MultiPoint([(t.x, t.y) for t in labels if not says_no_floor(t.words)])
    voids = []
    for text in said:
        around = drawn.geometries[drawn.query(shapely.Point(text.x, text.y), "within")]
        least_m2 = max(2.0, 3 * len(text.words) * text.height**2)  # A box around the text is none.
        fit = [
            s for s in around if least_m2 < s.area < 0.6 * inside.area and not s.intersects(others)
        ]
        if smallest := min(fit, key=lambda shape: shape.area, default=None):
            voids.append(Outlined(smallest, text.words, f"{NoFloor.VOID}, by its label"))
    return voids


def _spaces(floor: Shape) -> list[Shape]:
    """The parts of a floor, taken as separate where only a crack joins them."""
    spaces = []
    for part in polygons(floor, _SMALLEST_M2):
        cores = polygons(grown(part, -0.06))
        wide = [
            areal(core.buffer(0.06, join_style="mitre", mitre_limit=3).intersection(part))
            for core in cores
        ]
        taken = Scattered(wide)
        for index, shape in enumerate(wide):
            spaces += polygons(shape.difference(taken.at(shape, before=index)), _SMALLEST_M2)
    return [space for space in spaces if fits_a_person(space)]


def _divided(space: Shape, outlines: Sequence[Outlined]) -> list[tuple[Shape, str]]:
    """A space cut into the rooms that are drawn on it, the smallest first, and the rest."""
    rooms: list[tuple[Shape, str]] = []
    for outline in outlines:
        own = areal(space.intersection(outline.shape))
        if own.area < max(1.0, 0.3 * outline.shape.area):
            continue
        rest = [p for p in polygons(space.difference(own)) if not p.buffer(-0.3).is_empty]
        rooms.append((areal(space.difference(union(rest)), 1e-3), outline.name))
        space = union(rest)
    return [(s, name) for s, name in rooms if not s.is_empty] + [(p, "") for p in polygons(space)]
