"""Run the command line as a user does."""

import os
import shlex
import subprocess
import sys

from click.testing import CliRunner

from beaconplan.cli import main

COMMAND = [sys.executable, "-m", "beaconplan"]


def run(*arguments, env=None, limit=None):
    """In a process of its own. ``limit`` is the name and value of a POSIX resource limit."""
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


def invoke(line):
    """In this process, which is quicker. The line is split as a shell would split it."""
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
