"""The limits that keep a bad input from taking all memory or time. Each has an option."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from beaconplan.runtime.errors import InputError


class Limits(Protocol):
    """An object with an attribute for each key of `_UNITS`, as `Settings` is."""

    @property
    def max_file_mb(self) -> float: ...


_LEAST_ADDRESS_SPACE = 950e6
_UNITS = {
    "max_file_mb": (1e6, "MB"),
    "max_unpacked_mb": (1e6, "MB"),
    "max_image_mpx": (1e6, "million pixels"),
    "max_grid_mpx": (1e6, "million pixels"),
    "max_entities": (1, "entities"),
    "max_readings": (1, "readings"),
    "max_levels": (1, "storeys"),
}


def refuse_over(settings: Limits, key: str, amount: float, what: str, remedy: str = "") -> None:
    """Raise `InputError` if ``amount`` is over the limit that the setting ``key`` holds.

    In the message, ``what`` leads up to the amount, as in "plan.tif has", and ``remedy`` is a way
    to need less.
    """
    (size, unit), most = _UNITS[key], getattr(settings, key)
    if amount / size > most:
        shown = f"{amount / size:,.0f}" if amount / size >= 100 else f"{amount / size:.3g}"
        raise InputError(
            f"{what} {shown} {unit}, and the limit is {most:,.10g}: "
            f"{remedy and f'{remedy}, or '}raise --{key.replace('_', '-')}"
        )


def refuse_large_file(path: Path, settings: Limits) -> None:
    """Raise `InputError` for a file over ``max_file_mb``. A missing one is left to its reader."""
    size = 0
    with suppress(OSError):
        size = path.stat().st_size
    refuse_over(settings, "max_file_mb", size, f"{path} has")


def refuse_small_address_space() -> None:
    """Under a tight ``ulimit -v``, the compiler's and BLAS's libraries abort without an error."""
    if sys.platform != "win32":
        import resource

        if 0 <= (most := resource.getrlimit(resource.RLIMIT_AS)[0]) < _LEAST_ADDRESS_SPACE:
            raise InputError(
                f"memory ran out: this process may use {most / 1e6:,.0f} MB, and planning needs "
                "1,000 or more: raise `ulimit -v`"
            )
