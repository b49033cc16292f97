"""How far one right-hand side or one cost of an LP may move while its basis stays optimal.

The ratio tests ask that the solution's own prices, or its own values, stay optimal. So a range also holds for a
solution that is no vertex.
"""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gridform.dsl.compiling.problem import Problem
from gridform.dsl.errors import SolverError
from gridform.solvers.backends.handoff import first_solution
from gridform.solvers.checking.duality_gap import Duals
from gridform.solvers.results.basis import Optimum, basis_at
from gridform.solvers.settings import Settings

_NOISE = 1e-11  # of the largest entry of a direction, or of the terms of a sum
_BATCH = 2_000_000  # numbers in one dense solve

Limits = tuple[np.ndarray, np.ndarray]


@attrs.frozen(eq=False)
class Ranges:
    """Only the basic columns in the rows that are not basic, the kernel, need to be factorised."""

    problem: Problem
    optimum: Optimum
    is_basic: np.ndarray

    @classmethod
    def of(cls, problem: Problem, x: np.ndarray, duals: Duals, accuracy: float) -> Ranges:
        """If `x` is only within a gap of the optimum that the duals belong to, the ranges are that optimum's."""
        optimum = Optimum.of(problem, x, duals, accuracy)
        if not optimum.is_exact and (best := first_solution(problem, Settings()).x) is not None:
            tries = (Optimum.of(problem, best, duals, rougher * accuracy) for rougher in (1, 1e2))
            optimum = next((found for found in tries if found.is_exact), optimum)
        if not optimum.is_exact:
            raise SolverError("this solution is not accurate enough for ranges. Solve with solver='highs' and gap=0.")
        is_basic = basis_at(problem, optimum)
        return cls(problem, _polished(optimum, is_basic), is_basic)

    def of_rows(self, span: slice, operator: str) -> Limits:
        """The least and the greatest limit of each of these rows."""
        point, width = self.optimum, len(self.problem.cost)
        columns, rows, kernel = _kernel(point, self.is_basic)
        entries = width + np.arange(span.start, span.stop)
        fall, rise = np.zeros((2, len(entries)))
        binds = ~self.is_basic[entries] & ~point.is_inside[entries]
        others = np.flatnonzero(self.is_basic[width:])
        moved = np.append(columns, width + others)
        is_free = point.price[moved] == 0  # what has a price must stay at its limit
        room = tuple(np.where(is_free, (end - point.value)[moved], 0.0) for end in (point.lower, point.upper))
        wanted = np.searchsorted(rows, entries[binds] - width)
        fall[binds], rise[binds] = _steps(kernel, point.matrix[others][:, columns], wanted, room)
        is_idle = point.price[entries] == 0  # so that the row may be loosened without end
        fall[is_idle & (operator == ">=")], rise[is_idle & (operator == "<=")] = -np.inf, np.inf
        now, factor = point.value[entries], point.scaling.rows[span]
        return _sum(now, fall) / factor, _sum(now, rise) / factor

    def of_costs(self, span: slice) -> Limits:
        """The least and the greatest coefficient in the objective of each of these columns."""
        point, width = self.optimum, len(self.problem.cost)
        columns, rows, kernel = _kernel(point, self.is_basic)
        # A price may be positive only at a lower limit, and negative only at an upper one.
        least = np.where(point.value == point.upper, -np.inf, np.minimum(-point.price, 0.0))
        most = np.where(point.value == point.lower, np.inf, np.maximum(-point.price, 0.0))
        fall, rise, is_basic = least[span].copy(), most[span].copy(), self.is_basic[span]
        others = np.flatnonzero(~self.is_basic[:width])
        moved, wanted = np.append(width + rows, others), np.searchsorted(columns, span.start + np.flatnonzero(is_basic))
        steps = _steps(kernel.T, -point.matrix[rows][:, others].T, wanted, (least[moved], most[moved]))
        # A basic column that rests on a bound may also take up the change in its own price.
        fall[is_basic], rise[is_basic] = fall[is_basic] + steps[0], rise[is_basic] + steps[1]
        factor = point.scaling.columns[span] * point.scaling.objective
        lower, upper = _sum(point.cost[span], fall) / factor, _sum(point.cost[span], rise) / factor
        return (-upper, -lower) if self.problem.maximize else (lower, upper)


