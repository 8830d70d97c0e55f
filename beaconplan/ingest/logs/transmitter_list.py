"""Read the list of a survey's beacons, with their building or without."""

from pathlib import Path

from beaconplan.ingest.common.record import Record
from beaconplan.ingest.lists.beacon_files import BEACON_HEADINGS
from beaconplan.ingest.lists.beacons import identity_of
from beaconplan.ingest.lists.requirements import read_requirements
from beaconplan.ingest.lists.spreadsheet import read_rows
from beaconplan.model.building import Building
from beaconplan.model.memory_layer import MemoryLayer
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_large_file

_OF_THE_SETTINGS = ("settings_differ", "settings_unknown", "power_differs")
"""These warnings are about the settings, which a calibration is there to change."""


def read_transmitters(
    source: Path | MemoryLayer, building: Building | None, settings: Settings
) -> tuple[list[Beacon], list[Notice]]:
    """The beacons of a list. Without a building, only a table with x, y and z will do."""
    if building:
        found = read_requirements(building, settings, source, judging=False)
        return list(found.beacons), [w for w in found.warnings if w.code not in _OF_THE_SETTINGS]
    if not isinstance(source, Path) or source.suffix.lower() not in (
        ".csv",
        ".tsv",
        ".txt",
        ".xlsx",
    ):
        raise InputError(f"{source} can be placed only in its building: pass --building too")
    refuse_large_file(source, settings)
    table = read_rows(source, BEACON_HEADINGS, [("x", "y", "z")], settings)
    return [_beacon(row) for row in table.rows], table.warnings


def _beacon(row: Record) -> Beacon:
    x, y, z = (row.needed(axis, -1e8, 1e8) for axis in "xyz")
    power_dbm = row.number("rssi_1m_dbm", -120, 30)
    return Beacon(row.text("id"), 0, "", x, y, z, 0.0, power_dbm=power_dbm, **identity_of(row))
