"""Smaller problems within a compiled one: with some columns held, or with only some of its rows."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.assembly import Products
from gridform.dsl.compiling.problem import Problem, SwitchedRows
from gridform.dsl.language.registry import every
from gridform.dsl.language.symbols import Variable

_TIGHT = 1e-7  # relative to the size of a row's terms


def holding(problem: Problem, x: np.ndarray) -> Problem:
    """With the columns held at `x`, but for those in which it has NaN.

    A row that has only held columns is left to the judge: what rounding left in it must not upset a solver.
    """
    known = ~np.isnan(x)
    lower, upper = np.where(known, x, problem.lower), np.where(known, x, problem.upper)
    held = without_fixed_factors(attrs.evolve(problem, lower=lower, upper=upper, integer=problem.integer & ~known))
    held = with_rows(held, rows_using(held, ~known), None if problem.switched is None else slice(None))
    return held if held.switched is None else _with_settled_switches(held, held.switched, known)


def rows_using(problem: Problem, columns: np.ndarray) -> np.ndarray:
    """Which rows have an entry, or a factor, in the columns of this mask."""
    used = abs(problem.matrix) @ columns.astype(float) > 0
    if (products := problem.row_products) is not None:
        used[products.row[columns[products.first] | columns[products.second]]] = True
    return used


def with_rows(problem: Problem, rows: np.ndarray, switched: np.ndarray | slice | None) -> Problem:
    """With only the ordinary and the switched rows of these masks. The rows lose their names."""
    products = problem.row_products
    if products is not None:
        own = rows[products.row]
        numbers = (np.cumsum(rows) - 1)[products.row[own]]
        products = Products.of([(numbers, products.first[own], products.second[own], products.value[own])])
    kept = None if switched is None or problem.switched is None else problem.switched.take(switched)
    return attrs.evolve(
        problem,
        matrix=problem.matrix[rows],
        row_lower=problem.row_lower[rows],
        row_upper=problem.row_upper[rows],
        row_products=products,
        switched=kept if kept is not None and len(kept.upper) else None,
    )


def with_more_rows(
    problem: Problem, matrix: sparse.csr_array, lower: np.ndarray | float, upper: np.ndarray | float
) -> Problem:
    return attrs.evolve(
        problem,
        matrix=sparse.vstack([problem.matrix, matrix], format="csr"),
        row_lower=np.concatenate([problem.row_lower, np.broadcast_to(lower, matrix.shape[0])]),
        row_upper=np.concatenate([problem.row_upper, np.broadcast_to(upper, matrix.shape[0])]),
    )


def without_fixed_factors(problem: Problem) -> Problem:
    """Products with a fixed factor as linear terms, since as products they look nonconvex."""
    fixed, width = problem.lower == problem.upper, len(problem.cost)

    def split(products: Products, height: int) -> tuple[sparse.csr_array, Products | None]:
        swap = fixed[products.second]
        factor = np.where(swap, products.second, products.first)
        other, linear = np.where(swap, products.first, products.second), fixed[factor]
        entries = products.value[linear] * problem.lower[factor[linear]], (products.row[linear], other[linear])
        rest = Products(*(part[~linear] for part in attrs.astuple(products, recurse=False)))
        return sparse.csr_array(entries, shape=(height, width)), None if linear.all() else rest

    if problem.objective_products is not None:
        cost, rest = split(problem.objective_products, 1)
        problem = attrs.evolve(problem, cost=problem.cost + cost.toarray()[0], objective_products=rest)
    if problem.row_products is not None:
        matrix, rest = split(problem.row_products, len(problem.row_lower))
        problem = attrs.evolve(problem, matrix=(problem.matrix + matrix).tocsr(), row_products=rest)
    return problem


def _with_settled_switches(problem: Problem, switched: SwitchedRows, known: np.ndarray) -> Problem:
    """Held columns rule out a side that they break, and choose one that they meet if nothing else uses its switch."""
    x, size = np.where(known, problem.lower, 0.0), abs(switched.matrix)
    is_held = size @ (~known).astype(float) == 0
    typical = size @ np.where(known, np.minimum(np.abs(x).max(initial=0.0), 1.0), 0.0)
    is_met = switched.matrix @ x - switched.upper <= _TIGHT * (size @ np.abs(x) + np.abs(switched.upper) + typical)
    lower, upper = problem.lower.copy(), problem.upper.copy()
    side = 2 * switched.switch + switched.active
    is_free = np.bincount(side, ~(is_held & is_met), 2 * len(x))[side] == 0
    is_free &= (problem.cost == 0)[switched.switch] & ~np.isin(switched.switch, problem.matrix.indices)
    is_open = (lower != upper)[switched.switch]
    for rows, values in ((is_held & ~is_met, ~switched.active), (is_free, switched.active)):
        lower[switched.switch[rows & is_open]] = upper[switched.switch[rows & is_open]] = values[rows & is_open]
    is_settled = (lower == upper)[switched.switch]
    on = switched.take(is_settled & ~is_held & (lower[switched.switch] == switched.active))
    rest = None if is_settled.all() else switched.take(~is_settled)
    settled = attrs.evolve(problem, lower=lower, upper=upper, integer=problem.integer & (lower != upper), switched=rest)
    return with_more_rows(settled, on.matrix, -np.inf, on.upper)


def has_integers(problem: Problem) -> bool:
    return problem.switched is not None or bool((problem.integer & (problem.lower != problem.upper)).any())


def with_integers_fixed(problem: Problem, x: np.ndarray) -> Problem:
    """The continuous problem at the whole numbers of `x`. Rows that are switched off go, so no M can take a price."""
    whole = np.round(x)
    fixed = attrs.evolve(
        problem,
        lower=np.where(problem.integer, whole, problem.lower),
        upper=np.where(problem.integer, whole, problem.upper),
        integer=np.zeros(len(x), dtype=bool),
        switched=None,
    )
    if problem.switched is None:
        return fixed
    on = problem.switched.take(whole[problem.switched.switch] == problem.switched.active)
    return with_more_rows(fixed, on.matrix, -np.inf, on.upper)


def tidied(problem: Problem, x: np.ndarray) -> np.ndarray:
    """With its integers rounded, and within its bounds."""
    return np.clip(np.where(problem.integer, np.round(x), x), problem.lower, problem.upper) + 0.0


def relaxed(problem: Problem) -> Problem:
    """With no integers, and without the switched rows that have no M."""
    free = attrs.evolve(problem, integer=np.zeros(len(problem.cost), dtype=bool), switched=None)
    if (switched := problem.switched) is None:
        return free
    extra, limits = switched.take(np.isfinite(switched.big_m) & ~switched.assumed).as_big_m()
    return with_more_rows(free, extra, -np.inf, limits)


def plain_arrays(
    within: Problem,
    cost: np.ndarray,
    matrix: sparse.csr_array,
    rows: tuple[np.ndarray, np.ndarray],
    columns: tuple[np.ndarray, np.ndarray],
    integer: np.ndarray | None = None,
) -> Problem:
    """A linear cost to minimise, as a step of a method for the problem `within`. The pairs are (lower, upper)."""
    return Problem(
        cost=np.asarray(cost, dtype=float),
        offset=0.0,
        maximize=False,
        lower=columns[0],
        upper=columns[1],
        integer=np.zeros(len(cost), dtype=bool) if integer is None else integer,
        matrix=sparse.csr_array(matrix),
        row_lower=rows[0],
        row_upper=rows[1],
        context=within.context,
        rows={},
    )


def shifted(problem: Problem, origin: np.ndarray) -> Problem:
    """With each column counted from its value in `origin`, which is zero for a switch."""

    def around(products: Products | None, height: int) -> tuple[sparse.csr_array, np.ndarray]:
        """The linear terms and the constants that the products gain."""
        if products is None:
            return sparse.csr_array((height, len(origin))), np.zeros(height)
        row, one, other, value = attrs.astuple(products, recurse=False)
        entries = np.append(value * origin[other], value * origin[one]), (np.tile(row, 2), np.append(one, other))
        return sparse.csr_array(entries, (height, len(origin))), np.bincount(
            row, value * origin[one] * origin[other], height
        )

    (cost, offset), (matrix, constant) = (
        around(problem.objective_products, 1),
        around(problem.row_products, len(problem.row_lower)),
    )
    shift, switched = problem.matrix @ origin + constant, problem.switched
    return attrs.evolve(
        problem,
        cost=problem.cost + cost.toarray()[0],
        offset=problem.offset + float(problem.cost @ origin + offset[0]),
        lower=problem.lower - origin,
        upper=problem.upper - origin,
        matrix=(problem.matrix + matrix).tocsr(),
        row_lower=problem.row_lower - shift,
        row_upper=problem.row_upper - shift,
        switched=switched and attrs.evolve(switched, upper=switched.upper - switched.matrix @ origin),
    )


def declared_columns(problem: Problem) -> np.ndarray:
    """Which columns the model's own variables have. The others are the compiler's, and no check reads them."""
    mask, columns = np.zeros(len(problem.cost), dtype=bool), problem.context.columns
    for variable in every(problem.context.model, Variable):
        if variable in columns:
            mask[columns[variable].span] = True
    return mask
