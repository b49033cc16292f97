"""Holds whatever a study returns to the model that its file declares."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs

from gridform.dsl.cases.fingerprint import fingerprint
from gridform.dsl.language.differences import Differences
from gridform.dsl.language.registry import every
from gridform.dsl.language.symbols import Variable
from gridform.solvers.checking.by_arrays import TOLERANCE
from gridform.solvers.results.placing import moved
from gridform.solvers.results.result import UNCHECKED_BOUND, Result, Status
from gridform.solvers.studies.model_file import SET_ASIDE

if TYPE_CHECKING:
    from gridform.solvers.studies.study import Study

_LEAST_SECONDS = 5.0  # for proving what a study claims; a slow study gets as long as it took itself


def declared_answer(study: Study, result: Result, may_solve: bool = True) -> Result:
    """A solution of another model is checked in the declared one, and its optimality is proven again or not claimed."""
    if result._vouched:
        return result
    if result._source is None and _is_declared(study, result):
        return _with_proven_bound(study, result)
    if result._source is None and not _stands_in(study, result):
        return result.extended(notes=[f"This is the result of {result.model.name!r}, which the study made."])
    if result._source is not None and not result.verified:  # it may have lacked data that the case has
        result = result._source.extended(metrics=result.metrics, tables=result.tables, units=result._units)
    if result.verified and result._source is None:
        bound, result = result.bound, moved(result, study.model, study._context.checked())
        result = result.bounded_by(bound) if result.verified else result
    elif result.verified and not _is_declared(study, result):
        result = moved(result, study.model, study._context.checked())
    return _settled(study, result) if may_solve and result.status != Status.LIMIT else result


def _is_declared(study: Study, result: Result) -> bool:
    return result.model in study._file.built or not Differences.between(study.model, result.model)


def _stands_in(study: Study, result: Result) -> bool:
    """Whether it is meant as an answer to the declared model, and not to a question of the study's own."""
    shares_variables = all(variable.name in result.model for variable in every(study.model, Variable))
    return result.model.name == study.model.name or shares_variables


def _with_proven_bound(study: Study, result: Result) -> Result:
    """A bound that was given by hand gives way to one that a solve of the same model and data has proven."""
    if UNCHECKED_BOUND in result.notes:
        own = fingerprint(result._problem.context.dataset)
        for model, dataset, bound in reversed(study._bounds):
            if model is result.model and fingerprint(dataset) == own:
                return result._proven(bound)
    return result


def _settled(study: Study, result: Result) -> Result:
    """By a solve of the declared model: a brief one to prove the study's claim, or a whole one if that was wrong."""
    brief = max(_LEAST_SECONDS, sum(study._timings.values()))
    left = study.time_left
    study.keep(attrs.evolve(result, vouched=True))
    kept = study._main
    study.step("solving the declared model")
    try:
        own = study.solve(
            time_limit=None if result.status == Status.ERROR else min(brief, brief if left is None else left)
        )
    except KeyboardInterrupt:
        study._main = kept if result.verified else study._main
        raise
    if result.objective is not None:
        gain = (
            0.0 if own.objective is None else (own.objective - result.objective) * (1 if own._problem.maximize else -1)
        )
        if own.status != Status.UNBOUNDED and gain <= (study.gap + TOLERANCE) * abs(result.objective):
            return result if own.bound is None else result._proven(own.bound)
        why = f"The study's solution, of {result.objective:.10g}, is not the best of the declared model."
    elif own.status == result.status:
        return result
    else:
        why = (
            result.notes[-1]
            if result.status == Status.ERROR and result.notes
            else f"The study ended as {result.status}."
        )
    edits = Differences.between((result._source or result).model, study.model)
    differs = [f"Beside the model that the study solved, the declared one {edits}."] * bool(edits)
    return own.extended(notes=[why, *differs, SET_ASIDE])
