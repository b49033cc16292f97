"""Puts a solution that was found elsewhere into a model's own variables, and checks it there."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import cast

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
from gridform.solvers.results.solution import Solution
from gridform.solvers.settings import Settings

_GRACE = 30.0  # seconds, so that a solution found just in time is not lost
_METHOD = "shortcut"


def placed(problem: Problem, values: Mapping[str, object], settings: Settings, source: Solution) -> Solution:
    """Feasible, or else an error that says why. Variables that `values` leaves out are solved for.

    With recourse the worst scenario is searched for, unless `values` gives the uncertain parameters too.
    """
    x = np.full(len(problem.cost), np.nan)
    for name, given in values.items():
        columns, numbers = columns_and_values(problem, cast(Unknown, problem.context.model[name]), given)
        x[columns] = numbers
    answer = _checked(problem, x, settings.with_grace(_GRACE))
    answer = attrs.evolve(answer, solver=source.answer.solver, version=source.answer.version, method=_METHOD)
    return Solution(problem, answer, settings, source=source)


def placed_on(context: Context, source: Solution, settings: Settings) -> Solution:
    """The source's point in the variables of the same names of another model, on that one's data."""
    problem = compile_model(context)
    return placed(problem, shared_values(source, problem), settings, source)


def placed_in(model: Model, source: Solution, data: Mapping[str, object]) -> Solution:
    """Likewise on the source's own data, which may be too little for a check."""
    source.point()
    try:
        return placed_on(Context.load(model, inputs_of(model, data)), source, source.settings)
    except DataError as error:
        note = f"The solution could not be checked in {model.name!r}: {error}"
        failed = Answer(status=Status.ERROR, solver=source.answer.solver, method=_METHOD, notes=(note,))
        return Solution(source.problem, failed, source.settings, source=source)


def shared_values(source: Solution, problem: Problem) -> dict[str, object]:
    """The values of those of the problem's variables that the source has under the same name and keys."""
    values = {}
    for variable in every(problem.context.model, Variable):
        if variable.name not in source.solved:
            continue
        if isinstance(other := source.solved[variable.name], Symbol) and _same_keys(variable, other):
            with contextlib.suppress(DataError, ModelError):
                columns_and_values(problem, variable, found := source.value(other))
                values[variable.name] = found
    return values


def inputs_of(model: Model, data: Mapping[str, object]) -> dict[str, object]:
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
    return Answer(status=Status.FEASIBLE, solver=settings.solver, x=whole, objective=check.objective, is_placed=True)
