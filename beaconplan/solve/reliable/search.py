"""Find the fewest beacons with which no piece of floor is too dark, and spread them.

Beacons are added until all limits are met, then taken away for as long as moving the rest meets
them again. Rooms and levels that stay too dark gain weight, which draws beacons to them.
"""

import math
from collections.abc import Callable

import numpy as np

from beaconplan.model.chances import MEAN, WHOLE, ChanceProblem
from beaconplan.model.coverage import Floats, Longs
from beaconplan.solve.reliable import state as kernels
from beaconplan.solve.run import Run

SPREAD = 0.04
"""Two beacons at the usual distance cost as much as this share of one beacon's floor going dark."""
THINNING_SPREAD = (0.4, 3.0)
"""The same when so many given places are to be chosen: too few to hear enough, or more than enough.

On the training scans of measured spots, spread predicted the error better than anything simulated.
"""
CONFUSION = 0.6
"""All the confusion that is left costs as much as this share of the floor going dark."""
HEAT = 0.004
"""The noise in a move's score at the start of annealing, in the same unit."""
POLISH = 20
"""Steps of annealing for the last layout."""
ROUNDS = 12
"""Rounds of moving and reweighting that a count gets before it is given up."""
_HEAVIEST = 300.0
_HEAVIEST_WHOLE = 1.5
"""More weight on hearing would save a few beacons, and bunch the rest so that they locate worse."""
_STALLED_ROUNDS = 8
_LEAST_GAIN = 0.002
_BEACONS_A_STEP = 150
"""A step that looks at the whole floor serves so many beacons, so that time grows with the area."""


