"""Read the zones and the existing beacons that the settings and options name."""

import os
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from beaconplan.model.building import Building, Source
from beaconplan.model.memory_layer import MemoryLayer
from beaconplan.model.plan import Beacon
from beaconplan.model.requirements import Requirements
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError, OutputError
from beaconplan.runtime.limits import refuse_large_file


def read_requirements(
    building: Building,
    settings: Settings,
    beacon_file: str | Path | None,
    *,
    adding: bool = False,
    judging: bool = True,
) -> Requirements:
    """The zones of the settings, and the beacons in ``beacon_file``.

    Without ``judging``, it does not matter which promise the beacons were planned for.
    """
    settings = settings if adding else settings.model_copy(update={"candidates": None})
    if not (beacon_file or settings.candidates or settings.zones or settings.zone):
        return Requirements()
    given = {"zones": settings.zones, "candidates": settings.candidates, "keep": beacon_file}
    with ExitStack() as stack:
        paths, prefix = _as_files(given, stack)
        beacons = Path(paths.pop("keep")) if beacon_file else None
        try:
            found = _from_files(building, settings.model_copy(update=paths), beacons, judging)
        except InputError as error:
            raise InputError(str(error).replace(prefix, "")) from None
    shown = (notice.renaming(prefix, "") for notice in found.warnings)
    return replace(found, warnings=tuple(shown))


def _as_files(
    given: Mapping[str, str | Path | None], stack: ExitStack
) -> tuple[dict[str, str], str]:
    """The path of each file, or of a temporary copy of a GeoDataFrame; and the copies' folder."""
    paths, prefix = {key: str(Path(each)) for key, each in given.items() if each}, ""
    try:
        for key, layer in given.items():
            if isinstance(layer, MemoryLayer):
                prefix = prefix or stack.enter_context(tempfile.TemporaryDirectory()) + os.sep
                paths[key] = prefix + layer
                Path(paths[key]).write_text(layer.content, encoding="utf-8")
    except OSError as error:
        raise OutputError(f"cannot use the temporary folder: {error}") from None
    return paths, prefix


def _from_files(
    building: Building, settings: Settings, beacon_file: Path | None, judging: bool
) -> Requirements:
    from beaconplan.ingest.lists.beacons import read_beacons, read_candidates
    from beaconplan.ingest.lists.zones import read_zones

    paths = [Path(path) for path in (settings.zones, settings.candidates, beacon_file) if path]
    for path in paths:
        refuse_large_file(path, settings)
    zones, warnings = read_zones(building, settings)
    beacons: list[Beacon] = []
    issued = None
    if beacon_file:
        listed = read_beacons(beacon_file, building, settings, judging=judging)
        paths[-1], beacons, notices, issued = listed
        warnings += notices
    candidates = None
    if settings.candidates:
        at = paths.index(Path(settings.candidates))
        paths[at], found, notices, _ = read_candidates(paths[at], building, settings)
        candidates, warnings = tuple(found), warnings + notices
    inputs = tuple(map(Source.of, paths))
    return Requirements(
        tuple(zones), tuple(beacons), tuple(warnings), inputs, candidates, issued=issued
    )
