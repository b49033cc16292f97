"""Turns a problem into the task that one solver gets, and that solver's outcome back into the problem's terms."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling import assembly
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.compiling.propagation import implied_bounds
from gridform.solvers.backends.abilities import ABILITIES, SAFE_BIG_M, Need, solvers_for
from gridform.solvers.backends.splitting import run_in_blocks
from gridform.solvers.backends.task import Indicators, Outcome, Products, Rows, Task
from gridform.solvers.settings import Settings, Update

# Solvers' tolerances are absolute, so a row or an objective with only coefficients below this is scaled up.
_SMALL = 2.0**-7
_PIECE = 1 << 15
_CP_SAT_RANGE = 1e7
_LARGE_COUNTERPART = 5000  # rows


def run(problem: Problem, solver: str, settings: Settings, *, careful: bool = False) -> Outcome:
    task, row_scale, cost_scale = as_task(problem, solver)
    task = attrs.evolve(
        task, gap=settings.gap, careful=careful, start=settings.start if problem.integer.any() else None
    )

    def unscaled(value: float | None) -> float | None:
        return None if value is None else value / cost_scale

    def report(activity: str, objective: float | None, bound: float | None) -> None:
        settings.listener(Update(activity, unscaled(objective), unscaled(bound)))

    if solver == "cp-sat":
        outcome = _run_in_box(problem, task, lambda boxed: run_in_blocks(boxed, settings.deadline, report))
    else:
        # Large robust counterparts are so degenerate that the simplex method crawls on them.
        interior = solver == "highs" and problem.uncertainty is not None and len(task.rows.lower) > _LARGE_COUNTERPART
        outcome = run_in_blocks(attrs.evolve(task, interior=interior), settings.deadline, report)
        if interior and outcome.verdict == "error":
            outcome = run_in_blocks(task, settings.deadline, report)
    duals = None if outcome.duals is None else (outcome.duals * row_scale / cost_scale)[: len(problem.row_lower)]
    return attrs.evolve(outcome, bound=unscaled(outcome.bound), duals=duals)


def first_solution(problem: Problem, settings: Settings) -> Outcome:
    """From the first solver that has one, unchecked: for a step whose point is judged afterwards."""
    for solver in solvers_for(problem):
        outcome = run(problem, solver, settings)
        if outcome.interrupted:
            raise KeyboardInterrupt
        if outcome.verdict != "error":
            break
    return outcome


def as_task(problem: Problem, solver: str) -> tuple[Task, np.ndarray, float]:
    """The task, and the factors by which its rows and its objective were scaled."""
    matrix, row_lower, row_upper, indicators = problem.matrix, problem.row_lower, problem.row_upper, None
    if (switched := problem.switched) is not None:
        native = (switched.big_m > SAFE_BIG_M) & ~switched.assumed & (Need.INDICATORS in ABILITIES[solver])
        if native.any():
            exact = switched.take(native)
            rows, _ = _scaled_rows(exact.matrix, np.full(len(exact.upper), -np.inf), exact.upper, None)
            indicators = Indicators(rows, exact.switch, exact.active)
        extra, limits = switched.take(~native).as_big_m()
        matrix = sparse.vstack([matrix, extra], format="csr")
        row_lower = np.concatenate([row_lower, np.full(len(limits), -np.inf)])
        row_upper = np.concatenate([row_upper, limits])
    rows, row_scale = _scaled_rows(matrix, row_lower, row_upper, problem.row_products)

    squares = problem.objective_products
    largest = max(problem.cost.max(), -problem.cost.min(), 0.0 if squares is None else np.abs(squares.value).max())
    cost_scale = float(_scale(np.array(largest)))
    takes = ABILITIES[solver]
    task = Task(
        solver=solver,
        cost=problem.cost if cost_scale == 1 else problem.cost * cost_scale,
        offset=problem.offset * cost_scale,
        maximize=problem.maximize,
        lower=problem.lower,
        upper=problem.upper,
        integer=problem.integer & (Need.INTEGER in takes),  # any that a pure LP solver gets are fixed
        rows=rows,
        objective_products=_scaled_products(squares, np.array([cost_scale])),
        row_products=_scaled_products(problem.row_products, row_scale),
        indicators=indicators,
    )
    return task, row_scale, cost_scale


def _scale(largest: np.ndarray) -> np.ndarray:
    """A power of two, which changes no digit."""
    return np.ldexp(1.0, np.where((largest > 0) & (largest < _SMALL), 1 - np.frexp(largest)[1], 0))


def _scaled_rows(
    matrix: sparse.csr_array, lower: np.ndarray, upper: np.ndarray, products: assembly.Products | None
) -> tuple[Rows, np.ndarray]:
    matrix.sum_duplicates()
    empty = matrix.indptr[1:] == matrix.indptr[:-1]
    if empty.any():  # these were checked before; what rounding left of their constants must not upset a solver
        if products is not None:
            empty[products.row] = False
        lower, upper = np.where(empty, np.minimum(lower, 0), lower), np.where(empty, np.maximum(upper, 0), upper)
    if products is None and not _has_small(matrix.data):
        return Rows(matrix.indptr, matrix.indices, matrix.data, lower, upper), np.broadcast_to(1.0, len(lower))
    counts, largest = np.diff(matrix.indptr), np.zeros(len(lower))
    np.maximum.at(largest, np.repeat(np.arange(len(lower)), counts), np.abs(matrix.data))
    if products is not None:
        np.maximum.at(largest, products.row, np.abs(products.value))
    scale = _scale(largest)
    data = matrix.data * np.repeat(scale, counts)
    return Rows(matrix.indptr, matrix.indices, data, lower * scale, upper * scale), scale


def _has_small(values: np.ndarray) -> bool:
    """A piece at a time, which needs no second array of their size."""
    return any(np.abs(values[start : start + _PIECE]).min() < _SMALL for start in range(0, len(values), _PIECE))


def _scaled_products(products: assembly.Products | None, scale: np.ndarray) -> Products | None:
    if products is None:
        return None
    return Products(products.row, products.first, products.second, products.value * scale[products.row])


def _run_in_box(problem: Problem, task: Task, run_task: Callable[[Task], Outcome]) -> Outcome:
    """CP-SAT needs finite bounds. With made-up ones, its answer is optimal only if no better one lies outside."""
    lower, upper = implied_bounds(problem)
    reach = max(_CP_SAT_RANGE, 2 * np.abs(np.nan_to_num([lower, upper], posinf=0, neginf=0)).max())
    least, most = np.maximum(lower, -reach), np.minimum(upper, reach)
    outcome = run_task(attrs.evolve(task, lower=least, upper=np.maximum(least, most)))
    if outcome.x is None or (np.isfinite(lower).all() and np.isfinite(upper).all()):
        return outcome
    cost = -problem.cost if problem.maximize else problem.cost
    lower, upper = implied_bounds(problem, cut=(cost, float(cost @ outcome.x)))
    outside = (lower < least) | (upper > most)
    if not (outside.any() and cost.any()):
        return outcome
    name = problem.column_name(int(outside.argmax()))
    message = f"cp-sat needs bounds and {name} lacks one, so it searched only within ±{reach:g}"
    return attrs.evolve(outcome, verdict="feasible", bound=None, message=message)
