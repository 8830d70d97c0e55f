"""What the installer's sheets cost: against a plan's time, and as the beacons grow to 1,000.

``python -m benchmarks.installer_sheets``. The targets are at most a quarter of a plan's time, with
the placement rules, and the same time for each beacon at any count.
"""

import math
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import pypdfium2
from shapely import box

import beaconplan
from beaconplan.export import measures
from beaconplan.export.sheets.sheet_set import as_sheets
from beaconplan.model.building import Level, Obstacle, Room
from beaconplan.model.plan import Plan
from beaconplan.model.walk_route import RoutePoint
from benchmarks.common import print_table
from samples.office import draw_office

_COUNTS = (125, 250, 500, 1000)
_ROOM_M, _WALL_M = 7.0, 0.2
_BEACONS_A_POINT = 2


def _cost(plan: Plan) -> tuple[float, bytes]:
    """The processor's seconds for the measures and the sheets, and the file."""
    started = time.process_time()
    content = as_sheets(plan, measures.of_plan(plan))
    return time.process_time() - started, content


def _offices(plan: Plan, count: int) -> Plan:
    """The plan with one level of ``count`` rooms in its place, each with a door and a beacon."""
    side = math.ceil(math.sqrt(count))
    corners = [(_ROOM_M * i, _ROOM_M * j) for i, j in product(range(side), repeat=2)][:count]
    rooms, walls, beacons = [], [], []
    for number, (x, y) in enumerate(corners, 1):
        inside = box(x + _WALL_M, y + _WALL_M, x + _ROOM_M, y + _ROOM_M)
        door, name = box(x + 1, y, x + 2, y + _WALL_M), f"Office {count}.{number}"
        rooms.append(Room(inside, name, 0, 2.7))
        walls.append(Obstacle(box(x, y, x + _ROOM_M, y + _ROOM_M) - inside - door, "drywall"))
        walls.append(Obstacle(door, "wood", "door"))
        placed = replace(plan.beacons[0], level=0, x=x + 1 + number % 5, y=y + 1 + number % 3)
        beacons.append(replace(placed, id=f"B0-{number:03d}", room=name, minor=number))
    route = tuple(
        RoutePoint(number, 0, each.room, each.x + 0.5, each.y + 0.5, (each.id,))
        for number, each in enumerate(beacons[::_BEACONS_A_POINT], 1)
    )
    building = replace(plan.building, levels=(Level("Ground", 0, tuple(rooms), tuple(walls)),))
    return replace(plan, building=building, beacons=tuple(beacons), route=route)


def growth(plan: Plan) -> Iterator[tuple[object, ...]]:
    """The cost of each count of beacons."""
    for count in _COUNTS:
        seconds, content = _cost(_offices(plan, count))
        pages, size_kb = len(pypdfium2.PdfDocument(content)), len(content) // 1000
        yield count, pages, size_kb, f"{seconds:.2f}", f"{1000 * seconds / count:.1f}"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        sample, shares = draw_office().save(Path(folder, "office.ifc")), []
        for purpose in ("minimum", "navigation"):
            settings = beaconplan.Settings(purpose=purpose)
            beaconplan.plan(sample, settings)  # Loads the kernels.
            started = time.perf_counter()
            plan = beaconplan.plan(sample, settings)
            planning_s, (sheets_s, _) = time.perf_counter() - started, _cost(plan)
            figures = f"{planning_s:.2f}", f"{sheets_s:.2f}", f"{sheets_s / planning_s:.0%}"
            shares.append((purpose, len(plan.beacons), *figures))
    print_table(("The sample", "Beacons", "Reading and planning, s", "Sheets, s", "Share"), shares)
    print_table(("Beacons", "Pages", "kB", "Seconds", "ms a beacon"), growth(plan))


if __name__ == "__main__":
    main()
