"""Run tasks on dask.distributed, so that one that kills its worker fails alone."""

import logging
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple, TypeVar

from beaconplan.runtime.errors import InputError

try:
    import dask.system
    import distributed
except ImportError:
    raise InputError(
        'batch needs dask: pip install "dask[distributed]", or our batch extra'
    ) from None

LOOPBACK = "127.0.0.1"
CONNECT_S = 10
NO_WORKER_S = 120
"""How long a cluster may have no worker before it is given up."""


Answer = TypeVar("Answer")


class Failure(NamedTuple):
    """Why the cluster has no answer from a task."""

    error: str
    cluster_lost: bool = False


def usable_cores() -> int:
    """The cores that this process may use, within a container's CPU limit."""
    return int(dask.system.cpu_count())


@contextmanager
def connected(scheduler: str | None, workers: int) -> Iterator[Any]:
    """Yield a dask client of ``scheduler``, or of local workers that listen on loopback only."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        local = None
        if not scheduler:
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host=LOOPBACK,
                # Without a dashboard, each still serves HTTP, by default on every interface.
                dashboard_address=f"{LOOPBACK}:0",
                worker_dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            local = stack.enter_context(cluster)
        try:
            client = distributed.Client(local or scheduler, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"no dask scheduler answers at --scheduler {scheduler} ({error})"
            ) from None
        stack.callback(client.close)
        yield client


def run_all(
    client: Any, tasks: Mapping[str, Callable[[], Answer]]
) -> Iterator[tuple[str, Answer | Failure]]:
    """Run the tasks, and yield each one's name and answer as it ends.

    Dask blames a worker's death on all tasks that it held. So none is queued on a worker, and a
    task that is blamed gets another turn at the end, with nothing beside it.
    """
    waiting, blamed, alone = deque(tasks), deque[str](), set()
    running: dict[Any, str] = {}
    had_worker = time.monotonic()
    killer = Failure("it killed every worker that took it: plan it alone")

    def submit(name: str) -> None:
        running[client.submit(tasks[name], key=f"beaconplan-{uuid.uuid4().hex}")] = name

    try:
        while waiting or blamed or running:
            if slots := sum(client.nthreads().values()):
                had_worker = time.monotonic()
            elif time.monotonic() - had_worker > NO_WORKER_S:
                raise ConnectionError(f"it has had no worker for {NO_WORKER_S} s")
            while waiting and len(running) < max(1, slots):
                submit(waiting.popleft())
            if not running:
                alone.add(blamed[0])
                submit(blamed.popleft())
            for future in _ended(list(running)):
                outcome, name = _outcome(future), running.pop(future)
                if outcome is None and name not in alone:
                    blamed.append(name)
                else:
                    yield name, outcome or killer
    except (OSError, CancelledError) as error:
        lost = Failure(f"the cluster was lost ({error}): run the batch again", cluster_lost=True)
        yield from ((name, lost) for name in (*running.values(), *waiting, *blamed))


def _ended(futures: list[Any]) -> list[Any]:
    for _ in range(20):
        if ended := [future for future in futures if future.done()]:
            return ended
        time.sleep(0.05)
    return []


def _outcome(future: Any) -> Any:
    """A task's answer or `Failure`; None if dask blames it for a worker's death."""
    try:
        return future.result()
    except distributed.KilledWorker:
        return None
    except CancelledError:
        raise
    except Exception as error:
        return Failure(f"a bug, or a worker without beaconplan: {type(error).__name__}: {error}")
