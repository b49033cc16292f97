"""Any bilevel model: a first solution and a bound at once, then a local search beside the exact one."""

from __future__ import annotations

import time
from contextlib import suppress

import attrs
import numpy as np

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.bundles import bundles_of
from gridform.solvers.checking.judge import Judge, Source
from gridform.solvers.methods.bilevel.blocks import Blocks
from gridform.solvers.methods.bilevel.by_period import Periods, across_periods
from gridform.solvers.methods.bilevel.climbing import Climber
from gridform.solvers.methods.bilevel.improving import Improver
from gridform.solvers.methods.bilevel.levels import Levels, worth_a_method
from gridform.solvers.methods.bilevel.periods import periods_of
from gridform.solvers.methods.bilevel.staircases import best_steps
from gridform.solvers.methods.lanes import Lane, wait
from gridform.solvers.methods.method import DoesNotApply, Search
from gridform.solvers.methods.open_pairs import search_exactly
from gridform.solvers.settings import Settings

_FIRST_STINT, _PERIOD_SECONDS, _APART_SECONDS = 10.0, 10.0, 60.0
_MOST_ROUNDS, _FIRST_REACH, _REPAIR_PENALTY = 30, 0.1, 4.0
_ROUGH_GAP = 1e-3
_WORTH_A_ROUND = 0.03  # of the gap
_ALONE_SECONDS = 30.0  # for the local search, where it may not run beside the exact one


def plan(problem: Problem, settings: Settings) -> Search:
    levels = worth_a_method(problem, settings)
    return lambda judge: _search(judge, levels)


def _search(judge: Judge, levels: Levels) -> None:
    climber = Climber(judge, levels)
    climber.begin()
    if judge.best is not None and not judge.is_done:
        climber.climb(judge.best.x)
    if judge.is_done:
        return
    if (bundles := bundles_of(judge.problem)) is not None:
        judge.method = "independent parts"
        search_exactly(judge, bundles)
        return
    improver = Improver(climber)
    improver.try_corners()
    with suppress(DoesNotApply):
        _with_periods_apart(judge, levels, improver)
    with suppress(DoesNotApply):
        if not improver.suggestions:
            _by_period(judge, Periods.of(levels), improver)
    if judge.is_done:
        return
    local = Lane(improver.run)
    try:
        if judge.settings.threads == 1:  # they take turns
            now = time.monotonic()
            ends = now + min(_ALONE_SECONDS, ((judge.settings.deadline or np.inf) - now) / 2)
            wait(judge, local, lambda: time.monotonic() > ends)
            local.close()
        _exactly(judge, local)
    finally:
        local.close()


def _with_periods_apart(judge: Judge, levels: Levels, improver: Improver) -> None:
    """Suggests the best steps of the staircases that the followers would have without their rows between periods."""
    period, settings = periods_of(levels), judge.settings
    if judge.is_done or period is None or not (across := across_periods(levels, period)).any():
        return
    judge.report("tracing prices with the periods apart")
    apart, now = levels.without_pairs(across), time.monotonic()
    deadline = now + min(_APART_SECONDS, ((settings.deadline or np.inf) - now) / 2)
    answer = best_steps(apart, Blocks.of(apart), attrs.evolve(settings, deadline=deadline, gap=_ROUGH_GAP).silent())
    if answer.interrupted or answer.x is None:
        raise KeyboardInterrupt
    if (solution := improver.climber.reply_to(answer.x, settings)) is not None:
        improver.suggestions.append((solution, True))
        improver.solutions.append(improver.climber.climb(solution))


def _by_period(judge: Judge, periods: Periods, improver: Improver) -> None:
    """Each round's point is made a solution. Where the rounds give bounds, the prices move until those stop rising."""
    if judge.best is None or judge.is_done:
        return
    settings, climber, near = judge.settings, improver.climber, judge.best.x
    periods.found.append(near)
    prices = centre = periods.prices_at(climber.own_face(near), settings)
    reach, floor = _FIRST_REACH * (np.abs(centre) + np.abs(centre).sum() / max(1, np.count_nonzero(centre))), -np.inf
    for number in range(1, _MOST_ROUNDS + 1):
        judge.report(f"solving period by period, round {number}")
        left = np.inf if settings.deadline is None else settings.deadline - time.monotonic()
        apart = (judge.sense * judge.best.objective - floor) / max(abs(judge.best.objective), 1e-300)
        roughly = attrs.evolve(settings, gap=max(settings.gap / 2, min(apart / 10, _ROUGH_GAP)))
        found = periods.solved(prices, roughly, min(_PERIOD_SECONDS, left / 10), judge.best.x)
        if found.floor > floor:
            floor, centre = found.floor, prices
            judge.offer_bound(judge.sense * floor, Source("scip"))
        else:
            reach = reach / 2
        if floor == -np.inf:
            improver.suggestions.append((found.x, False))
            return
        improver.alternate(found.x, _REPAIR_PENALTY, moves_prices=False)
        periods.found.append(judge.best.x)
        if judge.is_done or (step := periods.best_prices(centre, reach, settings)) is None:
            return
        prices, hoped = step
        if hoped - floor < _WORTH_A_ROUND * (judge.sense * judge.best.objective - floor):
            return


def _exactly(judge: Judge, local: Lane) -> None:
    """A solver takes a solution only at its start. So it starts again for a better one, after ever longer stints."""
    stint = _FIRST_STINT
    while not judge.is_done:
        start, ends, exact = judge.best, time.monotonic() + stint, Lane(lambda: search_exactly(judge))

        def is_outdone(start: object = start, ends: float = ends) -> bool:
            return judge.best is not start and time.monotonic() > ends

        try:
            wait(judge, exact, is_outdone)
            has_ended = not exact.is_running
        finally:
            exact.close()
        if has_ended:
            wait(judge, local, lambda: False)
            return
        stint *= 2
