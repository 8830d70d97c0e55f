"""Find the fewest beacons with which no piece of floor is too dark, and spread them.

Beacons are added until all limits are met, then taken away for as long as moving the rest meets
them again. Rooms and levels that stay too dark gain weight, which draws beacons to them.
`model.chances` defines the terms. Methods return the spots of the new beacons.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from beaconplan.model.chances import FIRST_LEVEL, MEAN, ChanceProblem, Preferences
from beaconplan.model.coverage import Floats, Longs
from beaconplan.solve.reliable import state as kernels
from beaconplan.solve.run import Run

SPREAD = 0.04
"""Two beacons at the usual distance cost as much as this share of one beacon's floor going dark."""
THINNING_SPREAD = (0.4, 3.0)
"""The `SPREAD` for choosing a given number of candidates: too few for the limits, or more.

On the training scans of measured sites, spread predicted the error better than anything simulated.
"""
CONFUSION = 0.6
"""All the confusion that is left costs as much as this share of the floor going dark."""
HEAT = 0.004
"""The noise in a move's score when annealing starts, as a share of one beacon's floor."""
_QUICK, _THOROUGH, _THINNING, _POLISH = 6, 24, 36, 20
"""Steps of annealing: for a passing layout, a limited count, given candidates, and the last one."""
ROUNDS = 12
"""Rounds of moving and reweighting that a count gets before it is given up."""
_HEAVIEST, _HEAVIEST_WHOLE, _HEAVIEST_UNMET = 300.0, 1.5, 4.0
"""Caps on the weight of a group, of the whole floor, and of a group whose limit may be missed.

More weight on the whole floor saves a few beacons, and bunches the rest so that they locate worse.
"""
_GROW_FACTOR, _MEND_FACTOR, _TOP_UP_FACTOR, _RELIEF = 2.0, 1.5, 3.0, 0.85
"""A group's weight rises by the first three if it is too dark, and falls if it is well within."""
_FAR_STEP, _NEAR_STEP, _RESIZE_STEP, _DROP_STEP, _MEND_STEP = 5, 25, 6, 12, 30
"""A step changes one beacon in this many. Steps are small near the limits, not to overshoot."""
_STALLED_ROUNDS, _LEAST_GAIN, _EASED = 8, 0.002, 1.02
"""After this many rounds with no such gain, a limit is eased to this factor of what was reached."""
_PRUNED_TO, _PRUNING_LOSS = 0.97, 0.002
"""Pruning may darken a group to this share of its limit, or by this share: some room is kept."""
_RETRIES, _NEARLY = 3, 0.97
"""A budget of this share of the fewest found, less one, gets so many more tries."""
_SPOILT = 0.2
"""A spot is passed over if earlier flips of the same step have cut its score by this share."""
_BEACONS_A_STEP = 150
"""A step that looks at the whole floor serves this many beacons, so time grows with the area."""
_MEASURED_BEACONS = 30
"""The usual distance between beacons is measured on about this many."""
_MOST_STAND_INS = (1, 2)
"""In each round of clearing, so many beacons may take the place of one on a last resort."""
_FEW = 3
"""So many beacons, and a step's more, may be added for what a further check finds."""
_SHUNNING = 0.4
"""While last resorts are cleared, their merit is multiplied by this."""
_CLEARED_TO = 0.8
"""Clearing may darken a room to this share of its limit: signals through walls are less sure."""
_OUT_OF_REACH = 1.04
"""A limit that had to be eased by more than this factor uses up the margin that it was given."""
_RULED_MARGIN = 0.93
"""Under placement rules the whole floor may be only this share as dark, lest they cost any."""