class ReliableSearch:
    """One search.

    ``check`` gives the dark shares of some spots on finer points than the problem's.
    """

    def __init__(self, problem: ChanceProblem, check: Callable[[Longs], Floats], run: Run) -> None:
        self._problem, self._check, self._run = problem, check, run
        self._state, self._rng = kernels.new_state(problem), np.random.default_rng(run.seed)
        self._limits, self._spread, self._confusion = problem.limits.copy(), SPREAD, CONFUSION
        self._weights, self._bias = np.ones(len(self._limits)), np.zeros(len(self._limits))
        self.move_to(np.zeros(0, np.int64))

    @property
    def spots(self) -> Longs:
        """The spots of the new beacons."""
        return np.flatnonzero(self._state.chosen)[self._problem.fixed :]

    def move_to(self, spots: Longs) -> None:
        """Have new beacons on exactly these spots."""
        problem, s, w = self._problem, self._state, self._weights
        groups, every = problem.groups, np.r_[np.arange(problem.fixed), spots]
        by_point = groups.area_m2 * w[WHOLE + groups.level] * w[WHOLE + groups.levels + groups.part]
        s.weight[:] = w[MEAN] * by_point[:, None] / s.weight.shape[1]
        kernels.reset(s, every)
        self._each_m2 = float(groups.area_m2.sum()) / max(1, len(every))
        s.factors[kernels.CROWDING] = (
            self._spread * self._each_m2 * self._usual_distance_m(every) ** 4
        )
        kernels.weigh_confusion(s, self._confusion * groups.area_m2.sum())

    def fewest(self, most: float = math.inf) -> Longs:
        """The fewest spots that meet the limits, as far as those can be met; else the best
        ``most``.
        """
        self._grow(most)
        if not self._is_met():
            return self.resized(len(self.spots), effort=4)
        best = self._pruned()
        step = max(1, len(best) // 12)
        least_step = max(1, len(best) // _BEACONS_A_STEP)
        while step >= least_step and len(best) and not self._run.over:
            self._run.improved(len(best))
            self._drop(step)
            rounds = ROUNDS if step == least_step else ROUNDS // 2
            if self._mend(rounds) or self._top_up(len(best) - 1):
                best = self._pruned()
            else:
                step = min(step - 1, max(step // 2, least_step))
                self.move_to(best)
        self.move_to(best)
        return self.polished()

    def polished(self) -> Longs:
        """As many spots, annealed for a better spread; the same ones if that breaks a limit."""
        before = self.spots
        self._anneal(POLISH)
        if not self._mend(ROUNDS // 2):
            self.move_to(before)
        return self.spots

    def resized(self, count: int, effort: float = 1.0) -> Longs:
        """The best layout of about this many that a short search finds, whatever the limits."""
        self._weights = np.minimum(self._weights, 4.0)
        while (more := count - len(self.spots)) and not self._run.stop.is_set():
            before, step = len(self.spots), max(1, len(self.spots) // 6)
            self._add(min(more, step)) if more > 0 else self._drop(min(-more, step))
            self._sweep(0.0)
            if len(self.spots) == before:
                break
        self._anneal(round(6 * effort))
        return self.spots

    def filled(self, count: int, effort: float) -> Longs:
        """A layout of this many, where fewer already meet the limits, that still meets them."""
        enough = self.spots
        self.resized(count, effort)
        if not self._mend(ROUNDS):
            self.move_to(enough)
            for _ in range(count - len(enough)):
                self._add(1)
        return self.spots

    def chosen(self, count: int) -> Longs:
        """Exactly this many, as far as they fit, spread as well as the limits allow."""
        has_spare = len(self.fewest(count)) < count
        if not has_spare and self._is_met():
            return self.spots
        self._spread = THINNING_SPREAD[has_spare]
        self.move_to(self.spots)
        return self.filled(count, effort=6) if has_spare else self.resized(count, effort=6)

    def rearranged(self, spread: float, confusion: float) -> Longs:
        """As many spots, annealed with these factors; the same ones if that breaks a limit."""
        before, was_met = self.spots, self._is_met()
        self._spread, self._confusion = spread, confusion
        self.move_to(before)
        self._anneal(POLISH)
        if was_met and not self._mend(ROUNDS):
            self.move_to(before)
        return self.spots

    def _grow(self, most: float) -> None:
        """Add beacons until the limits are met. A limit that more do not help to meet is eased."""
        lowest, stalled = np.ones(len(self._limits)), np.zeros(len(self._limits), int)
        while not self._is_met():
            count, shares = len(self.spots), self._shares()
            is_nearly = shares[MEAN] < 2 * self._limits[MEAN]
            step = max(1, count // (25 if is_nearly else 5))
            if count >= most:
                return
            self._add(int(min(step, most - count)))
            self._sweep(0.0)
            shares = self._shares()
            is_better = shares < lowest - _LEAST_GAIN * np.minimum(1, 10 * shares)
            lowest = np.where(is_better, shares, lowest)
            is_tried = self._weights >= _HEAVIEST
            is_tried[:WHOLE] = True
            stalled = np.where(is_better | ~is_tried, 0, stalled + 1)
            hopeless = (stalled >= _STALLED_ROUNDS) | (len(self.spots) == count)
            if hopeless.any():
                self._calibrate()
                self._limits[hopeless] = np.maximum(self._limits, 1.02 * self._shares() + 1e-4)[
                    hopeless
                ]
            if is_nearly or stalled[MEAN]:
                self._reweigh(2.0)

    def _mend(self, rounds: int) -> bool:
        """Move beacons until the limits are met, and say whether they are."""
        for done in range(rounds):
            if self._is_met():
                return True
            if self._run.over:
                return False
            if done:
                self._reweigh(1.5)
            # A few go to where they are needed most, however far that is.
            count = len(self.spots)
            self._add(max(1, count // 30) * (done % 2))
            self._sweep(HEAT * (1 - done / rounds))
            self._drop(len(self.spots) - count)
            self._sweep(0.0, 2)
        return self._is_met()

    def _top_up(self, most: int) -> bool:
        """Add beacons for what is still too dark, and say whether so many meet the limits.

        Nothing moves: where many small rooms are at their limit, each move darkens another.
        """
        step = 1 + most // _BEACONS_A_STEP
        for count in range(len(self.spots), most, step):
            self._reweigh(3.0)
            self._add(min(step, most - count))
            if self._is_met():
                return True
        return False

    def _pruned(self) -> Longs:
        """A layout that meets the limits, less the beacons that can go while the rest stay put."""
        before, s = self.spots, self._state
        allowed = np.maximum(0.97 * self._limits, self._shares() + 0.002 * self._limits)
        needed = 0
        for spot in before[np.argsort(kernels.scores(s, before), kind="stable")].tolist():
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
        for _ in range(times):
            order, seed = self._rng.permutation(self.spots), int(self._rng.integers(2**31))
            kernels.move_each(self._state, order, heat * self._each_m2, seed)
        self.move_to(self.spots)

    def _add(self, count: int) -> None:
        """Put beacons on the free spots that score best."""
        if count:
            self._flip_best(np.flatnonzero(self._state.blockers == 0), count, 1)

    def _drop(self, count: int) -> None:
        """Take away the beacons that score worst."""
        left = max(0, len(self.spots) - count)
        while len(self.spots) > left:
            self._flip_best(self.spots, len(self.spots) - left, -1)

    def _flip_best(self, spots: Longs, count: int, sign: int) -> None:
        """Flip up to ``count`` spots by score, but none whose score an earlier flip has spoilt."""
        s, scores = self._state, sign * kernels.scores(self._state, spots)
        for i in np.argsort(-scores, kind="stable").tolist():
            if not count:
                break
            if sign < 0 or not s.blockers[spots[i]]:
                now = sign * kernels.scores(s, spots[i : i + 1])[0]
                if now >= scores[i] - 0.2 * abs(scores[i]) - 1e-6:
                    kernels.flip(s, int(spots[i]))
                    count -= 1

    def _shares(self) -> Floats:
        """The dark share of each group, as the finer points would probably give it."""
        return self._problem.groups.dark_shares(kernels.dark(self._state)) + self._bias

    def _calibrate(self) -> None:
        """Take the difference between the problem's points and the finer ones as it is now."""
        self._bias += self._check(self.spots) - self._shares()

    def _is_met(self) -> bool:
        """Whether all limits are met. The finer points are asked if the problem's say so."""
        if (self._shares() > self._limits).any():
            return False
        self._calibrate()
        return bool((self._shares() <= self._limits).all())

    def _reweigh(self, factor: float) -> None:
        """Give more weight to the groups that are too dark, and less to those that are not."""
        used = self._shares() / np.maximum(self._limits, 1e-9)
        # While the whole floor is too dark, a level that is no worse needs no more weight.
        used[WHOLE : WHOLE + self._problem.groups.levels] /= max(1, used[MEAN])
        used[MEAN] = used[:WHOLE].max()
        change = np.where(used > 1, factor, np.where(used < 0.85, 0.85, 1.0))
        self._weights = np.clip(self._weights * change, 1, _HEAVIEST)
        self._weights[MEAN] = min(self._weights[MEAN], _HEAVIEST_WHOLE)
        self.move_to(self.spots)

    def _usual_distance_m(self, beacons: Longs) -> float:
        """About how far a beacon is from the next. In corridors that is more than its area says."""
        problem, nearest = self._problem, []
        for spot in beacons[:: len(beacons) // 30 + 1].tolist():
            others = np.flatnonzero(self._state.chosen[problem.neighbours.at(spot)])
            nearest += [
                problem.distances_m[problem.neighbours.start[spot] + i] for i in others[1:2]
            ]
        return max(math.sqrt(self._each_m2), float(np.median(nearest or [0])))
