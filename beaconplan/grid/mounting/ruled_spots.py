"""The spots that a search is offered under the placement rules, and what the rules make of each."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from beaconplan.grid.mounting.beacons import hang_beacons
from beaconplan.grid.mounting.rule_book import RuleBook
from beaconplan.grid.mounting.spots import HIGHEST_M, SERVES_M, navigation_spots
from beaconplan.grid.raster.blocks import one_per_block, pixels_of
from beaconplan.grid.raster.frame import Mask
from beaconplan.grid.raster.pixels import Grid
from beaconplan.model.chances import Preferences
from beaconplan.model.coverage import Flags, Floats, Ints, Longs
from beaconplan.model.placement import Breach
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.transitions import RoomUse

MERITS = {
    Breach.OVER_FLIGHT: 0.3,
    Breach.NEAR_VOID: 0.3,
    Breach.CEILING_UNKNOWN: 0.6,
    Breach.NEAR_METAL: 0.7,
    Breach.NEAR_WALL: 0.8,
    Breach.AVOIDED_ROOM: 0.6,
}
"""The share of its use to the floor that counts, for a beacon that breaks each rule."""
ROOM_MERIT = 0.92
"""The same for a beacon in any room but a corridor or a hall."""
_FEW_SPOTS = 6
"""A room with fewer good spots is offered its walls too, and then all the spots that it has."""
_CEILING_PITCHES = 1.5
"""A wall is offered unless a good ceiling spot is within this many pitches, plus the clearance."""
_AT_TRANSITION_M, _FINE_PITCH_M = 2.0, 0.7
"""So far around where people step on to a level, spots are tried at this pitch."""
_ROOMS_APART_M = 1e3
"""Rooms lie so far apart along a third axis that only spots of one room are near each other."""


class Offer(NamedTuple):
    """The kept beacons and then the spots for new ones, with the rules' view of them all."""

    spots: list[Beacon]
    preferences: Preferences | None = None


def ruled_offer(
    grids: Sequence[Grid],
    kept: Sequence[Beacon],
    book: RuleBook,
    settings: Settings,
    pitch_m: float,
) -> Offer:
    """Offer spots that keep the rules, others where those are few, and one for each transition."""
    usual, more = list(kept), []
    for grid in grids:
        if grid.candidates is None:
            lattice = _Lattice(grid, book, settings)
            usual += lattice.offered(pitch_m)
            more += lattice.at_transitions()
        else:
            usual += navigation_spots(grid, settings, pitch_m)
    spots = usual + more
    standing = book.standing(spots, are_given=any(grid.candidates is not None for grid in grids))
    merit = np.prod([np.where(standing.breaks[b], MERITS[b], 1) for b in Breach], axis=0)
    wanted = _wanted(spots, len(kept), merit, book, settings)
    is_last_resort = merit < 1
    if book.rules.prefer_corridors:
        merit[[room.use is not RoomUse.CIRCULATION for room in standing.rooms]] *= ROOM_MERIT
    # Of the finer spots, only those stay that a transition has picked.
    stays = np.union1d(np.arange(len(usual)), [own[0] for own in wanted]).astype(np.int64)
    wanted = [np.searchsorted(stays, own[np.isin(own, stays)]) for own in wanted]
    preferences = Preferences(merit[stays], is_last_resort[stays], tuple(wanted))
    return Offer([spots[index] for index in stays.tolist()], preferences)


def _wanted(
    spots: Sequence[Beacon], kept: int, merit: Floats, book: RuleBook, settings: Settings
) -> list[Longs]:
    """For each transition that needs a new beacon, the spots that would serve it, best first."""
    taken, wanted = list(range(kept)), []
    apart_m = max(settings.spacing, settings.pixel)
    highest_m = max(HIGHEST_M, settings.mount_height or 0)

    def is_free(spot: Beacon) -> bool:
        others = (spots[index] for index in taken if spots[index].level == spot.level)
        return all(math.dist((spot.x, spot.y), (b.x, b.y)) >= apart_m for b in others)

    for serving in book.serving(spots):
        if np.isin(serving, taken).any():
            continue
        is_high = [spots[index].height > highest_m for index in serving.tolist()]
        ranked = serving[np.lexsort((is_high, -merit[serving]))].tolist()
        if (best := next((index for index in ranked if is_free(spots[index])), None)) is not None:
            taken.append(best)
            wanted.append(np.array([best, *(index for index in ranked if index != best)]))
    return wanted


