"""Read the zones and the existing beacons that the settings and options name."""

from dataclasses import replace
from pathlib import Path

from beaconplan.ingest.lists.memory_layers import layers_as_files
from beaconplan.model.building import Building, Source
from beaconplan.model.plan import Beacon
from beaconplan.model.requirements import Requirements
from beaconplan.model.settings import Settings
from beaconplan.runtime.limits import refuse_large_file


def read_requirements(
    building: Building, settings: Settings, beacon_file: str | Path | None, *, adding: bool = False
) -> Requirements:
    """The zones of the settings, and the beacons in ``beacon_file``."""
    settings = settings if adding else settings.model_copy(update={"candidates": None})
    if not (beacon_file or settings.candidates or settings.zones or settings.zone):
        return Requirements()
    with layers_as_files() as files:
        named = {key: getattr(settings, key) for key in ("zones", "candidates")}
        paths = {key: str(files.path(given)) for key, given in named.items() if given}
        beacons = files.path(beacon_file) if beacon_file else None
        found = _from_files(building, settings.model_copy(update=paths), beacons)
        return replace(found, warnings=tuple(map(files.shown, found.warnings)))


def _from_files(building: Building, settings: Settings, beacon_file: Path | None) -> Requirements:
    from beaconplan.ingest.lists.beacons import read_beacons, read_candidates
    from beaconplan.ingest.lists.zones import read_zones

    paths = [Path(path) for path in (settings.zones, settings.candidates, beacon_file) if path]
    for path in paths:
        refuse_large_file(path, settings)
    zones, warnings = read_zones(building, settings)
    beacons: list[Beacon] = []
    if beacon_file:
        paths[-1], beacons, notices = read_beacons(beacon_file, building, settings)
        warnings += notices
    candidates = None
    if settings.candidates:
        at = paths.index(Path(settings.candidates))
        paths[at], found, notices = read_candidates(paths[at], building, settings)
        candidates, warnings = tuple(found), warnings + notices
    inputs = tuple(map(Source.of, paths))
    return Requirements(tuple(zones), tuple(beacons), tuple(warnings), inputs, candidates)
