"""The settings and the list of beacons that the command line takes, as the edits stand."""

import shlex
from collections.abc import Iterable
from pathlib import Path

from beaconplan.editor.history import Edits
from beaconplan.export.settings_file import as_toml
from beaconplan.export.spreadsheet import as_csv
from beaconplan.model.building import Building
from beaconplan.model.plan import Beacon
from beaconplan.model.settings.file import SETTINGS_FILE

BEACONS, RESULTS = "beacons.csv", "results"
_COLUMNS = (
    "id",
    "level",
    "x",
    "y",
    "z",
    "height",
    "mounting",
    "uuid",
    "major",
    "minor",
    "mac",
    "global_id",
)


def settings_text(edits: Edits) -> bytes:
    """The content of the settings file."""
    heading = "# The settings and corrections of beaconplan edit. Pass this file with --config."
    return as_toml(heading, edits.settings).encode(errors="replace")


def beacons_text(building: Building, beacons: Iterable[Beacon]) -> bytes:
    """The content of the list of beacons."""
    rows = (
        [*(getattr(b, key) for key in _COLUMNS), building.levels[b.level].name] for b in beacons
    )
    return as_csv([*_COLUMNS, "level_name"], rows)


def command(folder: Path, edits: Edits) -> str:
    """The command that gives the editor's verdict."""
    inputs = [folder / name for name in edits.inputs]
    listed = ["--beacons", str(folder / BEACONS)] if edits.beacons else []
    words = [
        "beaconplan",
        "check" if listed else "plan",
        *inputs,
        "--config",
        folder / SETTINGS_FILE,
    ]
    return shlex.join(map(str, [*words, *listed, "-o", "out"]))
