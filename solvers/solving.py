"""From a model and its data to a result."""

from __future__ import annotations

import time
from collections.abc import Mapping

import attrs

from gridform.dsl.compiling.compiler import compile_model
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.compiling.updating import updated
from gridform.dsl.errors import SolverError
from gridform.dsl.model import Data, Model
from gridform.solvers.backends.workers.pool import warm_up
from gridform.solvers.methods.choosing import find_answer
from gridform.solvers.results.fixing import fix
from gridform.solvers.results.record import solution_of
from gridform.solvers.results.result import Result, result_of
from gridform.solvers.results.solution import Solution
from gridform.solvers.settings import DEFAULT_GAP, Allowance, Settings, Update


def solve(
    model: Model,
    data: Data = None,
    solver: str = "auto",
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    *,
    fixed: Mapping[str, object] | None = None,
    start: Result | None = None,
    decompose: bool = True,
    scheduler: str | None = None,
) -> Result:
    """Solve a model on a case's path or a dict of data, and check the solution.

    `time_limit` is in seconds, and `gap` is the relative distance from the bound at which a search may stop.
    `fixed` holds variables at given values, by name. `start` is a result for the same model and data to improve on.
    `decompose=False` leaves a large model to the solver alone. `scheduler` is a Dask cluster's address, for its parts.
    Ctrl-C ends the search and returns the best solution so far, with `interrupted` set.
    """
    if not isinstance(model, Model):
        raise SolverError(f"solve takes a Model first, not a {type(model).__name__}.")
    settings = Settings(solver=solver, time_limit=time_limit, gap=gap, decompose=decompose, scheduler=scheduler)
    warm_up()
    began = time.perf_counter()
    context = Context.load(model, data)
    return solve_loaded(context, settings, reading=time.perf_counter() - began, fixed=fixed, start=start)


def solve_again(result: Result, changes: Mapping[str, object]) -> Result:
    """Solve a result's compiled problem with new values for some parameters, with the same settings, from its end."""
    if not isinstance(result, Result):
        raise SolverError(f"solve_again takes a Result first, not a {type(result).__name__}.")
    settings = attrs.evolve(solution_of(result).settings, deadline=None, start=None, spare=Allowance())
    return solve_changed(result, changes, settings)


def solve_changed(result: Result, changes: Mapping[str, object], settings: Settings) -> Result:
    earlier = solution_of(result)
    if earlier.model_has_grown:
        raise SolverError("the model has grown since this result. Use solve.")
    began = time.perf_counter()
    problem = updated(earlier.problem, changes, anew=bool(earlier.fixed))
    return _solve_compiled(problem, settings, {"read": 0.0, "compile": time.perf_counter() - began}, earlier.fixed)


def solve_loaded(
    context: Context,
    settings: Settings,
    reading: float = 0.0,
    fixed: Mapping[str, object] | None = None,
    start: Result | None = None,
) -> Result:
    if start is not None and not (isinstance(start, Result) and start.model is context.model and start.verified):
        raise SolverError("start= takes a result of this same model that has a solution.")
    settings.listener(Update("compiling"))
    began = time.perf_counter()
    problem = compile_model(context)
    timings = {"read": reading, "compile": time.perf_counter() - began}
    return _solve_compiled(problem, settings, timings, fixed or {}, start)


def _solve_compiled(
    problem: Problem,
    settings: Settings,
    timings: dict[str, float],
    fixed: Mapping[str, object],
    start: Result | None = None,
) -> Result:
    for name, values in fixed.items():
        fix(problem, name, values)
    began, settings = time.perf_counter(), settings.started()
    answer = find_answer(problem, settings, None if start is None else solution_of(start).answer.x)
    return result_of(Solution(problem, answer, settings, dict(fixed)), timings | {"solve": time.perf_counter() - began})
