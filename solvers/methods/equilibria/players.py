"""The optimality conditions of all the followers together, as one linear complementarity problem."""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.complements import pairs_of
from gridform.dsl.compiling.problem import CompiledFollower, Problem
from gridform.solvers.methods.equilibria.monotone import Equilibrium, solve_monotone
from gridform.solvers.methods.equilibria.squaring import with_own_variables
from gridform.solvers.methods.equilibria.system import System, symmetric_part
from gridform.solvers.methods.equilibria.weights import monotone_weights
from gridform.solvers.methods.method import DoesNotApply
from gridform.solvers.settings import Settings


@attrs.frozen(eq=False, slots=False)
class Players:
    """The unknowns are the followers' decisions and then their prices. The copies of a shared row have one price.

    `matrix @ x + constant` is each decision's marginal cost, and the excess of each price's row.
    """

    problem: Problem
    matrix: sparse.csr_array
    constant: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    spread: sparse.csr_array  # from the unknowns to the problem's columns
    column: np.ndarray  # one of each unknown's

    @classmethod
    def of(cls, problem: Problem) -> Players:
        followers, width = problem.followers, len(problem.cost)
        columns, rows, duals, lower, upper = (
            np.concatenate([getattr(follower, name) for follower in followers])
            for name in ("columns", "rows", "duals", "lower", "upper")
        )
        sense = np.concatenate([np.full(len(follower.rows), _sense(follower)) for follower in followers])
        seen = sparse.vstack([follower.split_rows(problem)[1] for follower in followers], format="csr")
        can_bind = np.isfinite(problem.row_lower[rows]) | np.isfinite(problem.row_upper[rows])
        first, multiple = _copies(problem, rows, can_bind & (np.diff(seen[:, columns].indptr) > 0))
        kept, price = np.unique(first, return_inverse=True)
        low, high = problem.row_lower[rows[kept]], problem.row_upper[rows[kept]]
        entries = np.append(np.ones(len(columns)), sense / multiple)
        places = np.append(columns, duals), np.append(np.arange(len(columns)), len(columns) + price)
        side = np.select([np.isfinite(low), np.isfinite(high)], [low, high], 0.0)
        return cls(
            problem,
            sparse.vstack([*(_margins(problem, one) for one in followers), problem.matrix[rows[kept]]], format="csr"),
            np.concatenate([*(_sense(one) * one.cost[one.columns] for one in followers), -side]),
            np.append(lower, np.where(np.isfinite(high), -np.inf, 0.0)),
            np.append(upper, np.where(np.isfinite(low), np.inf, 0.0)),
            sparse.csr_array((entries, places), shape=(width, len(columns) + len(kept))),
            np.append(columns, duals[kept]),
        )

    def with_pairs(self) -> Players:
        """With the variables of the model's complementarity pairs too, such as the prices that clear markets."""
        width = self.spread.shape[0]
        pairs, column = with_own_variables(pairs_of(self.problem), width)
        if np.any(column < 0) or self.spread[column].nnz:
            raise DoesNotApply("some complementarity pair has no variable to itself")
        return Players(
            self.problem,
            sparse.vstack([self.matrix, pairs.first], format="csr"),
            np.append(self.constant, pairs.constant),
            np.append(self.lower, pairs.lower),
            np.append(self.upper, pairs.upper),
            sparse.hstack([self.spread, sparse.eye_array(width, format="csc")[:, column]], format="csr"),
            np.append(self.column, column),
        )

    @property
    def is_shared(self) -> np.ndarray:
        """Which unknowns are the price of a shared row. Where there is one, the game has equilibria that these lack."""
        return np.bincount(self.spread.indices, minlength=len(self.column)) > 1

    @cached_property
    def curvature(self) -> sparse.csr_array | None:
        """Rows over the problem's columns that have one value at all equilibria. None if the game is not monotone."""
        is_open = self.lower != self.upper
        square = sparse.csr_array((self.matrix @ self.spread)[is_open][:, is_open])
        if not is_open.any():
            return sparse.csr_array((0, self.spread.shape[0]))
        try:
            weights = monotone_weights(square, (np.isinf(self.lower) & np.isinf(self.upper))[is_open])
        except DoesNotApply:
            return None
        rows = symmetric_part(sparse.csr_array(sparse.diags_array(weights) @ square))
        rows = rows[np.diff(rows.indptr) > 0]
        return sparse.csr_array(rows @ self.spread[:, is_open].T)

    def system(self, x: np.ndarray) -> System:
        """At the leader's decision in `x`."""
        constant = self.constant + self.matrix @ self._leaders(x)
        return System(sparse.csr_array(self.matrix @ self.spread), constant, self.lower, self.upper)

    def equilibrium(self, x: np.ndarray, settings: Settings) -> Equilibrium:
        system = self.system(x)
        return solve_monotone(system.matrix, system.constant, system.lower, system.upper, settings)

    def unknowns(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(x[self.column] / self.spread[self.column].data)

    def point(self, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        """`x` with these values of the unknowns, and the multipliers of the bounds that go with them."""
        x = self._leaders(x) + self.spread @ z
        margins, start = self.matrix @ x + self.constant, 0
        for follower in self.problem.followers:
            margin, y = margins[start : start + len(follower.columns)], x[follower.columns]
            start += len(margin)
            for duals, push, bound in (
                (follower.lower_duals, margin, follower.lower),
                (follower.upper_duals, -margin, follower.upper),
            ):
                rests = np.isclose(y, bound, rtol=1e-9, atol=0) | (push > 1e-9 * np.abs(margin).max(initial=0.0))
                x[duals[duals >= 0]] = (np.maximum(push, 0.0) * rests)[duals >= 0]
        return np.asarray(x)

    def _leaders(self, x: np.ndarray) -> np.ndarray:
        return np.where(np.diff(self.spread.indptr) > 0, 0.0, x)


def _sense(follower: CompiledFollower) -> float:
    return -1.0 if follower.maximize else 1.0


def _margins(problem: Problem, follower: CompiledFollower) -> sparse.csr_array:
    """How the derivative of each member's Lagrangian, as a cost, depends on the problem's columns."""
    own = follower.split_rows(problem)[0][:, follower.columns].tocoo()
    priced = sparse.csr_array((own.data, (own.col, follower.duals[own.row])), shape=follower.slopes[0].shape)
    return sparse.csr_array(_sense(follower) * (follower.slopes[0] + follower.slopes[1] - priced))


def _copies(problem: Problem, rows: np.ndarray, holds_rivals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the first that says the same about several players' decisions, and which multiple of that it is."""
    matrix, first, lead = problem.matrix[rows], np.arange(len(rows)), np.ones(len(rows))
    matrix.eliminate_zeros()
    matrix.sort_indices()
    known: dict[bytes, int] = {}
    for number in np.flatnonzero(holds_rivals):
        span = slice(matrix.indptr[number], matrix.indptr[number + 1])
        lead[number] = matrix.data[span][0]
        limits = np.sort(np.array([problem.row_lower[rows[number]], problem.row_upper[rows[number]]]) / lead[number])
        digits, exponents = np.frexp(np.append(matrix.data[span] / lead[number], limits) + 0.0)
        key = matrix.indices[span].tobytes() + digits.round(12).tobytes() + exponents.tobytes()
        first[number] = known.setdefault(key, int(number))
    return first, lead / lead[first]
