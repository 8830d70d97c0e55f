"""One grid of a building, on its way from the beacons that exist to a checked plan."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from beaconplan.building import Building, Level, Room
from beaconplan.cover import Ints
from beaconplan.grid import verdict
from beaconplan.grid.angles import AngledCoverage
from beaconplan.grid.coverage import GridCoverage
from beaconplan.grid.links import Links
from beaconplan.grid.pixels import Grid, in_blocks
from beaconplan.grid.reception import Reception, Seat
from beaconplan.grid.signal import range_through_m
from beaconplan.result import Beacon, RoomNeed
from beaconplan.settings import Settings
from beaconplan.solve.bound import group_bounds, plan_bound
from beaconplan.solve.complete import complete
from beaconplan.solve.methods import Solver
from beaconplan.solve.run import Run
from beaconplan.solve.tally import NO_CELLS


class Part:
    """With ``adding``, the existing beacons are fixed and more are looked for."""

    def __init__(
        self,
        grid: Grid,
        building: Building,
        existing: Sequence[Beacon],
        settings: Settings,
        *,
        adding: bool,
    ) -> None:
        self.grid, self._building, self._settings = grid, building, settings
        self._links = Links(grid.radio)
        self.existing = verdict.seat_beacons(grid, building, existing)
        self._seats = list(self.existing.values())
        self._adding, self._hard = adding, [NO_CELLS]
        self.pixels: Ints = NO_CELLS
        """Those of the new beacons."""
        left, spans = grid, []
        if adding and existing:
            given = Reception(grid, self._links, self._seats)
            left, spans = verdict.left_to_plan(grid, existing, given.heard, settings), given.spans
        self.coverage = self.searched = GridCoverage(left, settings)
        if adding and settings.max_hdop:
            reach = [(seat.pixel, own) for seat, own in zip(self._seats, spans, strict=False)]
            self.searched = AngledCoverage(left, settings, grid, reach)

    @property
    def counted(self) -> Ints:
        """The pixels that the bound and the curve are about: the new beacons', or those checked."""
        given = np.unique(np.array([seat.pixel for seat in self._seats], np.int32))
        return self.pixels if self._adding else given

    def search(self, solver: Solver, run: Run) -> None:
        """Find the new beacons."""
        settings = self._settings
        if not self.searched.demand.any():
            return
        if settings.block:
            blocks, pixel_of = in_blocks(self.coverage.grid, self.grid.steps(settings.block))
            found = pixel_of[solver(GridCoverage(blocks, settings, in_blocks=True), run)]
        else:
            found = solver(self.searched, run.telling(self._hard.append))
        self.pixels = complete(self.searched, found).sites
        if settings.max_hdop:
            # The search asks for a little more than the limit does.
            reception, first = self.reception(self._new_seats(self.pixels)), len(self._seats)
            spare = [
                reception.drop_if_spare(first + i, settings.max_hdop)
                for i in range(len(self.pixels))
            ]
            self.pixels, self._hard = self.pixels[~np.array(spare, bool)], [NO_CELLS]

    def bound(self, run: Run) -> int:
        """The lower bound on the beacons that are `counted`."""
        found = plan_bound(self.coverage, self.counted, np.concatenate(self._hard), run)
        return min(found, len(self.counted))

    def hang(self, pixels: Ints) -> list[Beacon]:
        """Beacons for pixels."""
        return verdict.hang_beacons(self.grid, pixels, self._settings)

    def reception(self, new: Sequence[Seat]) -> Reception:
        """Of the existing beacons, then these."""
        return Reception(self.grid, self._links, [*self._seats, *new])

    def short_pixels(self, pixels: Ints) -> int:
        """How many fall short with new beacons on these."""
        return int(self.reception(self._new_seats(pixels)).short(self._settings.max_hdop).sum())

    def _new_seats(self, pixels: Ints) -> list[Seat]:
        return self.seats_of(self.hang(pixels))

    def seats_of(self, beacons: Sequence[Beacon]) -> list[Seat]:
        """Found from their positions, as a later check will find them."""
        seats = verdict.seat_beacons(self.grid, self._building, beacons)
        return [seats[beacon] for beacon in beacons]

    def room_needs(self, beacons: Sequence[Beacon]) -> Iterator[RoomNeed]:
        """What each room would need by itself."""
        grid = self.grid
        firsts = np.cumsum([0, *(len(rooms) + 1 for rooms in grid.rooms)])
        numbers = np.stack(
            [verdict.room_numbers(grid, i) + firsts[i] for i in range(len(grid.rooms))]
        )
        alone = group_bounds(
            self.coverage, self.counted, np.concatenate(self._hard), numbers.ravel()
        )
        held = Counter((beacon.level, beacon.container_id, beacon.room) for beacon in beacons)
        for index, rooms, first in zip(grid.level_indices, grid.rooms, firsts, strict=False):
            materials = _worst_walls(self._building.levels[index], rooms, self._settings)
            for number, (room, material) in enumerate(
                zip(rooms, materials, strict=True), first + 1
            ):
                inside = held[index, room.source_id, room.name]
                yield RoomNeed(
                    index, room.name, room.shape.area, inside, alone.get(number, 0), material
                )


def _worst_walls(level: Level, rooms: Sequence[Room], settings: Settings) -> list[str]:
    """For each room, the class of shortest range among those that line a tenth of it."""
    outlines = shapely.segmentize(shapely.boundary([room.shape for room in rooms]), 0.5)
    xy, room_of = shapely.get_coordinates(outlines, return_index=True)
    tree = shapely.STRtree([obstacle.shape for obstacle in level.obstacles])
    points, obstacles = tree.query(shapely.points(xy), "dwithin", 0.3)
    lined: list[Counter[str]] = [Counter() for _ in rooms]
    for point, material in {
        (p, level.obstacles[o].material) for p, o in zip(points, obstacles, strict=True)
    }:
        lined[room_of[point]][material] += 1
    return [
        min(
            sorted(material for material, count in own.items() if count >= 0.1 * size),
            key=lambda material: range_through_m(material, settings),
            default="open",
        )
        for own, size in zip(lined, np.bincount(room_of), strict=True)
    ]
