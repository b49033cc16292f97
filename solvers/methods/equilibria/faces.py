"""A local search over complementarity pairs: with one side of each held binding, what is left has no pairs."""

from __future__ import annotations

import numpy as np

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.scaling import Scaling
from gridform.solvers.checking.judge import Judge, Source
from gridform.solvers.methods.attempts import Attempts

_TIE, _LEAST_GAIN = 1e-8, 1e-6
_MOST_STEPS, _PATIENCE = 50, 3


def switches_of(problem: Problem) -> np.ndarray:
    """Which columns choose the side of a pair."""
    assert problem.lowered is not None
    names, mask = {pair.name for pair in problem.lowered.complements}, np.zeros(len(problem.cost), dtype=bool)
    for switch in problem.lowered.free_switches:
        mask[problem.context.columns[switch].span] = switch.name.rpartition(".")[0] in names
    return mask


def with_sides(problem: Problem, x: np.ndarray, ties: np.ndarray | None = None) -> np.ndarray:
    """With each pair's switch on the side that binds. Where both do, it is as in `ties`."""
    if (rows := problem.switched) is None:
        return np.asarray(np.clip(x, problem.lower, problem.upper))
    size = abs(rows.matrix) @ (np.abs(x) + Scaling.of(problem).columns)
    misses = np.maximum((rows.matrix @ x - rows.upper) / np.where(size > 0, size, 1.0), 0.0)
    lead = np.bincount(rows.switch, np.where(rows.active, -misses, misses), len(x))
    sides = lead > 0 if ties is None else np.where(np.abs(lead) <= _TIE, ties, lead > 0)
    return np.asarray(np.clip(np.where(switches_of(problem), sides, x), problem.lower, problem.upper))


def climb(judge: Judge, x: np.ndarray, source: Source) -> None:
    """Takes the best point with the sides that bind at `x`, and then crosses over where both sides bind."""
    problem, attempts, random = judge.problem, Attempts(judge, None), np.random.default_rng(0)
    x, idle = with_sides(problem, x), 0
    for _ in range(_MOST_STEPS):
        if judge.is_done or idle == _PATIENCE:
            return
        before, idle = judge.best, idle + 1
        if (found := attempts.with_integers_held(problem, x)) is not None and judge.offer(found, source) is None:
            assert judge.best is not None
            gain = np.inf if before is None else judge.sense * (before.objective - judge.best.objective)
            x, idle = found, 0 if gain > _LEAST_GAIN * judge.best.size else idle
        x = with_sides(problem, x, random.random(len(x)) < 0.5 if idle else x < 0.5)
