"""Call a function in a process of its own, where a crash or a hang cannot take the caller along.

`multiprocessing` would import the caller's main module again, which breaks scripts that have no
``__main__`` guard, or else fork, which Windows cannot.
"""

import logging
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, Self

from beaconplan.runtime.errors import BeaconplanError, OutputError, is_out_of_memory
from beaconplan.runtime.progress import Progress, silent

log = logging.getLogger("beaconplan")

_START = (
    # Ctrl-C reaches the whole process group, and it is for the parent to answer.
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[6:];"
    "from beaconplan.runtime.child import serve; serve(*sys.argv[1:6])"
)


class Parent(NamedTuple):
    """The first argument of a function that runs in a child."""

    progress: Progress
    stop: threading.Event


class DiedError(RuntimeError):
    """The child ended without an answer. The message says how."""

    killed = False
    """Whether that came from outside, as when memory runs out."""


def can_start() -> bool:
    """Whether there is an interpreter to start. Inside QGIS, `sys.executable` may be QGIS."""
    return Path(sys.executable or "").name.lower().startswith("python")


class Child:
    """Starts at once, and imports ``module:function`` while the parent gets the arguments ready.

    It ends when its parent does. One that is to ``outlive`` it finishes a call that it has in full.
    The lines of its log go to ``logged``, or else into this process's log.
    """

    def __init__(
        self, function: str, *, outlive: bool = False, logged: Callable[[str], None] | None = None
    ) -> None:
        self._logged = logged or log.info
        is_logging = bool(logged) or log.isEnabledFor(logging.INFO)
        self._outlive, self._stack, env = outlive, ExitStack(), dict(os.environ)
        if not outlive:
            try:
                # What a crash leaves behind is then ours to remove.
                temp = tempfile.TemporaryDirectory(prefix="beaconplan-", ignore_cleanup_errors=True)
            except OSError as error:
                raise OutputError(f"cannot use the temporary folder: {error}") from None
            env.setdefault("BEACONPLAN_TEMP", tempfile.gettempdir())
            env["TMPDIR"] = self._stack.enter_context(temp)
        # The channel is two pipes of its own. On Windows, a thread that waits on standard input
        # hangs the import of numpy and scipy; and anything may print to standard output.
        (child_in, to_child), (from_child, child_out) = _pipe(), _pipe()
        self._in: Any = os.fdopen(to_child, "wb")
        self._out: Any = os.fdopen(from_child, "rb")
        try:
            ends, inheriting = _passed_on(child_in, child_out)
            command = [sys.executable, "-P", "-c", _START, function, outlive, is_logging, *ends]
            self._process = subprocess.Popen(
                [*map(str, command), *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=env,
                start_new_session=outlive,
                **inheriting,
            )
        finally:
            os.close(child_in)
            os.close(child_out)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._stack:
            if not self._outlive:
                self._process.kill()
            with suppress(OSError):
                self._in.close()
            self._process.wait()
            self._out.close()

    def send(self, *arguments: Any) -> None:
        """Begin the call. If the child is dead, `answer` says so."""
        with suppress(OSError):
            pickle.dump(arguments, self._in)
            self._in.flush()

    def stop(self) -> None:
        """Set the event of the child's `Parent`."""
        with suppress(OSError):
            self._in.write(b"!")
            self._in.flush()

    def answer(self, progress: Progress = silent, seconds: float | None = None) -> Any:
        """What the function returns or raises; else `DiedError`, or `TimeoutError`."""
        late = threading.Event()

        def give_up() -> None:
            late.set()
            self._process.kill()

        listeners: dict[str, Callable[..., None]] = {"progress": progress, "log": self._logged}
        timer = threading.Timer(min(seconds or 1e6, 1e6), give_up)
        if seconds:
            timer.start()
        try:
            while (message := pickle.load(self._out))[0] in listeners:
                listeners[message[0]](*message[1:])
        except (EOFError, pickle.UnpicklingError):
            raise TimeoutError if late.is_set() else _death(self._process.wait()) from None
        finally:
            timer.cancel()
        if message[0] == "error":
            raise message[1]
        return message[1]


def _pipe() -> list[int]:
    """The two ends of a pipe, above the standard descriptors even if some of those are closed."""
    ends, low = list(os.pipe()), []
    for index in range(2):
        while ends[index] <= 2:
            low.append(ends[index])
            ends[index] = os.dup(ends[index])
    for descriptor in low:
        os.close(descriptor)
    return ends


def _passed_on(*descriptors: int) -> tuple[list[int], dict[str, Any]]:
    """The numbers by which a child knows these descriptors, and `Popen`'s arguments for that."""
    if sys.platform == "win32":
        import msvcrt

        handles = [msvcrt.get_osfhandle(descriptor) for descriptor in descriptors]
        for handle in handles:
            os.set_handle_inheritable(handle, True)
        return handles, {
            "startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": handles})
        }
    return list(descriptors), {"pass_fds": descriptors}


def _inherited(number: str, mode: str) -> Any:
    """Open an end of the channel, by the number that `_passed_on` gave it."""
    descriptor = int(number)
    if sys.platform == "win32":
        import msvcrt

        descriptor = msvcrt.open_osfhandle(descriptor, os.O_BINARY)
    os.set_inheritable(descriptor, False)
    return os.fdopen(descriptor, mode)


def _death(status: int) -> DiedError:
    name = next((each.name for each in signal.Signals if each.value == -status), None)
    error = DiedError(name or f"status {status}")
    error.killed = name in ("SIGKILL", "SIGTERM")
    return error


def serve(function: str, outlive: str, is_logging: str, reading: str, writing: str) -> None:
    """Be the child: take one call from the pipe ``reading``, and answer on ``writing``."""
    source, out = _inherited(reading, "rb"), _inherited(writing, "wb")
    lock, stop = threading.Lock(), threading.Event()
    with suppress(OSError):
        os.dup2(2, 1)  # What a library prints must not mix with the command's own output.

    def tell(*message: Any) -> None:
        with lock, suppress(OSError):
            out.write(pickle.dumps(message))
            out.flush()

    def watch_parent() -> None:
        while source.read(1):
            stop.set()
        if outlive != "True":
            os._exit(1)

    class ToParent(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            tell("log", record.getMessage())

    if is_logging == "True":
        log.setLevel(logging.INFO)
        log.addHandler(ToParent())

    try:
        module, name = function.split(":")
        run = getattr(import_module(module), name)
        try:
            arguments = pickle.load(source)
        except (EOFError, pickle.UnpicklingError):
            os._exit(0)
        threading.Thread(target=watch_parent, daemon=True).start()
        tell("answer", run(Parent(lambda *step: tell("progress", *step), stop), *arguments))
    except BeaconplanError as error:
        tell("error", error)
    except Exception as error:
        if is_out_of_memory(error):
            tell("error", MemoryError())
            os._exit(0)
        bug = RuntimeError(f"{type(error).__name__}: {error}")
        bug.add_note(traceback.format_exc())
        tell("error", bug)
    os._exit(0)
