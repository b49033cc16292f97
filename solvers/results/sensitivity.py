"""Slacks and ranges in the terms of the model as written."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np

from gridform.dsl.compiling import terms
from gridform.dsl.compiling.assembly import dense_row
from gridform.dsl.compiling.families import Family
from gridform.dsl.errors import ModelError, SolverError
from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.expressions import Expression
from gridform.dsl.language.registry import objective_of
from gridform.dsl.language.scoping import has_recourse
from gridform.dsl.language.snapshots import named_in
from gridform.dsl.language.statements import Constraint
from gridform.dsl.language.symbols import Reference, Variable
from gridform.dsl.reformulating.expansion import expand
from gridform.solvers.arrays.restricting import has_integers, with_integers_fixed
from gridform.solvers.checking.judge import Status
from gridform.solvers.checking.verification import measure
from gridform.solvers.methods.completion import with_compilers_columns
from gridform.solvers.results.labelling import Values, labelled
from gridform.solvers.results.solution import Solution

if TYPE_CHECKING:
    from gridform.solvers.results.ranging import Limits, Ranges

_APPROXIMATE = ("pdlp", "piqp", "clarabel")  # they end near a vertex, and not on it


def slack(solution: Solution, constraint: str | Constraint) -> Values:
    row = solution.declared(constraint, Constraint, "constraint")
    return _labelled(solution.problem.rows[row], slacks(solution, row))


def ranging(solution: Solution, what: str | Constraint | Variable, fix_integers: bool) -> Values:
    import pandas as pd

    declared = named_in(solution.solved, what) if isinstance(what, str) else what
    if isinstance(declared, Constraint):
        row = solution.declared(declared, Constraint, "constraint")
        family, limits = solution.problem.rows[row], side_ranges(solution, row, fix_integers)
    elif isinstance(declared, Variable):
        variable = solution.declared(declared, Variable, "variable")
        family, limits = solution.problem.context.columns[variable], cost_ranges(solution, variable, fix_integers)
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
    """The arrays hold all of a row's constants on the right. Only those that were written there count."""
    problem, operator = solution.problem, row.comparison.operator
    family = problem.rows[row]
    lower, upper = ranges_of(solution, fix_integers).of_rows(family.span, operator)
    compiled = (problem.row_upper if operator == "<=" else problem.row_lower)[family.span]
    with np.errstate(invalid="ignore"):
        rest = np.where(
            np.isinf(compiled), _constant(row.comparison.left, family), right_sides(solution, row) - compiled
        )
        return np.where(np.isinf(rest), -np.inf, lower + rest), np.where(np.isinf(rest), np.inf, upper + rest)


def coefficients(solution: Solution, variable: Variable) -> np.ndarray:
    """As written. The arrays may hold more, such as what an uncertain factor adds at its worst."""
    problem, goal = solution.problem, objective_of(solution.solved)
    own = [
        term
        for term in ([] if goal is None else expand(goal.body))
        if len(term.atoms) == 1 and isinstance(term.atoms[0], Reference) and term.atoms[0].symbol is variable
    ]
    return dense_row(problem.context, own, len(problem.cost))[0][problem.context.columns[variable].span]


def cost_ranges(solution: Solution, variable: Variable, fix_integers: bool) -> Limits:
    span = solution.problem.context.columns[variable].span
    lower, upper = ranges_of(solution, fix_integers).of_costs(span)
    rest = coefficients(solution, variable) - solution.problem.cost[span]
    return lower + rest, upper + rest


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
            "Pass fix_integers=True, or --fix-integers, for those of the model with its integers held at this solution."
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
