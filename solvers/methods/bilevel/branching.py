"""For a leader above a game whose problem is a convex QP but for the pairs: branch and bound over those.

The players' duality gaps stand in such an objective, so most pairs hold by themselves and few need a branch.
"""

from __future__ import annotations

import heapq
import itertools

import numpy as np

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.restricting import has_integers
from gridform.solvers.checking.judge import Judge, Source, Status
from gridform.solvers.methods.bilevel.climbing import Climber
from gridform.solvers.methods.bilevel.levels import Levels
from gridform.solvers.methods.method import DoesNotApply, Search
from gridform.solvers.methods.running import finished_step
from gridform.solvers.settings import Settings

_HOLDS = 1e-7  # a pair's smaller side, relative to its size
_OPEN, _BINDS, _UNPRICED = range(3)


def plan(problem: Problem, settings: Settings) -> Search:
    if settings.solver != "auto" or not problem.is_game:
        raise DoesNotApply("a solver was named, or the model is no game")
    levels = Levels.of(problem)
    if not levels.is_convex_game or has_integers(levels.base):
        raise DoesNotApply("without its pairs the leader's problem is no convex QP")
    return lambda judge: _search(judge, levels)


def _search(judge: Judge, levels: Levels) -> None:
    """Always at the branch with the lowest floor on the cost, which is then a bound for all."""
    climber, pairs, order, source = Climber(judge, levels), levels.pairs, itertools.count(), Source("piqp")
    waiting, proven = [(-np.inf, next(order), np.full(len(pairs), _OPEN, dtype=np.int8))], -np.inf
    for count in itertools.count(1):
        if not waiting:
            judge.offer_infeasibility(source)
            break
        floor, _, sides = heapq.heappop(waiting)
        if floor > proven:
            proven = floor
            judge.offer_bound(judge.sense * floor, source)
        if judge.is_done or judge.closes(judge.sense * floor if floor > -np.inf else None):
            break
        judge.report(f"{count:,} branches")
        answer = finished_step(levels.face(sides == _BINDS, sides == _UNPRICED), judge.settings.silent())
        if answer.status == Status.INFEASIBLE:
            continue
        if answer.x is None or (answer.bound is None and floor == -np.inf):
            break
        if answer.bound is not None:
            floor = max(floor, judge.sense * answer.bound)
        holds = bool(np.all(np.minimum(*levels.shares(answer.x)) <= _HOLDS))
        if holds or count.bit_count() == 1:
            reply = climber.reply_to(answer.x, judge.settings)
            if reply is not None and not holds:
                climber.climb(reply)
            if holds and not judge.closes(judge.sense * floor):
                climber.offer(answer.x, answer.solver)
        if judge.closes(judge.sense * floor):  # it stays for its bound, and ends the search when its turn comes
            heapq.heappush(waiting, (floor, next(order), sides))
            continue
        if not np.any(sides == _OPEN):
            break
        worst = np.where(sides == _OPEN, pairs.slacks(answer.x) * pairs.prices(answer.x), -1.0).argmax()
        for side in (_BINDS, _UNPRICED):
            branch = sides.copy()
            branch[worst] = side
            heapq.heappush(waiting, (floor, next(order), branch))
    if not judge.is_done:
        raise DoesNotApply("some branch could not be solved reliably")
