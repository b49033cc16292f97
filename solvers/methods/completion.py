"""Makes a whole point of values that were found elsewhere and cover only some of a problem's columns."""

from __future__ import annotations

import attrs
import numpy as np

from gridform.dsl.compiling.problem import Problem
from gridform.dsl.errors import SolverError
from gridform.dsl.language.registry import every
from gridform.dsl.language.statements import Constraint
from gridform.dsl.language.symbols import Variable
from gridform.solvers.arrays.restricting import holding, rows_using, with_rows
from gridform.solvers.backends.handoff import first_solution
from gridform.solvers.checking.followers import own_problem
from gridform.solvers.settings import Settings


def declared_columns(problem: Problem) -> np.ndarray:
    """Which columns the model's own variables have. The others are the compiler's, and no check reads them."""
    mask, columns = np.zeros(len(problem.cost), dtype=bool), problem.context.columns
    for variable in every(problem.context.model, Variable):
        if variable in columns:
            mask[columns[variable].span] = True
    return mask


def completed(problem: Problem, x: np.ndarray, settings: Settings) -> np.ndarray | None:
    """`x` with the best values that were found for the declared columns in which it has NaN. It is not yet checked."""
    if not np.isnan(x[declared_columns(problem)]).any():
        return x
    if not problem.followers:
        return best_rest(problem, x, settings)
    replied = _with_replies(problem, x, settings)
    if replied is None:
        return None
    duals = np.concatenate([follower.duals for follower in problem.followers])
    if problem.lowered is not None and all(derived.needs_pairs for derived in problem.lowered.followers):
        unpriced = replied.copy()
        unpriced[duals] = x[duals]  # of several optimal duals, the leader gets the best
        if (found := best_rest(problem, unpriced, settings)) is not None:
            return found
    return best_rest(with_rows(problem, *_leaders_rows(problem)), replied, settings)


def with_compilers_columns(problem: Problem, x: np.ndarray) -> np.ndarray:
    """For a solution that has values only in the declared columns."""
    found = best_rest(problem, np.where(declared_columns(problem), x, np.nan), Settings())
    if found is None:
        raise SolverError("this solution was found by a shortcut, and has no duals.")
    return found


def best_rest(problem: Problem, x: np.ndarray, settings: Settings) -> np.ndarray | None:
    """The best values for all the columns in which `x` has NaN."""
    known = ~np.isnan(x)
    found = first_solution(holding(problem, x), settings).x
    return None if found is None else np.where(known, x, np.where(problem.integer, np.round(found), found))


def _with_replies(problem: Problem, x: np.ndarray, settings: Settings) -> np.ndarray | None:
    """Adds each follower's optimum and duals, after any decisions of the leader's that the followers wait for."""
    x, (own, duals, seen) = x.copy(), np.zeros((3, len(x)), dtype=bool)
    for follower in problem.followers:
        own[follower.columns] = duals[follower.duals] = seen[follower.others(problem)] = True
    if (waiting := np.isnan(x) & seen & ~own & ~duals).any():
        rows = _written_rows(problem) & ~rows_using(problem, duals | ~declared_columns(problem))
        primal = with_rows(problem, rows, None)
        used = np.isin(np.arange(len(x)), primal.matrix.indices)
        idle = np.where(np.isnan(x) & ~used, np.clip(0.0, problem.lower, problem.upper), x)
        if (found := best_rest(primal, idle, settings)) is None:
            return None
        x[waiting] = found[waiting]
    for follower in problem.followers:
        if np.isnan(x[follower.columns]).any() or np.isnan(x[follower.duals]).any():
            reply = first_solution(
                own_problem(problem, follower, np.nan_to_num(x)), attrs.evolve(settings, solver="auto")
            )
            if reply.x is None or reply.duals is None:
                return None
            for columns, values in ((follower.columns, reply.x), (follower.duals, reply.duals)):
                x[columns] = np.where(np.isnan(x[columns]), values, x[columns])
    return x


def _written_rows(problem: Problem) -> np.ndarray:
    mask = np.zeros(len(problem.row_lower), dtype=bool)
    for row in every(problem.context.model, Constraint):
        mask[problem.rows[row].span] = True
    return mask


def _leaders_rows(problem: Problem) -> tuple[np.ndarray, np.ndarray | None]:
    """The ordinary and the switched rows, without those that only state the followers' optimality."""
    assert problem.lowered is not None
    derived = tuple(
        f"{part.name}."
        for each in problem.lowered.followers
        for part in (each.strong_duality, *each.dual_rows, *each.pairs)
    )
    rows = np.ones(len(problem.row_lower), dtype=bool)
    for family in problem.rows.values():
        rows[family.span] = not f"{family.name}.".startswith(derived)
    if (switched := problem.switched) is None:
        return rows, None
    kept = np.concatenate([np.full(f.frame.size, not f"{f.name}.".startswith(derived)) for f in switched.families])
    return rows, kept[switched.number]
