"""The two signal models, in one form: RSSI = M - loss - 10 E log10(max(d, 1 m)).

A sweep gives each link a *grade*. Under `resistance` that is the rank of the worst material on the
line, and it sets E. Under `multiwall` it is the walls' summed losses, in steps of `LOSS_STEP_DB`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beaconplan.grid.mounting.walls import WALL_HEIGHT_M
from beaconplan.grid.raster.frame import PixelFrame
from beaconplan.model.building import HIGH_CEILING_M, PHONE_M, Level, floor_numbers
from beaconplan.model.coverage import Longs
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats

FLOORS_APART = 2
"""Under `resistance`, a beacon is heard at most this many floors away."""
SLAB_RESISTANCE = 4.5
RESISTANCE_PER_SLAB_M = 1.0
"""Between floors E is at least 4.5, plus this for each metre of slab, as in Löffler et al."""
LOSS_STEP_DB = 0.1
_USUAL_CEILINGS = 0.9
"""The share of a level's area whose ceilings are no higher than the search takes beacons to be."""


class Terms(NamedTuple):
    """The model's terms for one beacon, by the listener's level. The first two go by grade too."""

    exponent: Floats
    at_1m_dbm: Floats
    """The signal at 1 m after losses and the margin; minus infinity on a level out of bounds."""
    rise_m: Floats
    """A height difference that adds to the horizontal distance as the side of a right triangle."""
    detour_m: Floats
    """A length that is simply added to the distance."""


class Signal:
    """The signal model between the levels of one grid."""

    def __init__(self, levels: Sequence[Level], indices: Sequence[int], settings: Settings) -> None:
        self._settings, on_grid = settings, list(indices)
        self._elevation_m = np.array([level.elevation_m for level in levels])[on_grid]
        self._slab_m = np.cumsum([level.slab_thickness_m for level in levels])[on_grid]
        self._floor = np.array(floor_numbers(levels))[on_grid]
        self.highest_m = [_highest_m(levels[index], settings) for index in on_grid]
        """For each level, the height above which no beacon is planned."""

    def terms(self, level: int, height_m: float, own_dbm: float | None = None) -> Terms:
        """The model's terms for a beacon ``height_m`` above the floor of ``level``.

        ``own_dbm`` is its programmed signal at 1 m, if that is not the settings'.
        """
        settings = self._settings
        sent_dbm = settings.measured_power_dbm
        if own_dbm is not None and not settings.has_fitted_power:
            sent_dbm = own_dbm + settings.power_offset_db
        floors = np.abs(self._floor - self._floor[level])[:, None]
        above_m, none = self._elevation_m - self._elevation_m[level], np.zeros(len(floors))
        power_dbm = np.where(settings.same_floor & (floors > 0), -np.inf, sent_dbm)
        power_dbm -= settings.margin_db
        if settings.model == "multiwall":
            budget_db = max(0.0, sent_dbm - settings.margin_db - settings.threshold_dbm)
            walls_db = np.arange(int(budget_db / LOSS_STEP_DB) + 1) * LOSS_STEP_DB
            at_1m_dbm = power_dbm - floors * settings.floor_loss - walls_db
            exponent = np.full(at_1m_dbm.shape, settings.exponent)
            return Terms(exponent, at_1m_dbm, np.abs(above_m + PHONE_M - height_m), none)
        slab_m = np.abs(self._slab_m - self._slab_m[level])[:, None]
        least = np.where(floors > 0, SLAB_RESISTANCE + RESISTANCE_PER_SLAB_M * slab_m, 0)
        exponent = np.maximum(np.unique(list(settings.resistance.values())), least)
        at_1m_dbm = np.where(floors > FLOORS_APART, -np.inf, power_dbm) + 0 * exponent
        return Terms(exponent, at_1m_dbm, none, np.abs(above_m))

    def reach_px2(self, terms: Terms, frame: PixelFrame, slack_m: float) -> Longs:
        """Return the greatest squared length in pixels of a heard link, by level and grade, or -1.

        ``slack_m`` is how far the beacon may be from the centre of its pixel.
        """
        spare_db = terms.at_1m_dbm - self._settings.threshold_dbm
        range_m = 10 ** (spare_db / (10 * terms.exponent))
        range_m = np.minimum(range_m, self._settings.max_range or 1e9)
        slant_m, rise_m = range_m - terms.detour_m[:, None], terms.rise_m[:, None]
        flat_m = np.sqrt(np.maximum(slant_m**2 - rise_m**2, 0)) - slack_m
        pixels = np.minimum(flat_m / frame.pixel_m, frame.rows + frame.columns)
        is_heard = (spare_db >= 0) & (slant_m >= rise_m) & (flat_m >= 0)
        return np.where(is_heard, np.floor(pixels**2), -1).astype(np.int64)

    def sure_reach(self, frame: PixelFrame, slack_m: float) -> Longs:
        """Return the `reach_px2` that a planned beacon is sure of, by both levels and grade.

        Links must be symmetric, so each pair gets the shorter reach of its two directions.
        """
        rows = [self.terms(level, height_m) for level, height_m in enumerate(self.highest_m)]
        table = np.stack([self.reach_px2(terms, frame, slack_m) for terms in rows])
        return np.ascontiguousarray(np.minimum(table, table.transpose(1, 0, 2)))

    def best_reach(self, frame: PixelFrame) -> Longs:
        """Return a table like `sure_reach` that no planned beacon exceeds, wherever it hangs."""
        rows = []
        for level, top_m in enumerate(self.highest_m):
            terms = self.terms(level, 0.0)
            if self._settings.model == "multiwall":
                phone_m = self._elevation_m - self._elevation_m[level] + PHONE_M
                terms = terms._replace(rise_m=np.abs(phone_m - np.clip(phone_m, 0, top_m)))
            rows.append(self.reach_px2(terms, frame, 0.0))
        table = np.stack(rows)
        return np.ascontiguousarray(np.maximum(table, table.transpose(1, 0, 2)))


def range_through_m(material: str, settings: Settings) -> float:
    """Return how far a beacon is heard through one wall of this material."""
    spare_db = settings.measured_power_dbm - settings.margin_db - settings.threshold_dbm
    exponent = settings.resistance[material]
    if settings.model == "multiwall":
        spare_db, exponent = spare_db - settings.loss[material], settings.exponent
    range_m = min(10 ** (spare_db / (10 * exponent)), settings.max_range or 1e9)
    return range_m if spare_db >= 0 else 0.0


def _highest_m(level: Level, settings: Settings) -> float:
    """Return the height over a level's floor above which no beacon is planned.

    The multiwall model counts height, and the search has one height for a level: that of nearly
    all its ceilings. Under the few higher ones, beacons hang on a rod.
    """
    if settings.mount_height or settings.mount == "wall":
        return settings.mount_height or WALL_HEIGHT_M
    if settings.model == "resistance":
        return np.inf
    rooms = level.rooms
    heights = [r.ceiling_at(*r.shape.point_on_surface().coords[0]) - r.floor_m for r in rooms]
    areas = np.where(np.less_equal(heights, HIGH_CEILING_M), [r.shape.area for r in rooms], 0)
    usual_m = np.quantile(heights, _USUAL_CEILINGS, method="inverted_cdf", weights=areas + 1e-9)
    return float(np.clip(usual_m, WALL_HEIGHT_M, HIGH_CEILING_M))
