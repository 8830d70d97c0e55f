"""Find the buildings in a folder, and tell whether one has changed."""

import hashlib
import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from beaconplan.ingest.common.file_kinds import (
    SHAPEFILE_PARTS,
    entries_of,
    is_geodatabase,
    is_whole_map,
    loose_layers,
)
from beaconplan.ingest.common.floor_numbers import lowest_first
from beaconplan.ingest.sources import DRAWING_ENDINGS, IMAGE_ENDINGS
from beaconplan.model.building import Source
from beaconplan.model.majors import Block
from beaconplan.model.result_folder import PACKAGE, earlier_summary, holds_plans
from beaconplan.model.setting_table import INPUT_KEYS
from beaconplan.model.settings import Settings, read_toml
from beaconplan.model.settings.file import SETTINGS_FILE
from beaconplan.model.settings.merging import without_run_keys
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.text_file import read_bytes
from beaconplan.runtime.version import __version__

_WHOLE_BUILDINGS = (".ifc", ".ifczip", ".gpkg")
_UNREAD = (".rvt", ".pln", ".ifcxml")
_DESCRIPTIONS = (".yaml", ".yml")
_SIDECARS = re.compile(r"\.(\w\ww|\w{3,4}w|wld|prj|points|aux\.xml|ya?ml)$")
_LAYERS = ("walls.geojson", "rooms.geojson")


@dataclass(frozen=True)
class Job:
    """One building of a batch. Its paths are absolute, since a worker has a folder of its own."""

    name: str
    """The name of the building's results folder, below the batch's."""
    source: Path
    """The building's file, or the folder of its images, layers or IFC files."""
    inputs: tuple[Path, ...]
    version: str = __version__
    block: Block | None = None
    """The majors that the batch has given it."""
    is_new: bool = False
    """Whether its folder held no plan when the batch began."""

    def settings(self, shared: Settings) -> Settings:
        """The batch's settings with the building's majors, under its own file if it has one."""
        if self.block:
            numbers = {
                "first_major": self.block.first_major,
                "uuid": shared.uuid or self.block.uuid,
            }
            shared = shared.under(numbers)
        own, values = self.own_settings()
        try:
            return shared.under(values) if values else shared
        except InputError as error:
            raise InputError(f"{own}: {error}") from None

    def own_settings(self) -> tuple[Path | None, dict[str, Any]]:
        """The building's own settings file, if it has one, and its keys."""
        own = _settings_file(self.source)
        return own, without_run_keys(read_toml(own)) if own else {}

    def in_order(self) -> list[Path]:
        """The input files in reading order: images are sorted by the floors in their names."""
        if len(self.inputs) == 1 or self.inputs[0].suffix.lower() not in IMAGE_ENDINGS:
            return list(self.inputs)
        images, is_sure = lowest_first(self.inputs)
        if not is_sure:
            raise InputError(
                f"the order of the images in {self.source} is unknown: start their names alike, "
                "with the level's number, as in -1.png, 0.png and 1.png"
            )
        return images

    def fingerprint(self, settings: Settings) -> str:
        """A hash that changes with any file that may be read, any setting, or the version."""
        files = [*self.inputs, *(file for path in self.inputs for file in _read_with(path))]
        files += [Path(path) for key in INPUT_KEYS if (path := getattr(settings, key))]
        values = settings.model_dump(mode="json", exclude=set(INPUT_KEYS))
        facts = [
            self.version,
            values,
            [bool(getattr(settings, key)) for key in INPUT_KEYS],
            [(f.name, _hash(f)) for f in files],
        ]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def _settings_file(source: Path) -> Path | None:
    """The settings file of a building's file or folder, if it has one."""
    beside = source.parent / f"{source.name}.toml"
    places = [source / SETTINGS_FILE, beside] if source.is_dir() else [source.with_suffix(".toml")]
    return next((path for path in places if path.is_file()), None)


def _is_ifc(path: Path) -> bool:
    return path.suffix.lower() in (".ifc", ".ifczip")


def _is_ours(path: Path) -> bool:
    return path.name.lower().endswith(".beacons.dxf")


def _project_files(folder: Path, files: list[Path]) -> list[Path]:
    """Return a folder's IFC files if its settings make them one building, else none.

    ``one_building`` is true, or else the name of the file that comes first.
    """
    models = [path for path in files if _is_ifc(path)]
    if not models or not (own := _settings_file(folder)):
        return []
    try:
        first = read_toml(own).get("one_building")
    except InputError:
        # As one building it fails with that message, and the batch goes on.
        first = b"one_building" in read_bytes(own)
    if first not in (None, True, False, *(path.name for path in models)):
        raise InputError(
            f"{own}: one_building is {first!r}, but must be true or the name of an IFC file in "
            f"{folder}"
        )
    return sorted(models, key=lambda path: path.name != first) if first else []


