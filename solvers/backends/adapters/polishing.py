"""Newton steps that take an interior point of a conic program to the optimum itself.

An interior-point method leaves the solution and its prices wrong by about the root of its gap. With v = s − z, the
slack s is the projection of v on the cones and the price z is s − v, so only the linear equations remain to be met
(Busseti, Moursi and Boyd, Solution Refinement at Regular Points of Conic Problems, 2019).
"""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

_FACTORINGS, _STEPS = 4, 8
_DAMPING = 1e-8  # since the solution or its prices may not be unique
_EXACT, _GOOD = 1e-13, 1e-11
_MOST_ENTRIES = 2e6


@attrs.frozen(eq=False)
class ConicProgram:
    """Minimise x'Px / 2 + c'x where s = b − A x has `equations` zeros, then entries >= 0, then cones of `sizes`."""

    curvature: sparse.csc_matrix
    cost: np.ndarray
    matrix: sparse.csc_matrix
    side: np.ndarray
    equations: int
    sizes: np.ndarray

    @np.errstate(all="ignore")
    def polished(self, x: np.ndarray, s: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """A better x and z, or None if the steps do not converge."""
        if self.matrix.nnz + np.sum(self.sizes.astype(float) ** 2) > _MOST_ENTRIES:
            return None
        point, width = np.concatenate([x, s - z]), len(x)
        residual, miss = self._residual(point)
        for _ in range(_FACTORINGS):
            try:
                factors = splu(self._jacobian(point[width:]), "COLAMD", 0.0, options={"SymmetricMode": True})
            except RuntimeError:
                break
            for step in range(_STEPS):
                following = point - factors.solve(residual)
                found = self._residual(following)
                if step and not found[1] < miss / 2:
                    break
                point, (residual, miss) = following, found
                if miss <= _EXACT:
                    break
            if miss <= _GOOD:
                return point[:width], self._slack(point[width:]) - point[width:]
            if not miss < 1e-2:
                break
        return None

    def _residual(self, point: np.ndarray) -> tuple[np.ndarray, float]:
        """Of the dual and the primal equations, and the largest as a share of the largest term."""
        x, v = np.split(point, [len(self.cost)])
        slope, activity, s = self.curvature @ x, self.matrix @ x, self._slack(v)
        dual, primal = slope + self.cost + self.matrix.T @ (s - v), activity + s - self.side
        size = 1 + max(np.abs(slope).max(), np.abs(self.cost).max(), np.abs(s - v).max(initial=0.0))
        miss = max(np.abs(dual).max() / size, np.abs(primal).max(initial=0.0) / (1 + np.abs(x).max()))
        return np.concatenate([dual, primal]), float(miss)

    def _cones(self, v: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The cones' part of v: each entry's cone, each cone's first entry, the rest's length and its direction."""
        owner, first = np.repeat(np.arange(len(self.sizes)), self.sizes), np.cumsum(self.sizes) - self.sizes
        rest = v[len(v) - len(owner) :].copy()
        rest[first] = 0.0
        length = np.maximum(np.sqrt(np.bincount(owner, rest**2, len(first))), 1e-150)
        return owner, first, length, rest / length[owner]

    def _slack(self, v: np.ndarray) -> np.ndarray:
        owner, first, length, way = self._cones(v)
        s, start = np.maximum(v, 0.0), len(v) - len(owner)
        s[: self.equations], head = 0.0, v[start + first]
        way[first] = 1.0
        s[start:] = np.where((head >= length)[owner], v[start:], np.maximum(head + length, 0.0)[owner] / 2 * way)
        return s

    def _jacobian(self, v: np.ndarray) -> sparse.csc_matrix:
        owner, first, length, way = self._cones(v)
        count, start = len(v), len(v) - len(owner)
        head = v[start + first]
        is_edge, share = np.abs(head) < length, (1 + np.clip(head, -length, length) / length) / 2
        diagonal = np.append(v[:start] > 0, share[owner])
        diagonal[: self.equations] = diagonal[start + first[is_edge]] = 0.0

        def by_cone(values: np.ndarray) -> sparse.csr_matrix:
            return sparse.csr_matrix(
                (values * is_edge[owner], (start + np.arange(len(owner)), owner)), (count, len(first))
            )

        across = by_cone(way)
        way[first] = 1.0
        along = by_cone(way)
        slope = sparse.diags(diagonal) + along @ along.T / 2 - across @ sparse.diags(share) @ across.T
        rest = sparse.eye(count) - slope
        top = [self.curvature + _DAMPING * sparse.eye(len(self.cost)), -self.matrix.T @ rest]
        return sparse.bmat([top, [self.matrix, slope + _DAMPING * rest]], format="csc")
