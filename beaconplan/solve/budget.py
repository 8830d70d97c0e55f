"""When a search stops."""

import time


class Budget:
    """An allowance of work, or of seconds if those are given.

    Work is counted in matrix entries visited, so that the same problem and seed stop at the same
    step on every machine.
    """

    def __init__(self, work: float, seconds: float | None = None) -> None:
        self._work, self._seconds = work, seconds
        self._spent = 0.0
        self._started = time.perf_counter()

    def spend(self, work: float) -> None:
        """Record work done."""
        self._spent += work

    @property
    def used(self) -> float:
        """The share used so far; 1 means stop."""
        if self._seconds is None:
            return min(1.0, self._spent / self._work)
        return min(1.0, (time.perf_counter() - self._started) / max(self._seconds, 1e-9))
