"""Solving a problem that is given as arrays, with every check that a written model gets."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from gridform.dsl import Model, Sum
from gridform.dsl.cases.dataset import Dataset, Entries
from gridform.dsl.compiling.compiler import compile_model
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.language.labels import Labels
from gridform.solvers.search import Answer, find_answer
from gridform.solvers.settings import Settings


def compile_numbered(model: Model, sizes: Mapping[str, int], tables: Mapping[str, Any]) -> Problem:
    """Compile a model whose sets are 0, 1, 2, ... and whose parameters are vectors or sparse matrices."""
    dataset = Dataset(labels={name: Labels(name, tuple(range(size))) for name, size in sizes.items()})
    for name, table in tables.items():
        if sparse.issparse(table):
            listed = sparse.coo_array(table)
            listed.sum_duplicates()
            dataset.entries[name] = Entries((listed.row.astype(np.int64), listed.col.astype(np.int64)), listed.data)
        else:
            dataset.entries[name] = Entries((np.arange(len(table)),), np.asarray(table, dtype=float))
    return compile_model(Context(model, dataset))


def minimize_arrays(
    cost: np.ndarray,
    matrix: sparse.csr_array,
    rows: tuple[np.ndarray, np.ndarray],
    columns: tuple[np.ndarray, np.ndarray],
    integer: np.ndarray,
    settings: Settings,
) -> tuple[Answer, np.ndarray | None]:
    """The answer, and its point in the order of the columns. `rows` and `columns` are (lower, upper)."""
    tables = {"cost": cost, "matrix": matrix, "whole": integer}
    tables |= dict(zip(("row_lower", "row_upper", "lower", "upper"), (*rows, *columns), strict=True))
    answer = find_answer(
        compile_numbered(_standard_form(), {"row": matrix.shape[0], "column": len(cost)}, tables), settings
    )
    if answer.x is None:
        return answer, None
    x = np.empty(len(cost))
    x[np.argsort(integer, kind="stable")] = answer.x
    return answer, x


@functools.cache
def _standard_form() -> Model:
    m = Model("arrays")
    i, j = m.set("row"), m.set("column")
    matrix, cost, whole = m.param("matrix", i, j), m.param("cost", j), m.param("whole", j)
    lower, upper, least, most = (
        m.param("lower", j),
        m.param("upper", j),
        m.param("row_lower", i),
        m.param("row_upper", i),
    )
    real = m.var("real", j, lower=lower[j], upper=upper[j], where=whole[j] == 0)
    integer = m.var("integer", j, lower=lower[j], upper=upper[j], kind="integer", where=whole[j] != 0)
    activity = Sum(j, matrix[i, j] * (real[j] + integer[j]), where=matrix[i, j].given)
    m.constraint("equal", activity == most[i], where=least[i] == most[i])
    m.constraint("at_most", activity <= most[i], where=(least[i] != most[i]) & (most[i] < np.inf))
    m.constraint("at_least", activity >= least[i], where=(least[i] != most[i]) & (least[i] > -np.inf))
    m.minimize(Sum(j, cost[j] * (real[j] + integer[j])))
    return m
