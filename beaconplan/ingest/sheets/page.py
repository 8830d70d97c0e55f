"""What a model space or a PDF page holds, before any of it has a meaning."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from beaconplan.model.shapes import Floats, Shape

Shapes = NDArray[Any]
"""An array of shapely geometries."""
Box = tuple[float, float, float, float]


@dataclass(frozen=True, eq=False)
class Marks:
    """Lines and filled areas, as arrays of one length."""

    shapes: Shapes
    layer: NDArray[Any]
    """The name of each one's layer. In a PDF without layers, that of its pen."""
    pattern: NDArray[Any]
    """The name of a hatch's pattern, `DASHED` for a broken line, and else empty."""
    symbol: Floats
    """The size of the smallest block around it that is used thrice or more; else infinite."""

    @classmethod
    def of(cls, rows: Sequence[tuple[Shape, str, str]]) -> Self:
        """Make marks from rows of a shape, a layer and a pattern."""
        table = np.empty((len(rows), 3), object)
        for index, row in enumerate(rows):
            table[index] = row
        return cls(table[:, 0], table[:, 1], table[:, 2], np.full(len(rows), np.inf))

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        """All the marks of several sets."""
        parts = [cls.of([]), *parts]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.shapes)

    def __getitem__(self, which: NDArray[Any]) -> Self:
        return type(self)(*(getattr(self, f.name)[which] for f in fields(self)))

    @cached_property
    def by_layer(self) -> dict[str, Self]:
        """The marks of each layer."""
        rows: dict[str, list[int]] = {}
        for index, name in enumerate(self.layer):
            rows.setdefault(name, []).append(index)
        return {name: self[np.array(rows[name])] for name in sorted(rows)}

    @property
    def is_fill(self) -> NDArray[np.bool_]:
        """A mask of the filled areas."""
        return shapely.get_dimensions(self.shapes) == 2

    def moved(self, matrix: Floats) -> Self:
        """The marks under a 2 by 3 matrix."""
        size = math.sqrt(abs(np.linalg.det(matrix[:, :2]))) or 1.0
        return replace(self, shapes=moved(self.shapes, matrix), symbol=self.symbol * size)

    def cut_to(self, area: Shape) -> Self:
        """The parts of the marks that lie in an area."""
        shapely.prepare(area)
        near = self[shapely.intersects(area, self.shapes)]
        shapes, is_cut = near.shapes.copy(), ~shapely.contains(area, near.shapes)
        shapes[is_cut] = shapely.intersection(shapely.make_valid(shapes[is_cut]), area)
        parts, whole = shapely.get_parts(shapes, return_index=True)
        is_alike = shapely.get_dimensions(parts) == shapely.get_dimensions(near.shapes)[whole]
        return replace(near[whole], shapes=parts)[is_alike & ~shapely.is_empty(parts)]


DASHED = "(dashed)"


class Text(NamedTuple):
    """A line of text, or a paragraph, and the middle of it."""

    words: str
    x: float
    y: float
    height: float
    turn_rad: float = 0.0
    layer: str = ""

    def moved(self, matrix: Floats) -> "Text":
        """The text under a 2 by 3 matrix."""
        x, y = (matrix @ (self.x, self.y, 1)).tolist()
        dx, dy = matrix[:, :2] @ (math.cos(self.turn_rad), math.sin(self.turn_rad))
        height = self.height * math.hypot(dx, dy)
        return self._replace(x=x, y=y, height=height, turn_rad=math.atan2(dy, dx))


class Dimension(NamedTuple):
    """A length in the page's units, and the text that the drawing gives for it."""

    length: float
    words: str


class Viewport(NamedTuple):
    """A part of a PDF page for which the file states a scale."""

    box: Box
    per_point: float
    unit: str
    """What ``per_point`` counts. AutoCAD leaves it blank."""


@dataclass(frozen=True, eq=False)
class Page:
    """A model space in its drawing units, or a PDF page in points from its lower left corner."""

    path: Path
    number: int | None
    """Counted from 1; None for a model space."""
    marks: Marks
    texts: Sequence[Text]
    hidden: frozenset[str] = frozenset()
    """The layers that are switched off."""
    pens: frozenset[str] = frozenset()
    """The layers that are only a PDF's pens, so that their names say nothing."""
    dimensions: Sequence[Dimension] = ()
    heights: Mapping[str, Sequence[float]] = field(default_factory=dict, repr=False)
    """For each layer of a model space, the z of its plain lines."""
    header_unit: int = 0
    """A DXF header's ``$INSUNITS``."""
    layout: str = ""
    """The name of the layout, if it is a DXF file's paper space."""
    viewports: Sequence[Viewport] = ()
    paper: tuple[float, float] | None = None
    picture_share: float = 0.0
    """The share of the paper that pictures cover."""
    render: Callable[[Box, tuple[int, int]], NDArray[np.uint8]] | None = field(
        default=None, repr=False
    )
    """Draws a box of a PDF page as a viewer shows it, in so many columns and rows of colours."""

    @property
    def name(self) -> str:
        """The page as a message names it."""
        if self.layout:
            return f"the layout {self.layout!r} of {self.path.name}"
        return self.path.name if self.number is None else f"page {self.number} of {self.path.name}"

    @property
    def shown(self) -> Marks:
        """The marks on the layers that are switched on."""
        return self.marks[~np.isin(self.marks.layer, list(self.hidden))]

    def scaled(self, unit_m: float) -> Self:
        """The page with its marks and texts in metres."""
        matrix = np.eye(2, 3) * unit_m
        texts = [text.moved(matrix) for text in self.texts]
        return replace(self, marks=self.marks.moved(matrix), texts=texts)


def moved(shapes: Any, matrix: Floats) -> Any:
    """A shape, or an array of shapes, under a 2 by 3 matrix."""
    return shapely.transform(shapes, lambda xy: xy @ matrix[:, :2].T + matrix[:, 2])


def segments(shapes: Shapes) -> tuple[Floats, NDArray[np.intp]]:
    """The straight pieces of lines and outlines, shape (n, 2, 2), and the shape of each."""
    lines = shapes.copy()
    is_fill = shapely.get_dimensions(shapes) == 2
    lines[is_fill] = shapely.boundary(shapes[is_fill])
    parts, whole = shapely.get_parts(lines, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    is_piece = (part[1:] == part[:-1]) & (xy[1:] != xy[:-1]).any(axis=1)
    return np.stack([xy[:-1], xy[1:]], axis=1)[is_piece], whole[part[1:][is_piece]]


def lengths(pieces: Floats) -> Floats:
    """The length of each of `segments`."""
    return np.hypot(*(pieces[:, 1] - pieces[:, 0]).T)


def extents(shapes: Shapes) -> Floats:
    """The diagonal of the box around each shape."""
    bounds = shapely.bounds(shapes).reshape(-1, 4)
    return np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T)


def even_odd(rings: Iterable[Floats]) -> Shape:
    """The area that an odd number of the rings enclose."""
    area = shapely.Polygon()
    for ring in rings:
        if len(ring) >= 3 and np.isfinite(ring).all():
            part = shapely.Polygon(np.vstack([ring, ring[:1]]))
            if not part.is_valid:
                part = shapely.make_valid(part, method="structure", keep_collapsed=False)
            area = part if area.is_empty else area.symmetric_difference(part)
    return area
