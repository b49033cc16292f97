"""Conflicts, repairs and rays as rows of a table, in the model's own names and labels."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem, SwitchedRows
from gridform.dsl.language.complementarity import Complementarity
from gridform.dsl.language.conditions import ALWAYS, Comparison
from gridform.dsl.language.registry import every
from gridform.dsl.language.source import source
from gridform.dsl.language.statements import Collective, Constraint, EitherOr, Implication, SemiContinuous
from gridform.dsl.language.symbols import Unknown, Variable
from gridform.solvers.explaining.origins import Group, Origins
from gridform.solvers.explaining.repairs import Repair
from gridform.solvers.explaining.system import System

CONFLICT = ["name", "kind", "statement", "place"]
REPAIR = ["name", "kind", "statement", "change"]
RUNAWAY = ["name", "direction", "rate"]

_MOST_TERMS = 6  # a longer row is shown as it was written, not with its numbers
_DERIVED = {
    "follower": "the follower is at an optimum of its own problem",
    "curve": "a Piecewise in it follows its argument, which lies between the first and the last point",
    "worst case": "its worst case is finite",
}


def conflict_rows(system: System, kept: np.ndarray) -> Iterator[tuple[str, str, str, str]]:
    for number in np.flatnonzero(kept[: system.origins.count]).tolist():
        group = system.origins.group_of(number)
        yield _name(group, number), group.kind, _statement(system, group, number), group.declared.place
    for column, side in np.argwhere(system.by_column(kept).T).tolist():
        yield *_of_column(system.problem, column, side), _variable(system.problem, column).place


def repair_rows(system: System, repair: Repair) -> Iterator[tuple[str, str, str, float]]:
    for row in np.flatnonzero(repair.rows).tolist():
        group = system.origins.group_of(number := int(system.row_owner[row]))
        yield _name(group, number), group.kind, _statement(system, group, number), _tidy(repair.rows[row])
    for row in np.flatnonzero(repair.switched).tolist():
        assert system.problem.switched is not None
        group = system.origins.group_of(number := int(system.switched_owner[row]))
        if isinstance(pair := group.declared, EitherOr):
            statement = source(_side(system.problem.switched, pair, row))
        else:
            statement = _statement(system, group, number)
        yield _name(group, number), group.kind, statement, _tidy(repair.switched[row] * system.switched_sign[row])
    for side, changes in enumerate((repair.lower, repair.upper)):
        for column in np.flatnonzero(changes).tolist():
            yield *_of_column(system.problem, column, side), _tidy(changes[column])


def runaway_rows(problem: Problem, ray: np.ndarray) -> Iterator[tuple[str, str, float]]:
    """Derived variables only follow the user's. Where none of those moves, they stand under their declaration."""
    own, moving = set(every(problem.context.model, Variable)), np.flatnonzero(ray).tolist()
    names = {column: problem.column_name(column) for column in moving if _variable(problem, column) in own}
    if not names:
        origins = Origins(problem)
        names = {column: origins.origin(_variable(problem, column).name).name for column in moving}
    fastest = np.abs(ray[list(names)]).max()
    for column, name in names.items():
        yield name, "up" if ray[column] > 0 else "down", _tidy(ray[column] / fastest)


def _name(group: Group, number: int) -> str:
    if group.family is None:
        return group.declared.name
    return attrs.evolve(group.family, start=group.start).entry(number)


def _side(switched: SwitchedRows, pair: EitherOr, row: int) -> Comparison:
    """Each side has a family of switched rows."""
    own = [family for family in switched.families if family.name == pair.name]
    return next(side for side, family in zip(pair.sides, own, strict=False) if switched.number[row] < family.stop)


def _statement(system: System, group: Group, number: int) -> str:
    declared = group.declared
    if group.kind in _DERIVED:
        return _DERIVED[group.kind]
    if isinstance(declared, EitherOr):
        return " or ".join(map(source, declared.sides))
    if isinstance(declared, Complementarity):
        return " ⊥ ".join(map(source, declared.inequalities or declared.formulas))
    if isinstance(declared, SemiContinuous):
        return f"{source(declared.body)} == 0 or {' and '.join(map(source, declared.limits))}"
    if isinstance(declared, Collective):
        among, formulas = declared.among, ", ".join(map(source, declared.formulas))
        where = "" if among.where is ALWAYS else f" where {source(among.where)}"
        return f"{declared.title}({formulas}) among {', '.join(among.names)}{where}"
    if isinstance(declared, Implication):
        return f"{source(declared.comparison)} if {source(declared.switch)} == {int(declared.active)}"
    assert isinstance(declared, Constraint) and group.family is not None
    problem, row, operator = system.problem, group.family.start + number - group.start, declared.comparison.operator
    if declared.comparison.degree > 1 or (terms := _terms(system, problem.matrix, row)) is None:
        return source(declared.comparison)
    limit = problem.row_upper[row] if operator == "<=" else problem.row_lower[row]
    return f"{terms} {operator} {limit + 0.0:.10g}"


def _terms(system: System, matrix: sparse.csr_array, row: int) -> str | None:
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    columns = matrix.indices[span]
    if len(columns) > _MOST_TERMS or not system.declared[columns].all():
        return None
    text = ""
    for column, value in sorted(zip(columns, matrix.data[span], strict=True), key=lambda term: term[1] < 0):
        sign = (" - " if value < 0 else " + ") if text else "-" if value < 0 else ""
        factor = "" if abs(value) == 1 else f"{abs(value):.10g} * "
        text += sign + factor + system.problem.column_name(int(column))
    return text or "0"


def _of_column(problem: Problem, column: int, side: int) -> tuple[str, str, str]:
    name = problem.column_name(column)
    if side == 2:
        return name, "integer", f"{name} is a whole number"
    if side == 1:
        return name, "upper bound", f"{name} <= {problem.upper[column] + 0.0:.10g}"
    return name, "lower bound", f"{name} >= {problem.lower[column] + 0.0:.10g}"


def _variable(problem: Problem, column: int) -> Unknown:
    return next(variable for variable, family in problem.context.columns.items() if column < family.stop)


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")
