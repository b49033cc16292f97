"""The exact search over complementarity pairs."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from gridform.solvers.arrays.bundles import bundles_of
from gridform.solvers.arrays.objective import without_objective
from gridform.solvers.arrays.restricting import relaxed, with_more_rows
from gridform.solvers.backends.handoff import first_solution
from gridform.solvers.checking.duality_gap import objective_unit
from gridform.solvers.checking.judge import Judge, Source, Status
from gridform.solvers.methods.attempts import Attempts
from gridform.solvers.methods.direct import Direct
from gridform.solvers.methods.no_optimum import runs_away
from gridform.solvers.methods.running import solve_step

_CLEARLY = 1e-4  # of the objective's terms


def search(judge: Judge) -> None:
    bundles = bundles_of(judge.problem) if judge.settings.decompose else None
    judge.method = "direct" if bundles is None else "independent parts"
    if not _is_bounded_only_by_pairs(judge):
        Direct(judge, bundles).run()
        return
    answer = solve_step(judge.problem, judge.settings, None if judge.best is None else judge.best.x)
    judge.interrupted, judge.ran_out = answer.interrupted, answer.status == Status.LIMIT
    for note in answer.notes:
        judge.note(note)
    if answer.status == Status.INFEASIBLE:
        judge.offer_infeasibility(answer.source)
    elif answer.status == Status.UNBOUNDED:
        if (x := first_solution(without_objective(judge.problem), judge.settings).x) is not None:
            Attempts(judge, None).offer(judge.problem, x, answer.source)
        judge.offer_unboundedness(answer.source)
    elif answer.x is not None:
        judge.offer(answer.x, answer.source)
        if answer.status == Status.OPTIMAL:
            _confirm(judge, answer.bound, answer.source)


def _is_bounded_only_by_pairs(judge: Judge) -> bool:
    problem = judge.problem
    if problem.switched is None or np.isfinite(problem.switched.big_m).all() or not problem.cost.any():
        return False
    if problem.objective_products is not None:
        return False
    return first_solution(relaxed(problem), judge.settings.aside()).verdict != "optimal"


def _confirm(judge: Judge, bound: float | None, source: Source) -> None:
    """SCIP may drop a branch whose relaxation is unbounded. A search for any better point has no such branch."""
    problem, attempts = judge.problem, Attempts(judge, None)
    while (best := judge.best) is not None and not judge.is_done and not runs_away(judge, source):
        margin = max(judge.settings.gap * abs(best.objective), _CLEARLY * max(best.size, objective_unit(problem)))
        target, row = best.objective - judge.sense * margin, sparse.csr_array(judge.sense * problem.cost[None])
        better = with_more_rows(problem, row, -np.inf, judge.sense * (target - problem.offset))
        outcome = first_solution(without_objective(better), judge.settings)
        if outcome.verdict in ("infeasible", "infeasible_or_unbounded"):
            judge.offer_bound(target if bound is None else bound, source)
            return
        if outcome.x is not None:
            for x in (outcome.x, attempts.with_integers_held(problem, outcome.x)):
                if x is not None:
                    judge.offer(x, source)
        if judge.best is None or judge.sense * (best.objective - judge.best.objective) < margin / 2:
            judge.note("Optimality is not proven: a better point could not be ruled out.")
            return
        bound = None
