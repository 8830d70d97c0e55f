"""Decorators for the numba kernels, and the threads that run them side by side."""

import os
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from beaconplan.runtime.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Answer = TypeVar("Answer")

int64 = cast(Callable[[Any], int], np.int64)
"""Widens an argument to 64 bits, so that a kernel is compiled for one signature only."""

THREADS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def kernel(function: Function) -> Function:
    """Make a function a kernel: compiled on first use, cached on disk, and run without the GIL."""
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    if not numba.config.DISABLE_JIT and (cache := _cache_for(function)):
        compiled._cache = cache  # What `cache=True` does, but with our own cache.
    return cast(Function, compiled)


def _cache_for(function: Callable[..., Any]) -> KernelCache | None:
    """A cache in the first folder that can be written to; None if there is no such folder."""
    try:
        return KernelCache(function)
    except RuntimeError:
        # Neither the install nor the user's cache folder can be written to.
        folder = _private_folder()
    if folder is None:
        return None
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return KernelCache(function)
    finally:
        numba.config.CACHE_DIR = before


def _private_folder() -> Path | None:
    """A temporary folder that only this user can write to, since what is cached there is run."""
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        # A child's own temporary folder goes when it does.
        folder = Path(os.environ.get("BEACONPLAN_TEMP") or tempfile.gettempdir())
        (folder := folder / f"beaconplan-kernels-{user}").mkdir(0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    is_private = user is None or (found.st_uid == user and not found.st_mode & 0o077)
    return folder if is_private and os.access(folder, os.W_OK) else None


def inlined(function: Function) -> Function:
    """Compile a function into each calling kernel, which spares the reference counts of arrays."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def in_parallel(job: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """Run ``job`` for each item, on all cores, and return the answers in order.

    Plain threads stand in for ``numba.prange``: its fallback thread pool aborts the process when
    two callers enter at once, which a host such as QGIS or a web service may well do.
    """
    items = list(items)
    if len(items) < 2:
        return [job(item) for item in items]
    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(job, items))
