"""The beacons on one grid: those that exist, and those that a search adds."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from beaconplan.grid.checking.reception import Reception
from beaconplan.grid.covering.coverage import GridCoverage
from beaconplan.grid.covering.hdop_limit import HdopCoverage
from beaconplan.grid.mounting.beacons import hang_beacons, left_to_plan, pixels_of_beacons
from beaconplan.grid.raster.pixels import Grid
from beaconplan.grid.tracing.links import Links
from beaconplan.model.building import Building
from beaconplan.model.coverage import NO_CELLS, Counts, Ints
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings


class GridLayout:
    """One grid with its beacons, and the covering problem that the existing ones leave.

    With ``adding``, new beacons will be looked for. Without it, the existing ones are only checked.
    """

    def __init__(
        self,
        grid: Grid,
        building: Building,
        existing: Sequence[Beacon],
        settings: Settings,
        *,
        adding: bool,
    ) -> None:
        self.grid, self._building, self._settings, self._adding = grid, building, settings, adding
        self._links, self._given = Links(grid.link_model), existing
        self.existing = pixels_of_beacons(grid, building, existing)
        """The existing beacons that are on this grid's floor, each with its pixel."""
        self.new_pixels: Ints = NO_CELLS
        """The pixels of the new beacons."""
        self.hard_pixels: list[Ints] = [NO_CELLS]
        """Pixels that the search found hard to cover. They make the lower bound stronger."""

    @cached_property
    def coverage(self) -> GridCoverage:
        """The covering problem of hearing enough beacons, with no regard to HDOP."""
        left = self.grid
        if self._adding and self._given:
            left = left_to_plan(left, self._given, self.reception([]).heard, self._settings)
        return GridCoverage(left, self._settings)

    @cached_property
    def searched(self) -> GridCoverage:
        """The problem that the solver gets: `coverage`, with the limit on HDOP if there is one."""
        if not (self._adding and self._settings.max_hdop):
            return self.coverage
        spans = self.reception([]).spans if self.existing else []
        reach = list(zip((at.pixel for at in self.existing.values()), spans, strict=True))
        return HdopCoverage(self.coverage.grid, self._settings, self.grid, reach)

    @property
    def counted(self) -> Ints:
        """The pixels of the beacons that the lower bound and the coverage curve count.

        Those are the new beacons when planning, and the existing ones when only checking.
        """
        given = np.unique(np.array([at.pixel for at in self.existing.values()], np.int32))
        return self.new_pixels if self._adding else given

    def served(self) -> Counts | None:
        """Return how much of each pixel's demand the checked beacons meet; None when planning.

        Existing beacons hang at any height and off their pixels' centres, so `coverage` cannot say.
        """
        if self._adding:
            return None
        return np.minimum(self.grid.demand.ravel(), self.reception([]).heard)

    def hang(self, pixels: Ints) -> list[Beacon]:
        """Return a beacon without an id for each of these pixels."""
        return hang_beacons(self.grid, pixels, self._settings)

    def on_floor(self, beacons: Sequence[Beacon]) -> list[Beacon]:
        """Return those of the beacons that stand on this grid's floor."""
        return list(pixels_of_beacons(self.grid, self._building, beacons))

    def reception(self, new: Sequence[Beacon]) -> Reception:
        """Trace the existing beacons and then ``new``, and return what each pixel hears of them."""
        # Their pixels follow from their positions, as a later check will find them.
        placed = pixels_of_beacons(self.grid, self._building, new)
        pixels = [*self.existing.values(), *(placed[beacon] for beacon in new)]
        return Reception(self.grid, self._links, pixels)

    def count_short(self, pixels: Ints) -> int:
        """Count the pixels that would fall short with new beacons on ``pixels``."""
        return int(self.reception(self.hang(pixels)).short(self._settings.max_hdop).sum())

    def drop_spare(self, max_hdop: float) -> None:
        """Remove the new beacons that ``max_hdop`` does not need: the search's cones ask more."""
        reception, first = self.reception(self.hang(self.new_pixels)), len(self.existing)
        spare = [reception.drop_if_spare(first + i, max_hdop) for i in range(len(self.new_pixels))]
        self.new_pixels, self.hard_pixels = self.new_pixels[~np.array(spare, bool)], [NO_CELLS]
