"""A level as the data of an SVG drawing, in centimetres and square to the building."""

import base64
import io
import math
import re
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
from beaconplan.model.building import Room
from beaconplan.model.plan import Beacon, Plan, SignalMap
from beaconplan.model.shapes import Floats, Shape, polygons

_MOST_REACH_SPANS = 400_000
"""If all beacons' reaches have more spans than this, they are drawn from fewer pixel rows."""


class SheetDrawer:
    """Draws all levels of a plan to one scale."""

    def __init__(self, plan: Plan) -> None:
        self._plan, building = plan, plan.building
        first = max(plan.maps, key=lambda found: found.free.size).to_local
        self._turn = math.atan2(first[1, 0], first[0, 0])
        self._origin = first[:, 2]
        floors = [room.shape for level in building.levels for room in level.rooms]
        drawn = self._on_sheet(shapely.get_coordinates(floors))
        low, size = drawn.min(axis=0), np.ptp(drawn, axis=0)
        self._span = float(max(size[0], 2 * size[1], 1000))
        margin = 100 + 0.02 * self._span
        self._corner, self._size = low - margin, np.add(size + 2 * margin, (0, 0.05 * self._span))
        spans = sum(len(own) for found in plan.maps for own in found.reach.values())
        self._row_step = 1 + spans // _MOST_REACH_SPANS

    def sheet(self, index: int) -> dict[str, Any]:
        """The data that the page's template needs to draw one level."""
        plan, level = self._plan, self._plan.building.levels[index]
        materials = sorted({o.material for o in level.obstacles}, key=lambda m: ("glass" in m, m))
        metres = max(
            m * 10**e for e in range(5) for m in (1, 2, 5) if m * 10**e <= self._span / 500
        )
        left, bottom = np.add(self._corner, (0.02 * self._span, self._size[1] - 0.015 * self._span))
        north_rad = plan.building.georeference.north_rad - self._turn
        return {
            "view": " ".join(f"{value:.0f}" for value in (*self._corner, *self._size)),
            "unit": round(self._span / 1000, 3),
            "aspect": round(self._size[0] / self._size[1], 3),
            "floor": self._path(room.shape for room in level.rooms),
            "walls": [
                (
                    name,
                    palette.of_material(name),
                    self._path(o.shape for o in level.obstacles if o.material == name),
                )
                for name in materials
            ],
            "zones": [
                (
                    kind,
                    self._path(z.shape for z in plan.zones if (z.level, z.kind) == (index, kind)),
                )
                for kind in sorted({zone.kind for zone in plan.zones if zone.level == index})
            ],
            "gaps": self._path(gap.shape for gap in plan.uncovered if gap.level == index),
            "names": [name for room in level.rooms for name in self._name(room)],
            "maps": [self._map(found) for found in plan.maps if found.level == index],
            "scale": {"x": round(left), "y": round(bottom), "metres": metres},
            "north": {
                "x": round(self._corner[0] + self._size[0] - 0.04 * self._span),
                "y": round(bottom - 0.012 * self._span),
                "degrees": round(90 - math.degrees(north_rad), 1),
            },
        }

    def pin(self, beacon: Beacon) -> dict[str, Any]:
        """Where a beacon is drawn, its number, and what it reaches on its level."""
        x, y = self._on_sheet(np.array([(beacon.x, beacon.y)]))[0]
        floor = self._plan.building.floor_number(beacon.level)
        ours = re.fullmatch(rf"B{floor}-0*(\d+)", beacon.id)
        pin = {
            "sheet_x": round(x),
            "sheet_y": round(y),
            "number": ours[1] if ours else beacon.id,
            "reach_m2": 0,
        }
        own = [found for found in self._plan.maps if found.level == beacon.level]
        for number, found in enumerate(own):
            if (spans := found.reach.get(beacon.id)) is not None:
                pin |= self._reach(found, spans) | {"map": number}
        return pin

    def _reach(self, found: SignalMap, spans: NDArray[np.int32]) -> dict[str, Any]:
        columns, free = found.free.shape[1], found.free.ravel()
        area = sum(int(np.count_nonzero(free[first:end])) for first, end in spans.tolist())
        rows = (
            (row, max(first - row * columns, 0), min(end - row * columns, columns))
            for first, end in spans.tolist()
            for row in range(first // columns, (end - 1) // columns + 1)
            if row % self._row_step == 0
        )
        packed = base64.b64encode(np.array(list(rows), "<u2").tobytes()).decode()
        return {
            "reach": packed,
            "step": self._row_step,
            "reach_m2": area * self._plan.settings.pixel**2,
        }

    def _on_sheet(self, xy: Floats) -> Floats:
        cos, sin = math.cos(self._turn), math.sin(self._turn)
        return 100 * (xy - self._origin) @ np.array([[cos, sin], [sin, -cos]])

    def _path(self, shapes: Iterable[Shape]) -> str:
        parts = shapely.get_parts(shapely.orient_polygons(np.array(list(shapes), object)))
        xy, ring = shapely.get_coordinates(shapely.get_rings(parts), return_index=True)
        points = [f"{x} {y}" for x, y in np.rint(self._on_sheet(xy)).astype(int).tolist()]
        ends = np.flatnonzero(np.diff(ring, append=-1)).tolist()
        return "".join(
            f"M{' '.join(points[a + 1 : b])}z" for a, b in zip([-1, *ends], ends, strict=False)
        )

    def _name(self, room: Room) -> Iterator[dict[str, Any]]:
        """Yield a room's label, as large as fits, so that a small one can be read by zooming in."""
        if not room.name.strip():
            return
        part = shapely.transform(max(polygons(room.shape), key=shapely.area), self._on_sheet)
        circle = shapely.maximum_inscribed_circle(part, 10)
        middle = (
            part.centroid
            if part.boundary.distance(part.centroid) > 0.8 * circle.length
            and part.contains(part.centroid)
            else shapely.Point(circle.coords[0])
        )
        x, y = middle.coords[0]
        cuts = shapely.get_parts(
            part.intersection(shapely.LineString([(x - 1e5, y), (x + 1e5, y)]))
        )
        west, _, east, _ = min(cuts, key=middle.distance).bounds
        width = int(np.clip(max(map(len, room.name.split())), 16, 28))
        lines = textwrap.wrap(room.name, width, max_lines=3, placeholder="…")
        letters = max(
            sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in line) for line in lines
        )
        fits = min(3.1 * min(x - west, east - x) / letters, 1.5 * circle.length / len(lines))
        size = min(fits, max(0.011 * self._span, 20), 150)
        yield {
            "x": round(x),
            "y": round(y - size * 0.6 * (len(lines) - 1)),
            "size": round(size, 1),
            "lines": lines,
        }

    def _map(self, found: SignalMap) -> dict[str, Any]:
        settings = self._plan.settings
        corner, across, down = self._on_sheet(
            np.array([(0, 0, 1), (1, 0, 1), (0, 1, 1)]) @ found.to_local.T
        )
        layers: dict[str, tuple[NDArray[Any], list[Band]]] = {
            "heard": (found.heard, palette.heard_bands(settings)),
            "signal": (found.third_dbm, palette.signal_bands(settings)),
            "hdop": (found.hdop, palette.hdop_bands()),
        }
        if found.chance is not None and found.error_m is not None:
            layers["chance"] = found.chance, palette.chance_bands()
            layers["error"] = found.error_m, palette.error_bands()
        return {
            "matrix": " ".join(f"{v:.6f}" for v in (*(across - corner), *(down - corner), *corner)),
            "rows": found.free.shape[0],
            "columns": found.free.shape[1],
            "images": {
                name: _png(values, found.demand > 0, bands)
                for name, (values, bands) in layers.items()
            },
        }


def _png(values: NDArray[Any], shown: NDArray[np.bool_], bands: Sequence[Band]) -> str:
    classes = np.searchsorted([band.most for band in bands], values) + 1
    image = Image.fromarray((classes * shown).astype(np.uint8))
    image.putpalette([0, 0, 0, *(part for band in bands for part in palette.rgb(band.colour))])
    file = io.BytesIO()
    image.save(file, "PNG", transparency=0, compress_level=4)
    return base64.b64encode(file.getvalue()).decode()
