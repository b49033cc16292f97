"""A compiled two-stage problem taken apart by stage, as a minimisation."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.dsl.compiling.uncertainty import UncertaintySet
from gridform.dsl.errors import SolverError
from gridform.dsl.language.symbols import Recourse

Arrays = tuple[np.ndarray, sparse.csr_array, tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray], np.ndarray]


@attrs.frozen(eq=False)
class Stages:
    """The late rows are `lower <= (now + mixed(u)) @ x + later @ y + chance @ u <= upper`.

    Here x is decided first, u is uncertain and y is the recourse. The last of these rows is the objective's late part.
    Rows and the objective are rescaled, so that the search's tolerances mean the same in any units.
    """

    problem: Problem
    space: UncertaintySet
    first: np.ndarray  # the columns of x
    second: np.ndarray  # the columns of y
    early: tuple[sparse.csr_array, np.ndarray, np.ndarray]  # the rows in x alone
    now: sparse.csr_array
    later: sparse.csr_array
    chance: sparse.csr_array
    mixed: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # row, place in x, place in u, coefficient
    lower: np.ndarray
    upper: np.ndarray
    unit: float  # the model's objective per unit of the cost here; negative if it maximises

    @classmethod
    def of(cls, problem: Problem) -> Stages:
        space, width = problem.uncertainty, len(problem.cost)
        if space is None:
            raise SolverError("the model has recourse but nothing uncertain. Declare m.uncertain, or use m.var.")
        stage = (np.arange(width) >= space.start) * 2
        for symbol, family in problem.context.columns.items():
            if isinstance(symbol, Recourse):
                stage[family.span] = 1
        first, second = np.flatnonzero(stage == 0), np.flatnonzero(stage == 1)
        sign, height = (-1.0 if problem.maximize else 1.0), len(problem.row_lower)
        row, one, other, value = _products(problem, sign, height)
        for term in np.flatnonzero((stage[one] != 0) | (stage[other] != 2))[:1]:
            names = " * ".join(problem.column_name(int(side[term])) for side in (one, other))
            raise SolverError(
                f"a two-stage model cannot hold {names}. The only products allowed are of an uncertain parameter "
                "and a first-stage variable. For a Norm or a square beside recourse, give the recourse affine_in=."
            )
        matrix = sparse.vstack(
            [problem.matrix, sparse.csr_array((sign * problem.cost * (stage > 0))[None])], format="csr"
        )
        units = _units(problem, row, value)
        matrix, value = (sparse.diags_array(1 / units) @ matrix).tocsr(), value / units[row]
        is_late = abs(matrix) @ (stage > 0) > 0
        is_late[row] = is_late[height] = True
        lower, upper = np.append(problem.row_lower, -np.inf) / units, np.append(problem.row_upper, 0.0) / units
        early = matrix[~is_late][:, first], lower[~is_late], upper[~is_late]
        if (switched := problem.switched) is not None:
            for unbounded in np.flatnonzero(np.isinf(switched.big_m))[:1]:
                raise SolverError(f"{switched.name(unbounded)} needs bounds on its variables in a two-stage model.")
            extra, limits = switched.as_big_m()
            early = (
                sparse.vstack([early[0], extra[:, first]], format="csr"),
                np.append(early[1], np.full(len(limits), -np.inf)),
                np.append(early[2], limits),
            )
        late = matrix[is_late]
        mixed = np.cumsum(is_late)[row] - 1, np.searchsorted(first, one), other - space.start, value
        blocks = late[:, first], late[:, second], late[:, space.start :]
        return cls(
            problem, space, first, second, early, *blocks, mixed, lower[is_late], upper[is_late], sign * units[-1]
        )

    @property
    def cost(self) -> np.ndarray:
        return self.problem.cost[self.first] / self.unit

    def exposure(self, x: np.ndarray) -> sparse.csr_array:
        """The coefficients of u in the late rows, once x is decided."""
        row, column, entry, value = self.mixed
        exposure = self.chance + sparse.csr_array((value * x[column], (row, entry)), shape=self.chance.shape)
        exposure.eliminate_zeros()
        return exposure

    def master(self, scenarios: Sequence[np.ndarray]) -> Arrays:
        """Columns: x, the worst late cost, and a copy of y for each scenario."""
        row, column, entry, value = self.mixed
        count, problem, (early, early_lower, early_upper) = len(scenarios), self.problem, self.early
        level = sparse.csr_array(([-1.0], ([len(self.lower) - 1], [0])), shape=(len(self.lower), 1))
        now = [self.now + sparse.csr_array((value * u[entry], (row, column)), shape=self.now.shape) for u in scenarios]
        copies = [sparse.vstack(now), sparse.vstack([level] * count), sparse.block_diag([self.later] * count)]
        matrix = sparse.block_array([[early, None, None], copies], format="csr")
        shift = np.concatenate([self.chance @ u for u in scenarios])

        def columns(values: np.ndarray, middle: float) -> np.ndarray:
            return np.concatenate([values[self.first], [middle], np.tile(values[self.second], count)])

        rows = (
            np.append(early_lower, np.tile(self.lower, count) - shift),
            np.append(early_upper, np.tile(self.upper, count) - shift),
        )
        cost = np.concatenate([self.cost, [1.0], np.zeros(count * len(self.second))])
        bounds = columns(problem.lower, -np.inf), columns(problem.upper, np.inf)
        return cost, matrix, rows, bounds, columns(problem.integer, False).astype(bool)

    def response(self, x: np.ndarray, u: np.ndarray) -> tuple[Arrays, float]:
        """The linear program for y, and the part of the late cost that y does not change."""
        fixed, bounds = self.now @ x + self.exposure(x) @ u, self.recourse_bounds
        rows = (self.lower - fixed)[:-1], (self.upper - fixed)[:-1]
        continuous = np.zeros(len(self.second), dtype=bool)
        return (self.later[[-1]].toarray()[0], self.later[:-1], rows, bounds, continuous), float(fixed[-1])

    @property
    def recourse_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.problem.lower[self.second], self.problem.upper[self.second]


def _products(problem: Problem, sign: float, objective_row: int) -> tuple[np.ndarray, ...]:
    parts = [(np.zeros(0, dtype=int),) * 3 + (np.zeros(0),)]
    if (rows := problem.row_products) is not None:
        parts.append((rows.row, rows.first, rows.second, rows.value))
    if (goal := problem.objective_products) is not None:
        parts.append((goal.row + objective_row, goal.first, goal.second, sign * goal.value))
    return tuple(np.concatenate(arrays) for arrays in zip(*parts, strict=True))


def _units(problem: Problem, product_row: np.ndarray, product_value: np.ndarray) -> np.ndarray:
    """For each row and the objective, the power of two nearest to 1 within the range of its coefficients."""
    listed = sparse.vstack([problem.matrix, sparse.csr_array(problem.cost[None])], format="coo")
    row, size = np.append(listed.row, product_row), np.abs(np.append(listed.data, product_value))
    least, most = np.full(listed.shape[0], np.inf), np.zeros(listed.shape[0])
    np.minimum.at(least, row[size > 0], size[size > 0])
    np.maximum.at(most, row, size)
    return np.exp2(np.round(np.log2(np.where(most > 0, np.clip(1.0, least, most), 1.0))))