def _hash(path: Path) -> str | None:
    try:
        return Source.of(path).sha256
    except OSError:
        return None  # Reading it will say why.


def _read_with(path: Path) -> list[Path]:
    """The files read along with an input: its sidecars, a ROS map's image, or a layer's parts."""
    if _is_ifc(path) or path.is_dir():
        return []
    ending = path.suffix.lower()
    near = sorted(each for each in path.parent.iterdir() if each.is_file())
    if path.name in _LAYERS:
        return [each for each in near if each.name in (PACKAGE, f"{PACKAGE}-wal")]
    if ending == ".shp":
        return [x for x in near if x.stem == path.stem and x.suffix.lower() in SHAPEFILE_PARTS]
    if ending in _DESCRIPTIONS:
        return [each for each in near if _describes(path, each)]
    own = (each for each in near if each.name.casefold().startswith(f"{path.stem.casefold()}."))
    return [
        each for each in own if _SIDECARS.search(each.name.lower()) or each.name.endswith("-wal")
    ]


def _describes(description: Path, image: Path) -> bool:
    try:
        return image != description and os.fsencode(image.name) in description.read_bytes()
    except OSError:
        return False


def find_jobs(folder: Path, output: Path) -> list[Job]:
    """A job for each building in or below a folder, by name, skipping hidden files and results."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder: pass the one that holds the buildings")
    root = folder.resolve()
    if root.is_relative_to(output.resolve()):
        raise InputError(f"the results in {output} would mix with the inputs: pass another -o")
    jobs = list(_jobs_in(root, root, output.resolve()))
    if not jobs:
        raise InputError(f"{folder} holds no IFC files, drawings, plan images, layers or maps")
    # Some file systems do not tell upper case from lower.
    alike = Counter(job.name.casefold() for job in jobs)
    for index, job in enumerate(jobs):
        if alike[job.name.casefold()] > 1:
            tag = hashlib.sha256(os.fsencode(job.source.name)).hexdigest()[:6]
            jobs[index] = replace(job, name=f"{job.name}-{tag}")
    return sorted(jobs, key=lambda job: job.name)


def _jobs_in(folder: Path, root: Path, output: Path) -> Iterator[Job]:
    if folder == output or holds_plans(folder):
        return
    entries = entries_of(folder)
    name = folder.relative_to(root).as_posix().removeprefix(".") or root.name
    if is_geodatabase(folder):
        yield Job(re.sub(r"(?i)\.gdb$", "", name), folder, (folder,))
        return
    files = [path for path in entries if path.is_file() or not path.exists()]
    whole = [p for p in files if p.suffix.lower() in _WHOLE_BUILDINGS or is_whole_map(p)]
    images = [path for path in files if path.suffix.lower() in IMAGE_ENDINGS]
    maps = [path for path in images if path.suffix.lower() in _DESCRIPTIONS]
    images = [path for path in images if not any(_describes(each, path) for each in maps)]
    together = [folder / name for name in _LAYERS if folder / name in files]
    if models := _project_files(folder, files):
        together, whole, images = models, [path for path in whole if path not in models], []
    elif folder / _LAYERS[0] in together:
        images = []
        if PACKAGE in earlier_summary(folder).get("files", ()):
            whole = [path for path in whole if path.name != PACKAGE]  # The same layers again.
    elif folder / "unit.geojson" in files:
        together, images = [folder], []
    elif not images:
        together = loose_layers([path for path in files if path not in whole])
    else:
        together = images if folder != root and not whole else []
    if together:
        yield Job(name, folder, tuple(together))
    # Of one name the best kind is taken. The unread ones fail, so that none is missed unnoticed.
    for ending in () if together else (*DRAWING_ENDINGS, *_UNREAD):
        planned = {path.stem.casefold() for path in whole + images}
        others = (p for p in files if p.suffix.lower() == ending and not _is_ours(p))
        whole += [path for path in others if path.stem.casefold() not in planned]
    for path in whole if together else whole + images:
        yield Job(path.relative_to(root).with_suffix("").as_posix(), path, (path,))
    for path in entries:
        # A link to a folder above would never end.
        if path.is_dir() and not folder.resolve().is_relative_to(path.resolve()):
            yield from _jobs_in(path, root, output)
