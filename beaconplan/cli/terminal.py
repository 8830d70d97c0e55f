"""What the user sees: progress and messages on standard error, tables on standard output."""

import os
import re
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, NoReturn

import click

from beaconplan.runtime.errors import OUT_OF_MEMORY, BeaconplanError, is_out_of_memory
from beaconplan.runtime.progress import Progress, silent

if TYPE_CHECKING:
    from beaconplan.model.notices import Notice

EXIT_BAD_INPUT = 2
EXIT_SHORT = 3
EXIT_INTERRUPTED = 130
_MOST_OF_A_KIND = 8
_JSON, _VERBOSE = "beaconplan.json", "beaconplan.verbose"


def plain(text: str) -> str:
    """One line without control characters, so that a name cannot steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]+", " ", text)


@contextmanager
def reporting_errors(if_interrupted: str = "nothing was written") -> Iterator[None]:
    """Turn our errors into one line and status 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        yield
    except Exception as error:
        if not (isinstance(error, BeaconplanError) or is_out_of_memory(error)):
            raise
        _fail(str(error) if isinstance(error, BeaconplanError) else OUT_OF_MEMORY)
    except KeyboardInterrupt:
        click.echo(f"Interrupted; {if_interrupted}.", err=True)
        sys.exit(EXIT_INTERRUPTED)


def answer_in_json(wanted: bool) -> None:
    """Note whether this command is to print an error as JSON too."""
    click.get_current_context().meta[_JSON] = wanted


def show_error_as_json(cause: str) -> None:
    """Print the object that stands for status 2, if ``--json`` was asked for."""
    if _is_asked(_JSON):
        import json

        with suppress(OSError):
            click.echo(json.dumps({"error": plain(cause)}))


def _is_asked(key: str) -> bool:
    context = click.get_current_context(silent=True)
    return bool(context and context.meta.get(key))


def show_log() -> None:
    """Print the package's log to standard error until the command ends."""
    import logging

    class Lines(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            with suppress(OSError):
                seconds = record.relativeCreated / 1000
                click.echo(f"[{seconds:6.1f} s] {plain(record.getMessage())}", err=True)

    log, handler, context = logging.getLogger("beaconplan"), Lines(), click.get_current_context()
    context.meta[_VERBOSE], level = True, log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    context.call_on_close(lambda: log.setLevel(level))
    context.call_on_close(lambda: log.removeHandler(handler))


def _fail(cause: str) -> NoReturn:
    show_error_as_json(cause)
    with suppress(OSError):
        click.echo(f"Error: {plain(cause)}", err=True)
    sys.exit(EXIT_BAD_INPUT)


def show(text: str = "") -> None:
    """Print to standard output. If that is full or closed, end with a message and status 2."""
    try:
        click.echo(text)
    except OSError as error:
        output_failed(error)


def output_failed(error: OSError) -> NoReturn:
    """End with a message, after standard output has refused what was printed."""
    with suppress(OSError, ValueError):
        # Else Python tries to write the rest as it exits, and complains again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    _fail(
        f"cannot write to standard output ({error.strerror or error}); any result files are whole"
    )


@contextmanager
def stop_on_ctrl_c() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event, and the second interrupts as usual."""
    import signal

    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def ask_to_stop(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        os.write(2, b"\nStopping with the best plan so far. Press Ctrl-C again to write nothing.\n")

    before = signal.signal(signal.SIGINT, ask_to_stop)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each step on a terminal; nothing in a log, unless a program asks for lines."""
    if os.environ.get("BEACONPLAN_PROGRESS") == "lines":
        yield _progress_lines()
        return
    if not sys.stderr.isatty() or _is_asked(_VERBOSE):
        yield silent
        return
    import rich.console
    import rich.progress

    columns = (*rich.progress.Progress.get_default_columns()[:3], rich.progress.TimeElapsedColumn())
    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(*columns, console=console, transient=True) as bars:
        tasks: dict[str, rich.progress.TaskID] = {}

        def report(step: str, share: float) -> None:
            if step not in tasks:
                tasks[step] = bars.add_task(step, total=1.0)
            bars.update(tasks[step], completed=share)

        yield report


def _progress_lines() -> Progress:
    shown: dict[str, int] = {}

    def report(step: str, share: float) -> None:
        if shown.get(step) != (percent := round(100 * share)):
            shown[step] = percent
            click.echo(f"Progress: {percent}% {plain(step)}", err=True)

    return report


def say_compiling() -> None:
    """Explain the wait of a first run."""
    print(
        "Compiling for this processor. This happens once; later runs start sooner.", file=sys.stderr
    )


def show_warnings(notices: Sequence["Notice"], *, most_ids: int = 2) -> None:
    """A line for each warning. The summary has them all, in full."""
    from beaconplan.model.notices import by_weight

    notices, folded = by_weight(notices)
    for code in dict.fromkeys(notice.code for notice in notices):
        alike = [notice for notice in notices if notice.code == code]
        for notice in alike[:_MOST_OF_A_KIND]:
            click.echo(f"Warning ({code}): {plain(notice.abridged(most_ids))}", err=True)
        if len(alike) > _MOST_OF_A_KIND:
            more = len(alike) - _MOST_OF_A_KIND
            click.echo(f"Warning ({code}): {more} more are in summary.json.", err=True)
    if folded:
        click.echo(folded, err=True)


def show_json(content: dict[str, Any]) -> None:
    """In ASCII, which every terminal and pipe passes unharmed."""
    import json

    show(json.dumps(content, indent=2))


def show_kept(names: Sequence[str]) -> None:
    """Say where edited results went."""
    for name in names:
        click.echo(f"An earlier result that you had edited was kept as {plain(name)}", err=True)


def show_table(headings: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Print a table. A heading that starts with ``>`` sets its column to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for heading in headings:
        right = heading.startswith(">")
        table.add_column(heading.lstrip(">"), justify="right" if right else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(plain(str(cell))) for cell in row))
    on_terminal = sys.stdout.isatty()
    console = Console(width=None if on_terminal else 400, force_terminal=on_terminal)
    with console.capture() as drawn:
        console.print(table)
    show(drawn.get().removesuffix("\n"))
