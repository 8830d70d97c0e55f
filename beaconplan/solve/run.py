"""What every solver is given besides the problem: when to stop, a seed, and whom to tell."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from threading import Event
from typing import Self

from beaconplan.model.coverage import Ints

LEAST_CARE, _FULL_CARE_BEACONS = 0.08, 360
"""`care` is 1 up to this many beacons, and then falls with their square to `LEAST_CARE`."""


def care(beacons: int) -> float:
    """Return the share of the usual work for each beacon that a plan of this size gets.

    A small plan is done in seconds anyway. In a large one, time counts for more than the last 1%.
    """
    return min(1.0, max(LEAST_CARE, (_FULL_CARE_BEACONS / max(beacons, 1)) ** 2))


class Budget:
    """An allowance of work and of time, which ends early if ``stop`` is set.

    Work is counted, not timed, so that without a deadline the same problem and seed stop at the
    same step on every machine.
    """

    def __init__(
        self, work: float = math.inf, deadline: float = math.inf, stop: Event | None = None
    ) -> None:
        self._work, self._deadline, self._stop = work, deadline, stop
        self._spent = 0.0
        self._started = time.monotonic()

    def spend(self, work: float) -> None:
        """Record work done."""
        self._spent += work

    @property
    def used(self) -> float:
        """The share of the budget used so far; 1 means stop."""
        now = time.monotonic()
        is_stopped = self._stop is not None and self._stop.is_set()
        if is_stopped or now >= self._deadline or self._spent >= self._work:
            return 1.0
        time_used = (now - self._started) / (self._deadline - self._started)
        return max(self._spent / self._work, time_used)


@dataclass(frozen=True)
class Run:
    """What steers one search: its seed, when to stop, and the callbacks that it reports to."""

    seed: int = 0
    deadline: float = math.inf
    """When the search must end, on the clock of `time.monotonic`."""
    stop: Event = field(default_factory=Event)
    """An event that, once set, ends the search early with the best plan so far."""
    progress: Callable[[float], None] = lambda share: None
    improved: Callable[[int], None] = lambda count: None
    """Called with the beacon count of each new best plan."""
    found_hard: Callable[[Ints], None] = lambda cells: None
    """Called with cells that proved hard to cover. They make the lower bound stronger."""
    effort: float = 1.0
    """A factor on every allowance of work."""

    @property
    def timed(self) -> bool:
        """Whether the clock ends the search, and not the work done."""
        return self.deadline < math.inf

    @property
    def seconds_left(self) -> float:
        """The seconds until the deadline; infinite if there is none."""
        return max(0.0, self.deadline - time.monotonic())

    @property
    def over(self) -> bool:
        """Whether the time is up, or the search was told to stop."""
        return self.stop.is_set() or not self.seconds_left

    def part(self, share: float) -> Self:
        """Return the same run, with only this share of the time that is left."""
        return replace(self, deadline=time.monotonic() + share * self.seconds_left)

    def budget(self, work: float) -> Budget:
        """Return a budget of all the time left or, without a deadline, of this much work."""
        return Budget(math.inf if self.timed else work * self.effort, self.deadline, self.stop)

    def at_most(self, work: float) -> Budget:
        """Return a budget of this much work, which also ends if the time runs out."""
        return Budget(work * self.effort, self.deadline, self.stop)
