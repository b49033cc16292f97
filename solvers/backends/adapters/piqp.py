"""PIQP, an interior-point solver for convex quadratic and linear programs. It has no time limit of its own."""

from __future__ import annotations

import numpy as np
import piqp
from scipy.sparse import csc_matrix, csr_matrix

from gridform.solvers.backends.task import Outcome, Task, Verdict

_VERSION = f"PIQP {piqp.__version__}"
_VERDICTS: dict[str, Verdict] = {
    "PIQP_SOLVED": "optimal",
    "PIQP_PRIMAL_INFEASIBLE": "infeasible",
    "PIQP_DUAL_INFEASIBLE": "infeasible_or_unbounded",
}


def solve(task: Task) -> Outcome:
    """Fixed variables have no interior, and slow the method down. They are taken out, with the rows that they empty."""
    rows, sign, free = task.rows, -1.0 if task.maximize else 1.0, task.lower != task.upper
    free |= not free.any()
    x = np.where(free, 0.0, task.lower)
    matrix = csr_matrix((rows.data, rows.indices, rows.indptr), (len(rows.lower), len(task.cost)), float)
    hessian, shift, matrix = _hessian(task), matrix @ x, matrix[:, free]
    lower, upper = rows.lower - shift, rows.upper - shift
    needed = (np.diff(matrix.indptr) > 0) | (lower > 1e-9) | (upper < -1e-9)
    equal = needed & (lower == upper)
    unequal = needed & ~equal & (np.isfinite(lower) | np.isfinite(upper))
    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs = settings.eps_duality_gap_abs = 1e-10 if task.careful else 1e-9
    settings.eps_rel = settings.eps_duality_gap_rel = 1e-12 if task.careful else 1e-10
    settings.iterative_refinement_always_enabled = task.careful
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
    verdict = _VERDICTS.get(status, "error")
    if verdict != "optimal":
        return Outcome(verdict=verdict, message=f"PIQP ended with {status}", version=_VERSION)
    result = solver.result
    duals = np.zeros(len(rows.lower))
    duals[equal] = -sign * result.y
    duals[unequal] = sign * (result.z_l - result.z_u)
    bound = sign * result.info.dual_obj + task.offset + float((task.cost + hessian @ x / 2) @ x)
    x[free] = result.x
    return Outcome(verdict=verdict, x=x, bound=bound, duals=duals, version=_VERSION)


def _hessian(task: Task) -> csc_matrix:
    """P, where the objective is x'Px / 2."""
    shape, products = (len(task.cost),) * 2, task.objective_products
    if products is None:
        return csc_matrix(shape)
    half = csc_matrix((products.value, (products.first, products.second)), shape)
    return half + half.T
