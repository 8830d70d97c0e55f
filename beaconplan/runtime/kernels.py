"""Decorators for the numba kernels."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.registry import CPUDispatcher

from beaconplan.runtime.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

int64 = cast(Callable[[Any], int], np.int64)
"""Widens an argument to 64 bits, so that a kernel is compiled for one signature only."""


class _Twin(CPUDispatcher):  # type: ignore[misc]
    """A kernel as other kernels call it, which is quick to compile and cached as part of them.

    It lacks the code that unpacks Python's objects, and is not compiled anew for each constant.
    """

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python calls it."""

    def __init__(
        self, function: Callable[..., Any], *, inline: bool = False, **options: Any
    ) -> None:
        options |= {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        inner = {"no_cpython_wrapper": True, "forceinline": inline}
        self._twin = _Twin(function, targetoptions=options | inner)
        super().__init__(function, targetoptions=options | {"nogil": True})
        if cache := _cache_for(function):
            self._cache = cache  # What `cache=True` does, but with our own cache.

    @property
    def _numba_type_(self) -> Any:
        return self._twin._numba_type_


def kernel(function: Function) -> Function:
    """Make a function a kernel: compiled on first use, cached on disk, and run without the GIL."""
    return cast(Function, _Kernel(function, _nrt=True))


def in_place(function: Function) -> Function:
    """Make a kernel that neither allocates nor returns an array.

    It counts no references, so it compiles in half the time and calls others at no cost.
    """
    return cast(Function, _Kernel(function, _nrt=False))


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
        status = folder.lstat()
    except OSError:
        return None
    is_private = user is None or (status.st_uid == user and not status.st_mode & 0o077)
    return folder if is_private and os.access(folder, os.W_OK) else None


def inlined(function: Function) -> Function:
    """Make an `in_place` kernel that is compiled into its callers, so that a call costs nothing."""
    return cast(Function, _Kernel(function, inline=True, _nrt=False))


def pasted(function: Function) -> Function:
    """Paste a function into each calling kernel, so that it may return a part of an array."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def awaits_caching(function: Any) -> bool:
    """Whether a kernel has a cache on disk, and that is still empty."""
    cache = function._cache
    return not function.signatures and isinstance(cache, KernelCache) and cache.is_empty()


def when_compiling(tell: Callable[[], None]) -> None:
    """Call ``tell`` once, if this process comes to compile a kernel that is not in the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        told = False

        def on_start(self, _: Any) -> None:
            if not self.told:
                self.told = True
                tell()

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Listener())
