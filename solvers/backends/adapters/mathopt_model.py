"""A task as MathOpt's `ModelProto`, filled in bulk."""

from __future__ import annotations

from typing import Any

import numpy as np
from ortools.math_opt import model_pb2

from gridform.solvers.backends.adapters.wire import extend
from gridform.solvers.backends.task import Indicators, Products, Rows, Task


def build_model(task: Task) -> Any:
    """A column's id is its position, and so is a row's, whether it ends up among the linear or the quadratic ones."""
    model = model_pb2.ModelProto()
    extend(
        model.variables,
        ids=np.arange(len(task.cost)),
        lower_bounds=task.lower,
        upper_bounds=task.upper,
        integers=task.integer.astype(bool, copy=False),
    )
    model.objective.maximize = bool(task.maximize)
    model.objective.offset = task.offset
    priced = np.flatnonzero(task.cost)
    extend(model.objective.linear_coefficients, ids=priced, values=task.cost[priced])
    if task.objective_products is not None:
        _add_products(model.objective.quadratic_coefficients, task.objective_products, slice(None))
    linear = np.ones(len(task.rows.lower), bool)
    if task.row_products is not None:
        linear[task.row_products.row] = False
        _add_quadratic_rows(model, task.rows, task.row_products)
    _add_linear_rows(model, task.rows, linear)
    if task.indicators is not None:
        _add_indicators(model, task.indicators)
    for number, group in enumerate(task.groups if task.solver == "scip" else ()):
        members = (model.sos1_constraints if group.kind == "sos1" else model.sos2_constraints)[number].expressions
        for column in group.column.tolist():
            members.add(ids=[column], coefficients=[1.0])
    return model


def _add_linear_rows(model: Any, rows: Rows, chosen: np.ndarray) -> None:
    ids, lengths = np.flatnonzero(chosen), np.diff(rows.indptr)
    entries = slice(None) if chosen.all() else np.repeat(chosen, lengths)
    extend(model.linear_constraints, ids=ids, lower_bounds=rows.lower[ids], upper_bounds=rows.upper[ids])
    extend(
        model.linear_constraint_matrix,
        row_ids=np.repeat(ids, lengths[ids]),
        column_ids=rows.indices[entries],
        coefficients=rows.data[entries],
    )


# The format has a message for each quadratic row and each indicator, so these two cannot avoid a loop.
def _add_quadratic_rows(model: Any, rows: Rows, products: Products) -> None:
    ids, starts, counts = np.unique(products.row, return_index=True, return_counts=True)
    for row, start, count in zip(ids.tolist(), starts.tolist(), counts.tolist(), strict=True):
        constraint = model.quadratic_constraints[row]
        constraint.lower_bound, constraint.upper_bound = rows.lower[row], rows.upper[row]
        _add_terms(constraint.linear_terms, rows, row)
        _add_products(constraint.quadratic_terms, products, slice(start, start + count))


def _add_indicators(model: Any, indicators: Indicators) -> None:
    for row, (switch, active) in enumerate(zip(indicators.switch.tolist(), indicators.active.tolist(), strict=True)):
        constraint = model.indicator_constraints[row]
        constraint.indicator_id, constraint.activate_on_zero = switch, not active
        constraint.lower_bound, constraint.upper_bound = -np.inf, indicators.rows.upper[row]
        _add_terms(constraint.expression, indicators.rows, row)


def _add_terms(vector: Any, rows: Rows, row: int) -> None:
    entries = slice(rows.indptr[row], rows.indptr[row + 1])
    extend(vector, ids=rows.indices[entries], values=rows.data[entries])


def _add_products(matrix: Any, products: Products, part: slice) -> None:
    extend(matrix, row_ids=products.first[part], column_ids=products.second[part], coefficients=products.value[part])
