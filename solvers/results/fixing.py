"""Values that are given for variables: to hold them at, or to start from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from gridform.dsl.cases.readers.from_pandas import levels
from gridform.dsl.compiling.families import Family
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.errors import DataError, ModelError
from gridform.dsl.language.symbols import Unknown, Variable

if TYPE_CHECKING:
    import pandas as pd


def columns_and_values(
    problem: Problem, variable: Unknown, given: object, argument: str = "fixed="
) -> tuple[np.ndarray, np.ndarray]:
    """`given` is one number for every entry, or a dict or Series for some of them."""
    name = variable.name
    family = problem.context.columns[variable]
    columns = np.arange(family.start, family.stop)
    if hasattr(given, "items") and family.indices:
        import pandas as pd

        given = series = pd.Series(given)
        columns = columns[_places(family, series.index, argument)]
    elif not np.isscalar(given):
        raise DataError(f"{argument} takes a number, a dict or a Series for {name!r}, not a {type(given).__name__}.")
    values = np.asarray(given)
    if values.size and (values.dtype.kind not in "fiub" or not np.isfinite(values).all()):
        raise DataError(f"{argument} gives {name!r} a value that is not a finite number.")
    return columns, values


def _named(problem: Problem, name: str, given: object, argument: str) -> tuple[np.ndarray, np.ndarray]:
    variable = problem.context.model[name]
    if not isinstance(variable, Variable):
        raise ModelError(f"{argument} takes variables, and {name!r} is none.")
    return columns_and_values(problem, variable, given, argument)


def partial_point(problem: Problem, start: Mapping[str, object]) -> np.ndarray | None:
    """With NaN in the columns that it has no value for. None if it has no value at all."""
    x = np.full(len(problem.cost), np.nan)
    for name, given in start.items():
        columns, values = _named(problem, name, given, "start=")
        x[columns] = values
    near = np.clip(np.where(problem.integer, np.round(x), x), problem.lower, problem.upper)
    is_near = np.isclose(near, x, rtol=1e-6, atol=1e-6)
    return None if np.isnan(x).all() else np.where(is_near, near, x)


def fix(problem: Problem, name: str, given: object) -> None:
    columns, values = _named(problem, name, given, "fixed=")
    lower, upper, integer = problem.lower[columns], problem.upper[columns], problem.integer[columns]
    allowed = np.clip(np.where(integer, np.round(values + 0.0), values), lower, upper)
    held = np.where(np.isclose(values, allowed, rtol=1e-9, atol=1e-9), allowed, values).astype(float)
    # Any other value crosses the bounds, which makes the problem infeasible by name.
    problem.lower[columns] = np.maximum(lower, np.where(integer, np.ceil(held), held))
    problem.upper[columns] = np.minimum(upper, np.where(integer, np.floor(held), held))


def _places(family: Family, keys: pd.Index, argument: str) -> np.ndarray:
    names = [index.name for index in family.indices]
    if keys.nlevels > 1 and set(keys.names) == set(names):
        keys = keys.reorder_levels(names)
    places = family.places_of(levels(keys)) if keys.nlevels == len(names) else np.full(len(keys), -1)
    is_faulty = places < 0
    is_faulty[np.setdiff1d(np.arange(len(places)), np.unique(places, return_index=True)[1])] = True
    if is_faulty.any():
        key = keys[is_faulty.argmax()]
        raise DataError(f"{argument} gives {family.name!r} the key {key!r}, which it lacks or which is given twice.")
    return places
