"""Everything that a result can show, as tidy tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from gridform.dsl.errors import DataError, ModelError, SolverError
from gridform.dsl.language.registry import every
from gridform.dsl.language.statements import Constraint
from gridform.dsl.language.symbols import NamedExpression, Uncertain, Variable
from gridform.solvers.arrays.restricting import has_integers
from gridform.solvers.checking.judge import Status
from gridform.solvers.results.labelling import Values
from gridform.solvers.results.record import Record, solution_of, units_of

if TYPE_CHECKING:
    import pandas as pd


def tidy_tables(result: Record, fix_integers: bool) -> Iterator[tuple[str, str, dict[str, str], pd.DataFrame]]:
    """(name, kind, units by column, tidy table)."""
    solution, units = solution_of(result), units_of(result)
    for name, table in result.tables.items():
        flat = table.reset_index(drop=not any(table.index.names), allow_duplicates=True)
        yield name, "table", {str(c): units[c] for c in flat.columns if units.get(c)}, flat
    if not result.verified:
        return
    variables, rows = every(solution.solved, Variable), every(solution.solved, Constraint)
    for variable in variables:
        yield variable.name, "variable", {variable.name: variable.unit}, tidy(variable.name, solution.value(variable))
    for moved in every(solution.solved, Uncertain):
        if moved in solution.problem.context.columns:
            yield moved.name, "worst_case", {moved.name: moved.unit}, tidy(moved.name, solution.value(moved))
    newer = [named for named in every(result.model, NamedExpression) if named.name not in solution.solved]
    for named in every(solution.solved, NamedExpression) + newer:
        if named.degree and not (named.is_metric and not named.domain.indices):
            try:
                yield named.name, "expression", {named.name: named.unit}, tidy(named.name, solution.value(named))
            except (DataError, ModelError):
                continue  # newer than the solve, or defined only where it is used, as with a guarded lag
    if fix_integers or (result.status == Status.OPTIMAL and not has_integers(solution.problem)):
        try:
            solution.duals(fix_integers)
        except SolverError:
            if fix_integers:
                raise
            return  # quadratic rows have no duals, and none were asked for
        for row in rows:
            name = f"dual_{row.name}"
            yield name, "dual", {}, tidy(name, solution.dual(row, fix_integers))
        for variable in variables:
            name = f"reduced_cost_{variable.name}"
            yield name, "reduced_cost", {}, tidy(name, solution.reduced_cost(variable, fix_integers))


def tidy(name: str, value: Values) -> pd.DataFrame:
    import pandas as pd

    return (
        pd.DataFrame({name: [value]})
        if isinstance(value, float)
        else value.rename(name).reset_index(allow_duplicates=True)
    )
