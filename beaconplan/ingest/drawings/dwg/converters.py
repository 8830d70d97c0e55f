"""Have a converter that the user installed turn a DWG file into DXF."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ezdxf import recover
from ezdxf.document import Drawing

from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import is_out_of_memory
from beaconplan.runtime.limits import refuse_over

TIMEOUT_S = 300.0

# Each program's arguments. ODA's converts folders: version, format, subfolders, repair, files.
_ARGUMENTS = {
    "ODAFileConverter": ("{folder}", "{out}", "ACAD2018", "DXF", "0", "0", "{name}"),
    "dwg2dxf": ("-y", "-o", "{result}", "{source}"),
}


def conversions(
    source: Path, shown: Path, settings: Settings
) -> Iterator[tuple[str, Drawing | None]]:
    """The name of each converter on the PATH, and its document, or None if it failed.

    ``source`` is a copy of the file ``shown``, alone in its folder, so that no converter finds an
    external reference beside it.
    """
    for name, arguments in _ARGUMENTS.items():
        if not (program := shutil.which(name)):
            continue
        with tempfile.TemporaryDirectory(prefix="beaconplan-", ignore_cleanup_errors=True) as out:
            result = Path(out, source.name).with_suffix(".dxf")
            values = {"folder": source.parent, "name": source.name, "source": source}
            command = [each.format(out=out, result=result, **values) for each in arguments]
            if _run([str(Path(program).absolute()), *command], out) and result.is_file():
                refuse_over(settings, "max_unpacked_mb", result.stat().st_size, f"{shown} gives")
                yield name, _load(result)
            else:
                yield name, None


def _run(command: list[str], folder: str) -> bool:
    quiet = subprocess.DEVNULL
    with suppress(OSError, subprocess.TimeoutExpired):
        ended = subprocess.run(
            command, cwd=folder, stdin=quiet, stdout=quiet, stderr=quiet, timeout=TIMEOUT_S
        )
        return ended.returncode == 0
    return False


def _load(path: Path) -> Drawing | None:
    """The DXF file's document, unless the file is cut short or beyond repair."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 64))
        if b"EOF" not in file.read():
            return None
    try:
        return recover.readfile(path)[0]
    except Exception as error:
        if is_out_of_memory(error):
            raise
        return None
