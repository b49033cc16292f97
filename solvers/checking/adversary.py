"""The adversary's problem at a given decision, solved in its primal form, apart from the dual that the solver saw."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling import evaluate, terms
from gridform.dsl.compiling.assembly import Products
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.frames import Frame
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.compiling.uncertainty import UncertaintySet
from gridform.dsl.errors import DataError, SolverError
from gridform.dsl.language.chance import QUANTILE
from gridform.dsl.language.expressions import Function
from gridform.dsl.language.statements import ChanceConstraint, Constraint
from gridform.dsl.reformulating.expansion import Term
from gridform.solvers.arrays.scaling import Scaling
from gridform.solvers.backends import handoff
from gridform.solvers.checking.contradictions import plain_contradiction
from gridform.solvers.settings import Settings

_COLUMNS_AT_ONCE = 200_000
_NOISE = 1e-9
_SURELY = 3.0  # standard deviations, at which an equation must still hold


@attrs.frozen(eq=False)
class Attack:
    """For each row: how high its uncertain part can go, the size of its terms there, and the values that do it."""

    value: np.ndarray
    size: np.ndarray
    moves: sparse.csr_array  # from `base`, a column per uncertain entry
    base: np.ndarray

    def point(self, row: int) -> np.ndarray:
        return self.base + self.moves[[row]].toarray()[0]


def slopes(context: Context, exposed: Sequence[Term], frame: Frame, space: UncertaintySet) -> sparse.csr_array:
    """The coefficient of each uncertain entry in each row, at the context's decision."""
    assert context.solution is not None
    unit = attrs.evolve(context, solution=np.concatenate([context.solution[: space.start], np.ones(len(space.lower))]))
    matrix = sparse.csr_array((frame.size, len(space.lower)))
    for term in exposed:
        placed = terms.place(unit, term, frame)
        if placed.spread.frame.size:
            listed = (placed.value(unit), placed.spread.origin, placed.columns(unit, term.atoms[0]) - space.start)
            value, row, column = map(placed.spread.frame.flat, listed)
            matrix = matrix + sparse.coo_array((value, (row, column)), shape=matrix.shape).tocsr()
    return matrix


def reach_of(context: Context, row: Constraint, frame: Frame) -> np.ndarray | float:
    """How many standard deviations of its random part each row must withstand. An objective takes the mean."""
    if isinstance(row, ChanceConstraint):
        return frame.flat(evaluate.values(context, Function(QUANTILE, (row.probability,)), frame))
    return _SURELY if row.comparison.operator == "==" else 0.0


def attack(space: UncertaintySet, slope: sparse.csr_array, reach: np.ndarray | float = 0.0) -> Attack:
    base, moves = space.nominal.copy(), _greedy(space, slope)
    if space.covariance.nnz:
        moves = moves + _likeliest(space.covariance, slope, reach)
    if space.coupled is not None:
        base[space.coupled_entries] = any_point(space)
        moves = moves + _by_solver(space, slope, base)
    with np.errstate(invalid="ignore"):
        gained = slope.multiply(moves)
    value, size = slope @ base + gained.sum(axis=1), abs(slope) @ np.abs(base) + abs(gained).sum(axis=1)
    return Attack(np.nan_to_num(value, nan=np.inf, posinf=np.inf), np.nan_to_num(size, posinf=0.0), moves, base)


def any_point(space: UncertaintySet) -> np.ndarray:
    """Values of the coupled entries that meet the set's rows. An empty set would make every robust row hold."""
    assert space.coupled is not None
    if not space.points:
        x = (
            None
            if plain_contradiction(space.coupled)
            else _solve(space.coupled)
            if len(space.coupled.cost)
            else np.zeros(0)
        )
        if x is None:
            names = ", ".join(repr(row.name) for row in space.rows)
            raise DataError(f"the uncertainty set is empty: no values meet {names} within their bounds and budgets.")
        space.points.append(x[: len(space.coupled_entries)])
    return space.points[0]


