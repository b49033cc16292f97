"""PIQP, an interior-point solver for convex quadratic and linear programs. It has no time limit of its own."""

from __future__ import annotations

import attrs
import numpy as np
import piqp
from scipy.sparse import csr_matrix, eye, vstack

from gridform.solvers.backends.adapters.options import converted, unknown
from gridform.solvers.backends.adapters.sides import hessian_of
from gridform.solvers.backends.task import Outcome, Products, Rows, Task, Verdict

_VERSION = f"PIQP {piqp.__version__}"
_VERDICTS: dict[str, Verdict] = {
    "PIQP_SOLVED": "optimal",
    "PIQP_PRIMAL_INFEASIBLE": "infeasible",
    "PIQP_DUAL_INFEASIBLE": "infeasible_or_unbounded",
}


_FAR = 1e7  # in scaled units
_MOST_TURNED = 500  # columns


def solve(task: Task) -> Outcome:
    """The method starts midway between limits, and never gets back from very far ones. They mostly do not matter."""
    attempt = _with_round_contours if task.careful else _solve
    ends = (-task.lower, task.upper, -task.rows.lower, task.rows.upper)
    if not any(np.any(np.isfinite(end) & (end > _FAR)) for end in ends):
        return attempt(task)
    lower, upper, row_lower, row_upper = (np.where(end > _FAR, np.inf, end) for end in ends)
    rows = attrs.evolve(task.rows, lower=-row_lower, upper=row_upper)
    outcome = attempt(attrs.evolve(task, lower=-lower, upper=upper, rows=rows))
    if (x := outcome.x) is not None:
        activity = _matrix(task) @ x
        values = (-x, x, -activity, activity)
        if all(np.all((end <= _FAR) | (value <= end)) for end, value in zip(ends, values, strict=True)):
            return outcome
    return attempt(task)


def _with_round_contours(task: Task) -> Outcome:
    """In the Hessian's own axes, since the method's regularisation stalls in a long and narrow valley."""
    hessian, count = hessian_of(task), len(task.cost)
    coupled = np.flatnonzero(np.diff(hessian.indptr) > 1)
    if not 0 < len(coupled) <= _MOST_TURNED:
        return _solve(task)
    dense = hessian[coupled][:, coupled].toarray()
    scale = np.abs(dense.diagonal()) ** -0.5
    values, axes = np.linalg.eigh(scale[:, None] * dense * scale)
    is_curved = np.abs(values) > 1e-15 * np.abs(values).max()
    turn = eye(count, format="lil")
    turn[np.ix_(coupled, coupled)] = scale[:, None] * axes / np.sqrt(np.where(is_curved, np.abs(values), 1.0))
    turn, diagonal = turn.tocsr(), hessian.diagonal()
    diagonal[coupled] = np.sign(values) * is_curved
    matrix, is_turned = vstack([_matrix(task) @ turn, turn[coupled]], format="csr"), np.isin(np.arange(count), coupled)
    limits = np.append(task.rows.lower, task.lower[coupled]), np.append(task.rows.upper, task.upper[coupled])
    squared = np.flatnonzero(diagonal)
    turned = attrs.evolve(
        task,
        cost=turn.T @ task.cost,
        lower=np.where(is_turned, -np.inf, task.lower),
        upper=np.where(is_turned, np.inf, task.upper),
        rows=Rows(matrix.indptr, matrix.indices, matrix.data, *limits),
        objective_products=Products(0 * squared, squared, squared, diagonal[squared] / 2),
    )
    outcome = _solve(turned)
    if outcome.x is None or outcome.duals is None:
        return _solve(task)
    return attrs.evolve(outcome, x=turn @ outcome.x, duals=outcome.duals[: len(task.rows.lower)])


def _matrix(task: Task) -> csr_matrix:
    rows = task.rows
    return csr_matrix((rows.data, rows.indices, rows.indptr), (len(rows.lower), len(task.cost)), float)


def _solve(task: Task) -> Outcome:
    """Fixed variables have no interior, and slow the method down. They are taken out, with the rows that they empty."""
    rows, sign, free = task.rows, -1.0 if task.maximize else 1.0, task.lower != task.upper
    free |= not free.any()
    x = np.where(free, 0.0, task.lower)
    matrix = _matrix(task)
    hessian, shift, matrix = hessian_of(task), matrix @ x, matrix[:, free]
    lower, upper = rows.lower - shift, rows.upper - shift
    needed = (np.diff(matrix.indptr) > 0) | (lower > 1e-9) | (upper < -1e-9)
    equal = needed & (lower == upper)
    unequal = needed & ~equal & (np.isfinite(lower) | np.isfinite(upper))
    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs = settings.eps_duality_gap_abs = 1e-10 if task.careful else 1e-9
    settings.eps_rel = settings.eps_duality_gap_rel = 1e-12 if task.careful else 1e-10
    settings.iterative_refinement_always_enabled = task.careful
    settings.verbose = task.log
    _set_options(settings, task)
    solver.setup(
        P=sign * hessian[free][:, free].tocsc(),
        c=sign * (task.cost + hessian @ x)[free],
        A=matrix[equal].tocsc(),
        b=lower[equal],
        G=matrix[unequal].tocsc(),
        h_l=lower[unequal],
        h_u=upper[unequal],
        x_l=task.lower[free],
        x_u=task.upper[free],
    )
    status = solver.solve().name
    is_users_limit = status == "PIQP_MAX_ITER_REACHED" and "max_iter" in task.options
    verdict = _VERDICTS.get(status, "limit" if is_users_limit else "error")
    if verdict != "optimal":
        return Outcome(verdict=verdict, message=f"PIQP ended with {status}", version=_VERSION)
    result = solver.result
    duals = np.zeros(len(rows.lower))
    duals[equal] = -sign * result.y
    duals[unequal] = sign * (result.z_l - result.z_u)
    bound = sign * result.info.dual_obj + task.offset + float((task.cost + hessian @ x / 2) @ x)
    x[free] = result.x
    return Outcome(verdict=verdict, x=x, bound=bound, duals=duals, version=_VERSION)


def _set_options(settings: piqp.Settings, task: Task) -> None:
    for name, value in task.options.items():
        known = [own for own in dir(settings) if type(getattr(settings, own)) in (bool, int, float)]
        if name not in known:
            raise unknown("piqp", name, known)
        setattr(settings, name, converted("piqp", name, value, type(getattr(settings, name))))
