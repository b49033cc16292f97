"""Holds whatever a study returns to the model that its file declares under the chosen options."""

from __future__ import annotations

from gridform.dsl.cases.fingerprint import fingerprint
from gridform.dsl.errors import DataError
from gridform.dsl.language.differences import Differences
from gridform.dsl.language.registry import every
from gridform.dsl.language.symbols import Variable
from gridform.dsl.model import Model
from gridform.solvers.checking.by_arrays import TOLERANCE
from gridform.solvers.results.bounds import UNCHECKED_BOUND, gain, with_proven_bound
from gridform.solvers.results.placing import placed, placed_on, shared_values
from gridform.solvers.results.record import solution_of
from gridform.solvers.results.result import Result, Status, restated
from gridform.solvers.studies.model_file import SET_ASIDE
from gridform.solvers.studies.state import State
from gridform.solvers.studies.study import Study, state_of

_LEAST_SECONDS = 5.0  # for proving what a study claims; a slow study gets as long as it took itself


def declared_answer(study: Study, result: Result, may_solve: bool = True) -> Result:
    """A solution of another model is checked in the declared one, and its optimality is proven again or not claimed."""
    state, solution = state_of(study), solution_of(result)
    if solution in state.vouched:
        return result
    if solution.levels is not None:
        return result.extended(notes=[f"This is the result of {result.model.name!r} for the study's own objective."])
    if solution.source is None and _is_declared(state, result.model):
        return _with_own_proof(state, result)
    if solution.source is None and not _stands_in(result.model, study.model):
        return result.extended(notes=[f"This is the result of {result.model.name!r}, which the study made."])
    if solution.source is None and _is_variant(state, result.model):
        edits = Differences.between(study.model, result.model)
        note = f"The study chose other options, and this is the result under those: the model there {edits}."
        return _with_own_proof(state, result).extended(notes=[note])
    try:
        context = state.bind(study.model)
    except DataError as refusal:
        note = f"This is the result of another model, since the declared one refuses the case: {refusal}"
        return result.bounded_by(None).extended(notes=[note])
    found = solution.source or solution  # `judged_by` knew only the data of the model that was solved
    if found.answer.x is not None:
        result = restated(result, placed_on(context, found, state.during_step()))
    if may_solve and found.answer.status != Status.LIMIT:
        return _settled(study, result, found.model)
    return result.bounded_by(None)


def _is_declared(state: State, model: Model) -> bool:
    return model is state.model or model in state.equivalents or not Differences.between(state.model, model)


def _is_variant(state: State, model: Model) -> bool:
    """Whether the file declares it too, under other options, and the study has not changed it since."""
    rebuilt = [state.file.build(state.variants[model])] if model in state.variants else state.file.variants()
    return any(not Differences.between(variant, model) for variant in rebuilt)


def _stands_in(model: Model, declared: Model) -> bool:
    """Whether it is meant to answer the declared model, and not a question of the study's own."""
    return model.name == declared.name or any(variable.name in model for variable in every(declared, Variable))


def _with_own_proof(state: State, result: Result) -> Result:
    """A bound that was given by hand, or that rests on fixed values, gives way to one that a free solve has proven."""
    solution = solution_of(result)
    is_known = result.model in state.equivalents or any(data is solution.dataset for _, data, _ in state.bounds)
    if not is_known and fingerprint(solution.dataset) != fingerprint(state.context.dataset):
        result = result.extended(notes=["The study solved the model on other data than the case as given."])
    if not solution.fixed and UNCHECKED_BOUND not in result.notes:
        return result
    own = fingerprint(solution.dataset)
    proofs = [bound for model, dataset, bound in state.bounds if model is result.model and fingerprint(dataset) == own]
    if result.verified and proofs:
        result = with_proven_bound(result, min(proofs) if solution.problem.maximize else max(proofs))
    elif UNCHECKED_BOUND not in result.notes:
        result = result.bounded_by(None)
    if solution.fixed and result.status != Status.OPTIMAL:
        held = ", ".join(map(repr, solution.fixed))
        return result.extended(notes=[f"With {held} fixed by the study, the solve ended as {solution.answer.status}."])
    return result


def _settled(study: Study, result: Result, solved: Model) -> Result:
    """By a solve of the declared model: a brief one to prove the study's claim, or a whole one if that was wrong."""
    state, left = state_of(study), study.time_left
    brief = max(_LEAST_SECONDS, sum(state.timings.values()))
    study.step("solving the declared model")
    try:
        own = study.solve(
            time_limit=None if result.status == Status.ERROR else min(brief, brief if left is None else left)
        )
    except KeyboardInterrupt:
        if result.verified:
            study.keep(state.vouch(result))
        raise
    if result.status == Status.ERROR and own.verified:
        result = _with_choices_of(own, result, state)
    if result.objective is not None:
        missed = 0.0 if own.objective is None else gain(result, own.objective, over=result.objective)
        if own.status != Status.UNBOUNDED and missed <= (study.gap + TOLERANCE) * abs(result.objective):
            return result if own.bound is None else with_proven_bound(result, own.bound)
        why = f"The study's solution, of {result.objective:.10g}, is not the best of the declared model."
    elif own.status == solution_of(result).answer.status:
        return restated(result, solution_of(own))
    else:
        faults = solution_of(result).answer.notes if result.status == Status.ERROR else ()
        why = faults[0] if faults else f"The study ended as {result.status}."
    edits = Differences.between(solved, study.model)
    differs = [f"Beside the model that the study solved, the declared one {edits}."] * bool(edits)
    return own.extended(notes=[why, *differs, SET_ASIDE])


def _with_choices_of(own: Result, failed: Result, state: State) -> Result:
    """The study's point may only have lacked whole numbers, such as the plan under which it solved a market."""
    source, problem = solution_of(failed).source, solution_of(own).problem
    if source is None:
        return failed
    given = shared_values(source, problem)
    lacking = [each for each in every(own.model, Variable) if each.kind != "continuous" and each.name not in given]
    if not lacking:
        return failed
    choices = {variable.name: own.value(variable) for variable in lacking}
    again = restated(failed, placed(problem, given | choices, state.during_step(), source))
    return again if again.verified else failed
