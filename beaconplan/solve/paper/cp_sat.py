"""The Boolean model of the paper's Figure 4, on CP-SAT."""

from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
from ortools.sat.python import cp_model

from beaconplan.model.coverage import CoverProblem, Ints
from beaconplan.solve.run import Run

WORKERS = 2
"""One solves the linear relaxation, and the other searches neighbourhoods."""


def solve_model(problem: CoverProblem, start: Ints, run: Run, effort: float) -> tuple[Ints, bool]:
    """Return the best spots found from ``start``, and whether they are proven optimal.

    Figure 4 has no solution where the promise is impossible. Here a row that the start leaves short
    may stay so, at a price above that of all beacons, but may not get worse. The start must keep
    the spacing. Without a time limit the search ends after ``effort`` deterministic seconds.
    """
    model = _model(problem, start)
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.random_seed = run.seed % 2**31
    parameters.num_workers = WORKERS
    parameters.catch_sigint_signal = False
    # On rows this long, presolve, probing and the search for symmetries cost more than they find.
    # The full linear relaxation beside CP-SAT's own neighbourhood search measured best.
    parameters.subsolvers.append("max_lp")
    parameters.cp_model_presolve = False
    parameters.cp_model_probing_level = parameters.symmetry_level = 0
    if run.timed:
        parameters.max_time_in_seconds = run.seconds_left
    else:
        parameters.max_deterministic_time = effort * run.effort
        # With two workers, even the interleaved search differs from run to run on a busy machine.
        parameters.interleave_search, parameters.num_workers = True, 1
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(solver.solve, model)
        while not wait([solving], 0.1).done:
            if run.over:
                solver.stop_search()
    if solving.result() not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return start, False
    values = np.array(list(solver.response_proto.solution))[: problem.n_spots]
    return np.flatnonzero(values).astype(np.int32), solving.result() == cp_model.OPTIMAL


def _model(problem: CoverProblem, start: Ints) -> cp_model.CpModel:
    """Build the CP-SAT model, straight into its message: many times faster than expressions."""
    model = cp_model.CpModel()
    proto, n, rows = model.proto, problem.n_spots, problem.rows
    in_start = np.zeros(n, int)
    in_start[start] = 1
    costs, hints = [1] * n, in_start.tolist()
    for spot in range(n):
        proto.variables.add().domain.extend([0, 1])
        if later := [-other - 1 for other in problem.conflicts.at(spot).tolist() if other > spot]:
            apart = proto.constraints.add()
            apart.enforcement_literal.append(spot)
            apart.bool_and.literals.extend(later)
    for row, demand in enumerate(rows.demand.tolist()):
        spots = rows.spots.at(row)
        heard = proto.constraints.add().linear
        heard.vars.extend(spots.tolist())
        heard.coeffs.extend([1] * len(spots))
        heard.domain.extend([demand, len(spots) + demand])
        if (lack := demand - int(in_start[spots].sum())) > 0:
            heard.vars.append(len(costs))
            heard.coeffs.append(lack)
            proto.variables.add().domain.extend([0, 1])
            costs.append((n + 1) * int(rows.area[row]))
            hints.append(1)
    proto.objective.vars.extend(range(len(costs)))
    proto.objective.coeffs.extend(costs)
    proto.solution_hint.vars.extend(range(len(costs)))
    proto.solution_hint.values.extend(hints)
    return model
