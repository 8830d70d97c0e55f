"""Take away what later paint hides. In a PDF, white is often used as an eraser."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from beaconplan.ingest.sheets.page import Marks, Shapes, Text
from beaconplan.model.shapes import Shape, union

_RIM_PT = 0.75
"""What reaches only this far under a cover is left whole: it abuts, or shows beside the edge."""
_LABEL_MASK = 6.0
"""The blank behind a label is at most so many times the area of its letters."""


class Cover(NamedTuple):
    """An opaque fill, or several in a row. It hides the objects from ``first`` up to ``last``."""

    area: Shape
    first: int
    last: int
    is_white: bool
    positions: tuple[tuple[int, ...], ...]
    """Where its paths are among the page's objects."""


class Covers:
    """The covers of a page. Objects are numbered in the order of painting."""

    def __init__(self, covers: Sequence[Cover]) -> None:
        self.covers = covers
        self._areas = np.array([cover.area for cover in covers], object)
        self._spans = np.array([(cover.first, cover.last) for cover in covers]).reshape(-1, 2)
        self._tree = shapely.STRtree(self._areas)
        shapely.prepare(self._areas)
        self._inner = cache(lambda index: self._areas[index].buffer(-_RIM_PT, join_style="mitre"))

    def over(self, shapes: Shapes, orders: NDArray[np.intp]) -> NDArray[np.intp]:
        """Two rows of indices: a shape, and a later cover that meets it."""
        pairs = self._tree.query(shapes)
        first, last = self._spans[pairs[1]].T
        shape, cover = pairs = pairs[:, (first <= orders[pairs[0]]) & (orders[pairs[0]] < last)]
        return pairs[:, shapely.intersects(self._areas[cover], shapes[shape])]

    def but_label_masks(self, texts: Sequence[Text]) -> "Covers":
        """Leave out the blanks that keep labels legible: a wall goes on behind its label."""
        labels = np.array([_around(text) for text in texts], object)
        parts, whole = shapely.get_parts(self._areas, return_index=True)
        # Some programs give each letter a blank of its own.
        label, part = shapely.STRtree(parts).query(labels)
        shared = shapely.intersection(labels[label], shapely.envelope(parts[part]))
        written = np.bincount(part, shapely.area(shared), len(parts))
        is_mask = shapely.area(parts) < _LABEL_MASK * written
        covers = list(self.covers)
        for index in np.unique(whole[is_mask]):
            rest = union(parts[(whole == index) & ~is_mask])
            covers[index] = covers[index]._replace(area=rest, positions=())
        return Covers(covers)

    def uncovered(self, marks: Marks, orders: NDArray[np.intp]) -> Marks:
        """What is left of marks. White cuts them; another colour hides only those wholly in it."""
        mark, cover = self.over(marks.shapes, orders)
        if not len(mark):
            return marks
        shapes, is_fill = marks.shapes.copy(), marks.is_fill
        by_cover = np.argsort(cover, kind="stable")
        indices, starts = np.unique(cover[by_cover], return_index=True)
        for index, under in zip(indices, np.split(mark[by_cover], starts[1:]), strict=True):
            whole, inner = self._areas[index], self._inner(index)
            shapely.prepare(inner)
            for area, own in ((whole, under[is_fill[under]]), (inner, under[~is_fill[under]])):
                shapes[own[shapely.covers(area, shapes[own])]] = shapely.Polygon()
                if self.covers[index].is_white:
                    cut = own[shapely.intersects(inner, shapes[own])]
                    shapes[cut] = shapely.difference(shapely.make_valid(shapes[cut]), area)
        parts, source = shapely.get_parts(shapes, return_index=True)
        is_alike = (shapely.get_dimensions(parts) == 2) == is_fill[source]
        return replace(marks[source], shapes=parts)[is_alike & ~shapely.is_empty(parts)]


def _around(text: Text) -> Shape:
    """About the rectangle that a line of text takes."""
    half = 0.5 * len(text.words) * text.height * np.exp(1j * text.turn_rad)
    ends = [(text.x - half.real, text.y - half.imag), (text.x + half.real, text.y + half.imag)]
    return shapely.LineString(ends).buffer(text.height / 2, cap_style="flat")
