"""A search's bound cannot be proven, so other searches get a share of the time to beat it."""

from __future__ import annotations

import time
from collections.abc import Iterator

import attrs
import numpy as np

from gridform.solvers.arrays.objective import value_and_size
from gridform.solvers.arrays.restricting import has_integers
from gridform.solvers.backends.abilities import misled_by_big_m, solvers_for
from gridform.solvers.backends.task import Outcome
from gridform.solvers.checking.judge import Source
from gridform.solvers.methods.attempts import Attempts

_SHARE = 0.04  # of the first search's time, for each opinion
_MOMENT = 0.2  # seconds, in which SCIP settles most small models
_TINY_NONZEROS = 1000
_FEW_INTEGERS, _GLANCE = 64, 0.05  # with more, a search of a second seldom ends, so it would only be a wait
_WITHOUT_PRESOLVE = 8  # times as long


def second_opinions(attempts: Attempts, first: str, seconds: float) -> Iterator[tuple[Outcome, Source]]:
    """The outcomes that claim to beat the bound which `first` has just found, in that many seconds."""
    judge, problem, spare = attempts.judge, attempts.judge.problem, attempts.judge.settings.spare
    if not has_integers(problem) or not problem.cost.any():
        return
    able = [name for name in solvers_for(problem) if not misled_by_big_m(problem, name)]
    # Where HiGHS loses an optimum, it is mostly its presolve that does.
    opinions = [("scip", True, _MOMENT)] * (first != "scip")
    opinions += [("highs", first != "highs", _WITHOUT_PRESOLVE * seconds)] * ("highs" in able)
    is_searched = problem.integer & (problem.lower != problem.upper)
    largest = is_searched.sum() if attempts.bundles is None else np.bincount(attempts.bundles, is_searched).max()
    for solver, presolve, wanted in opinions:
        wanted = wanted if largest <= _FEW_INTEGERS else _GLANCE
        began, share = time.monotonic(), _SHARE * seconds
        extra = max(min(wanted, spare.seconds), _MOMENT * (problem.size["nonzeros"] <= _TINY_NONZEROS))
        deadline = min(began + share + extra, max(judge.settings.deadline or float("inf"), began + _MOMENT))
        if deadline - began < 0.02 or judge.interrupted:  # too short to load the model
            continue
        brief = attrs.evolve(judge.settings.aside(), deadline=deadline, presolve=presolve)
        outcome = attempts.solve(problem, solver, "gentle", brief.during(f"asking {solver} for a second opinion"))
        spare.seconds -= max(0.0, time.monotonic() - began - share)
        if outcome.x is not None and judge.would_beat_bound(value_and_size(problem, outcome.x)[0]):
            yield outcome, Source(solver, outcome.version)
        elif outcome.verdict == "optimal":
            return