class _Lattice:
    """Thins a grid's mountable pixels so that each room keeps some of every kind that it has."""

    def __init__(self, grid: Grid, book: RuleBook, settings: Settings) -> None:
        self._grid, self._book, self._settings = grid, book, settings
        self._on_wall, self._room = grid.on_wall().ravel(), grid.room_labels()
        self._is_unfit = np.ravel([self._unfit(level) for level in range(len(grid.rooms))])
        self._parts = (4 * self._room + 2 * self._is_unfit + self._on_wall).astype(np.int32)

    def offered(self, pitch_m: float) -> list[Beacon]:
        """Good ceilings; good walls where those are missing; and any spot where both are."""
        pixels = self._thinned(self._grid.mountable, pitch_m)
        is_wall, room = self._on_wall[pixels], self._room[pixels]
        at = np.c_[self._grid.locate(pixels)[1], _ROOMS_APART_M * room]

        def lacks(others: Flags, within_m: float) -> Flags:
            """Whether a spot's room has few of the others, or none near it."""
            are_few = np.bincount(room[others], minlength=room.max(initial=0) + 1) < _FEW_SPOTS
            away_m = KDTree(at[others]).query(at, distance_upper_bound=within_m)[0]
            return are_few[room] | np.isinf(away_m)

        offered, is_fit = np.zeros(len(pixels), bool), ~self._is_unfit[pixels]
        beacons = np.empty(len(pixels), object)

        def offer_if_good(tried: Flags) -> None:
            beacons[tried] = hung = self._hung(pixels[tried])
            highest_m = max(HIGHEST_M, self._settings.mount_height or 0)
            is_low = np.array([beacon.height <= highest_m for beacon in hung], bool)
            offered[tried] = is_low & ~self._book.standing(hung).is_badly_fixed

        offer_if_good(is_fit & ~is_wall)
        near_m = _CEILING_PITCHES * pitch_m + self._book.rules.wall_clearance
        offer_if_good(
            is_fit & is_wall & (lacks(offered, near_m) | (self._settings.mount != "ceiling"))
        )
        last_resorts = lacks(offered, SERVES_M) & ~offered
        beacons[last_resorts] = self._hung(pixels[last_resorts])
        return list(beacons[offered | last_resorts])

    def at_transitions(self) -> list[Beacon]:
        """Finer spots around the places where people step on to the levels."""
        grid, wanted = self._grid, self._book.transitions()
        discs = [
            [(shapely.Point(t.at).buffer(_AT_TRANSITION_M, 2), 1) for i, t in wanted if i == index]
            for index in grid.level_indices
        ]
        near = np.stack([grid.frame.burn(each) > 0 for each in discs])
        return self._hung(self._thinned(grid.mountable & near, _FINE_PITCH_M))

    def _thinned(self, mask: Mask, pitch_m: float) -> Ints:
        return one_per_block(pixels_of(mask), mask.shape, self._grid.steps(pitch_m), self._parts)[0]

    def _hung(self, pixels: Ints) -> list[Beacon]:
        return hang_beacons(self._grid, pixels, self._settings, capped=False)

    def _unfit(self, level: int) -> Mask:
        """An image of where a beacon would break a rule on fixing, or be hard to reach."""
        grid, book = self._grid, self._book
        anywhere, on_ceiling = (
            [],
            [room.shape for room in grid.rooms[level] if book.is_open_hall(room)],
        )
        unfit_ceiling = grid.last_resort[level].copy()
        for breach, shapes, clearance_m in book.hazards(grid.level_indices[level]):
            if breach is Breach.NEAR_WALL:
                radius_px = math.ceil(clearance_m / grid.frame.pixel_m - 0.5)
                unfit_ceiling |= ~ndimage.minimum_filter(grid.free[level], 2 * radius_px + 1)
            else:
                areas = shapely.buffer(shapes, clearance_m, quad_segs=2) if clearance_m else shapes
                (on_ceiling if breach is Breach.NEAR_METAL else anywhere).extend(areas)
        unfit_ceiling |= grid.frame.burn(((area, 1) for area in on_ceiling), touched=True) > 0
        unfit_ceiling &= ~self._on_wall.reshape(grid.free.shape)[level]
        return unfit_ceiling | (grid.frame.burn(((area, 1) for area in anywhere), touched=True) > 0)
