"""The models as arrays written by hand, with no labels and no checks, passed straight to highspy."""

import time

import attrs
import highspy
import numpy as np
from cases import Tables, lqcp_steps
from scipy import sparse


@attrs.frozen
class Arrays:
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    squares: np.ndarray | None = None
    offset: float = 0.0


def _rows(width: int, *blocks: tuple[np.ndarray, object]) -> sparse.csr_array:
    """Each block is columns, with a row along the last axis, and coefficients that broadcast to them."""
    lengths = np.concatenate([[0], *(np.full(at.size // at.shape[-1], at.shape[-1]) for at, _ in blocks)], dtype="i4")
    values = np.concatenate([np.broadcast_to(value, at.shape).ravel() for at, value in blocks], dtype=float)
    columns = np.concatenate([at.ravel() for at, _ in blocks])
    return sparse.csr_array((values, columns, lengths.cumsum(dtype="i4")), shape=(len(lengths) - 1, width))


def dispatch(data: Tables) -> Arrays:
    units, demand = data["units"], data["periods"].demand.to_numpy()
    p = np.arange(len(units) * len(demand), dtype="i4").reshape(len(units), -1)
    pairs, ramp = np.stack([p[:, :-1], p[:, 1:]], axis=-1), np.repeat(units.ramp.to_numpy(), len(demand) - 1)
    cost, upper = (np.repeat(units[name].to_numpy(), len(demand)) for name in ("cost", "capacity"))
    matrix = _rows(p.size, (p.T, 1.0), (pairs, [-1.0, 1.0]), (pairs, [1.0, -1.0]))
    row_lower = np.concatenate([demand, np.full(2 * len(ramp), -np.inf)])
    return Arrays(cost, np.zeros(p.size), upper, matrix, row_lower, np.concatenate([demand, ramp, ramp]))


def lqcp(data: Tables) -> Arrays:
    n = len(data["steps"])
    dx, dt = lqcp_steps(n)
    y = np.arange((n + 1) ** 2, dtype="i4").reshape(n + 1, -1)
    u, width, side = y.size + np.arange(n, dtype="i4"), y.size + n, -0.5 / dx**2
    stencil = y[:-1, 1:-1, None] + np.array([-1, 0, 1, n, n + 1, n + 2], dtype="i4")
    matrix = _rows(
        width,
        (stencil, [side, -2 * side - 1 / dt, side, side, -2 * side + 1 / dt, side]),
        (y[0, :, None], 1.0),
        (y[1:, :3], [3.0, -4.0, 1.0]),
        (np.column_stack([y[1:, -3:], u]), [0.5 / dx, -2 / dx, 1.5 / dx + 1, -1.0]),
    )
    weight, target = data["places"].weight.to_numpy(), data["places"].target.to_numpy()
    cost, squares, lower, zeros = np.zeros(width), np.zeros(width), np.zeros(width), np.zeros(matrix.shape[0])
    cost[y[n]], squares[y[n]], squares[u], lower[u] = -2 * weight * target, weight, data["steps"].effort, -1
    return Arrays(cost, lower, np.ones(width), matrix, zeros, zeros, squares, weight @ target**2)


def ijklm(data: Tables) -> Arrays:
    routes = data["ijk"].merge(data["jkl"].merge(data["klm"]))
    need, width = data["needs"].need.to_numpy(), len(routes)
    starts = np.append(np.searchsorted(routes.i, data["needs"].i), width).astype("i4")
    matrix = sparse.csr_array((np.ones(width), np.arange(width, dtype="i4"), starts))
    cost = data["prices"].price.to_numpy()[routes.m]
    return Arrays(cost, np.zeros(width), np.ones(width), matrix, need, np.full(len(need), np.inf))


def dc_flow(data: Tables) -> Arrays:
    """One period's matrix, repeated down the diagonal."""
    lines, units, loads = data["lines"], data["units"], data["loads"]
    buses = loads.n.max() + 1
    load, bus, b = loads.load.to_numpy().reshape(buses, -1).T, np.eye(buses), lines.b.to_numpy()
    into, count = bus[:, lines.end] - bus[:, lines.start], len(load)
    blocks = [[None, b[:, None] * into.T, np.eye(len(b))], [bus[:, units["at"]], None, into], [None, bus[:1], None]]
    one = sparse.block_array(blocks, format="csr")
    shifts = np.arange(count, dtype="i4")[:, None]
    starts = np.append(one.indptr[:-1] + one.nnz * shifts, np.int32(one.nnz * count))
    matrix = sparse.csr_array((np.tile(one.data, count), (one.indices + one.shape[1] * shifts).ravel(), starts))
    sides, free = np.hstack([np.zeros((count, len(b))), load, np.zeros((count, 1))]).ravel(), np.full(buses, np.inf)
    cost = np.concatenate([units.cost, np.zeros(buses + len(b))])
    lower = np.concatenate([np.zeros(len(units)), -free, -lines.limit])
    upper = np.concatenate([units.capacity, free, lines.limit])
    return Arrays(np.tile(cost, count), np.tile(lower, count), np.tile(upper, count), matrix, sides, sides)


def load(model: Arrays, data: Tables, marks: dict[str, float]) -> highspy.Highs:
    marks["arrays"] = time.perf_counter()
    highs, matrix = highspy.Highs(), model.matrix
    highs.silent()
    height, width = matrix.shape
    by_row, minimize = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
    vectors = model.cost, model.lower, model.upper, model.row_lower, model.row_upper
    entries = matrix.indptr, matrix.indices, matrix.data
    highs.passModel(
        width, height, matrix.nnz, by_row, minimize, model.offset, *vectors, *entries, np.zeros(width, "i4")
    )
    if model.squares is not None:
        squares, triangle = sparse.diags_array(2 * model.squares).tocsc(), int(highspy.HessianFormat.kTriangular)
        highs.passHessian(width, squares.nnz, triangle, squares.indptr, squares.indices, squares.data)
    return highs


def optimum(model: Arrays, data: Tables) -> float:
    highs = load(model, data, {})
    highs.run()
    return highs.getObjectiveValue()
