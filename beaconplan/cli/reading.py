"""Read the building for a command that goes on to run kernels, whose modules load meanwhile."""

import gc
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from beaconplan.cli import terminal
from beaconplan.cli.options import Request
from beaconplan.runtime.progress import Progress

if TYPE_CHECKING:
    from beaconplan.model.building import Building


def read_for(asked: Request, progress: Progress, modules: Sequence[str]) -> "Building":
    """Read in a child process, and import these modules of the package while it works."""
    from beaconplan.pipeline.guarded import read_guarded
    from beaconplan.runtime.limits import refuse_small_address_space

    refuse_small_address_space()
    with _loading_libraries():
        building = read_guarded(asked.inputs, asked.settings, progress, modules)
    if os.isatty(2):
        from beaconplan.runtime.kernels import when_compiling

        when_compiling(terminal.say_compiling)
    return building


@contextmanager
def _loading_libraries() -> Iterator[None]:
    """Keep the garbage collector off what is imported. It would look through it many times."""
    is_first = "numba" not in sys.modules and gc.isenabled()
    if is_first:
        gc.disable()
    try:
        yield
    finally:
        if is_first:
            gc.freeze()
            gc.enable()
