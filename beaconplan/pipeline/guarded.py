"""Read in a child process, so that a crash in a geometry library becomes a message."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from beaconplan.model.settings import Settings
from beaconplan.runtime.child import Child, DiedError, Parent
from beaconplan.runtime.errors import OUT_OF_MEMORY, InputError
from beaconplan.runtime.progress import Progress

if TYPE_CHECKING:
    from beaconplan.ingest.preview import Preview
    from beaconplan.model.building import Building


def read_guarded(
    paths: Sequence[Path], settings: Settings, progress: Progress, then: Sequence[str] = ()
) -> "Building":
    """Run `beaconplan.read` in a child process, and import the modules ``then`` meanwhile."""
    with Child(f"{__name__}:read_for") as child:
        child.send(paths, settings)
        for module in then:
            import_module(f"beaconplan.{module}")
        try:
            return child.answer(progress)
        except DiedError as death:
            raise InputError(crash_message(paths, death)) from None


def read_for(parent: Parent, paths: Sequence[Path], settings: Settings) -> "Building":
    """Read a building inside the `Child`, and report progress to its parent."""
    from beaconplan.pipeline.steps import read

    return read(paths, settings, progress=parent.progress)


def preview_guarded(path: Path, page: int, settings: Settings) -> "Preview":
    """Draw a page of a drawing or an image in a child process."""
    with Child(f"{__name__}:preview_for") as child:
        child.send(path, page, settings)
        try:
            return child.answer()
        except DiedError as death:
            raise InputError(crash_message([path], death)) from None


def preview_for(_: Parent, path: Path, page: int, settings: Settings) -> "Preview":
    """Draw a page inside the `Child`."""
    from beaconplan.ingest.preview import preview

    return preview(path, page, settings)


def crash_message(paths: Sequence[Path], death: DiedError) -> str:
    """The error message for a child that died: it names the files, and what may help."""
    names = ", ".join(map(str, paths))
    if death.killed:
        return f"the work on {names} was killed ({death}), as happens when {OUT_OF_MEMORY}"
    return (
        f"the geometry kernel crashed on {names} ({death}), which is probably damaged: "
        "export it again, or try --geometry exact"
    )
