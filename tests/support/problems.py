"""Small covering problems, with CP-SAT's proven optimum for each."""

import numpy as np
from ortools.sat.python import cp_model

from beaconplan.model.cell_sets import end_to_end
from beaconplan.model.coverage import CoverProblem, IndexLists, Rows, Sets, Shortfall


def lists(matrix):
    return IndexLists.sized(matrix.sum(axis=1), np.nonzero(matrix)[1].astype(np.int32))


def as_sets(sets):
    spans, ends = end_to_end(sets)
    return Sets(spans, ends[:-1], ends[1:])


def rows(hears, demand):
    return Rows(lists(hears), np.asarray(demand, np.int32), np.ones(len(hears), np.int64))


class Puzzle:
    """Random points in a square. It audits itself, and at first shows a third of its rows."""

    def __init__(self, seed, spacing=0.08, reach=(0.3, 0.5), n_spots=70, n_rows=150):
        rng = np.random.default_rng(seed)
        spots, targets = rng.random((n_spots, 2)), rng.uniform(0.1, 0.9, (n_rows, 2))
        self.hears = np.linalg.norm(targets[:, None] - spots, axis=2) < rng.uniform(*reach, n_spots)
        self.close = np.linalg.norm(spots[:, None] - spots, axis=2) < spacing
        np.fill_diagonal(self.close, False)
        self.demand = np.full(n_rows, 3)
        self.shown = np.arange(n_rows) % 3 == 0

    def problem(self, whole=False):
        shown = (self.shown | whole) & (self.demand > 0)
        self.shown = shown.copy()
        return CoverProblem(rows(self.hears[shown], self.demand[shown]), lists(self.close))

    def lack(self, chosen):
        return np.maximum(self.demand - self.hears[:, chosen].sum(axis=1), 0)

    def check(self, chosen):
        lack = self.lack(chosen)
        fresh = (lack > 0) & ~self.shown
        self.shown |= fresh
        shortfall = Shortfall(int((lack > 0).sum()), int(lack.sum()))
        return shortfall, rows(self.hears[fresh], self.demand[fresh])

    def spaced(self, chosen):
        return not self.close[np.ix_(chosen, chosen)].any()

    def optimum(self):
        """The fewest short rows, and the fewest beacons with so few."""
        model = cp_model.CpModel()
        used = [model.new_bool_var("") for _ in self.close]
        short = [model.new_bool_var("") for _ in self.hears]
        for row, demand, gives_up in zip(self.hears, self.demand.tolist(), short, strict=True):
            model.add(sum(used[i] for i in np.flatnonzero(row)) + demand * gives_up >= demand)
        for a, b in zip(*np.nonzero(np.triu(self.close)), strict=True):
            model.add_at_most_one(used[a], used[b])
        model.minimize(1000 * sum(short) + sum(used))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.linearization_level = 2
        assert solver.solve(model) == cp_model.OPTIMAL
        return divmod(round(solver.objective_value), 1000)
