"""Replace the results in a folder with a new set, whole or not at all.

No file system swaps several files at once. So the set is written aside, and the moves are listed in
a journal and then made under a lock, by a process that a kill of the run does not reach. If that
process is cut off too, the next run undoes its moves. The summary leaves first and arrives last, so
a folder that has one holds the whole set that it lists.
"""

import itertools
import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from beaconplan.export.folder import STAGE, check_target, is_among
from beaconplan.model.result_folder import SUMMARY, earlier_summary, is_edited
from beaconplan.runtime.child import Child, DiedError, Parent, can_start
from beaconplan.runtime.errors import OutputError

Files = Mapping[str, bytes | Path]
"""The content of each file; or, if it is too large to hold, a file to copy."""
Moves = list[tuple[str, str]]
"""File moves, each as its origin and target relative to the results' folder."""
Publish = Callable[[Path, Files, Sequence[Path]], list[str]]

_LOCK = ".beaconplan-lock"
_JOURNAL = f"{STAGE}/moves"
_MOST_WAIT_S = 600
_COMPANIONS = ("", "-wal", "-shm", ".aux.xml", ".ovr")
"""Endings of what a GIS keeps beside a file. They would corrupt or misstate a newer one."""


@contextmanager
def publisher() -> Iterator[Publish]:
    """Yield a function, to be called once, that runs `publish` in a process of its own.

    The process starts at once, while the caller makes the files.
    """
    if not can_start():
        yield publish
        return
    with Child(f"{__name__}:publish_for", outlive=True) as child:

        def publish_there(folder: Path, files: Files, inputs: Sequence[Path]) -> list[str]:
            child.send(folder, files, inputs)
            while True:
                try:
                    with suppress(KeyboardInterrupt):  # It is too late to write nothing.
                        return child.answer()
                except DiedError as death:
                    text = f"writing {folder} was cut off ({death}): run again"
                    raise OutputError(text) from None

        yield publish_there


def publish_for(_: Parent, folder: Path, files: Files, inputs: Sequence[Path]) -> list[str]:
    """Run `publish` inside the `Child` that `publisher` starts."""
    return publish(folder, files, inputs)


def publish(folder: Path, files: Files, inputs: Sequence[Path]) -> list[str]:
    """Replace the folder's earlier results with ``files``, and leave its other files alone.

    Earlier results that the user has edited are kept under new names, which are returned.
    """
    with _changing(folder):
        check_target(folder, files, inputs)
        for name in ("new", "earlier"):
            (folder / STAGE / name).mkdir()
        for name, content in files.items():
            _write(folder / STAGE / "new" / name, content)
        summary = earlier_summary(folder)
        moves: Moves = []
        kept = []
        for name in _results_in(folder, inputs):
            edited = _name_if_edited(folder / name, summary)
            moves += _with_companions(folder, name, edited or f"{STAGE}/earlier/{name}")
            kept += [edited] if edited else []
        arriving = sorted(files, key=SUMMARY.__eq__)
        _move(folder, moves + [(f"{STAGE}/new/{name}", name) for name in arriving])
        return kept


def withdraw(folder: Path) -> None:
    """Move a folder's results, which hold no longer, into ``outdated-N`` inside it."""
    if not earlier_summary(folder):
        return
    with _changing(folder):
        names = (f"outdated-{number}" for number in itertools.count(1))
        aside = next(name for name in names if not (folder / name).exists())
        (folder / aside).mkdir()
        leaving = _results_in(folder, [])
        _move(folder, [m for n in leaving for m in _with_companions(folder, n, f"{aside}/{n}")])


@contextmanager
def _changing(folder: Path) -> Iterator[None]:
    """Hold the folder's lock and an empty stage. What is half done, before or after, is undone."""
    import filelock

    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(folder / _LOCK, _MOST_WAIT_S):
            try:
                _settle(folder)
                (folder / STAGE).mkdir()
                yield
            finally:
                _settle(folder)
                # A run that waits for this lock sees that it has gone, and makes a new one.
                with suppress(OSError):
                    (folder / _LOCK).unlink()
    except OSError as error:
        for path in made:
            with suppress(OSError):
                path.rmdir()
        if isinstance(error, OutputError):
            raise
        raise OutputError(f"cannot write to {folder}: {error.strerror or error}") from None


def _write(path: Path, content: bytes | Path) -> None:
    with path.open("wb") as file:
        if isinstance(content, Path):
            with content.open("rb") as source:
                shutil.copyfileobj(source, file)
        else:
            file.write(content)
        file.flush()
        os.fsync(file.fileno())  # A full disk may show only now.


def _move(folder: Path, moves: Moves) -> None:
    _write(folder / _JOURNAL, json.dumps(moves).encode())
    for origin, target in moves:
        try:
            (folder / origin).replace(folder / target)
        except PermissionError as error:
            # Windows lets nobody move a file that Excel, QGIS or a viewer has open.
            name = target if origin.startswith(STAGE) else origin
            raise OutputError(
                f"cannot replace {folder / name} ({error.strerror or error}): if it is open in "
                "another program, close it and run again"
            ) from None


def _settle(folder: Path) -> None:
    """Undo the journal's moves, unless the last was made, and clear the stage."""
    try:
        listed = json.loads((folder / _JOURNAL).read_bytes())
    except (FileNotFoundError, ValueError):
        listed = []
    moves = [(folder / origin, folder / target) for origin, target in listed]
    inside = folder.resolve()
    is_ours = all(path.parent.resolve().is_relative_to(inside) for move in moves for path in move)
    if moves and is_ours and moves[-1][0].exists():
        for origin, target in reversed(moves):
            if target.exists() and not origin.exists():
                target.replace(origin)
    (folder / _JOURNAL).unlink(missing_ok=True)
    shutil.rmtree(folder / STAGE, ignore_errors=True)


def _results_in(folder: Path, inputs: Sequence[Path]) -> list[str]:
    """The names of the earlier results in a folder, the summary first, without any ``inputs``."""
    listed = earlier_summary(folder).get("files", ())
    return [
        name
        for name in dict.fromkeys(map(str, [SUMMARY, *listed] if listed else []))
        if Path(name).name == name
        and (folder / name).is_file()
        and not is_among(folder / name, inputs)
    ]


def _with_companions(folder: Path, name: str, target: str) -> Moves:
    return [(name + end, target + end) for end in _COMPANIONS if (folder / (name + end)).is_file()]


def _name_if_edited(path: Path, summary: dict[str, Any]) -> str | None:
    """A free name for an earlier result that the user has edited; None if it is as written."""
    if not is_edited(path, summary):
        return None
    names = (path.with_stem(f"{path.stem}.edited-{number}") for number in itertools.count(1))
    return next(name for name in names if not name.exists()).name
