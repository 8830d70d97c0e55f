"""Levels as SVG data, in centimetres and with y down. The report and the editor draw with it."""

import base64
import io
import math
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image

from beaconplan.export import palette
from beaconplan.export.palette import Band
from beaconplan.model.building import Building, Room
from beaconplan.model.shapes import Floats, Shape, polygons


class SheetFrame:
    """Puts all levels of a building on one sheet, turned by ``turn_rad`` about ``origin``."""

    def __init__(self, building: Building, turn_rad: float, origin: Floats) -> None:
        self._turn, self._origin = turn_rad, origin
        floors = [room.shape for level in building.levels for room in level.rooms]
        drawn = self.on_sheet(shapely.get_coordinates(floors))
        low, size = drawn.min(axis=0), np.ptp(drawn, axis=0)
        self._span = float(max(size[0], 2 * size[1], 1000))
        margin = 100 + 0.02 * self._span
        self._corner, self._size = low - margin, np.add(size + 2 * margin, (0, 0.05 * self._span))
        self.view = " ".join(f"{value:.0f}" for value in (*self._corner, *self._size))
        """The ``viewBox`` that shows all floors."""

    def off_sheet(self, xy: Floats) -> Floats:
        """Convert points of the sheet, shape (n, 2), to the local frame."""
        cos, sin = math.cos(self._turn), math.sin(self._turn)
        return xy @ np.array([[cos, sin], [sin, -cos]]) / 100 + self._origin

    def placed(self, to_local: Floats, shape: Sequence[int]) -> dict[str, Any]:
        """The transform and size of an image whose (column, row, 1) ``to_local`` places."""
        corners = np.array([(0, 0, 1), (1, 0, 1), (0, 1, 1)]) @ to_local.T
        corner, across, down = self.on_sheet(corners)
        matrix = " ".join(f"{v:.6f}" for v in (*(across - corner), *(down - corner), *corner))
        return {"matrix": matrix, "rows": shape[0], "columns": shape[1]}

    def on_sheet(self, xy: Floats) -> Floats:
        """Convert local points, shape (n, 2), to the sheet."""
        cos, sin = math.cos(self._turn), math.sin(self._turn)
        return 100 * (xy - self._origin) @ np.array([[cos, sin], [sin, -cos]])

    def path(self, shapes: Iterable[Shape]) -> str:
        """The ``d`` of a path that fills the shapes."""
        parts = shapely.get_parts(shapely.orient_polygons(np.array(list(shapes), object)))
        xy, ring = shapely.get_coordinates(shapely.get_rings(parts), return_index=True)
        points = [f"{x} {y}" for x, y in np.rint(self.on_sheet(xy)).astype(int).tolist()]
        ends = np.flatnonzero(np.diff(ring, append=-1)).tolist()
        return "".join(
            f"M{' '.join(points[a + 1 : b])}z" for a, b in zip([-1, *ends], ends, strict=False)
        )

    def name(self, room: Room) -> Iterator[dict[str, Any]]:
        """Yield a room's label, as large as fits, so that a small one can be read by zooming in."""
        if not room.name.strip():
            return
        part = shapely.transform(max(polygons(room.shape), key=shapely.area), self.on_sheet)
        circle = shapely.maximum_inscribed_circle(part, 10)
        middle = part.centroid
        if not part.contains(middle) or part.boundary.distance(middle) <= 0.8 * circle.length:
            middle = shapely.Point(circle.coords[0])
        x, y = middle.coords[0]
        cuts = shapely.get_parts(part & shapely.LineString([(x - 1e5, y), (x + 1e5, y)]))
        west, _, east, _ = min(cuts, key=middle.distance).bounds
        width = int(np.clip(max(map(len, room.name.split())), 16, 28))
        lines = textwrap.wrap(room.name, width, max_lines=3, placeholder="…")
        letters = max(
            sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in line) for line in lines
        )
        fits = min(3.1 * min(x - west, east - x) / letters, 1.5 * circle.length / len(lines))
        size = min(fits, max(0.011 * self._span, 20), 150)
        top = y - size * 0.6 * (len(lines) - 1)
        yield {"x": round(x), "y": round(top), "size": round(size, 1), "lines": lines}


def banded_png(values: NDArray[Any], shown: NDArray[np.bool_], bands: Sequence[Band]) -> str:
    """A map in the colours of its legend, as a PNG in base 64."""
    classes = np.searchsorted([band.most for band in bands], values) + 1
    image = Image.fromarray((classes * shown).astype(np.uint8))
    image.putpalette([0, 0, 0, *(part for band in bands for part in palette.rgb(band.colour))])
    return png_in_base64(image, transparency=0, compress_level=4)


def png_in_base64(image: Image.Image, **options: int) -> str:
    """An image as the content of a ``data:`` address."""
    image.save(file := io.BytesIO(), "PNG", **options)
    return base64.b64encode(file.getvalue()).decode()
