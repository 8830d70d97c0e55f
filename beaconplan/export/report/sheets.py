"""A plan's level as the data of the report's drawing, square to the building."""

import base64
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beaconplan.export import palette
from beaconplan.export.svg import SheetFrame, banded_png
from beaconplan.model.plan import Beacon, Plan, SignalMap

_MOST_REACH_SPANS = 400_000
"""If all beacons' reaches have more spans than this, they are drawn from fewer pixel rows."""
_MOST_MAP_PIXELS = 6_000_000
"""Maps of more pixels in all are thinned, to spare the browser. Short floor is always outlined."""


class SheetDrawer(SheetFrame):
    """Draws all levels of a plan to one scale."""

    def __init__(self, plan: Plan) -> None:
        self._plan, building = plan, plan.building
        first = max(plan.maps, key=lambda signals: signals.free.size).to_local
        super().__init__(building, math.atan2(first[1, 0], first[0, 0]), first[:, 2])
        spans = sum(len(reach) for signals in plan.maps for reach in signals.reach.values())
        self._row_step = 1 + spans // _MOST_REACH_SPANS
        pixels = sum(signals.free.size for signals in plan.maps)
        self._map_step = math.ceil(math.sqrt(pixels / _MOST_MAP_PIXELS))

    def sheet(self, index: int) -> dict[str, Any]:
        """The data that the page's template needs to draw one level."""
        plan, level = self._plan, self._plan.building.levels[index]
        materials = sorted({o.material for o in level.obstacles}, key=lambda m: ("glass" in m, m))
        walls = {m: [o.shape for o in level.obstacles if o.material == m] for m in materials}
        zones = [zone for zone in plan.zones if zone.level == index]
        kinds = sorted({zone.kind for zone in zones})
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
            "walls": [(m, palette.of_material(m), self.path(walls[m])) for m in materials],
            "zones": [(k, self.path(z.shape for z in zones if z.kind == k)) for k in kinds],
            "gaps": self.path(gap.shape for gap in plan.uncovered if gap.level == index),
            "old_places": [*self._old_places(index)],
            "names": [name for room in level.rooms for name in self.name(room)],
            "maps": [self._map(signals) for signals in plan.maps if signals.level == index],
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
        number = ours[1] if ours else beacon.id
        pin = {"sheet_x": round(x), "sheet_y": round(y), "number": number, "reach_m2": 0}
        for index, signals in enumerate(m for m in self._plan.maps if m.level == beacon.level):
            if (spans := signals.reach.get(beacon.id)) is not None:
                pin |= self._reach(signals, spans) | {"map": index}
        return pin

    def _old_places(self, level: int) -> Iterator[dict[str, Any]]:
        """Where beacons are taken down on a level, and where those that move go ``to``."""
        for action, beacon, before, _ in self._plan.changes:
            if action in ("move", "remove") and (old := before or beacon).level == level:
                ends = self.on_sheet(np.array([(old.x, old.y), (beacon.x, beacon.y)]))
                (x, y), to = ends.round().astype(int).tolist()
                yield {"x": x, "y": y, "to": to if before and beacon.level == level else None}

    def _reach(self, signals: SignalMap, spans: NDArray[np.int32]) -> dict[str, Any]:
        columns, free = signals.free.shape[1], signals.free.ravel()
        area = sum(int(np.count_nonzero(free[first:end])) for first, end in spans.tolist())
        rows = (
            (row, max(first - row * columns, 0), min(end - row * columns, columns))
            for first, end in spans.tolist()
            for row in range(first // columns, (end - 1) // columns + 1)
            if row % self._row_step == 0
        )
        packed = base64.b64encode(np.array(list(rows), "<u2").tobytes()).decode()
        area_m2 = area * self._plan.settings.pixel**2
        return {"reach": packed, "step": self._row_step, "reach_m2": area_m2}

    def _map(self, signals: SignalMap) -> dict[str, Any]:
        maps: dict[str, NDArray[Any]]
        maps = {"heard": signals.heard, "signal": signals.third_dbm, "hdop": signals.hdop}
        if signals.chance is not None and signals.error_m is not None:
            maps |= {"chance": signals.chance, "error": signals.error_m}
        step = self._map_step
        legends = palette.legends(self._plan.settings, is_served=palette.is_served(self._plan))
        some = tuple(
            slice(min((step - 1) // 2, size - 1), None, step) for size in signals.free.shape
        )
        shown = signals.demand[some] > 0
        images = {name: banded_png(maps[name][some], shown, legends[name]) for name in maps}
        return self.placed(signals.to_local, [n * step for n in shown.shape]) | {"images": images}
