"""Section 5.2: three methods in parallel processes; the best plan wins.

The workers are plain child processes that run this module. `multiprocessing` would import the
caller's main module again, which breaks scripts that have no ``__main__`` guard.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress

from beaconplan.cover import Coverage, Ints, Placement
from beaconplan.errors import InputError
from beaconplan.solve.complete import complete
from beaconplan.solve.run import Run

MEMBERS = ("lns-r", "ea", "lns-cop")
_WORKER = (
    # Ctrl-C reaches the whole process group, and it is for the parent to answer.
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:];"
    "from beaconplan.solve.paper.portfolio import work; work()"
)


def portfolio(coverage: Coverage, run: Run) -> Ints:
    """The best of the members' plans. One whose model is too large sits out."""
    command = [sys.executable, "-c", _WORKER, *sys.path]
    problem = pickle.dumps(coverage)
    with ExitStack() as stack:
        threads = stack.enter_context(ThreadPoolExecutor(len(MEMBERS)))
        workers = [
            stack.enter_context(
                subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            )
            for _ in MEMBERS
        ]
        for worker in workers:
            stack.callback(worker.kill)
        ends_at = time.time() + run.seconds_left
        jobs = [pickle.dumps((name, run.seed, ends_at)) + problem for name in MEMBERS]
        answers = [threads.submit(_ask, w, job, run) for w, job in zip(workers, jobs, strict=True)]
        clock = run.budget(len(MEMBERS))
        while waiting := wait(answers, 0.2).not_done:
            run.progress(max(clock.used, 1 - len(waiting) / len(MEMBERS)))
        plans = [plan for answer in answers if (plan := answer.result())]
    return min(plans, key=lambda plan: plan.rank).sites


def _ask(worker: "subprocess.Popen[bytes]", job: bytes, run: Run) -> Placement | None:
    """Give a worker its job and wait for the plan. Closing its input tells it to stop."""
    assert worker.stdin
    assert worker.stdout
    worker.stdin.write(job)
    worker.stdin.flush()
    with ThreadPoolExecutor(1) as thread:
        answer = thread.submit(worker.stdout.read)
        while not wait([answer], 0.1).done:
            if run.stop.is_set():
                worker.stdin.close()
    if worker.wait():
        raise RuntimeError(f"a worker of the portfolio ended with status {worker.returncode}")
    return pickle.loads(answer.result())


def work() -> None:
    """Be a worker: read a job from standard input, and write the plan to standard output."""
    from beaconplan.solve.methods import method

    name, seed, ends_at = pickle.load(sys.stdin.buffer)
    coverage = pickle.load(sys.stdin.buffer)
    run = Run(seed, time.monotonic() + ends_at - time.time())

    def stop_when_input_ends() -> None:
        os.read(sys.stdin.fileno(), 1)
        run.stop.set()

    solver = method(name)
    threading.Thread(target=stop_when_input_ends, daemon=True).start()
    plan = None
    with suppress(InputError):
        plan = complete(coverage, solver(coverage, run))
    sys.stdout.buffer.write(pickle.dumps(plan))
