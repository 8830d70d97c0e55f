"""Keep dropped files in the editor's folder, and tell which of them are the building."""

import re
from collections.abc import AsyncIterator
from pathlib import Path, PurePosixPath

from beaconplan.ingest.common.floor_numbers import lowest_first
from beaconplan.ingest.images.sidecars import robot_map_of
from beaconplan.runtime.errors import InputError, OutputError

INPUTS = "inputs"
MOST_FILES = 2000
_BESIDE = re.compile(
    r"\.(\w\ww|\w{3,4}w|wld|prj|points|xml|dbf|shx|cpg|qix|sb[nx]|qml|qmd)$|^_ds_store$"
)
"""Files that belong to another, and are found from it."""
_UNSAFE = re.compile(r'[\x00-\x1f<>:"\\|?*]|^\.|[. ]$|^(?i:con|prn|aux|nul|com\d|lpt\d)(?=\.|$)')


def drop_folder(folder: Path, drop: str) -> Path:
    """The folder of one drop. Each has its own, so that undoing finds the files of the last."""
    if not re.fullmatch(r"[0-9a-f]{8,32}", drop):
        raise InputError("that is no name of a drop")
    return folder / INPUTS / drop


async def receive(drop: Path, name: str, chunks: AsyncIterator[bytes], most_mb: float) -> None:
    """Save one file of a drop. All files of a drop together may have ``most_mb``."""
    parts = [_UNSAFE.sub("_", part)[-150:] for part in PurePosixPath(name).parts if part != "/"]
    there = [file for file in drop.rglob("*") if file.is_file()]
    if not 0 < len(parts) <= 6 or len(there) >= MOST_FILES:
        raise InputError(f"a drop may have {MOST_FILES:,} files, five folders deep: zip them")
    path, size = drop.joinpath(*parts), sum(file.stat().st_size for file in there)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            async for chunk in chunks:
                if (size := size + len(chunk)) > most_mb * 1e6:
                    raise InputError(
                        f"{path.name} is over the limit of {most_mb:,g} MB: raise max_file_mb in "
                        "the settings, or name the file on the command line"
                    )
                file.write(chunk)
    except OSError as error:
        raise OutputError(f"cannot save {path.name}: {error.strerror}") from None


def inputs_in(drop: Path) -> list[Path]:
    """What a user would name on the command line, in the order of the numbers in the names."""
    entries = list(drop.iterdir()) if drop.is_dir() else []
    if len(entries) == 1 and entries[0].is_dir() and not any(map(_is_layer, entries[0].rglob("*"))):
        entries = list(entries[0].iterdir())
    for path in entries:
        if path.suffix.lower() == ".toml":
            raise InputError(f"{path.name} is a settings file: pass it to the editor with --config")
    yaml = (path for path in entries if path.suffix.lower() in (".yaml", ".yml"))
    images = [robot_map.image for robot_map in map(robot_map_of, yaml) if robot_map]
    if not all(image.resolve().is_relative_to(drop.resolve()) for image in images):
        raise InputError("a dropped map names an image elsewhere: drop that with it")
    inputs = [p for p in entries if p not in images and not _BESIDE.search(p.name.lower())]
    if not (inputs := inputs or entries):
        raise InputError("no file arrived: drop it again")
    return lowest_first(inputs)[0]


def _is_layer(path: Path) -> bool:
    return path.suffix.lower() in (".geojson", ".shp", ".gdbtable")
