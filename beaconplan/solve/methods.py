"""The solvers by name. Each is imported when it is asked for, since CP-SAT is slow to load."""

from collections.abc import Callable
from importlib import import_module

from beaconplan.model.coverage import Coverage, Ints
from beaconplan.solve.run import Run

Solver = Callable[[Coverage, Run], Ints]
"""A solver: from a covering problem and a run to beacon cells that keep the spacing."""

_MODULES = {
    "auto": "auto",
    "cop": "paper.cop",
    "lns-r": "paper.lns",
    "lns-u": "paper.lns",
    "lns-cop": "paper.cop",
    "lns-cop-r": "paper.cop",
    "ea": "paper.ea",
    "portfolio": "paper.portfolio",
}


def method(name: str) -> Solver:
    """Import and return the solver that ``--solver NAME`` selects."""
    return getattr(import_module(f"beaconplan.solve.{_MODULES[name]}"), name.replace("-", "_"))
