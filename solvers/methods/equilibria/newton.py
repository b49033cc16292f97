"""Newton's method for a system that is not monotone. It often finds a solution, though nothing says that it must.

The corners of the pairs are rounded off, and less so at each step (Chen and Harker, A Non-Interior-Point Continuation
Method for Linear Complementarity Problems, 1993).
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from scipy import sparse

from gridform.solvers.methods.equilibria.polishing import EXACT, miss, polished
from gridform.solvers.methods.equilibria.system import System, in_own_units, solver_of
from gridform.solvers.settings import Settings

_MOST_STEPS, _SHARP = 150, 1e-7


def by_newton(system: System, settings: Settings) -> np.ndarray | None:
    scaled, units = in_own_units(system)
    for attempt in (lambda: np.zeros(len(units)), lambda: _along_the_path(scaled, settings)):
        with suppress(RuntimeError), np.errstate(all="ignore"):  # a matrix may be singular
            if miss(scaled, z := polished(scaled, attempt(), settings)) <= EXACT:
                return np.asarray(z * units)
    return None


def _along_the_path(system: System, settings: Settings) -> np.ndarray:
    z, width = np.clip(0.0, system.lower, system.upper), 10.0
    for _ in range(_MOST_STEPS):
        if width < _SHARP or settings.expired:
            break
        residual, slope = _rounded(system, z, width)
        step = solver_of(sparse.diags_array(1 - slope) + sparse.diags_array(slope) @ system.matrix)(residual)
        for length in 0.5 ** np.arange(20):
            left = _rounded(system, z - length * step, width)[0]
            if left @ left <= (1 - 1e-4 * length) * (residual @ residual):
                break
        z = z - length * step
        width *= 0.3 if np.abs(left).max() <= width or length < 1e-3 else 1.0
    return z


def _rounded(system: System, z: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """How far z is from `z - F` clipped to its bounds, and the slope of that clipping."""
    pushed = z - system.at(z)
    clipped, slope = pushed.copy(), np.ones(len(z))
    for way, bound in ((1.0, system.lower), (-1.0, system.upper)):
        has = np.isfinite(bound)
        beyond = way * (bound - pushed)[has]
        root = np.hypot(beyond, 2 * width)
        clipped[has] += way * (beyond + root) / 2
        slope[has] -= (1 + beyond / root) / 2
    return z - clipped, slope
