"""The paper's portfolio (section 5.2): three methods in parallel processes; the best wins."""

import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack

from beaconplan.model.coverage import Coverage, Ints, Placement
from beaconplan.runtime import cores
from beaconplan.runtime.child import Child, Parent, can_start
from beaconplan.runtime.errors import InputError
from beaconplan.solve.cover import complete
from beaconplan.solve.methods import method
from beaconplan.solve.run import Run

MEMBERS = ("lns-r", "ea", "lns-cop")


def portfolio(coverage: Coverage, run: Run) -> Ints:
    """Run the `MEMBERS` at once and return the best plan. One whose model is too large sits out."""
    if not can_start():
        raise InputError("--solver portfolio cannot start Python from this program: use auto")
    with ThreadPoolExecutor(len(MEMBERS)) as threads, ExitStack() as stack:
        children = [stack.enter_context(Child(f"{__name__}:work")) for _ in MEMBERS]
        ends_at, clock = time.time() + run.seconds_left, run.budget(len(MEMBERS))
        for child, name in zip(children, MEMBERS, strict=True):
            child.send(coverage, name, run.seed, ends_at, max(1, cores.threads() // len(MEMBERS)))
        answers = [threads.submit(child.answer) for child in children]
        while waiting := wait(answers, 0.2).not_done:
            run.progress(max(clock.used, 1 - len(waiting) / len(MEMBERS)))
            for child in children if run.stop.is_set() else ():
                child.stop()
        plans = [plan for answer in answers if (plan := answer.result())]
    return min(plans, key=lambda plan: plan.rank).spots


def work(
    parent: Parent, coverage: Coverage, name: str, seed: int, ends_at: float, threads: int
) -> Placement | None:
    """Run the solver ``name`` in a child process, and return its plan; None if it sits out."""
    run = Run(seed, time.monotonic() + ends_at - time.time(), parent.stop)
    try:
        with cores.using(threads):
            return complete(coverage, method(name)(coverage, run))
    except InputError:
        return None
