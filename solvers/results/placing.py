"""Puts a solution that was found elsewhere into a model's own variables, and checks it there."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from gridform.dsl.cases.schema import Schema
from gridform.dsl.compiling.compiler import compile_model
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.errors import DataError, ModelError
from gridform.dsl.language.registry import every
from gridform.dsl.language.symbols import Recourse, Symbol, Unknown, Variable
from gridform.dsl.model import Model
from gridform.solvers.checking.judge import Answer, Status
from gridform.solvers.checking.verification import verify
from gridform.solvers.methods.choosing import find_answer
from gridform.solvers.methods.completion import completed
from gridform.solvers.results.fixing import columns_and_values
from gridform.solvers.results.result import Result
from gridform.solvers.settings import Settings

_GRACE = 30.0  # seconds, so that a solution found just in time is not lost


def placed(problem: Problem, values: Mapping[str, Any], settings: Settings, source: Result | None = None) -> Result:
    """A feasible result, or else an error that says why. Variables that `values` leaves out are solved for.

    With recourse the worst scenario is searched for, unless `values` gives the uncertain parameters too.
    """
    began, x = time.perf_counter(), np.full(len(problem.cost), np.nan)
    for name, given in values.items():
        columns, numbers = columns_and_values(problem, problem.context.model[name], given)
        x[columns] = numbers
    answer = _checked(problem, x, settings.with_grace(_GRACE))
    if source is not None:
        answer = attrs.evolve(answer, solver=source.solver, version=source._answer.version)
    result = Result._of(problem, answer, settings, {"solve": time.perf_counter() - began})
    return attrs.evolve(result, source=source)


def shared_values(source: Result, problem: Problem) -> dict[str, Any]:
    """The values of those of the problem's variables that the source has under the same name and keys."""
    values = {}
    for variable in every(problem.context.model, Variable):
        if variable.name not in source.model:
            continue
        if isinstance(other := source.model[variable.name], Symbol) and _same_keys(variable, other):
            with contextlib.suppress(DataError, ModelError):
                columns_and_values(problem, variable, found := source.value(other))
                values[variable.name] = found
    return values


def moved(source: Result, model: Model, context: Context | None = None) -> Result:
    """The source's solution, and all that it reports, as a result of `model`: by default with the source's data."""
    try:
        problem = compile_model(context or Context.load(model, inputs_of(model, source.data)))
    except DataError as error:
        if context is not None:
            raise
        note = f"The solution could not be checked in {model.name!r}: {error}"
        failed = attrs.evolve(source, status=Status.ERROR, objective=None, bound=None, verified=False, source=source)
        return failed.extended(notes=[note])
    found = placed(problem, shared_values(source, problem), source._how, source)
    found = attrs.evolve(found, notes=(*source.notes, *found.notes), timings=source.timings, settings=source.settings)
    return found.extended(metrics=source.metrics | found.metrics, tables=source.tables, units=source._units)


def inputs_of(model: Model, data: Mapping[str, Any]) -> dict[str, Any]:
    """The part of another model's data that this one takes too."""
    known = Schema([model]).inputs
    return {name: values for name, values in data.items() if name in known}


def _same_keys(variable: Unknown, other: Symbol) -> bool:
    return [index.root.name for index in variable.domain.indices] == [index.root.name for index in other.domain.indices]


def _checked(problem: Problem, x: np.ndarray, settings: Settings) -> Answer:
    failed = Answer(status=Status.ERROR, solver=settings.solver)
    if problem.is_two_stage and problem.uncertainty is not None and np.isnan(x[problem.uncertainty.start :]).any():
        for symbol, family in problem.context.columns.items():
            if isinstance(symbol, Recourse):
                x[family.span] = np.nan
        held = attrs.evolve(problem, lower=np.fmax(problem.lower, x), upper=np.fmin(problem.upper, x))
        answer = find_answer(held, settings)
        if answer.x is None:
            return attrs.evolve(failed, notes=("The solution does not hold in every scenario.", *answer.notes))
        return attrs.evolve(answer, status=Status.FEASIBLE, bound=None, notes=())
    whole = completed(problem, x, settings)
    if whole is None:
        return attrs.evolve(failed, notes=("The solution could not be extended to all of the model's variables.",))
    whole = np.nan_to_num(whole, posinf=np.inf, neginf=-np.inf)
    near = np.clip(np.where(problem.integer, np.round(whole), whole), problem.lower, problem.upper)
    whole = np.where(np.isclose(near, whole, rtol=1e-7, atol=1e-7), near, whole)
    check = verify(problem, whole)
    if check.faults:
        return attrs.evolve(failed, notes=(f"The solution failed its check in the declared model: {check.faults[0]}.",))
    return Answer(
        status=Status.FEASIBLE,
        solver=settings.solver,
        method="shortcut",
        x=whole,
        objective=check.objective,
        is_placed=True,
    )
