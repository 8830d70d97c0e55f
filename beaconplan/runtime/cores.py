"""How many cores the work may use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_asked: ContextVar[int | None] = ContextVar("threads", default=None)


def threads() -> int:
    """The number that `using` has set; else the cores that this process may run on."""
    if asked := _asked.get():
        return asked
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def using(count: int | None) -> Iterator[None]:
    """Have the work inside use so many cores. Other callers in this process keep their own."""
    before = _asked.set(count or _asked.get())
    try:
        yield
    finally:
        _asked.reset(before)
