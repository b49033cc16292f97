"""Objectives in order of priority: each is solved with the earlier ones held at what they reached."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.language.statements import Objective
from gridform.solvers.arrays.objective import sense_of, value_and_size
from gridform.solvers.arrays.restricting import declared_columns, has_integers
from gridform.solvers.checking.duality_gap import objective_unit
from gridform.solvers.checking.judge import Answer, Status
from gridform.solvers.checking.verification import objective_at
from gridform.solvers.methods.choosing import find_answer
from gridform.solvers.methods.completion import best_rest
from gridform.solvers.results.aims import Aims, Levels
from gridform.solvers.results.relaxing import with_caveats
from gridform.solvers.results.solution import Solution

# Of the size of an objective's terms. A value that was reached within tolerance may be out of reach as a limit.
_GIVE = (0.0, 1e-9, 1e-7)
_GRACE = 1.0  # seconds, to carry a solution over to the next objective


def in_order(aims: Aims, first: Solution, compiled: Callable[[Context], Problem]) -> Solution:
    """Goes on from the solution for the first objective, to that for the last."""
    solutions = [first]
    while len(solutions) < len(aims.formulas) and solutions[-1].answer.x is not None:
        solutions.append(_next(aims, solutions, compiled))
    if len(aims.formulas) == 1:
        return attrs.evolve(first, levels=Levels(aims, first.problem))
    last, count = solutions[-1], len(aims.formulas)
    notes = [note for solution in solutions for note in solution.answer.notes]
    if last.answer.x is None:
        notes.append(f"Objective {len(solutions)} of {count} ended with the status {last.answer.status}.")
        if len(solutions) > 1 and last.answer.status != Status.UNBOUNDED:
            last = solutions[-2]
            notes.append(f"This is the solution for objective {len(solutions) - 1}, and `objective` is its value.")
    answer = attrs.evolve(last.answer, interrupted=any(solution.answer.interrupted for solution in solutions))
    if answer.x is None:
        return attrs.evolve(last, answer=_noted(answer, notes), levels=Levels(aims, first.problem))
    for number, solution in enumerate(solutions, 1):
        if solution.answer.status == Status.FEASIBLE:
            bound = "" if solution.answer.bound is None else f": its bound is {solution.answer.bound:.10g}"
            notes.append(f"Objective {number} of {count} is not proven optimal{bound}.")
    if any(solution.answer.status != Status.OPTIMAL for solution in solutions if solution is not last):
        answer = attrs.evolve(answer, status=Status.FEASIBLE, bound=None, duals=None)
    levels = Levels(aims, first.problem, _values(aims, solutions, last))
    return attrs.evolve(last, answer=_noted(answer, notes), levels=levels)


def decisions_in(problem: Problem, solution: Solution) -> np.ndarray:
    """A solution for another objective as a point of this problem, with NaN in the compiler's columns, which differ."""
    x, own = np.full(len(problem.cost), np.nan), declared_columns(problem)
    decisions = solution.point()[declared_columns(solution.problem)]
    if len(decisions) != own.sum():  # of other data, which the judge will say
        return solution.point()
    x[own] = decisions
    return x


def _next(aims: Aims, earlier: Sequence[Solution], compiled: Callable[[Context], Problem]) -> Solution:
    latest, found = earlier[-1], []
    settings = latest.settings.during(f"objective {len(earlier) + 1} of {len(aims.formulas)}")
    if latest.answer.interrupted:  # the solution so far is only carried over
        settings = attrs.evolve(settings, deadline=time.monotonic())
    for give in _GIVE:
        problem = compiled(Context(aims.model_after([_limit(each, give) for each in earlier]), latest.dataset))
        answer = with_caveats(problem, find_answer(problem, settings, _carried_over(latest, problem)))
        notes = tuple(note for note in answer.notes if not note.startswith("The start "))  # which is not the user's
        answer = attrs.evolve(answer, notes=notes, interrupted=answer.interrupted or latest.answer.interrupted)
        found.append(Solution(problem, answer, latest.settings, latest.fixed))
        is_assumed = problem.switched is not None and problem.switched.assumed.any() and answer.x is not None
        if answer.status in (Status.OPTIMAL, Status.UNBOUNDED):
            return found[-1]
        if answer.interrupted or settings.expired or is_assumed or (answer.bound is not None and has_integers(problem)):
            break
    return next((solution for solution in reversed(found) if solution.answer.x is not None), found[-1])


def _limit(solution: Solution, give: float) -> float:
    problem, reached = solution.problem, solution.answer.objective
    assert reached is not None
    size = max(value_and_size(problem, solution.point())[1], objective_unit(problem))
    return reached + sense_of(problem) * give * size


def _carried_over(solution: Solution, problem: Problem) -> np.ndarray | None:
    """So that there is a solution even if no time is left."""
    if problem.is_two_stage:
        return None
    if not np.isnan(x := decisions_in(problem, solution)).any():
        return x
    whole = best_rest(problem, x, solution.settings.silent().with_grace(_GRACE))
    return np.nan_to_num(x) if whole is None and solution.settings.expired else whole


def _values(aims: Aims, solutions: Sequence[Solution], last: Solution) -> tuple[float, ...]:
    """At the final solution. One scenario of free recourse, or a relaxed point, cannot tell: then as reached."""
    if last.problem.is_two_stage or last.problem.is_relaxed:
        return tuple(each.answer.objective for each in solutions if each.answer.objective is not None)
    context = attrs.evolve(last.problem.context, solution=last.point())
    goals = (Objective(name="objective", sense=aims.sense, body=formula) for formula in aims.formulas)
    return tuple(objective_at(context, goal, last.problem) + 0.0 for goal in goals)


def _noted(answer: Answer, notes: Sequence[str]) -> Answer:
    return attrs.evolve(answer, notes=tuple(dict.fromkeys(notes)))
