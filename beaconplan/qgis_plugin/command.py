"""Run the beaconplan command apart from QGIS, and pass on what it says."""

from __future__ import annotations

import json
import os
import queue
import re
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from qgis.core import QgsProcessingException, QgsSettings

SETTING = "BEACONPLAN_COMMAND"
EXIT_BAD_INPUT, EXIT_SHORT = 2, 3
_PASSED_ON = re.compile(
    r"HOME|USER|LOGNAME|LANG|LC_\w+|TZ|XDG_CACHE_HOME|NUMBA_CACHE_DIR|SYSTEMROOT|SYSTEMDRIVE|WINDIR"
    r"|COMSPEC|PATHEXT|USERNAME|USERPROFILE|HOMEDRIVE|HOMEPATH|(LOCAL)?APPDATA|PROGRAMDATA"
    r"|NUMBER_OF_PROCESSORS|PROCESSOR_\w+"
)
"""The rest of QGIS's environment would give the command QGIS's Python, GDAL and PROJ."""
_SPANS = {"Rasterising": (15, 25), "Searching": (25, 85), "Writing": (85, 99), "Drawing": (15, 99)}
"""The part of the progress bar for each step. Any other step is one of reading."""
_REMEDY = (
    "Install beaconplan with pip, outside QGIS. Then give the path of its command under Settings > "
    "Options > Processing > Providers > beaconplan; or run `beaconplan qgis-plugin -o "
    "beaconplan.zip`, and install that."
)


def installed_with() -> str:
    """The command of the installation that wrote this plugin."""
    with suppress(OSError, ValueError, KeyError):
        return json.loads(Path(__file__).with_name("installation.json").read_bytes())["command"]
    return "beaconplan"


def find() -> list[str]:
    """The command to start: from the environment, else the options, else the installation."""
    chosen = os.environ.get(SETTING) or QgsSettings().value(f"Processing/Configuration/{SETTING}")
    path = Path(str(chosen or installed_with()).strip().strip('"')).expanduser().absolute()
    if not path.is_file():
        raise QgsProcessingException(f"There is no beaconplan command at {path}. {_REMEDY}")
    is_python = path.name.lower().startswith("python")
    return [str(path), *(["-m", "beaconplan"] if is_python else [])]


def clean_environment(program: Path, scratch: Path) -> dict[str, str]:
    """What the command needs of the user's environment, and nothing of QGIS's."""
    env = {key: value for key, value in os.environ.items() if _PASSED_ON.fullmatch(key.upper())}
    folders = [str(program.parent), *os.defpath.split(os.pathsep)]
    if sys.platform == "win32":
        # Conda keeps its libraries beside the folder of its commands.
        libraries = program.parent.parent / "Library" / "bin"
        system = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32")
        folders = [str(program.parent), str(libraries), str(system)]
    env.update(dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch)))
    env.update(PATH=os.pathsep.join(filter(None, folders)), PYTHONUTF8="1")
    return {**env, "BEACONPLAN_PROGRESS": "lines"}


def run(
    start: Sequence[str], arguments: Sequence[str], scratch: Path, feedback: Any
) -> dict[str, Any] | None:
    """Run the command in the folder ``scratch``. Return its summary; None if the user cancels."""
    printed = scratch / "printed.json"
    try:
        with printed.open("wb") as out:
            process = subprocess.Popen(
                [*start, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=subprocess.PIPE,
                cwd=scratch,
                env=clean_environment(Path(start[0]), scratch),
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
    except OSError as error:
        text = f"{start[0]} cannot be started ({error.strerror}). {_REMEDY}"
        raise QgsProcessingException(text) from None
    try:
        said = _follow(process.stderr, f"{scratch}{os.sep}", feedback)
        if said is None:
            return None
        status = process.wait()
    finally:
        # Its own children end with it, but for one that is swapping whole results into place.
        process.kill()
        process.wait()
    with suppress(ValueError):
        summary = json.loads(printed.read_bytes())
        if status in (0, EXIT_SHORT) and isinstance(summary, dict) and "levels" in summary:
            return summary
    raise QgsProcessingException(_failure(start[0], status, said))


def _follow(stream: IO[bytes] | None, hidden: str, feedback: Any) -> list[str] | None:
    """Show progress and warnings until the command ends, and return its other lines."""
    lines: queue.Queue[bytes | None] = queue.Queue()

    def read() -> None:
        for line in stream or ():
            lines.put(line)
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    said: list[str] = []
    last_step = ""
    while not feedback.isCanceled():
        try:
            raw = lines.get(timeout=0.1)
        except queue.Empty:
            continue
        if raw is None:
            return said
        line = raw.decode("utf-8", "replace").strip().replace(hidden, "")
        progress = re.fullmatch(r"Progress: (\d+)% (.*)", line)
        if progress:
            low, high = _SPANS.get(progress[2], (0, 15))
            percent = low + (high - low) * int(progress[1]) / 100
            feedback.setProgress(max(feedback.progress(), percent))
            if progress[2] != last_step:
                last_step = progress[2]
                feedback.setProgressText(last_step)
        elif line.startswith(("Warning (", "An earlier result")):
            feedback.pushWarning(line)
        elif line:
            said.append(line)
    return None


def _failure(program: str, status: int, said: Sequence[str]) -> str:
    errors = [line[len("Error: ") :] for line in said if line.startswith("Error: ")]
    if status == EXIT_BAD_INPUT and errors:
        return errors[-1]
    if status < 0:
        return f"{program} was killed by signal {-status}, as happens when memory runs out."
    last = f" It said: {' | '.join(said[-3:])}" if said else ""
    return (
        f"{program} ended with status {status} and gave no result.{last} If that is not the "
        f"beaconplan command: {_REMEDY}"
    )
