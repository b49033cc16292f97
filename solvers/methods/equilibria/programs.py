"""The convex programs whose optimum solves a monotone system."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import attrs
import numpy as np
from scipy import sparse

from gridform.solvers.backends.splitting import run_in_blocks
from gridform.solvers.backends.task import Outcome, Products, Rows, Task
from gridform.solvers.backends.workers.pool import share_of
from gridform.solvers.methods.equilibria.system import System, symmetric_part
from gridform.solvers.methods.equilibria.weights import along_links, mutual_entries
from gridform.solvers.settings import Settings, Update

_FAR = 1e4  # in the units of the system
Limits = tuple[np.ndarray, np.ndarray]


def attempts(whole: System, settings: Settings) -> Iterator[tuple[str, Outcome]]:
    """Each solver's name and outcome, with z in place of its `x`. The later ones are for when the first goes wrong."""
    is_price = _prices(whole.matrix)
    # A far bound mostly stands for infinity, and as a cost it would drown the others.
    lower = np.where(whole.lower < -_FAR, -np.inf, whole.lower)
    upper = np.where(whole.upper > _FAR, np.inf, whole.upper)
    has_far = np.any(lower != whole.lower) or np.any(upper != whole.upper)
    systems = [*[attrs.evolve(whole, lower=lower, upper=upper)] * int(has_far), whole]
    for careful, system in itertools.product((False, True), systems):
        if is_price is not None:
            task = attrs.evolve(_saddle_program(system, is_price), careful=careful)
            outcome, z = run(task, settings), np.empty(len(is_price))
            if outcome.x is not None and outcome.duals is not None:
                z[~is_price], z[is_price] = outcome.x[: np.sum(~is_price)], outcome.duals
                yield task.solver, attrs.evolve(outcome, x=z)
            else:
                yield task.solver, attrs.evolve(outcome, x=None)
        task = attrs.evolve(_gap_program(system), careful=careful)
        outcome = run(task, settings)
        yield task.solver, attrs.evolve(outcome, x=None if outcome.x is None else outcome.x[: len(system.constant)])


def signs_program(system: System) -> Task:
    """Gives each row the sign that its variable's bounds allow. A monotone system is solvable if this is."""
    least = np.where(np.isfinite(system.upper), -np.inf, -system.constant)
    most = np.where(np.isfinite(system.lower), np.inf, -system.constant)
    return program(np.zeros(len(least)), (system.lower, system.upper), system.matrix, (least, most))


def program(
    cost: np.ndarray, bounds: Limits, matrix: sparse.sparray, limits: Limits, hessian: sparse.sparray | None = None
) -> Task:
    """Minimises `cost @ x + x @ hessian @ x / 2`."""
    rows, products = sparse.csr_array(matrix), None
    rows.sum_duplicates()
    rows.eliminate_zeros()
    if hessian is not None and hessian.count_nonzero():
        half = sparse.coo_array(sparse.triu(hessian))
        half.sum_duplicates()
        half.eliminate_zeros()
        products = Products(0 * half.row, half.row, half.col, np.where(half.row == half.col, 0.5, 1.0) * half.data)
    return Task(
        solver="highs" if products is None else "piqp",
        cost=cost,
        lower=bounds[0],
        upper=bounds[1],
        integer=np.zeros(len(cost), dtype=bool),
        rows=Rows(rows.indptr, rows.indices, rows.data, *limits),
        objective_products=products,
    )


def run(task: Task, settings: Settings) -> Outcome:
    task = attrs.evolve(task, log=bool(settings.log), threads=share_of(settings.threads))
    outcome = run_in_blocks(
        task, settings.deadline, lambda doing, *_: settings.listener(Update(doing)), None, settings.transcript.write
    )
    if outcome.interrupted:
        raise KeyboardInterrupt
    return outcome


def _prices(matrix: sparse.csr_array) -> np.ndarray | None:
    """Splits the variables so that the matrix is symmetric within each side and skew between them, if it can."""
    one, other, there, back = mutual_entries(matrix)
    curved = matrix.diagonal() != 0
    if 2 * len(one) + curved.sum() != matrix.nnz or not np.allclose(np.abs(there), np.abs(back), rtol=1e-10, atol=0):
        return None
    is_skew = there * back < 0
    part, level = along_links(len(curved), one, other, 1.0 * is_skew)
    is_odd = level % 2 == 1
    if np.any((is_odd[one] != is_odd[other]) != is_skew):
        return None
    # Prices become rows, so they are the smaller side.
    return np.asarray(is_odd != (np.bincount(part, np.where(is_odd, 1.0, -1.0) * (1 + curved)) > 0)[part])


def _saddle_program(system: System, is_price: np.ndarray) -> Task:
    """The LP or QP whose optimality conditions the system is. The prices are the duals of its rows.

    Prices that stand in their own rows, as with elastic demand, also get a column (Dorn, Duality in Quadratic
    Programming, 1960).
    """
    is_kept = ~is_price | (system.matrix.diagonal() != 0)
    order = np.concatenate([np.flatnonzero(~is_price), np.flatnonzero(is_price & is_kept)])
    own = ~is_price[order]
    slacks, paid = _slacks(system.lower[is_price], system.upper[is_price])
    count, side = len(paid), -system.constant[is_price]
    lower, upper = np.where(own, system.lower[order], -np.inf), np.where(own, system.upper[order], np.inf)
    return program(
        np.append(system.constant[order] * own, paid),
        (np.append(lower, np.zeros(count)), np.append(upper, np.full(count, np.inf))),
        sparse.hstack([system.matrix[is_price][:, order], slacks]),
        (side, side),
        sparse.block_diag([symmetric_part(system.matrix)[order][:, order], sparse.csr_array((count, count))]),
    )


def _gap_program(system: System) -> Task:
    """Minimises the sum of the pairs' products, which is zero at a solution (Cottle, Pang and Stone, 1992)."""
    slacks, paid = _slacks(system.lower, system.upper)
    count = len(paid)
    return program(
        np.append(system.constant, paid),
        (np.append(system.lower, np.zeros(count)), np.append(system.upper, np.full(count, np.inf))),
        sparse.hstack([system.matrix, slacks]),
        (-system.constant, -system.constant),
        sparse.block_diag([2 * symmetric_part(system.matrix), sparse.csr_array((count, count))]),
    )


def _slacks(lower: np.ndarray, upper: np.ndarray) -> tuple[sparse.sparray, np.ndarray]:
    """A column for each finite bound, by which its row may differ from zero, and that column's cost."""
    each, below, above = sparse.eye_array(len(lower), format="csc"), np.isfinite(lower), np.isfinite(upper)
    return sparse.hstack([-each[:, below], each[:, above]]), np.append(-lower[below], upper[above])
