"""Solves a problem that exists only as arrays, and believes a point only after checking it."""

from __future__ import annotations

import attrs
import numpy as np

from gridform.dsl.compiling.big_m import with_big_m
from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.cones import is_conic
from gridform.solvers.arrays.restricting import tidied
from gridform.solvers.backends import handoff
from gridform.solvers.backends.abilities import SAFE_BIG_M
from gridform.solvers.backends.task import Outcome
from gridform.solvers.checking.by_arrays import array_faults
from gridform.solvers.checking.conic_gap import shows_infeasibility
from gridform.solvers.settings import Settings

NOISE = 1e-9


def run(problem: Problem, solver: str, settings: Settings, careful: bool = False) -> Outcome:
    if settings.expired:
        return Outcome(verdict="limit")
    outcome = handoff.run(problem, solver, settings, careful=careful)
    if outcome.interrupted:
        raise KeyboardInterrupt
    return outcome


def is_feasible(problem: Problem, settings: Settings, second_opinion: bool = False) -> bool | None:
    """None if that could not be settled."""
    outcome = trial(problem, settings, second_opinion)
    return True if outcome.x is not None else False if outcome.verdict == "infeasible" else None


def trial(problem: Problem, settings: Settings, second_opinion: bool = False) -> Outcome:
    """The problem's objective must be bounded. `second_opinion` starts with the solver that otherwise comes last."""
    lower, upper = whole_bounds(problem)
    problem = attrs.evolve(problem, lower=lower, upper=upper)
    if crossed(lower, upper).any() or false_rows(problem).any():
        return Outcome(verdict="infeasible")
    if not len(lower):
        return Outcome(verdict="optimal", x=np.zeros(0))
    ready = problem if problem.switched is None else with_big_m(problem, [], None)
    huge_m = ready.switched is not None and ready.switched.big_m.max() > SAFE_BIG_M
    solvers = ["scip"] if huge_m or ready.row_products is not None else ["highs", "scip"]
    # HiGHS can branch for ever on integers without bounds, where SCIP's presolve often sees that none fit.
    endless = bool(np.any(problem.integer & np.isinf(upper - lower)))
    tries = [
        (solver, careful) for careful in (False, True) for solver in solvers[:: -1 if second_opinion != endless else 1]
    ]
    if is_conic(ready) and not second_opinion:
        tries[:0] = [("clarabel", False), ("clarabel", True)]
    for solver, careful in tries:
        outcome = run(ready, solver, settings, careful)
        if outcome.verdict in ("infeasible", "infeasible_or_unbounded") and (
            solver != "clarabel" or shows_infeasibility(ready, outcome)
        ):
            return Outcome(verdict="infeasible")
        if outcome.x is not None:
            x = tidied(problem, outcome.x)
            if not any(array_faults(problem, x)):
                return attrs.evolve(outcome, x=x)
    return Outcome(verdict="limit" if settings.expired else "error")


def whole_bounds(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    return (
        np.where(problem.integer, np.ceil(problem.lower - NOISE), problem.lower),
        np.where(problem.integer, np.floor(problem.upper + NOISE), problem.upper),
    )


def crossed(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    return np.asarray((lower > upper) | (lower == np.inf) | (upper == -np.inf))


def false_rows(problem: Problem) -> np.ndarray:
    """Those that no point meets: the right-hand side is out of reach, or no variable is left."""
    empty = np.diff(problem.matrix.indptr) == 0
    if problem.row_products is not None:
        empty[problem.row_products.row] = False
    missed = np.maximum(problem.row_lower, -problem.row_upper) > NOISE
    return np.asarray(crossed(problem.row_lower, problem.row_upper) | (empty & missed))