def _greedy(space: UncertaintySet, slope: sparse.csr_array) -> sparse.csr_array:
    """Entries that only a box and a budget limit: each budget goes to the deviations that gain the most."""
    listed = slope.tocoo()
    kept = ~np.isin(listed.col, space.coupled_entries) & (listed.data != 0)
    row, column, weight = listed.row[kept], listed.col[kept], listed.data[kept]
    reach = np.where(weight > 0, space.upper[column], space.lower[column]) - space.nominal[column]
    order = np.lexsort((-weight * reach, space.group[column], row))
    row, column, reach = row[order], column[order], reach[order]
    starts = np.flatnonzero(np.diff(row, prepend=-1) | np.diff(space.group[column], prepend=-1))
    rank = np.arange(len(row)) - np.repeat(starts, np.diff(starts, append=len(row)))
    return sparse.csr_array((reach * np.clip(space.budget[column] - rank, 0, 1), (row, column)), shape=slope.shape)


def _likeliest(covariance: sparse.csr_array, slope: sparse.csr_array, reach: np.ndarray | float) -> sparse.csr_array:
    """The likeliest normal values that raise each row by `reach` standard deviations. It needs no factor."""
    pull = slope @ covariance
    std = np.sqrt(np.maximum(pull.multiply(slope).sum(axis=1), 0.0))
    return sparse.csr_array(sparse.diags_array(reach / np.where(std > 0, std, np.inf)) @ pull)


def _by_solver(space: UncertaintySet, slope: sparse.csr_array, base: np.ndarray) -> sparse.csr_array:
    """A copy of the set for each row that touches it, many copies to a solve."""
    region, entries = space.coupled, space.coupled_entries
    assert region is not None
    own, width = slope[:, entries], len(region.cost)
    touched = np.flatnonzero(np.diff(own.indptr))
    moves = sparse.csr_array(slope.shape)
    for rows in np.array_split(touched, 1 + len(touched) * width // _COLUMNS_AT_ONCE):
        if not (count := len(rows)):
            continue
        found = _best_points(region, own[rows].toarray(), base[entries])
        places = np.repeat(rows, len(entries)), np.tile(entries, count)
        moves = moves + sparse.csr_array(((found - base[entries]).ravel(), places), shape=slope.shape)
    return moves


def _best_points(region: Problem, slope: np.ndarray, base: np.ndarray) -> np.ndarray:
    """The point of the region that is highest along each slope, at infinity where the region is open that way."""
    count, entries = slope.shape
    cost = np.zeros((count, len(region.cost)))
    cost[:, :entries] = _as_costs(region, slope)
    tiled: dict[str, Any] = {
        name: np.tile(getattr(region, name), count) for name in ("lower", "upper", "integer", "row_lower", "row_upper")
    }
    matrix = sparse.kron(sparse.eye_array(count), region.matrix, format="csr")
    if (squares := region.row_products) is not None:
        copy, (height, width) = np.arange(count)[:, None], region.matrix.shape
        row, first, second = squares.row + copy * height, squares.first + copy * width, squares.second + copy * width
        tiled["row_products"] = Products(row.ravel(), first.ravel(), second.ravel(), np.tile(squares.value, count))
    x = _solve(attrs.evolve(region, cost=cost.ravel(), maximize=True, matrix=matrix, **tiled))
    if x is not None:
        return x.reshape(cost.shape)[:, :entries]
    if count == 1:
        return np.where(np.abs(slope) <= _NOISE * (squares is not None), base, np.copysign(np.inf, slope))
    return np.vstack([_best_points(region, half, base) for half in np.array_split(slope, 2)])


def _as_costs(region: Problem, slope: np.ndarray) -> np.ndarray:
    if region.row_products is None:  # what rounding left of a zero stays small
        return np.asarray(slope / np.maximum(np.abs(slope).max(axis=1, keepdims=True), 1e-3))
    # An interior-point method is accurate only for the sum of the copies, so each gets the same weight.
    weight = np.abs(slope) * Scaling.of(region).sizes[: slope.shape[1]]
    largest = weight.max(axis=1, keepdims=True)
    return np.asarray(np.where(weight > _NOISE * largest, slope, 0.0) / np.where(largest > 0, largest, 1.0))


def _solve(problem: Problem) -> np.ndarray | None:
    """An optimal point, or None if there is none."""
    for solver in ("highs", "glop") if problem.row_products is None else ("clarabel", "scip"):
        outcome = handoff.run(problem, solver, Settings())
        if outcome.interrupted:
            raise KeyboardInterrupt
        if outcome.verdict in ("optimal", "infeasible", "unbounded", "infeasible_or_unbounded"):
            return outcome.x if outcome.verdict == "optimal" else None
    raise SolverError(f"the worst case could not be computed: {outcome.message}.")
