"""Mesh a large model on all cores.

IfcOpenShell holds the interpreter lock while it meshes an element, and its own threaded iterator
is slower than one thread. So each further core gets a process, which opens the file too and works
through the slow elements from the last to the first. The reader does the quick elements, then
the slow ones from first to last. It meshes all that no process has begun or finished, so one
that is late or dies costs only time.
"""

import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from beaconplan.ifc.file import open_ifc
from beaconplan.ifc.zip import unzipped_size
from beaconplan.ingest.ifc import soundness
from beaconplan.ingest.ifc.gather import Gatherer
from beaconplan.ingest.ifc.grids import resolve_grid_placements
from beaconplan.ingest.ifc.mesh import Mesh
from beaconplan.ingest.ifc.tessellate import EXACT, Ready
from beaconplan.model.settings import Settings
from beaconplan.runtime.child import Child, Parent, can_start
from beaconplan.runtime.cores import threads
from beaconplan.runtime.errors import BeaconplanError

SMALLEST_BYTES = 6_000_000
"""A smaller model is read before another process has started."""
MOST_BYTES = 250_000_000
"""The processes together open no more than this, since a model takes ten times its size."""


@contextmanager
def meshes_from_other_cores(path: Path, settings: Settings) -> Iterator[Ready]:
    """Start the processes, and yield the table that fills with their meshes."""
    ready: Ready = {}
    count = _processes(unzipped_size(path))
    with ExitStack() as stack:
        for number in range(count):
            try:
                child = stack.enter_context(Child(f"{__name__}:mesh_for"))
            except (OSError, BeaconplanError):
                break
            child.send(path, settings, number, count)
            threading.Thread(target=_collect, args=(child, ready), daemon=True).start()
        yield ready


def _processes(size_bytes: int) -> int:
    if size_bytes < SMALLEST_BYTES or not can_start():
        return 0
    return min(threads() - 1, size_bytes // SMALLEST_BYTES * 2, MOST_BYTES // size_bytes)


def _collect(child: Child, ready: Ready) -> None:
    """Enter in ``ready`` each mesh that a process begins, and its result when it comes."""
    begun: list[Future[Mesh | None]] = []

    def receive(key: Any, mesh: Any) -> None:
        if key is None:
            begun.pop().set_result(mesh)
        else:
            begun.append(ready.setdefault(key, Future()))

    # The reader meets any fault of the file itself, and reports it.
    with suppress(Exception):
        child.answer(receive)
    for future in begun:
        future.set_result(None)


def mesh_for(parent: Parent, path: Path, settings: Settings, number: int, count: int) -> None:
    """Mesh one of ``count`` shares of the slow elements, in a `Child`, and send each mesh."""
    opened = open_ifc(path, settings)
    model = opened.model
    unit_m, _ = soundness.length_unit_m(path, model)
    soundness.refuse_loops(path, model)
    soundness.drop_empty_relations(model)
    resolve_grid_placements(model, unit_m)
    gatherer = Gatherer(opened, unit_m, exact=settings.geometry == "exact")
    send: Any = parent.progress
    for element, body in gatherer.slow_jobs()[::-1][number::count]:
        send((element.id(), body.id()), None)
        send(None, gatherer.tessellator.with_kernel(EXACT, element, body))
