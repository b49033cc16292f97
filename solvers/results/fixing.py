"""Holding variables at given values."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gridform.dsl.cases.readers.from_pandas import levels
from gridform.dsl.compiling.families import Family
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.errors import DataError, ModelError
from gridform.dsl.language.symbols import Unknown, Variable

if TYPE_CHECKING:
    import pandas as pd


def columns_and_values(problem: Problem, variable: Unknown, given: object) -> tuple[np.ndarray, np.ndarray]:
    """`given` is one number for every entry, or a dict or Series for some of them."""
    name = variable.name
    family = problem.context.columns[variable]
    columns = np.arange(family.start, family.stop)
    if hasattr(given, "items") and family.indices:
        import pandas as pd

        given = series = pd.Series(given)
        columns = columns[_places(family, series.index)]
    elif not np.isscalar(given):
        raise DataError(f"fixed= takes a number, a dict or a Series for {name!r}, not a {type(given).__name__}.")
    values = np.asarray(given)
    if values.size and (values.dtype.kind not in "fiub" or not np.isfinite(values).all()):
        raise DataError(f"fixed= gives {name!r} a value that is not a finite number.")
    return columns, values


def fix(problem: Problem, name: str, given: object) -> None:
    variable = problem.context.model[name]
    if not isinstance(variable, Variable):
        raise ModelError(f"fixed= takes variables, and {name!r} is none.")
    columns, values = columns_and_values(problem, variable, given)
    lower, upper, integer = problem.lower[columns], problem.upper[columns], problem.integer[columns]
    allowed = np.clip(np.where(integer, np.round(values + 0.0), values), lower, upper)
    held = np.where(np.isclose(values, allowed, rtol=1e-9, atol=1e-9), allowed, values).astype(float)
    # Any other value crosses the bounds, which makes the problem infeasible by name.
    problem.lower[columns] = np.maximum(lower, np.where(integer, np.ceil(held), held))
    problem.upper[columns] = np.minimum(upper, np.where(integer, np.floor(held), held))


def _places(family: Family, keys: pd.Index) -> np.ndarray:
    names = [index.name for index in family.indices]
    if keys.nlevels > 1 and set(keys.names) == set(names):
        keys = keys.reorder_levels(names)
    places = family.places_of(levels(keys)) if keys.nlevels == len(names) else np.full(len(keys), -1)
    is_faulty = places < 0
    is_faulty[np.setdiff1d(np.arange(len(places)), np.unique(places, return_index=True)[1])] = True
    if is_faulty.any():
        key = keys[is_faulty.argmax()]
        raise DataError(f"fixed= gives {family.name!r} the key {key!r}, which it lacks or which is given twice.")
    return places
