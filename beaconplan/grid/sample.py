"""The covering problem on a sample of pixels, and the check on all of them that extends it."""

import numpy as np

from beaconplan.cover import CoverProblem, Ints, Longs, Rows, Shortfall
from beaconplan.grid.blocks import label_places, one_per_block, pixels_of
from beaconplan.grid.links import Links
from beaconplan.grid.pixels import Grid
from beaconplan.grid.sites import conflicts
from beaconplan.settings import Settings

FIRST_ROWS_APART_M = 2.0
ADDED_ROWS_APART_M = 1.0
MAX_WEIGHING_ROWS = 4000


class Sample:
    """The rows in use on one grid. It is the `Audit` of the problem that it last posed.

    Of all pixels in a block, the one that hears the fewest sites is the likeliest to be missed,
    so that one becomes the row.
    """

    def __init__(self, grid: Grid, links: Links, settings: Settings, lattice: Ints) -> None:
        self._grid, self._links, self._settings = grid, links, settings
        self._shape = grid.required.shape
        self._places = label_places(grid.required)
        self._ease = links.count_heard(lattice)
        self._demand = grid.required.ravel() * np.int32(settings.min_beacons)
        self._heard = np.zeros(grid.required.size, np.int32)
        self._beacons = np.zeros(0, np.int32)
        self._area = np.zeros(grid.required.size, np.int32)
        """Above zero on the pixels that are rows."""
        self._weighing_step = 0
        self.sites = lattice
        self._site_at = np.full(grid.required.size, -1, np.int32)
        self._area[self._hardest(pixels_of(grid.required), FIRST_ROWS_APART_M)] = 1

    def pose(self, sites: Ints) -> CoverProblem:
        """The problem of choosing among these sites, for all rows found so far."""
        self._site_at[self.sites] = -1
        self._site_at[sites] = np.arange(len(sites))
        self.sites = sites
        rows = self._rows(pixels_of((self._area > 0) & (self._demand > 0)))
        return CoverProblem(rows, conflicts(self._grid, sites, self._settings.spacing))

    def check(self, chosen: Ints) -> tuple[Shortfall, Rows]:
        """The shortfall of these sites on all pixels, and new rows where they fall short."""
        short = self.short_pixels(self.sites[chosen])
        missing = int((self._demand[short] - self._heard[short]).sum())
        fresh = short[self._area[short] == 0]
        added = self._hardest(fresh, ADDED_ROWS_APART_M)
        self._area[added] = 1
        if self._weighing_step:
            added = np.union1d(added, self._weigh(fresh))
        return Shortfall(len(short), missing), self._rows(added)

    def short_pixels(self, beacons: Ints) -> Ints:
        """The pixels that fall short with beacons on these pixels."""
        self._links.tally(self._heard, np.setdiff1d(self._beacons, beacons), -1)
        self._links.tally(self._heard, np.setdiff1d(beacons, self._beacons), 1)
        self._beacons = beacons
        return pixels_of(self._heard < self._demand)

    def weigh_shortfall(self, short: Ints) -> None:
        """From now on, sample failures evenly too, so that rows tell how much area is short."""
        if not self._weighing_step:
            self._weighing_step = int(np.ceil(np.sqrt(len(short) / MAX_WEIGHING_ROWS)))
        self._weigh(short)

    def settle_for(self, beacons: Ints) -> None:
        """Ask no more of any pixel than these beacons give it."""
        short = self.short_pixels(beacons)
        self._demand[short] = self._heard[short]
        self._weighing_step = 0
        self._area[:] = 0
        self._area[self._hardest(pixels_of(self._demand > 0), FIRST_ROWS_APART_M)] = 1

    def _weigh(self, pixels: Ints) -> Ints:
        step = self._weighing_step
        _, row, column = np.unravel_index(pixels, self._shape)
        even = pixels[(row % step == 0) & (column % step == 0)]
        self._area[even] = step * step
        return even

    def _hardest(self, pixels: Ints, apart_m: float) -> Ints:
        step = self._grid.steps(apart_m)
        return one_per_block(pixels, self._shape, step, self._places, self._ease[pixels])[0]

    def _rows(self, pixels: Ints) -> Rows:
        area: Longs = self._area[pixels].astype(np.int64)
        return Rows(self._links.sites_heard(pixels, self._site_at), self._demand[pixels], area)
