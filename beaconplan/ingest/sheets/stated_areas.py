"""Compare rooms with the areas or the sides that their labels state."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.ingest.common.record import as_number
from beaconplan.ingest.drawings.written_lengths import length_in
from beaconplan.ingest.sheets.page import Text
from beaconplan.model.shapes import Shape

_SQUARE_FOOT_M2 = 0.3048**2
_FEWEST_ROOMS = 3
_ALIKE = 0.12
_SIDE_M = (0.8, 60)
"""The sides that a room may have."""
_AREA = r"(?i)(?<![\d.,x×])(\d[\d.,]*) ?(?:m2|m²|㎡|qm|м2|м²|sq\.? ?m|(sf|sq\.? ?ft|ft²))(?!\w)"


class Agreement(NamedTuple):
    """How the rooms whose size is stated came out."""

    rooms: list[Shape]
    ratio: float
    """The median of their areas over the stated ones."""
    is_even: bool
    """Whether most have that ratio, as they do under a wrong scale."""


def area_in(words: str) -> float | None:
    """The area in m² that a text states, as in "12,5 m²"; None if it states none."""
    found = re.search(_AREA, words)
    value = as_number(re.sub(r",(?=\d{3}$)", "", found[1])) if found else 0
    return value * (_SQUARE_FOOT_M2 if found[2] else 1) if found and value > 0 else None


def area_of_sides(words: str) -> float | None:
    """The area in m² of a size such as "3.20 x 4.10" or 12' x 10'6"; None if it is none."""
    sides = [length_in(side) for side in re.split("[xX×]", re.sub(r"^[^\d]*", "", words))]
    sides_m = [side[0] for side in sides if side and _SIDE_M[0] <= side[0] <= _SIDE_M[1]]
    return math.prod(sides_m) if len(sides_m) == len(sides) == 2 else None


def agreement(rooms: Sequence[Shape], texts: Sequence[Text]) -> Agreement | None:
    """How rooms compare with their labels; None if too few state a size."""
    tree = shapely.STRtree(rooms)
    for read in (area_in, area_of_sides):
        stated_m2 = np.zeros(len(rooms))
        for text in texts:
            if area_m2 := read(text.words):
                own = tree.query(shapely.Point(text.x, text.y), "within")
                # A label may give one area in two units.
                stated_m2[own] += area_m2 * (abs(stated_m2[own] / area_m2 - 1) > 0.01)
        if len(known := np.flatnonzero(stated_m2)) >= _FEWEST_ROOMS:
            ratios = shapely.area(tree.geometries[known]) / stated_m2[known]
            ratio = float(np.median(ratios))
            is_even = (abs(ratios / ratio - 1) < _ALIKE).sum() >= max(
                _FEWEST_ROOMS, 0.6 * len(known)
            )
            return Agreement(list(tree.geometries[known]), ratio, bool(is_even))
    return None
