"""Pack the QGIS plugin, with the path of the command that it is to run."""

import io
import json
import sys
import sysconfig
import zipfile
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from beaconplan.export.folder import publish_one
from beaconplan.runtime.errors import OutputError
from beaconplan.runtime.version import __version__

FOLDER = "beaconplan_qgis"
"""QGIS imports the plugin under this name, which must not hide the package's own."""
_INSTALLATION = "installation.json"


def write_plugin(path: Path) -> None:
    """Write the zip for "Install from ZIP". Only an earlier one is replaced."""
    if path.is_file() and not _is_plugin(path):
        raise OutputError(f"{path} exists and is not our plugin: pass another -o")
    content = {
        source.name: source.read_text(encoding="utf-8")
        for source in files("beaconplan").joinpath("qgis_plugin").iterdir()
        if source.name.endswith((".py", ".txt"))
    }
    content["metadata.txt"] = content["metadata.txt"].format(version=__version__)
    content[_INSTALLATION] = json.dumps({"command": str(own_command())})
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in sorted(content.items()):
            archive.writestr(f"{FOLDER}/{name}", text)
    publish_one(path, packed.getvalue(), [])


def own_command() -> Path:
    """This installation's command; without one, its Python, to which the plugin adds ``-m``."""
    name = "beaconplan.exe" if sys.platform == "win32" else "beaconplan"
    started = Path(sys.argv[0]).absolute()
    places = [started.with_name(name)] if started.stem == "beaconplan" else []
    places.append(Path(sysconfig.get_path("scripts"), name))
    return next((path for path in places if path.is_file()), Path(sys.executable))


def _is_plugin(path: Path) -> bool:
    with suppress(zipfile.BadZipFile, OSError), zipfile.ZipFile(path) as archive:
        return f"{FOLDER}/{_INSTALLATION}" in archive.namelist()
    return False
