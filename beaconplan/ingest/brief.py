"""What a plan must respect besides the building: zones, and beacons that exist."""

from dataclasses import dataclass
from pathlib import Path

from beaconplan.building import Building, Source, Zone
from beaconplan.limits import refuse_large_file
from beaconplan.notices import Notice
from beaconplan.result import Beacon
from beaconplan.settings import Settings


@dataclass(frozen=True)
class Brief:
    """In the building's frame."""

    zones: tuple[Zone, ...] = ()
    beacons: tuple[Beacon, ...] = ()
    warnings: tuple[Notice, ...] = ()
    inputs: tuple[Source, ...] = ()


def read_brief(building: Building, settings: Settings, layout: Path | None) -> Brief:
    """The zones of the settings, and the beacons in ``layout``."""
    if not (layout or settings.zones or settings.zone):
        return Brief()
    from beaconplan.ingest.layout.reader import read_layout
    from beaconplan.ingest.zones import read_zones

    paths = [Path(path) for path in (settings.zones, layout) if path]
    for path in paths:
        refuse_large_file(path, settings)
    zones, warnings = read_zones(building, settings)
    beacons, doubts = read_layout(layout, building, settings) if layout else ([], [])
    inputs = tuple(map(Source.of, paths))
    return Brief(tuple(zones), tuple(beacons), (*warnings, *doubts), inputs)
