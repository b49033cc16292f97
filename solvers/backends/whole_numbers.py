"""A problem as CP-SAT needs it: with whole columns and, for its own constraints, whole coefficients."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.groups import groups_of
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.compiling.wholeness import is_whole, whole_columns, whole_rows
from gridform.solvers.arrays.scaling import Scaling
from gridform.solvers.backends.task import Group

_MOST_DECIMALS, _LARGEST = 6, 1e10
_NATIVE = {"cp-sat": ("all_different", "no_overlap"), "scip": ("sos1", "sos2")}


def with_whole_auxiliaries(problem: Problem) -> Problem:
    """With the columns that we made for formulas in integers, such as a makespan, as integers too."""
    integer = problem.integer | (whole_columns(problem) & (problem.lower != problem.upper))
    return problem if np.array_equal(integer, problem.integer) else attrs.evolve(problem, integer=integer)


def has_groups_for(problem: Problem, solver: str) -> bool:
    rules = () if problem.lowered is None or problem.switched is None else problem.lowered.groups
    return any(rule.title in _NATIVE.get(solver, ()) for rule in rules)


def exact_scaling(problem: Problem) -> Scaling | None:
    """Powers of ten that make every coefficient whole, if the problem has a use for CP-SAT's own constraints."""
    switched = problem.switched
    if switched is None or switched.assumed.any() or problem.row_products or problem.objective_products:
        return None
    if not (has_groups_for(problem, "cp-sat") or np.isinf(switched.big_m).any()) or not whole_columns(problem).all():
        return None
    rows, switched_rows, ones = _factors(problem.matrix), _factors(switched.matrix), np.ones(len(problem.cost))
    return Scaling(ones, ones, rows, switched_rows, 1.0, True) if rows.all() and switched_rows.all() else None


def _factors(matrix: sparse.csr_array) -> np.ndarray:
    """Zero for a row that has none."""
    factors, columns = np.zeros(matrix.shape[0]), np.ones(matrix.shape[1], dtype=bool)
    for factor in 10.0 ** np.arange(_MOST_DECIMALS + 1):
        if factors.all() or factor * np.abs(matrix.data).max(initial=0.0) > _LARGEST:
            break
        factors[(factors == 0) & whole_rows(factor * matrix, 0.0 * factors, columns)] = factor
    return factors


def native_groups(problem: Problem, solver: str) -> tuple[Group, ...]:
    groups = []
    for one in groups_of(problem) if has_groups_for(problem, solver) else ():
        if solver == "scip":  # its sets are of plain variables, each of which stands in a set once
            fits = not one.constant.any() and len(np.unique(one.column)) == len(one.column)
        else:
            fits = bool(is_whole(np.concatenate([one.factor, one.constant, one.length])).all())
        if fits and one.kind in _NATIVE[solver]:
            groups.append(Group(**attrs.asdict(one, recurse=False)))
    return tuple(groups)
