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
from beaconplan.model.shapes import Shape
from beaconplan.model.transitions import RoomUse

MERITS = {
    Breach.OVER_FLIGHT: 0.3,
    Breach.NEAR_VOID: 0.3,
    Breach.CEILING_UNKNOWN: 0.3,
    Breach.NEAR_METAL: 0.7,
    Breach.NEAR_WALL: 0.8,
    Breach.AVOIDED_ROOM: 0.7,
}
"""The share of its use to the floor that counts, for a beacon that breaks each rule."""
ROOM_MERIT = 0.92
"""The same for a beacon in any room but a corridor or a hall."""
WALL_MERIT = 0.95
"""The same for a beacon on a wall, if ceilings were asked for."""
HIGH_MERIT = 0.5
"""The same for a beacon that a ladder hardly reaches."""
_FEW_SPOTS = 6
"""A small room with fewer good spots on its walls is offered all the spots that it has."""
_SMALL_ROOM_SPACINGS = 6
"""A room is small if its good ceiling is less than this many squares of the spacing."""
_CEILING_PITCHES = 1.5
"""A wall is offered unless a good ceiling spot is within this many pitches, plus the clearance."""
_AT_TRANSITION_M, _FINE_PITCH_M = 2.0, 0.7
"""So far around where people step on to a level, spots are tried at this pitch."""
MARGIN_M = 0.001
"""New beacons keep each clearance and the spacing by this much more, whatever the rounding."""
_AS_ASKED, _WALL_INSTEAD, _ON_A_ROD, _HARD_TO_REACH = range(4)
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
    *,
    of_every_kind: bool = False,
) -> Offer:
    """Offer spots that keep the rules, others where those are few, and one for each transition.

    With ``of_every_kind``, walls and last resorts are offered everywhere.
    """
    usual, more = list(kept), []
    for grid in grids:
        if grid.candidates is None:
            lattice = _Lattice(grid, book, settings)
            usual += lattice.all_kinds(pitch_m) if of_every_kind else lattice.offered(pitch_m)
            more += lattice.at_transitions()
        else:
            usual += navigation_spots(grid, settings, pitch_m)
    spots = usual + more
    if any(grid.candidates is not None for grid in grids):
        standing = book.standing(spots, are_given=True)
    else:
        standing = book.standing(spots, margin_m=MARGIN_M)
    merit = np.prod([np.where(standing.breaks[b], MERITS[b], 1) for b in Breach], axis=0)
    wanted = _wanted(spots, len(kept), merit, book, settings)
    is_last_resort = merit < 1
    if book.rules.prefer_corridors:
        merit[[room.use is not RoomUse.CIRCULATION for room in standing.rooms]] *= ROOM_MERIT
    if settings.mount == "ceiling":
        merit[[spot.mounting == "wall" for spot in spots]] *= WALL_MERIT
    merit[[_is_high(spot, settings) for spot in spots]] *= HIGH_MERIT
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
    apart_m = max(settings.spacing + MARGIN_M, settings.pixel)

    def is_free(spot: Beacon) -> bool:
        others = (spots[index] for index in taken if spots[index].level == spot.level)
        return all(math.dist((spot.x, spot.y), (b.x, b.y)) >= apart_m for b in others)

    for (_, transition), serving in zip(book.transitions(), book.serving(spots), strict=True):
        if np.isin(serving, taken).any():
            continue
        efforts = np.array([_effort(spots[index], book, settings) for index in serving.tolist()])
        xy = np.array([(spots[index].x, spots[index].y) for index in serving]).reshape(-1, 2)
        # A wall in the stair is better than a ceiling outside its door.
        is_outside = ~shapely.intersects_xy(transition.shape, *xy.T)
        is_hard = efforts == _HARD_TO_REACH
        ranked = serving[np.lexsort((efforts, is_outside, is_hard, -merit[serving]))].tolist()
        if (best := next((index for index in ranked if is_free(spots[index])), None)) is not None:
            taken.append(best)
            wanted.append(np.array([best, *(index for index in ranked if index != best)]))
    return wanted


def _effort(spot: Beacon, book: RuleBook, settings: Settings) -> int:
    """How well a spot suits the installer. The less, the better."""
    if spot.mounting == "wall":
        return _WALL_INSTEAD if settings.mount == "ceiling" else _AS_ASKED
    is_awkward = shapely.intersects_xy(book.building.levels[spot.level].last_resort, spot.x, spot.y)
    if is_awkward or _is_high(spot, settings):
        return _HARD_TO_REACH
    return _ON_A_ROD if spot.mounting == "pendant" and not settings.mount_height else _AS_ASKED


def _is_high(spot: Beacon, settings: Settings) -> bool:
    return spot.height > max(HIGHEST_M, settings.mount_height or 0)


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

        def is_far(others: Flags, within_m: float) -> Flags:
            """Whether a spot has none of the others near it in its room."""
            away_m: Floats = KDTree(at[others]).query(at, distance_upper_bound=within_m)[0]
            return np.isinf(away_m)

        def count_in_room(others: Flags) -> Longs:
            return np.bincount(room[others], minlength=room.max(initial=0) + 1)[room]

        offered, is_fit = np.zeros(len(pixels), bool), ~self._is_unfit[pixels]
        beacons = np.empty(len(pixels), object)

        def offer_if_good(tried: Flags) -> None:
            beacons[tried] = hung = self._hung(pixels[tried])
            is_high = np.array([_is_high(beacon, self._settings) for beacon in hung], bool)
            offered[tried] = ~is_high & ~self._book.standing(hung, margin_m=MARGIN_M).is_badly_fixed

        offer_if_good(is_fit & ~is_wall)
        # A small room holds enough beacons only if they can go into its corners.
        is_small = (
            count_in_room(offered) * pitch_m**2 < _SMALL_ROOM_SPACINGS * self._settings.spacing**2
        )
        near_m = _CEILING_PITCHES * pitch_m + self._book.rules.wall_clearance
        wants_wall = is_small | is_far(offered, near_m) | (self._settings.mount != "ceiling")
        offer_if_good(is_fit & is_wall & wants_wall)
        is_cramped = is_small & (count_in_room(offered & is_wall) < _FEW_SPOTS)
        last_resorts = (is_cramped | is_far(offered, SERVES_M)) & ~offered
        beacons[last_resorts] = self._hung(pixels[last_resorts])
        return list(beacons[offered | last_resorts])

    def all_kinds(self, pitch_m: float) -> list[Beacon]:
        """Ceilings and walls, fit or not."""
        return self._hung(self._thinned(self._grid.mountable, pitch_m))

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
        anywhere: list[Shape] = []
        on_ceiling = [room.shape for room in grid.rooms[level] if book.is_open_hall(room)]
        unfit_ceiling = grid.last_resort[level].copy()
        for breach, shapes, clearance_m in book.hazards(grid.level_indices[level]):
            if breach is Breach.NEAR_WALL:
                radius_px = math.ceil((clearance_m + MARGIN_M) / grid.frame.pixel_m - 0.5)
                unfit_ceiling |= ~ndimage.minimum_filter(grid.free[level], 2 * radius_px + 1)
            else:
                areas = shapely.buffer(shapes, clearance_m, quad_segs=2)
                (on_ceiling if breach is Breach.NEAR_METAL else anywhere).extend(areas)
        unfit_ceiling |= grid.frame.burn(((area, 1) for area in on_ceiling), touched=True) > 0
        unfit_ceiling &= ~self._on_wall.reshape(grid.free.shape)[level]
        return unfit_ceiling | (grid.frame.burn(((area, 1) for area in anywhere), touched=True) > 0)
