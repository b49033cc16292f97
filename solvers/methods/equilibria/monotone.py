"""Solves a monotone linear complementarity problem, given as plain arrays, as one convex program."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.solvers.checking.judge import Source
from gridform.solvers.methods.equilibria import programs
from gridform.solvers.methods.equilibria.polishing import EXACT, miss, polished
from gridform.solvers.methods.equilibria.system import System, in_own_units
from gridform.solvers.methods.equilibria.uniqueness import movable
from gridform.solvers.methods.equilibria.weights import monotone_weights
from gridform.solvers.methods.method import DoesNotApply
from gridform.solvers.settings import Settings


@attrs.frozen(eq=False)
class Equilibrium:
    z: np.ndarray | None  # None if there is no solution
    movable: np.ndarray  # the entries that are not proven to be the same in every solution
    source: Source

    @property
    def is_unique(self) -> bool:
        return not self.movable.any()


def solve_monotone(
    matrix: sparse.sparray, constant: np.ndarray, lower: np.ndarray, upper: np.ndarray, settings: Settings
) -> Equilibrium:
    """Finds z in its box, with `matrix @ z + constant` positive only at a lower bound and negative only at an upper.

    Rows may come multiplied by any positive factors, and those of free variables by negative ones too. Raises
    `DoesNotApply` if the problem is not monotone, or if the solvers or the time limit leave it open.
    """
    z, is_open, moves = np.array(lower, dtype=float), lower != upper, np.zeros(len(lower), dtype=bool)
    if not is_open.any() or np.any(lower > upper):
        return Equilibrium(None if is_open.any() else z, moves, Source("highs"))
    rows = sparse.csr_array(matrix, dtype=float)[is_open]
    rows.sum_duplicates()
    rows.eliminate_zeros()
    system = System(rows[:, is_open], constant[is_open] + rows[:, ~is_open] @ z[~is_open], z[is_open], upper[is_open])
    if not np.isfinite(system.constant).all():
        raise DoesNotApply("a formula is infinite")
    weights = monotone_weights(system.matrix, np.isinf(system.lower) & np.isinf(system.upper))
    system, units = in_own_units(system.scaled(weights, np.ones(len(weights))))
    found, source = _solution(system, settings)
    if found is None:
        return Equilibrium(None, moves, source)
    z[is_open] = found * units
    moves[is_open] = movable(system, found, settings) if miss(system, found) <= 100 * EXACT else True
    return Equilibrium(z, moves, source)


def _solution(system: System, settings: Settings) -> tuple[np.ndarray | None, Source]:
    found: list[tuple[np.ndarray, Source]] = []
    is_solvable = False
    for solver, outcome in programs.attempts(system, settings):
        if outcome.x is not None and np.isfinite(outcome.x).all():
            found.append((polished(system, outcome.x, settings), Source(solver, outcome.version)))
            if miss(system, found[-1][0]) <= EXACT:
                break
        if settings.expired:
            break
        if not is_solvable:
            signs = programs.run(attrs.evolve(programs.signs_program(system), careful=True), settings)
            if signs.verdict in ("infeasible", "infeasible_or_unbounded"):
                return None, Source("highs", signs.version)
            is_solvable = True
    if not found:
        raise DoesNotApply("its convex program was not solved")
    return min(found, key=lambda each: miss(system, each[0]))
