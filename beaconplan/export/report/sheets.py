"""A plan's level as the data of the report's drawing, square to the building."""

import base64
import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beaconplan.export import palette
from beaconplan.export.palette import Band
from beaconplan.export.svg import SheetFrame, banded_png
from beaconplan.model.plan import Beacon, Plan, SignalMap

_MOST_REACH_SPANS = 400_000
"""If all beacons' reaches have more spans than this, they are drawn from fewer pixel rows."""
_MOST_MAP_PIXELS = 6_000_000
"""Maps of more pixels in all are thinned, for the browser's sake.

Short floor is always outlined.
"""


class SheetDrawer(SheetFrame):
    """Draws all levels of a plan to one scale."""

    def __init__(self, plan: Plan) -> None:
        self._plan, building = plan, plan.building
        first = max(plan.maps, key=lambda found: found.free.size).to_local
        super().__init__(building, math.atan2(first[1, 0], first[0, 0]), first[:, 2])
        spans = sum(len(own) for found in plan.maps for own in found.reach.values())
        self._row_step = 1 + spans // _MOST_REACH_SPANS
        pixels = sum(found.free.size for found in plan.maps)
        self._map_step = math.ceil(math.sqrt(pixels / _MOST_MAP_PIXELS))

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
            "view": self.view,
            "unit": round(self._span / 1000, 3),
            "aspect": round(self._size[0] / self._size[1], 3),
            "floor": self.path(room.shape for room in level.rooms),
            "walls": [
                (
                    name,
                    palette.of_material(name),
                    self.path(o.shape for o in level.obstacles if o.material == name),
                )
                for name in materials
            ],
            "zones": [
                (kind, self.path(z.shape for z in plan.zones if (z.level, z.kind) == (index, kind)))
                for kind in sorted({zone.kind for zone in plan.zones if zone.level == index})
            ],
            "gaps": self.path(gap.shape for gap in plan.uncovered if gap.level == index),
            "names": [name for room in level.rooms for name in self.name(room)],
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
        x, y = self.on_sheet(np.array([(beacon.x, beacon.y)]))[0]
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

    def _map(self, found: SignalMap) -> dict[str, Any]:
        settings = self._plan.settings
        layers: dict[str, tuple[NDArray[Any], list[Band]]] = {
            "heard": (found.heard, palette.heard_bands(settings)),
            "signal": (found.third_dbm, palette.signal_bands(settings)),
            "hdop": (found.hdop, palette.hdop_bands()),
        }
        if found.chance is not None and found.error_m is not None:
            layers["chance"] = found.chance, palette.chance_bands()
            layers["error"] = found.error_m, palette.error_bands()
        step = self._map_step
        some = tuple(slice(min((step - 1) // 2, size - 1), None, step) for size in found.free.shape)
        shown = found.demand[some] > 0
        return self.placed(found.to_local, tuple(size * step for size in shown.shape)) | {
            "images": {
                name: banded_png(values[some], shown, bands)
                for name, (values, bands) in layers.items()
            }
        }