def _sum(now: np.ndarray, step: np.ndarray) -> np.ndarray:
    total = now + step
    return np.where(np.abs(total) <= _NOISE * np.abs(now), 0.0, total)


def _kernel(point: Optimum, is_basic: np.ndarray) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
    width = len(point.cost)
    columns, rows = np.flatnonzero(is_basic[:width]), np.flatnonzero(~is_basic[width:])
    return columns, rows, point.matrix[rows][:, columns]


def _polished(point: Optimum, is_basic: np.ndarray) -> Optimum:
    """With the values and the prices that the basis implies, which have more digits than a first-order method's."""
    columns, rows, kernel = _kernel(point, is_basic)
    if not len(rows):
        return point
    width, factors = len(point.cost), splu(kernel.tocsc())
    x, prices = point.value[:width].copy(), point.price[width:].copy()
    x[columns] += factors.solve((point.value[width:] - point.matrix @ x)[rows])
    prices[rows] += factors.solve((point.cost - point.matrix.T @ prices - point.price[:width])[columns], "T")
    value = np.clip(np.append(x, point.matrix @ x), point.lower, point.upper)
    price = np.append(point.cost - point.matrix.T @ prices, prices)
    return attrs.evolve(
        point, value=np.where(point.is_inside, value, point.value), price=np.where(point.price == 0, 0.0, price)
    )


def _steps(kernel: sparse.sparray, rest: sparse.sparray, wanted: np.ndarray, room: tuple[np.ndarray, ...]) -> Limits:
    """For each wanted column d of the kernel's inverse, the least and greatest t with t (d, rest @ d) within `room`."""
    fall, rise = np.full(len(wanted), -np.inf), np.full(len(wanted), np.inf)
    for direct in _inverse_columns(kernel, wanted):
        implied = rest @ direct
        implied = implied.multiply(abs(implied) > 1e2 * _NOISE * (abs(rest) @ abs(direct)))
        slopes = sparse.vstack([direct, implied], format="coo")
        slopes.eliminate_zeros()
        one, other = room[0][slopes.row] / slopes.data, room[1][slopes.row] / slopes.data
        np.maximum.at(fall, slopes.col, np.minimum(one, other))
        np.minimum.at(rise, slopes.col, np.maximum(one, other))
    return fall, rise


def _inverse_columns(kernel: sparse.sparray, wanted: np.ndarray) -> Iterator[sparse.csr_array]:
    """Matrices that add up to those columns of the inverse. One solve serves a column of every independent block."""
    if not len(wanted):
        return
    size, factors = kernel.shape[0], splu(sparse.csc_array(kernel))
    count, blocks = connected_components(sparse.block_array([[None, kernel], [kernel.T, None]]), directed=False)
    block, order = blocks[wanted], np.argsort(blocks[wanted], kind="stable")
    turn = np.empty(len(wanted), dtype=int)  # of each wanted column within its block
    turn[order] = np.arange(len(wanted)) - np.searchsorted(block[order], block[order])
    turns, at_once = int(turn.max()) + 1, max(1, _BATCH // size)
    for first in range(0, turns, at_once):
        now, breadth = np.flatnonzero((turn >= first) & (turn < first + at_once)), min(at_once, turns - first)
        units, owners = np.zeros((size, breadth), order="F"), np.zeros((count, breadth), dtype=int)
        units[wanted[now], turn[now] - first], owners[block[now], turn[now] - first] = 1.0, now
        solved = factors.solve(units)
        place, row = np.nonzero(solved.T)
        value, owner, largest = solved[row, place], owners[blocks[size + row], place], np.zeros(len(wanted))
        np.maximum.at(largest, owner, np.abs(value))
        kept = np.abs(value) > _NOISE * largest[owner]
        yield sparse.csr_array((value[kept], (row[kept], owner[kept])), shape=(size, len(wanted)))
