"""The search over pairs that have no big-M, where only they may keep the objective from running away.

SCIP may drop a branch whose relaxation is unbounded, and then call a worse point optimal or the whole unbounded.
A search for any better point has no objective, and so no such branch.
"""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.assembly import Products
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.compiling.propagation import implied_bounds
from gridform.solvers.arrays.bundles import bundles_of
from gridform.solvers.arrays.objective import is_convex, sense_of, without_objective
from gridform.solvers.arrays.restricting import relaxed, with_more_rows, with_rows
from gridform.solvers.backends.abilities import solvers_for
from gridform.solvers.backends.handoff import first_solution
from gridform.solvers.checking.duality_gap import objective_unit
from gridform.solvers.checking.judge import Judge, Source, Status
from gridform.solvers.methods.attempts import Attempts
from gridform.solvers.methods.direct import Direct
from gridform.solvers.methods.method import DoesNotApply, Search
from gridform.solvers.methods.no_optimum import runs_away
from gridform.solvers.settings import Settings

NAME = "confirmed search"
_CLEARLY = 2e-5  # of the objective's terms


def plan(problem: Problem, settings: Settings) -> Search:
    if not _is_bounded_only_by_pairs(problem, settings):
        raise DoesNotApply("its relaxation has an optimum, or every pair has a big-M")
    return _search


def search_exactly(judge: Judge, bundles: np.ndarray | None = None) -> None:
    """For a method that ends in the whole search."""
    if _is_bounded_only_by_pairs(judge.problem, judge.settings):
        _search(judge)
    else:
        Direct(judge, bundles).run()


def _search(judge: Judge) -> None:
    """The solver's claims go before a judge of their own, and only what is confirmed is passed on."""
    bundles, trial = bundles_of(judge.problem), Judge(judge.problem, judge.settings, "scip")
    judge.method = "direct" if judge.method == NAME else judge.method
    if judge.best is not None:
        trial.offer(judge.best.x, judge.best.source)
    Direct(trial, None if judge.settings.log or judge.settings.options else bundles).run()
    answer = trial.verdict()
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


def _is_bounded_only_by_pairs(problem: Problem, settings: Settings) -> bool:
    if problem.switched is None or np.isfinite(problem.switched.big_m).all():
        return False
    if not (problem.cost.any() or problem.objective_products) or solvers_for(problem, settings.solver)[0] != "scip":
        return False
    lower, upper = implied_bounds(problem)
    is_open = np.isinf(np.where(sense_of(problem) * problem.cost > 0, lower, upper)) & (problem.cost != 0)
    if (squares := problem.objective_products) is not None:
        is_open[squares.first] = is_open[squares.second] = True
        is_open &= np.isinf(lower) | np.isinf(upper)
    if not is_open.any():
        return False
    loose = relaxed(problem)
    if loose.row_products is not None:  # it is bounded if it is so without them
        loose = with_rows(loose, ~np.isin(np.arange(len(loose.row_lower)), loose.row_products.row), None)
    return not is_convex(loose) or first_solution(loose, settings.aside().silent()).verdict != "optimal"


def _with_objective_beyond(problem: Problem, target: float) -> Problem:
    sense, height = sense_of(problem), len(problem.row_lower)
    row = sparse.csr_array(sense * problem.cost[None])
    better = with_more_rows(without_objective(problem), row, -np.inf, sense * (target - problem.offset))
    if (squares := problem.objective_products) is None:
        return better
    terms = [(squares.row + height, squares.first, squares.second, sense * squares.value)]
    if problem.row_products is not None:
        terms.append(attrs.astuple(problem.row_products, recurse=False))
    return attrs.evolve(better, row_products=Products.of(terms))


def _confirm(judge: Judge, bound: float | None, source: Source) -> None:
    problem = judge.problem
    if bound is not None and judge.settings.expired:
        judge.note("Optimality is not proven: the time limit ran out.")
    while (best := judge.best) is not None and not judge.is_done and not runs_away(judge, source):
        margin = max(judge.settings.gap * abs(best.objective), _CLEARLY * max(best.size, objective_unit(problem)))
        target = best.objective - judge.sense * margin
        outcome = first_solution(_with_objective_beyond(problem, target), judge.settings.aside())
        if outcome.verdict in ("infeasible", "infeasible_or_unbounded"):
            judge.offer_bound(target if bound is None else bound, source)
            return
        if outcome.x is not None:
            _offer_with_face(judge, outcome.x, source)
        if judge.best is None or judge.sense * (best.objective - judge.best.objective) < margin / 2:
            judge.note("Optimality is not proven: a better point could not be ruled out.")
            return
        bound = None
