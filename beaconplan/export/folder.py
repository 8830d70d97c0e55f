"""What a folder holds, and whether results may go there."""

import os
import uuid
from collections.abc import Collection, Sequence
from pathlib import Path

from beaconplan.model.result_folder import earlier_summary, holds_plans
from beaconplan.runtime.errors import OutputError

STAGE = ".beaconplan-stage"
"""The folder where results wait until all are written."""


def check_target(folder: Path, names: Collection[str], inputs: Sequence[Path]) -> None:
    """Refuse a folder that cannot take these files, or where one would replace the user's own."""
    _check_writable(folder, names, inputs)
    taken = [name for name in names if os.path.lexists(folder / name)]
    # While results are being swapped, the summary that lists them is away.
    if taken and not (folder / STAGE / "moves").exists():
        ours = earlier_summary(folder).get("files", ())
        for name in (name for name in taken if name not in ours):
            raise OutputError(
                f"{folder / name} is not from an earlier run, and would be overwritten: "
                "move it, or pass another -o"
            )


def refuse_plans_folder(folder: Path) -> None:
    """Refuse a folder that holds a plan, for results that are none."""
    if holds_plans(folder):
        raise OutputError(f"{folder} holds a plan, which this would replace: pass another -o")


def _check_writable(folder: Path, names: Collection[str], inputs: Sequence[Path]) -> None:
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise OutputError(f"{existing} is a file, not a folder: pass another -o")
        if not os.access(existing, os.W_OK | os.X_OK):
            raise OutputError(f"{existing} cannot be written to: pass another -o")
        if is_among(folder, inputs) and not earlier_summary(folder):
            raise OutputError(f"the results would mix with the input {folder}: pass another -o")
        for target in (folder / name for name in names):
            if is_among(target, inputs):
                raise OutputError(
                    f"the results would overwrite the input {target}: pass another -o"
                )
            if target.is_dir():
                raise OutputError(f"{target} is a folder, where a result goes: pass another -o")
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(f"cannot write to {folder}: {error.strerror or error}") from None


def publish_one(path: Path, content: bytes, inputs: Sequence[Path]) -> None:
    """Write a single file, whole or not at all."""
    _check_writable(path.parent, [path.name], inputs)
    aside = path.with_name(f".beaconplan-{uuid.uuid4().hex[:12]}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        aside.write_bytes(content)
        aside.replace(path)
    except OSError as error:
        aside.unlink(missing_ok=True)
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from None


def is_among(path: Path, others: Sequence[Path]) -> bool:
    """Whether ``path`` is the same file as one of ``others``."""
    return path.exists() and any(each.exists() and path.samefile(each) for each in others)
