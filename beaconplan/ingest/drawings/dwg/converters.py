"""Have a converter that the user installed turn a DWG file into DXF."""

import os
import re
import shutil
import signal
import subprocess
import sys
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
ODA_FOLDERS = {
    "win32": Path(os.environ.get("PROGRAMFILES", r"C:\Program Files"), "ODA"),
    "darwin": Path("/Applications"),
}
"""Where ODA File Converter is installed, on the systems where that is not on the PATH."""
_ODA_PROGRAMS = (
    "ODAFileConverter*/ODAFileConverter.exe",
    "ODAFileConverter*.app/Contents/MacOS/ODAFileConverter",
)


def conversions(
    source: Path, shown: Path, settings: Settings
) -> Iterator[tuple[str, Drawing | None]]:
    """The name of each installed converter, and its document, or None if it failed.

    ``source`` is a copy of the file ``shown``, alone in its folder, so that no converter finds an
    external reference beside it.
    """
    for name, program, convert in (
        ("ODAFileConverter", _on_path("ODAFileConverter") or _installed_oda(), _with_oda),
        ("dwg2dxf", _on_path("dwg2dxf"), _with_libredwg),
    ):
        if not program:
            continue
        with tempfile.TemporaryDirectory(prefix="beaconplan-", ignore_cleanup_errors=True) as out:
            result = Path(out, source.name).with_suffix(".dxf")
            if convert(program, source, result) and result.is_file():
                refuse_over(settings, "max_unpacked_mb", result.stat().st_size, f"{shown} gives")
                yield name, _load(result)
            else:
                yield name, None


def _on_path(name: str) -> Path | None:
    return Path(found).absolute() if (found := shutil.which(name)) else None


def _installed_oda() -> Path | None:
    """The newest ODA File Converter. On Windows, each version has a folder of its own."""
    folder = ODA_FOLDERS.get(sys.platform)
    found = [path for pattern in _ODA_PROGRAMS for path in folder.glob(pattern)] if folder else []
    return max(found, key=lambda path: [*map(int, re.findall(r"\d+", str(path)))], default=None)


def _with_oda(program: Path, source: Path, result: Path) -> bool:
    """Run ODA File Converter, whose exit status says nothing.

    On Linux it crashes after good work, and everywhere it ends with 0 after a failure, which it
    writes to NAME.dxf.err. It needs a display, even when it is given its arguments.
    """
    # It converts folders: from, to, version, format, subfolders, repair, files.
    command = [program, source.parent, result.parent, "ACAD2018", "DXF", "0", "0", source.name]
    if sys.platform == "linux" and not os.environ.get("DISPLAY") and (xvfb := _on_path("xvfb-run")):
        command = [xvfb, "-a", *command]
    has_ended = _run([str(part) for part in command], result.parent) is not None
    return has_ended and not any(result.parent.glob("*.err"))


def _with_libredwg(program: Path, source: Path, result: Path) -> bool:
    return _run([str(program), "-y", "-o", str(result), str(source)], result.parent) == 0


def _run(command: list[str], folder: Path) -> int | None:
    """A program's exit status; None if it did not start, or took too long."""
    quiet, hidden = subprocess.DEVNULL, None
    if sys.platform == "win32":
        hidden = subprocess.STARTUPINFO(dwFlags=subprocess.STARTF_USESHOWWINDOW)
    with suppress(OSError, subprocess.TimeoutExpired):
        process = subprocess.Popen(
            command,
            cwd=folder,
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
            startupinfo=hidden,
            start_new_session=True,
        )
        try:
            return process.wait(TIMEOUT_S)
        finally:
            _stop(process)
    return None


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """End a program that still runs, with those that it started: ODA's is a script on Linux."""
    if process.poll() is None:
        if sys.platform != "win32":
            os.killpg(process.pid, signal.SIGTERM)
        process.kill()
        process.wait()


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
