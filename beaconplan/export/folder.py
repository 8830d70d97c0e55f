"""Put a set of result files into a folder, whole or not at all."""

import hashlib
import itertools
import json
import os
import shutil
import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from beaconplan.errors import OutputError

SUMMARY = "summary.json"


def check_target(folder: Path, names: Iterable[str], inputs: Sequence[Path]) -> None:
    """Refuse a folder that cannot take these files, or where one would replace the input."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise OutputError(f"{existing} is a file, not a folder: pass another -o")
        if not os.access(existing, os.W_OK | os.X_OK):
            raise OutputError(f"{existing} cannot be written to: pass another -o")
        for target in (folder / name for name in names):
            if _is(target, inputs):
                raise OutputError(
                    f"the results would overwrite the input {target}: pass another -o"
                )
            if target.is_dir():
                raise OutputError(f"{target} is a folder, where a result goes: pass another -o")
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(f"cannot write to {folder}: {error.strerror or error}") from None


def earlier_summary(folder: Path) -> dict[str, Any]:
    """The summary of the run whose results are in the folder; empty if there is none."""
    with suppress(OSError, ValueError):
        summary = json.loads((folder / SUMMARY).read_bytes())
        if isinstance(summary, dict) and isinstance(summary.get("files"), list):
            return summary
    return {}


def publish(folder: Path, files: Mapping[str, bytes], inputs: Sequence[Path]) -> list[Path]:
    """Replace the folder's earlier results with these. Other files in it are left alone.

    All is written aside first. The summary then leaves first and arrives last, so a folder that
    has one holds the whole set that it lists.
    """
    check_target(folder, files, inputs)
    is_new = not folder.exists()
    stage = (folder.parent if is_new else folder) / f".beaconplan-{uuid.uuid4().hex[:12]}"
    try:
        stage.mkdir(parents=True)
        for name, content in files.items():
            (stage / name).write_bytes(content)
        if is_new:
            stage.rename(folder)
        else:
            _swap(folder, stage, files, inputs)
    except OSError as error:
        raise OutputError(f"cannot write to {folder}: {error.strerror or error}") from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)
    return [folder / name for name in files]


def _swap(folder: Path, stage: Path, files: Iterable[str], inputs: Sequence[Path]) -> None:
    summary = earlier_summary(folder)
    earlier = [str(name) for name in summary.get("files", ())]
    leaving = [
        name
        for name in dict.fromkeys([SUMMARY, *earlier, *files])
        if Path(name).name == name and (folder / name).is_file() and not _is(folder / name, inputs)
    ]
    (stage / "earlier").mkdir()
    moves = [(folder / name, _kept(folder / name, summary) or stage / "earlier" / name) for name in leaving]
    moves += [(stage / name, folder / name) for name in sorted(files, key=SUMMARY.__eq__)]
    done: list[tuple[Path, Path]] = []
    try:
        for origin, target in moves:
            origin.replace(target)
            done.append((origin, target))
    except BaseException:
        # On Windows, a layer that is open in QGIS cannot be moved.
        for origin, target in reversed(done):
            target.replace(origin)
        raise


def _kept(path: Path, summary: dict[str, Any]) -> Path | None:
    """A free name for an earlier result that the user has edited since; None if it is as written."""
    hashes = summary.get("editable_sha256")
    written = hashes.get(path.name) if isinstance(hashes, dict) else None
    if written in (None, hashlib.sha256(path.read_bytes()).hexdigest()):
        return None
    names = (path.with_stem(f"{path.stem}.edited-{number}") for number in itertools.count(1))
    return next(name for name in names if not name.exists())


def _is(path: Path, inputs: Sequence[Path]) -> bool:
    return path.exists() and any(each.exists() and path.samefile(each) for each in inputs)