class ReliableSearch:
    """A layout that is being improved on a `ChanceProblem`.

    ``check`` returns the dark shares of a layout on finer points than the problem's. The best spot
    of each set that the ``preferences`` want is *held*: its beacon is neither moved nor dropped.
    """

    def __init__(
        self,
        problem: ChanceProblem,
        check: Callable[[Longs], Floats],
        run: Run,
        preferences: Preferences | None = None,
    ) -> None:
        self._problem, self._check, self._run = problem, check, run
        self._state, self._rng = kernels.new_state(problem), np.random.default_rng(run.seed)
        self._limits, self._spread, self._confusion = problem.limits.copy(), SPREAD, CONFUSION
        self._weights, self._bias = np.ones(len(self._limits)), np.zeros(len(self._limits))
        self._preferences, self.held = preferences, np.zeros(0, np.int64)
        if preferences:
            self._state.merit[:] = preferences.merit
            self._limits[:FIRST_LEVEL] *= _RULED_MARGIN
            self.held = np.array([spots[0] for spots in preferences.wanted], np.int64)
        self.move_to(self.held)

    @property
    def spots(self) -> Longs:
        """The spots of the new beacons."""
        return np.flatnonzero(self._state.chosen)[self._problem.fixed :]

    @property
    def _loose(self) -> Longs:
        """The spots of the new beacons that are not held."""
        return np.setdiff1d(self.spots, self.held, assume_unique=True)

    def move_to(self, spots: Longs) -> None:
        """Put the new beacons on exactly these spots, and take in the current weights."""
        groups, s, weights = self._problem.groups, self._state, self._weights[FIRST_LEVEL:]
        by_point = groups.area_m2 * weights[groups.level] * weights[groups.levels + groups.part]
        s.weight[:] = self._weights[MEAN] * by_point[:, None] / s.weight.shape[1]
        kernels.reset(s, beacons := np.r_[np.arange(self._problem.fixed), spots])
        self._each_m2 = float(groups.area_m2.sum()) / max(1, len(beacons))
        usual = self._usual_distance_m(beacons) ** kernels.CROWDING_POWER
        s.factors[kernels.CROWDING] = self._spread * self._each_m2 * usual
        kernels.weigh_confusion(s, self._confusion * groups.area_m2.sum())

    def can_meet_limits(self) -> bool:
        """Add beacons as `fewest` begins by doing, and say whether every limit is within reach."""
        self._grow()
        return bool((self._limits <= _OUT_OF_REACH * self._problem.limits).all())

    def fewest(self) -> Longs:
        """Find the fewest spots that meet the limits, as far as any can."""
        self._grow()
        best = self._pruned()
        step = max(1, len(best) // _DROP_STEP)
        least_step = max(1, len(best) // _BEACONS_A_STEP)
        while step >= least_step and len(best) > len(self.held) and not self._run.over:
            self._run.improved(len(best))
            self._drop(step)
            rounds = ROUNDS if step == least_step else ROUNDS // 2
            if self._mend(rounds) or self._top_up(len(best) - 1):
                best = self._pruned()
            else:
                step = min(step - 1, max(step // 2, least_step))
                self.move_to(best)
        self.move_to(best)
        self._anneal(_POLISH)
        if not self._mend(ROUNDS // 2):
            self.move_to(best)
        return self.spots

    def resized(self, count: int, annealing: int = _QUICK) -> Longs:
        """Add or drop beacons until there are about ``count``, whatever the limits, and anneal."""
        self._weights = np.minimum(self._weights, _HEAVIEST_UNMET)
        while (more := count - len(self.spots)) < 0 or (more and not self._run.stop.is_set()):
            before, step = len(self.spots), max(1, len(self.spots) // _RESIZE_STEP)
            self._add(min(more, step)) if more > 0 else self._drop(min(-more, step))
            self._sweep(0.0)
            if len(self.spots) == before:
                break
        self._anneal(annealing)
        return self.spots

    def squeezed(self, count: int) -> bool:
        """Try to meet the limits with ``count`` beacons, a few less than now. Say if it worked."""
        enough = self.spots
        # The search gave up one step earlier, but a few more tries may meet the limits after all.
        for _ in range(_RETRIES if count >= _NEARLY * len(enough) - 1 else 0):
            self._drop(len(enough) - count)
            if self._mend(ROUNDS) and len(self.spots) <= count:
                return True
            self.move_to(enough)
        return False

    def thinned(self, count: int, *, evenly: bool) -> Longs:
        """Keep the ``count`` beacons that darken the floor least. ``evenly`` is for candidates."""
        self._spread = THINNING_SPREAD[0] if evenly else SPREAD
        self.move_to(self.spots)
        return self.resized(count, _THINNING if evenly else _THOROUGH)

    def filled(self, count: int, *, evenly: bool = False) -> Longs:
        """Add beacons up to ``count`` to a layout that meets the limits, so that it still does."""
        enough, self._spread = self.spots, THINNING_SPREAD[1] if evenly else SPREAD
        self.move_to(enough)
        self.resized(count, _THINNING if evenly else _QUICK)
        if not self._mend(ROUNDS):
            self.move_to(enough)
            self.topped_up(count)
        return self.spots

    def topped_up(self, count: int) -> Longs:
        """Add beacons up to ``count``, and move none."""
        for _ in range(count - len(self.spots)):
            self._add(1)
        return self.spots

    def rearranged(self, spread: float, confusion: float) -> Longs:
        """Anneal with this `SPREAD` and `CONFUSION`, and undo it if that breaks a limit."""
        before, was_met = self.spots, self._is_met()
        self._spread, self._confusion = spread, confusion
        self.move_to(before)
        self._anneal(_POLISH)
        if was_met and not self._mend(ROUNDS):
            self.move_to(before)
        return self.spots

    def drop_margin(self) -> None:
        """Let the whole floor be as dark as it may be without placement rules."""
        unruled = self._problem.limits[:FIRST_LEVEL]
        self._limits[:FIRST_LEVEL] = np.maximum(self._limits[:FIRST_LEVEL], unruled)

    def release(self) -> None:
        """Let the held beacons move, and be dropped."""
        self.held = self.held[:0]

    def hold_again(self, most: float) -> None:
        """Serve the wanted sets as far as ``most`` beacons allow, and hold what serves them."""
        if not (preferences := self._preferences):
            return
        s = self._state
        for spots in preferences.wanted:
            if not s.chosen[spots].any() and len(self.spots) < most:
                for spot in spots[s.blockers[spots] == 0][:1].tolist():
                    kernels.flip(s, spot)
            self.held = np.union1d(self.held, spots[s.chosen[spots]][:1])
        self.move_to(self.spots)

    def cleared(self, most: float) -> Longs:
        """Take the beacons off the last resorts that others can stand in for, up to ``most``."""
        if not (preferences := self._preferences):
            return self.spots
        at_most = int(min(most, len(self._state.chosen)))
        self._shun(preferences, at_most)
        before, s = self.spots, self._state
        allowed = _PRUNED_TO * self._limits
        allowed[FIRST_LEVEL + self._problem.groups.levels :] *= _CLEARED_TO
        allowed = np.maximum(allowed, self._shares())
        for stand_ins in _MOST_STAND_INS:
            unfit = self._loose[preferences.is_last_resort[self._loose]]
            for spot in unfit[np.lexsort((kernels.scores(s, unfit), s.merit[unfit]))].tolist():
                if not self._run.over:
                    spare = most - len(self.spots)
                    self._replace(spot, int(min(stand_ins, spare + 1)), allowed, preferences)
        self.move_to(self.spots)
        # The finer points may find a room too dark after all.
        if not np.array_equal(before, self.spots) and not (self._is_met() or self._top_up(at_most)):
            self.move_to(before)
        return self.spots

    def _shun(self, preferences: Preferences, most: int) -> None:
        """Move all beacons with last resorts counting for little. Undo it unless that pays."""
        before, s, is_unfit = self.spots, self._state, preferences.is_last_resort
        if not is_unfit[self._loose].any() or self._run.over:
            return
        s.merit[is_unfit] *= _SHUNNING
        self._sweep(0.0, 2)
        is_met = self._mend(ROUNDS // 3) or self._top_up(most)
        s.merit[:] = preferences.merit
        after = self._pruned() if is_met else before
        saved = is_unfit[before].sum() - is_unfit[after].sum()
        self.move_to(after if saved >= max(1, len(after) - len(before)) else before)

    def confirmed(self, check: Callable[[Longs], Floats], most: float) -> Longs:
        """Add a few beacons, up to ``most``, if a further check finds some floor too dark."""
        before = self.spots
        if ((found := check(before)) > self._limits).any():
            self._bias += np.maximum(found - self._shares(), 0)
            few = min(most - len(before), _FEW + len(before) // _MEND_STEP)
            allowed = np.where(found > self._limits, _PRUNED_TO * self._limits, np.inf)
            self._lighten(np.arange(len(self._state.chosen)), int(few), allowed)
            self.move_to(self.spots)
        return self.spots

    def _replace(self, spot: int, most: int, allowed: Floats, preferences: Preferences) -> None:
        """Swap a beacon for up to ``most`` on fit spots nearby, if all shares stay as allowed."""
        near = self._problem.neighbours.at(spot).astype(np.int64)
        kernels.flip(self._state, spot)
        if not self._lighten(near[~preferences.is_last_resort[near]], most, allowed):
            kernels.flip(self._state, spot)

    def _lighten(self, spots: Longs, most: int, allowed: Floats) -> bool:
        """Bring all shares down to those allowed with up to ``most`` of the spots, or add none."""
        s, groups, added = self._state, self._problem.groups, list[int]()
        while (is_dark := self._shares() > allowed).any():
            free = spots[s.blockers[spots] == 0]
            if len(added) >= most or not len(free):
                for spot in reversed(added):
                    kernels.flip(s, spot)
                return False
            # A room that is too dark is all that counts, until it no longer is.
            in_dark_room = is_dark[FIRST_LEVEL + groups.levels :][groups.part]
            scored = kernels.only_for(s, in_dark_room) if in_dark_room.any() else s
            added.append(int(free[kernels.scores(scored, free).argmax()]))
            kernels.flip(s, added[-1])
        return True

    def parts_needing(self) -> Iterator[int | None]:
        """For each of `spots`, the part that goes darkest without it, if that breaks its limit."""
        first = FIRST_LEVEL + self._problem.groups.levels
        before = self._shares()[first:]
        for spot in self.spots.tolist():
            kernels.flip(self._state, spot)
            without = self._shares()[first:]
            kernels.flip(self._state, spot)
            loss = np.where(without > self._limits[first:], without - before, 0)
            yield int(loss.argmax()) if loss.max(initial=0) > _LEAST_GAIN else None

    def _grow(self) -> None:
        """Add beacons until the limits are met. A limit that more do not help to meet is eased."""
        lowest, stalled = np.ones(len(self._limits)), np.zeros(len(self._limits), int)
        while not self._is_met():
            count, shares = len(self.spots), self._shares()
            is_nearly = shares[MEAN] < 2 * self._limits[MEAN]
            step = max(1, count // (_NEAR_STEP if is_nearly else _FAR_STEP))
            self._add(step)
            self._sweep(0.0)
            shares = self._shares()
            is_better = shares < lowest - _LEAST_GAIN * np.minimum(1, 10 * shares)
            lowest = np.where(is_better, shares, lowest)
            is_tried = self._weights >= _HEAVIEST
            is_tried[:FIRST_LEVEL] = True
            stalled = np.where(is_better | ~is_tried, 0, stalled + 1)
            hopeless = (stalled >= _STALLED_ROUNDS) | (len(self.spots) == count)
            if hopeless.any():
                self._calibrate()
                eased = np.maximum(self._limits, _EASED * self._shares() + 1e-4)
                self._limits[hopeless] = eased[hopeless]
            if is_nearly or stalled[MEAN]:
                self._reweigh(_GROW_FACTOR)

    def _mend(self, rounds: int) -> bool:
        """Move beacons until the limits are met, and say whether they are."""
        for done in range(rounds):
            if self._is_met():
                return True
            if self._run.over:
                return False
            if done:
                self._reweigh(_MEND_FACTOR)
            # A few go to where they are needed most, however far that is.
            count = len(self.spots)
            self._add(max(1, count // _MEND_STEP) * (done % 2))
            self._sweep(HEAT * (1 - done / rounds))
            self._drop(len(self.spots) - count)
            self._sweep(0.0, 2)
        return self._is_met()

    def _top_up(self, most: int) -> bool:
        """Add beacons for what is still too dark, and say whether ``most`` meet the limits.

        Nothing moves: where many small rooms are at their limit, each move darkens another.
        """
        step = 1 + most // _BEACONS_A_STEP
        for count in range(len(self.spots), most, step):
            self._reweigh(_TOP_UP_FACTOR)
            self._add(min(step, most - count))
            if self._is_met():
                return True
        return False

    def _pruned(self) -> Longs:
        """Drop the beacons without which the limits are still met, and move none."""
        before, s = self.spots, self._state
        allowed = np.maximum(
            _PRUNED_TO * self._limits, self._shares() + _PRUNING_LOSS * self._limits
        )
        needed, loose = 0, self._loose
        for spot in loose[np.argsort(kernels.scores(s, loose), kind="stable")].tolist():
            kernels.flip(s, spot)
            if (self._shares() > np.minimum(allowed, self._limits)).any():
                kernels.flip(s, spot)
                if (needed := needed + 1) == _BEACONS_A_STEP:
                    break
        self.move_to(self.spots)
        if not self._is_met() and not self._top_up(len(before)):
            self.move_to(before)
        return self.spots

    def _anneal(self, steps: int) -> None:
        for left in reversed(range(steps)):
            if not self._run.over:
                self._sweep(HEAT * 2 * (left / steps) ** 2, 2)

    def _sweep(self, heat: float, times: int = 1) -> None:
        """Offer each beacon a move, in random order. ``heat`` is the noise in the scores."""
        for _ in range(times):
            order, seed = self._rng.permutation(self._loose), int(self._rng.integers(2**31))
            kernels.move_each(self._state, order, heat * self._each_m2, seed)
        self.move_to(self.spots)

    def _add(self, count: int) -> None:
        """Put beacons on the free spots that score best."""
        if count:
            self._flip_best(np.flatnonzero(self._state.blockers == 0), count, 1)

    def _drop(self, count: int) -> None:
        """Take away the beacons that score worst."""
        left = max(0, len(self._loose) - count)
        while len(loose := self._loose) > left:
            self._flip_best(loose, len(loose) - left, -1)

    def _flip_best(self, spots: Longs, count: int, sign: int) -> None:
        """Flip up to ``count`` spots by score, but none whose score an earlier flip has spoilt."""
        s, scores = self._state, sign * kernels.scores(self._state, spots)
        for i in np.argsort(-scores, kind="stable").tolist():
            if not count:
                break
            if sign < 0 or not s.blockers[spots[i]]:
                now = sign * kernels.scores(s, spots[i : i + 1])[0]
                if now >= scores[i] - _SPOILT * abs(scores[i]) - 1e-6:
                    kernels.flip(s, int(spots[i]))
                    count -= 1

    def _shares(self) -> Floats:
        """Estimate each group's dark share on the finer points, from the problem's points."""
        return self._problem.groups.dark_shares(kernels.dark(self._state)) + self._bias

    def _calibrate(self) -> None:
        """Measure anew how far the finer points' dark shares are from the problem's."""
        self._bias += self._check(self.spots) - self._shares()

    def _is_met(self) -> bool:
        """Return whether all limits are met: on the problem's points, and then on the finer."""
        if (self._shares() > self._limits).any():
            return False
        self._calibrate()
        return bool((self._shares() <= self._limits).all())

    def _reweigh(self, factor: float) -> None:
        """Give more weight to the groups that are too dark, and less to those that are not."""
        used = self._shares() / np.maximum(self._limits, 1e-9)
        # While the whole floor is too dark, a level that is no worse needs no more weight.
        used[FIRST_LEVEL : FIRST_LEVEL + self._problem.groups.levels] /= max(1, used[MEAN])
        used[MEAN] = used[:FIRST_LEVEL].max()
        change = np.where(used > 1, factor, np.where(used < _RELIEF, _RELIEF, 1.0))
        self._weights = np.clip(self._weights * change, 1, _HEAVIEST)
        self._weights[MEAN] = min(self._weights[MEAN], _HEAVIEST_WHOLE)
        self.move_to(self.spots)

    def _usual_distance_m(self, beacons: Longs) -> float:
        """About how far a beacon is from the next. In corridors that is more than its area says."""
        problem, nearest = self._problem, []
        for spot in beacons[:: len(beacons) // _MEASURED_BEACONS + 1].tolist():
            others = np.flatnonzero(self._state.chosen[problem.neighbours.at(spot)])
            nearest.extend(problem.distances_m[problem.neighbours.start[spot] + others[1:2]])
        return max(math.sqrt(self._each_m2), float(np.median(nearest or [0])))
