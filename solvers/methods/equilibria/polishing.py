"""From a solver's nearly complementary point to one whose pairs hold to rounding."""

from __future__ import annotations

import numpy as np

from gridform.solvers.methods.equilibria.system import System, solver_of
from gridform.solvers.settings import Settings

EXACT = 1e-11
_ROUNDS, _REFINEMENTS = 30, 4


def miss(system: System, z: np.ndarray) -> float:
    """The most that a row has of a sign that its variable does not allow, as a share of its terms."""
    value = system.at(z)
    wrong = np.where(value > 0, z > system.lower, z < system.upper)
    return float(np.max(wrong * np.abs(value) / (system.size_at(z) + 1e-3)))


def polished(system: System, z: np.ndarray, settings: Settings) -> np.ndarray:
    """Puts the variables that rest on a bound there, solves the other rows as equations, and repeats."""
    best = z = np.clip(z, system.lower, system.upper)
    least, seen = miss(system, z), set()
    for _ in range(_ROUNDS):
        pushed = z - system.at(z)
        below, above = pushed <= system.lower, pushed >= system.upper
        if least <= 1e-3 * EXACT or settings.expired or (choice := below.tobytes() + above.tobytes()) in seen:
            break
        seen.add(choice)
        z, inside = np.select([below, above], [system.lower, system.upper], z), ~(below | above)
        solve = solver_of(system.matrix[inside][:, inside])
        for _ in range(_REFINEMENTS):
            z[inside] -= solve(system.at(z)[inside])
        within = np.clip(z, system.lower, system.upper)
        if (now := miss(system, within)) < least:
            best, least = within, now
        if least <= EXACT:
            break
    return best
