"""Run the command line as a user does, in a process of its own."""

import os
import subprocess
import sys

COMMAND = [sys.executable, "-m", "beaconplan"]


def run(*arguments, env=None, limit=None):
    """``limit`` is the name and value of a POSIX resource limit."""
    command = COMMAND
    if limit:
        start = f"import resource as r; r.setrlimit(r.{limit[0]}, ({limit[1]},) * 2); "
        command = [sys.executable, "-c", start + "from beaconplan.cli import main; main()"]
    return subprocess.run(
        [*command, *map(str, arguments)],
        capture_output=True,
        check=False,
        encoding="utf-8",
        errors="replace",
        env=os.environ | (env or {}),
        timeout=300,
    )
