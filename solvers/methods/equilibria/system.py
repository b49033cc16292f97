"""A linear complementarity problem as plain arrays, and the same problem in units that suit it."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np
from scipy import sparse

NUDGE = 1e-9  # added to the diagonal of a scaled matrix that may be singular
_BOUND_WEIGHT = 0.1  # a bound may be far from every solution
_USUAL_BITS = 4.0


@attrs.frozen(eq=False)
class System:
    """Find z in its box, with `matrix @ z + constant` positive only at a lower bound and negative only at an upper."""

    matrix: sparse.csr_array
    constant: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def at(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(self.matrix @ z + self.constant)

    def size_at(self, z: np.ndarray) -> np.ndarray:
        """Of the terms of each row."""
        return np.asarray(abs(self.matrix) @ np.abs(z) + np.abs(self.constant))

    def scaled(self, rows: np.ndarray, units: np.ndarray) -> System:
        matrix = sparse.csr_array(sparse.diags_array(rows) @ self.matrix @ sparse.diags_array(units))
        return System(matrix, rows * self.constant, self.lower / units, self.upper / units)


def symmetric_part(matrix: sparse.csr_array) -> sparse.csr_array:
    """Without what rounding leaves of entries that cancel."""
    total = matrix + matrix.T
    return sparse.csr_array(total.multiply(abs(total) > 1e-11 * (abs(matrix) + abs(matrix.T))) / 2)


def solver_of(matrix: sparse.csr_array) -> Callable[[np.ndarray], np.ndarray]:
    """Solves with `matrix + NUDGE * I`, which is regular if the matrix is monotone."""
    from scipy.sparse.linalg import splu

    if not matrix.shape[0]:
        return lambda side: side
    nudged = sparse.csc_array(matrix + NUDGE * sparse.eye_array(matrix.shape[0]))
    # Where the pivots stay on the diagonal, a symmetric order keeps long rows from filling the factors.
    order = "MMD_AT_PLUS_A" if np.mean(matrix.diagonal() != 0) > 0.9 else "COLAMD"
    solve: Callable[[np.ndarray], np.ndarray] = splu(nudged, permc_spec=order, diag_pivot_thresh=1e-3).solve
    return solve


def in_own_units(system: System) -> tuple[System, np.ndarray]:
    """The system with numbers near 1, and the unit of each variable.

    A row is multiplied by its variable's unit, and by a factor that all rows linked to it share, so a monotone system
    stays monotone. The logarithms are fitted by least squares, as in `arrays/units.py`.
    """
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import cg

    count, entries = len(system.constant), system.matrix.tocoo()
    parts, part = connected_components(system.matrix, directed=False)
    # Each number is scaled by its row's unit and factor, and an entry also by its column's unit. A bound is divided.
    own, row = np.arange(count), np.append(entries.row, np.arange(count))
    numbers = np.arange(len(row) + 2 * count)
    places = (
        np.concatenate([numbers[: len(row)], numbers[: len(row)], numbers[: entries.nnz], numbers[len(row) :]]),
        np.concatenate([row, count + part[row], entries.col, own, own]),
    )
    powers = np.repeat([1.0, -1.0], [2 * len(row) + entries.nnz, 2 * count])
    links = sparse.csr_array((powers, places), shape=(len(numbers), count + parts))
    sizes = np.abs(np.concatenate([entries.data, system.constant, system.lower, system.upper]))
    weight = np.repeat([1.0, _BOUND_WEIGHT], [entries.nnz + count, 2 * count])
    kept = (sizes > 0) & np.isfinite(sizes)
    links, bits, weight = links[kept], np.log2(sizes[kept]), weight[kept]
    fit, trust, link = np.zeros(count + parts), weight, links.tocoo().row
    for _ in range(3 if len(bits) else 0):
        reach = 1 / np.sqrt(np.maximum(np.bincount(links.indices, (trust[link] * links.data) ** 2, len(fit)), 1e-12))
        scaled = trust[link] * links.data * reach[links.indices]
        weighted = sparse.csr_array((scaled, links.indices, links.indptr), shape=links.shape)
        # The normal equations' vectors are short. Long ones wake BLAS's threads, which crawl on a busy machine.
        side = weighted.T @ (-trust * (bits + links @ fit))
        fit += reach * cg(weighted.T @ weighted, side, rtol=1e-6, atol=1e-9, maxiter=100)[0]
        # A number far from the rest may stand for infinity, or be rounding noise. It is no sign of a unit.
        off = np.maximum(np.abs(links @ fit + bits), _USUAL_BITS)
        if off.max() == _USUAL_BITS:
            break
        trust = weight * (_USUAL_BITS / off) ** 2
    factors = np.exp2(np.round(fit))
    units = factors[:count]
    return system.scaled(units * factors[count + part], units), units
