"""Which variables differ between the solutions of a monotone system.

The solutions form a polyhedron, along which the symmetric part of the matrix vanishes (Cottle, Pang and Stone, The
Linear Complementarity Problem, 1992). So it is enough to look at the directions that lead away from one solution.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from gridform.solvers.methods.equilibria import programs
from gridform.solvers.methods.equilibria.system import NUDGE, System, solver_of, symmetric_part
from gridform.solvers.methods.equilibria.weights import is_monotone
from gridform.solvers.settings import Settings

_ZERO = 1e-9


def movable(system: System, z: np.ndarray, settings: Settings) -> np.ndarray:
    """The variables that are not proven to be the same in every solution."""
    binds = np.abs(system.at(z)) <= _ZERO * (system.size_at(z) + 1e-3)
    near = _ZERO * (np.abs(z) + 1e-3)
    way = (1.0 * (z - system.lower <= near) - (system.upper - z <= near))[binds]  # in which it can leave its bound
    matrix = system.matrix[binds][:, binds]
    may_move = np.ones(len(way), dtype=bool)
    if is_monotone(matrix, margin=1e-7):
        may_move = matrix.diagonal() == 0
    if may_move.any() and (ties := _broken_ties(matrix, way, may_move, settings)) is not None:
        leaves, slackens = ties
        may_move &= (way == 0) | leaves
        may_move[may_move] = _in_null_space(matrix[may_move][:, may_move], matrix[~may_move & ~slackens][:, may_move])
        may_move |= leaves
    binds[binds] = may_move
    return np.asarray(binds)


def _broken_ties(
    matrix: sparse.csr_array, way: np.ndarray, may_move: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray] | None:
    """Where both sides of a pair bind: whether the variable can leave its bound, and whether the row can leave zero."""
    tied, (leaves, slackens) = way != 0, np.zeros((2, len(way)), dtype=bool)
    if not tied.any():
        return leaves, slackens
    turn = sparse.diags_array(np.where(tied, way, 1.0))
    turned = sparse.csr_array(turn @ matrix @ turn)
    count, own = int(tied.sum()), sparse.eye_array(len(way), format="csr")
    # Beside the direction there is a share for each tie: at most 1, and at most the sum of its two sides.
    blocks = [[turned, None], [symmetric_part(turned), None], [(turned + own)[tied], -sparse.eye_array(count)]]
    most = np.concatenate([np.where(tied, np.inf, 0.0), np.zeros(len(way)), np.full(count, np.inf)])
    lower = np.append(np.where(may_move & ~tied, -np.inf, 0.0), np.zeros(count))
    upper = np.append(np.where(may_move, np.inf, 0.0), np.ones(count))
    cost = np.repeat([0.0, -1.0], [len(way), count])
    task = programs.program(cost, (lower, upper), sparse.block_array(blocks), (np.zeros(len(most)), most))
    outcome = programs.run(task, settings)
    if outcome.verdict != "optimal" or outcome.x is None:
        return None
    direction = outcome.x[: len(way)]
    return tied & (direction > 0.25), tied & (turned @ direction > 0.25)


def _in_null_space(square: sparse.csr_array, others: sparse.csr_array) -> np.ndarray:
    """Where some vector that both matrices map to zero is not zero. Inverse iteration leaves only such a vector."""
    count, others = square.shape[0], others[np.diff(others.indptr) > 0]
    if np.unique(others.indices[others.indptr[:-1][np.diff(others.indptr) == 1]]).size == count:
        return np.zeros(count, dtype=bool)  # each has a row to itself
    bordered = sparse.block_array([[square, -others.T], [others, sparse.eye_array(others.shape[0])]], format="csr")
    solve, vectors = solver_of(bordered), np.random.default_rng(0).normal(size=(bordered.shape[0], 2))
    for _ in range(6):
        vectors = NUDGE * solve(vectors)
    return np.asarray(np.abs(vectors[:count]).max(axis=1) > _ZERO)
