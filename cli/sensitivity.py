"""`--sensitivity`: the textbook's two tables, for variables and for constraints."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from gridform.cli.tables import table
from gridform.cli.terminal import console, text
from gridform.dsl.compiling.families import Family
from gridform.dsl.language.registry import every
from gridform.dsl.language.statements import Constraint
from gridform.dsl.language.symbols import Variable
from gridform.solvers.results import sensitivity
from gridform.solvers.results.labelling import in_label_order, label_rows
from gridform.solvers.results.record import solution_of
from gridform.solvers.results.result import Result

_MOST_ROWS = 200
_COLUMNS = {
    "variable": ["value", "reduced_cost", "coefficient", "lower", "upper"],
    "constraint": ["slack", "dual", "right_hand_side", "lower", "upper"],
}
_TITLES = {
    "variable": "sensitivity: the solution stays while one coefficient of the objective is between lower and upper",
    "constraint": "sensitivity: the duals stay while one right-hand side is between lower and upper",
}


def sensitivity_tables(result: Result, fix_integers: bool) -> dict[str, pd.DataFrame]:
    solution = solution_of(result)
    sensitivity.ranges_of(solution, fix_integers)  # a refusal should speak of ranges, and not of duals
    duals = solution.duals(fix_integers)
    problem, lines = solution.problem, {kind: list[tuple[object, ...]]() for kind in _COLUMNS}
    for variable in every(solution.solved, Variable):
        family = problem.context.columns[variable]
        now = solution.point()[family.span], duals.columns[family.span], sensitivity.coefficients(solution, variable)
        lines["variable"] += _lines(family, *now, *sensitivity.cost_ranges(solution, variable, fix_integers))
    for row in every(solution.solved, Constraint):
        family, sides = problem.rows[row], sensitivity.right_sides(solution, row)
        limits = sensitivity.side_ranges(solution, row, fix_integers)
        lines["constraint"] += _lines(
            family, sensitivity.slacks(solution, row), duals.rows[family.span], sides, *limits
        )
    return {f"sensitivity_{kind}s": pd.DataFrame(lines[kind], columns=[kind, *_COLUMNS[kind]]) for kind in _COLUMNS}


def print_sensitivity(tables: Mapping[str, pd.DataFrame]) -> None:
    screen = console()
    for frame in (frame for frame in tables.values() if len(frame)):
        headers = [column.replace("_hand_", "-hand ").replace("_", " ") for column in frame.columns]
        screen.print()
        screen.print(table(headers, frame.head(_MOST_ROWS).itertuples(index=False), _TITLES[frame.columns[0]]))
        if len(frame) > _MOST_ROWS:
            screen.print(text(f"... and {len(frame) - _MOST_ROWS:,} more, which --out and --json give.", "dim"))


def _lines(family: Family, *columns: np.ndarray) -> Iterator[tuple[object, ...]]:
    codes, order = in_label_order(family.context, family.indices, family.frame, np.arange(family.frame.size))
    keys = label_rows(family.context, family.indices, codes, len(order))
    names = [f"{family.name}[{', '.join(map(str, key))}]" if key else family.name for key in keys]
    return zip(names, *((column[order] + 0.0).tolist() for column in columns), strict=True)
