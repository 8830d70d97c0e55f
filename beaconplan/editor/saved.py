"""The settings and the list of beacons that the command line takes, as the edits stand."""

import shlex
from collections.abc import Iterable
from pathlib import Path

from beaconplan.editor.history import Edits
from beaconplan.export.settings_file import as_toml
from beaconplan.export.spreadsheet import as_csv
from beaconplan.model.building import Building
from beaconplan.model.plan import Beacon
from beaconplan.model.register import headings
from beaconplan.model.settings.file import SETTINGS_FILE

BEACONS, RESULTS = "beacons.csv", "results"
_COLUMNS = "id level x y z height mounting uuid major minor mac global_id reason"


def settings_text(edits: Edits) -> bytes:
    """The content of the settings file."""
    heading = "# The settings and corrections of beaconplan edit. Pass this file with --config."
    return as_toml(heading, edits.settings).encode(errors="replace")


def beacons_text(building: Building, beacons: Iterable[Beacon]) -> bytes:
    """The content of the list of beacons."""
    beacons, keys = list(beacons), _COLUMNS.split()
    columns = {key: [getattr(b, key) for b in beacons] for key in keys}
    columns["level_name"] = [building.levels[b.level].name for b in beacons]
    if any(b.power_dbm is not None for b in beacons):
        columns["rssi_1m_dbm"] = [b.power_dbm for b in beacons]
    for heading in headings(beacons):
        columns.setdefault(heading, [dict(b.register).get(heading, "") for b in beacons])
    return as_csv(list(columns), map(list, zip(*columns.values(), strict=True)))


def command(folder: Path, edits: Edits) -> str:
    """The command that gives the editor's verdict."""
    inputs = [folder / name for name in edits.inputs]
    listed = ["--beacons", folder / BEACONS] if edits.beacons else []
    options = ["--config", folder / SETTINGS_FILE, *listed, "-o", "out"]
    return shlex.join(map(str, ["beaconplan", "check" if listed else "plan", *inputs, *options]))
