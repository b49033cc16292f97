"""Slacks and ranges in the terms of the model as written."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np

from gridform.dsl.compiling import terms
from gridform.dsl.compiling.families import Family
from gridform.dsl.errors import ModelError, SolverError
from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.expressions import Expression
from gridform.dsl.language.scoping import has_recourse
from gridform.dsl.language.snapshots import named_in
from gridform.dsl.language.statements import Constraint
from gridform.dsl.language.symbols import Variable
from gridform.dsl.reformulating.expansion import expand
from gridform.solvers.arrays.restricting import has_integers, with_integers_fixed
from gridform.solvers.checking.judge import Status
from gridform.solvers.checking.verification import measure
from gridform.solvers.methods.completion import with_compilers_columns
from gridform.solvers.results.labelling import Values, labelled
from gridform.solvers.results.solution import Solution

if TYPE_CHECKING:
    from gridform.solvers.results.ranging import Limits, Ranges

_APPROXIMATE = ("pdlp", "piqp")  # they end near a vertex, and not on it


def slack(solution: Solution, constraint: str | Constraint) -> Values:
    row = solution.declared(constraint, Constraint, "constraint")
    return _labelled(solution.problem.rows[row], slacks(solution, row))


def ranging(solution: Solution, what: str | Constraint | Variable, fix_integers: bool) -> Values:
    import pandas as pd

    declared = named_in(solution.solved, what) if isinstance(what, str) else what
    if isinstance(declared, Constraint):
        family = solution.problem.rows[solution.declared(declared, Constraint, "constraint")]
        limits = side_ranges(solution, declared, fix_integers)
    elif isinstance(declared, Variable):
        family = solution.problem.context.columns[solution.declared(declared, Variable, "variable")]
        limits = ranges_of(solution, fix_integers).of_costs(family.span)
    else:
        shown = declared.name if isinstance(declared, Declaration) else declared
        raise ModelError(
            f"ranging takes a whole constraint or variable, or its name, and `{shown}` is neither. "
            "For one entry, add .loc[label] to the table."
        )
    if not family.indices and not family.frame.size:  # a `where` left it out, so that no value matters
        limits = np.array([-np.inf]), np.array([np.inf])
    ends = {name: _labelled(family, values) for name, values in zip(("lower", "upper"), limits, strict=True)}
    return pd.DataFrame(ends) if family.indices else pd.Series(ends, name=family.name)


def slacks(solution: Solution, row: Constraint) -> np.ndarray:
    problem, frame = solution.problem, solution.problem.rows[row].frame
    context = attrs.evolve(problem.context, solution=solution.point())
    space = None if problem.uncertainty is None or has_recourse(row.comparison) else problem.uncertainty
    measured = measure(context, row, frame, space)
    return frame.flat(np.where(-measured.excess > 1e-6 * measured.allowed, -measured.excess, 0.0))


def right_sides(solution: Solution, row: Constraint) -> np.ndarray:
    return _constant(row.comparison.right, solution.problem.rows[row])


def side_ranges(solution: Solution, row: Constraint, fix_integers: bool) -> Limits:
    """The arrays hold both sides' constants on the right. The left one goes back to where it was written."""
    family = solution.problem.rows[row]
    lower, upper = ranges_of(solution, fix_integers).of_rows(family.span, row.comparison.operator)
    left = _constant(row.comparison.left, family)
    never_binds, left = np.isinf(left), np.where(np.isinf(left), 0.0, left)
    return np.where(never_binds, -np.inf, lower + left), np.where(never_binds, np.inf, upper + left)


def ranges_of(solution: Solution, fix_integers: bool) -> Ranges:
    from gridform.solvers.results.ranging import Ranges

    problem, answer, x = solution.problem, solution.answer, solution.point()
    for is_so, what in (
        (problem.is_two_stage, "free recourse. With affine_in= it is one LP"),
        (bool(problem.followers), "a follower"),
        (problem.objective_products is not None, "a quadratic objective"),
        (problem.row_products is not None, "quadratic constraints"),
    ):
        if is_so:
            raise SolverError(f"ranges belong to a linear program, and this model has {what}.")
    if has_integers(problem) and not fix_integers:
        raise SolverError(
            "a model with integer variables or either-or pairs has no ranges. "
            "Pass fix_integers=True for those of the model with its integers held at this solution."
        )
    if not has_integers(problem) and answer.status != Status.OPTIMAL:
        raise SolverError(f"ranges belong to an optimal solution, and the status is {answer.status}.")
    if not solution.ranges:
        x = with_compilers_columns(problem, x) if answer.is_placed else x
        accuracy = 1e-7 if answer.solver in _APPROXIMATE else 1e-9
        solution.ranges.append(Ranges.of(with_integers_fixed(problem, x), x, solution.duals(fix_integers), accuracy))
    return solution.ranges[0]


def _constant(side: Expression, family: Family) -> np.ndarray:
    """The part of one side of the rows that holds no variable."""
    total = np.zeros(())
    for term in expand(side):
        if not term.atoms and (placed := terms.place(family.context, term, family.frame)).spread.frame.size:
            total = total + placed.spread.total(placed.coefficient)
    return family.frame.flat(total)


def _labelled(family: Family, values: np.ndarray) -> Values:
    return labelled(family.context, family.name, family.indices, family.frame, values)
