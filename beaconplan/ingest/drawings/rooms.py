"""Divide a plan's floor into rooms, name them, and leave out what is no floor."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.ingest.common.stack import Area
from beaconplan.ingest.common.words import meanings
from beaconplan.ingest.drawings.page import Text
from beaconplan.ingest.drawings.titles import title_of
from beaconplan.ingest.drawings.written_lengths import length_in
from beaconplan.model.shapes import Scattered, Shape, areal, fits_a_person, polygons, union

_SMALLEST_M2 = 0.3
_LARGEST_SHAFT_M2 = 25.0
_LONGEST_NAME = 40
_NUMBER = r"[A-Z]{0,2}[-. ]?\d{1,4}(?:[-./]\d{1,3}){0,2}[A-Za-z]?"
_MEASURE = r"['\"=@%]|\d ?(m2|m²|qm|sf|sq|mm|cm|ft)|\d ?[x×] ?\d"
_REASONS = {"void": "a void", "outdoor": "outdoors", "shaft": "a shaft"}


class Outlined(NamedTuple):
    """A closed outline on a room or void layer, or a space that is left out."""

    shape: Shape
    name: str
    reason: str = ""


def is_label(text: Text) -> bool:
    """Whether a text could be the name of a room."""
    words = text.words
    is_word = re.search(r"[^\W\d_]{2}|[\u3000-\ud7af]|W\.C", words) and len(words) <= _LONGEST_NAME
    is_code = re.fullmatch(
        r"[A-Z]{1,3}[-. ]?\d+\w?|UP|DN|DOWN|\(.*\)|(?!WC)[A-Z]{2}|\S*-\S*\d\S*", words
    )
    is_remark = re.search(_MEASURE, words.lower()) or "note" in words.lower()
    return bool(is_word and not is_code and not is_remark)


def says_no_floor(words: str) -> str:
    """Why a space of this name is no floor to cover; empty if it is floor."""
    said = meanings("space", words) | meanings("sky", words)
    found = (reason for word, reason in _REASONS.items() if word in said)
    return "" if "beside" in said else next(found, "")


def find_rooms(
    inside: Shape,
    barrier: Shape,
    outlines: Sequence[Outlined],
    voids: Sequence[Outlined],
    texts: Sequence[Text],
) -> tuple[list[Area], list[Outlined]]:
    """Return the rooms of a plan, and the spaces in it that are left out."""
    floor = areal(inside.difference(barrier))
    left_out = [v._replace(shape=areal(v.shape.intersection(floor))) for v in voids]
    left_out = [void for void in left_out if void.shape.area > _SMALLEST_M2]
    floor = areal(floor.difference(union(void.shape for void in left_out)))
    labels = shapely.STRtree(shapely.points(np.array([(t.x, t.y) for t in texts]).reshape(-1, 2)))
    stated = sorted(
        (each for each in outlines if each.shape.area < 0.7 * inside.area),
        key=lambda each: each.shape.area,
    )
    tree = shapely.STRtree([each.shape for each in stated])
    areas = []
    for space in _spaces(floor):
        own = [stated[i] for i in np.sort(tree.query(space, "intersects"))]
        for shape, layer_name in _divided(space, own):
            held = [texts[i] for i in np.sort(labels.query(shape, "contains"))]
            names = _names(held)
            reasons = [says_no_floor(name) for name in names]
            if (
                reasons
                and all(reasons)
                and (reasons[0] != "a shaft" or shape.area < _LARGEST_SHAFT_M2)
            ):
                left_out.append(Outlined(shape, names[0], f"{reasons[0]}, by its label"))
            else:
                name = next((n for n, why in zip(names, reasons, strict=True) if not why), "")
                areas.append(Area(shape, _with_number(name, held) or layer_name))
    areas.sort(key=lambda area: (-round(area.shape.bounds[3] / 2), area.shape.bounds[0]))
    return [a._replace(name=a.name or f"Area {n}") for n, a in enumerate(areas, 1)], left_out


def _spaces(floor: Shape) -> list[Shape]:
    """The parts of a floor, taken as separate where only a crack joins them."""
    spaces = []
    for part in polygons(floor, _SMALLEST_M2):
        cores = polygons(part.buffer(-0.06, join_style="mitre"))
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


def _names(texts: Sequence[Text]) -> list[str]:
    """The labels in a room, the largest first. Lines that stand over each other are one."""
    lines = [
        t
        for t in texts
        if is_label(t) and not ((title := title_of(t.words)) and title.rank is not None)
    ]
    labels: list[list[Text]] = []
    for text in sorted(lines, key=lambda text: -text.y):
        above = (
            own
            for own in labels
            if abs(own[-1].height - text.height) < 0.1 * text.height
            and own[-1].y - text.y < 2.3 * text.height
            and abs(own[-1].x - text.x) < 4 * text.height
        )
        if own := next(above, None):
            own.append(text)
        else:
            labels.append([text])
    labels.sort(key=lambda own: -round(own[0].height, 3))
    return [" ".join(dict.fromkeys(text.words for text in own[:3])) for own in labels]


def _with_number(name: str, texts: Sequence[Text]) -> str:
    """A room's name, with the number that stands by it."""
    lines = [text for text in texts if text.words in name]
    numbers = {
        text.words
        for text in texts
        if re.fullmatch(_NUMBER, text.words) and len(text.words) > 2
        if not name
        or any(
            abs(at.y - text.y) < 2.6 * at.height and abs(at.x - text.x) < 3 * at.height
            for at in lines
        )
    }
    numbers = {n for n in numbers if not ((found := length_in(n)) and found[1])}
    return f"{name} {numbers.pop()}".strip() if len(numbers) == 1 else name
