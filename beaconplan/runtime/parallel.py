"""Threads that run jobs side by side: kernels, and GEOS and GDAL, which all let go of the GIL."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import TypeVar

from beaconplan.runtime.cores import threads, using

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def in_parallel(job: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """Run ``job`` for each item, on all cores, and return the answers in order.

    Plain threads stand in for ``numba.prange``: its fallback thread pool aborts the process when
    two callers enter at once, which a host such as QGIS or a web service may well do.
    """
    items = list(items)
    if len(items) < 2 or threads() == 1:
        return [job(item) for item in items]
    with workers(job, len(items)) as start:
        return [answer.result() for answer in [start(item) for item in items]]


def side_by_side(first: Callable[[], Item], second: Callable[[], Answer]) -> tuple[Item, Answer]:
    """Run two jobs at once if there are cores for it. Each may spread over all of them."""
    if threads() == 1:
        return first(), second()
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(copy_context().run, second)
        return first(), answer.result()


@contextmanager
def workers(job: Callable[[Item], Answer], most: int) -> Iterator[Callable[[Item], Future[Answer]]]:
    """Yield a function that starts ``job`` for an item. Up to ``most`` jobs share the cores."""
    pool, share = ThreadPoolExecutor(min(threads(), most)), max(1, threads() // most)

    def run(item: Item) -> Answer:
        with using(share):
            return job(item)

    try:
        yield lambda item: pool.submit(copy_context().run, run, item)
    finally:
        pool.shutdown(cancel_futures=True)
