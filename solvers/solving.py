"""From a model and its data to a result."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from gridform.dsl.compiling.compiler import compile_model
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.errors import SolverError
from gridform.dsl.language.model import Data, Model
from gridform.solvers.backends.pool import warm_up
from gridform.solvers.results.labelling import labelled
from gridform.solvers.results.result import Result
from gridform.solvers.search import find_answer
from gridform.solvers.settings import DEFAULT_GAP, Settings, Update


def solve(
    model: Model, data: Data = None, solver: str = "auto", time_limit: float | None = None, gap: float = DEFAULT_GAP
) -> Result:
    """Solve a model on a case's path or a dict of data, and check the solution.

    `time_limit` is in seconds, and `gap` is the relative distance from the bound at which a search may stop.
    Ctrl-C ends the search and returns the best solution so far, with `interrupted` set.
    """
    if not isinstance(model, Model):
        raise SolverError(f"solve takes a Model first, not a {type(model).__name__}.")
    settings = Settings(solver=solver, time_limit=time_limit, gap=gap)
    warm_up()
    began = time.perf_counter()
    context = Context.load(model, data)
    return solve_loaded(context, settings, reading=time.perf_counter() - began)


def solve_loaded(
    context: Context, settings: Settings, reading: float = 0.0, fixed: Mapping[str, Any] | None = None
) -> Result:
    """`fixed` holds variables, by name, at values as `Result.value` gives them."""
    settings.listener(Update("compiling"))
    began = time.perf_counter()
    problem = compile_model(context)
    for name, values in (fixed or {}).items():
        _fix(problem, name, values)
    compiled, settings = time.perf_counter(), settings.started()
    answer = find_answer(problem, settings)
    timings = {"read": reading, "compile": compiled - began, "solve": time.perf_counter() - compiled}
    return Result._of(problem, answer, settings, timings)


def _fix(problem: Problem, name: str, values: Any) -> None:
    context = problem.context
    family = context.columns[context.model[name]]
    columns = np.arange(family.start, family.stop)
    if family.indices:
        numbers = labelled(context, name, family.indices, family.frame, columns.astype(float))
        columns, values = numbers.to_numpy(dtype=int), values.reindex(numbers.index, fill_value=0.0).to_numpy()
    inside = np.clip(values, problem.lower[columns], problem.upper[columns])
    # A value well outside its bounds crosses them, which makes the problem infeasible by name.
    held = np.where(np.isclose(values, inside, rtol=1e-9, atol=1e-9), inside, values)
    problem.lower[columns] = np.maximum(problem.lower[columns], held)
    problem.upper[columns] = np.minimum(problem.upper[columns], held)
