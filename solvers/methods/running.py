"""Runs a method before the judge."""

from __future__ import annotations

import logging
from collections.abc import Mapping

import numpy as np

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.restricting import declared_columns, tidied
from gridform.solvers.backends.abilities import solvers_for
from gridform.solvers.checking.adversary import any_point
from gridform.solvers.checking.contradictions import plain_contradiction
from gridform.solvers.checking.followers import require_convex
from gridform.solvers.checking.judge import Answer, Judge, Source
from gridform.solvers.methods import direct, open_pairs, parts
from gridform.solvers.methods.attempts import Attempts
from gridform.solvers.methods.method import DoesNotApply, Plan
from gridform.solvers.settings import Settings

_LOG = logging.getLogger("gridform")
_FOR_STEPS: dict[str, Plan] = {open_pairs.NAME: open_pairs.plan, "independent parts": parts.plan, "direct": direct.plan}


def run_first(
    methods: Mapping[str, Plan],
    problem: Problem,
    settings: Settings,
    start: np.ndarray | None = None,
    guess: np.ndarray | None = None,
) -> Answer:
    """By the first method that applies. One that finds out only on the way that it does not gives way to the next.

    `guess` solved a problem of the same shape. Its integers are tried first.
    """
    solver = settings.solver if problem.is_two_stage else solvers_for(problem, settings.solver)[0]
    require_convex(problem)
    if problem.uncertainty is not None and problem.uncertainty.coupled is not None:
        any_point(problem.uncertainty)
    judge = Judge(problem, settings.started(), solver)
    if contradiction := plain_contradiction(problem):
        judge.note(f"{contradiction}.")
        judge.offer_infeasibility(Source(solver))
    elif not len(problem.cost):
        judge.note("The model has no variables with this data.")
        judge.offer(np.zeros(0), Source(solver))
    else:
        try:
            if start is not None and not problem.is_two_stage:
                _begin_at(judge, start, Source(solver))
            elif start is not None and np.isnan(start).any():
                judge.note("A model with free recourse takes no start, so it was not used.")
            elif guess is not None and not (problem.is_two_stage or problem.followers):
                _try_integers(judge, guess, Source(solver))
            _search(methods, judge)
        except KeyboardInterrupt:
            judge.interrupted = True
    return judge.verdict()


def solve_step(problem: Problem, settings: Settings, start: np.ndarray | None = None) -> Answer:
    """For a problem that a method has made: by the solvers alone, with every check."""
    return run_first(_FOR_STEPS, problem, settings, start)


def finished_step(problem: Problem, settings: Settings) -> Answer:
    """For a step that is of no use if Ctrl-C cuts it short, which then ends the method."""
    answer = solve_step(problem, settings)
    if answer.interrupted:
        raise KeyboardInterrupt
    return answer


def _search(methods: Mapping[str, Plan], judge: Judge) -> None:
    for name, plan in methods.items():
        has_begun = False
        try:
            search = plan(judge.problem, judge.settings)
            judge.method, has_begun = name, True
            search(judge)
        except DoesNotApply as reason:
            _LOG.debug("%s does not apply, since %s", name, reason)
            if not (judge.is_done if has_begun else judge.is_settled or judge.interrupted):
                continue
        return


def _try_integers(judge: Judge, guess: np.ndarray, source: Source) -> None:
    if (x := Attempts(judge, None).with_integers_held(judge.problem, guess)) is not None:
        judge.offer(x, source)


def _begin_at(judge: Judge, x: np.ndarray, source: Source) -> None:
    own = declared_columns(judge.problem) if judge.problem.lowered is not None else slice(None)
    fits = len(x) == len(judge.problem.cost) and np.allclose(x[own], tidied(judge.problem, x)[own], atol=0)
    if not fits or judge.offer(x, source) is not None:
        what = "could not be completed to a solution" if np.isnan(x).any() else "is no solution with this data"
        judge.note(f"The start {what}, and was not used.")
