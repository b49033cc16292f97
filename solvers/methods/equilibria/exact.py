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

_CLEARLY = 2e-5  # of the objective's terms


def search(judge: Judge) -> None:
    bundles = bundles_of(judge.problem) if judge.settings.decompose else None
    judge.method = "direct" if bundles is None else "independent parts"
    if not _is_bounded_only_by_pairs(judge):
        Direct(judge, bundles).run()
        return
    answer = solve_step(judge.problem, judge.settings, None if judge.best is None else judge.best.x)
    judge.interrupted, judge.ran_out = answer.interrupted, answer.status == Status.LIMIT
    if answer.status in (Status.UNBOUNDED, Status.ERROR):  # the solver's word may be that of a relaxation
        if (x := first_solution(without_objective(judge.problem), judge.settings).x) is not None:
            _offer_with_face(judge, x, answer.source)
            _confirm(judge, None, answer.source)
        if judge.best is not None:
            return
    for note in answer.notes:
        judge.note(note)
    if answer.status == Status.INFEASIBLE:
        judge.offer_infeasibility(answer.source)
    elif answer.x is not None:
        judge.offer(answer.x, answer.source)
        if answer.status == Status.OPTIMAL or not judge.settings.options:  # which may have asked for a stop
            _confirm(judge, answer.bound if answer.status == Status.OPTIMAL else None, answer.source)


def _offer_with_face(judge: Judge, x: np.ndarray, source: Source) -> None:
    """The point, and the best one that has the same sides binding."""
    judge.offer(x, source)
    if (best := Attempts(judge, None).with_integers_held(judge.problem, x)) is not None:
        judge.offer(best, source)


def _is_bounded_only_by_pairs(judge: Judge) -> bool:
    problem = judge.problem
    if problem.switched is None or np.isfinite(problem.switched.big_m).all() or not problem.cost.any():
        return False
    if problem.objective_products is not None:
        return False
    return first_solution(relaxed(problem), judge.settings.aside()).verdict != "optimal"


def _confirm(judge: Judge, bound: float | None, source: Source) -> None:
    """SCIP may drop a branch whose relaxation is unbounded. A search for any better point has no such branch."""
    problem = judge.problem
    if bound is not None and judge.settings.expired:
        judge.note("Optimality is not proven: the time limit ran out.")
    while (best := judge.best) is not None and not judge.is_done and not runs_away(judge, source):
        margin = max(judge.settings.gap * abs(best.objective), _CLEARLY * max(best.size, objective_unit(problem)))
        target, row = best.objective - judge.sense * margin, sparse.csr_array(judge.sense * problem.cost[None])
        better = with_more_rows(problem, row, -np.inf, judge.sense * (target - problem.offset))
        outcome = first_solution(without_objective(better), judge.settings)
        if outcome.verdict in ("infeasible", "infeasible_or_unbounded"):
            judge.offer_bound(target if bound is None else bound, source)
            return
        if outcome.x is not None:
            _offer_with_face(judge, outcome.x, source)
        if judge.best is None or judge.sense * (best.objective - judge.best.objective) < margin / 2:
            judge.note("Optimality is not proven: a better point could not be ruled out.")
            return
        bound = None
