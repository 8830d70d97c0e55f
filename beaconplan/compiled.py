"""Decorators for the numba kernels, and the threads that run them side by side."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Answer = TypeVar("Answer")

int64 = cast(Callable[[Any], int], np.int64)
"""Widens an argument, so that a kernel is compiled for one signature only."""

THREADS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the interpreter lock while running."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """Compile into each calling kernel, which spares the reference counts of array arguments."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def in_parallel(job: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """Run ``job`` on all cores and return the answers in order.

    Plain threads stand in for ``numba.prange``: its fallback thread pool aborts the process when
    two callers enter at once, which a host such as QGIS or a web service may well do.
    """
    items = list(items)
    if len(items) < 2:
        return [job(item) for item in items]
    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(job, items))
