"""Makes a point to begin from of values for some of the variables."""

from __future__ import annotations

import attrs
import numpy as np

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.methods.completion import best_rest, completed
from gridform.solvers.settings import Settings

_ROUGH_GAP = 0.02
_SHARE, _MOST_SECONDS = 0.25, 30.0  # of the time limit, and in any case


def whole_start(problem: Problem, given: np.ndarray, settings: Settings) -> np.ndarray:
    """Solves roughly for the columns in which `given` has NaN. Where that fails, it is returned as it is."""
    if problem.is_two_stage or np.isnan(given).all():
        return given
    brief = settings.within(min(_MOST_SECONDS, _SHARE * (settings.time_limit or np.inf)))
    brief = attrs.evolve(brief, gap=max(settings.gap, _ROUGH_GAP)).aside().during("completing the start")
    found = completed(problem, given, brief)
    if found is not None and np.isnan(found).any():  # in the compiler's own columns
        found = best_rest(problem, found, brief)
    return given if found is None else found
