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
    rows, sign = task.rows, -1.0 if task.maximize else 1.0
    matrix = csr_matrix((rows.data, rows.indices, rows.indptr), (len(rows.lower), len(task.cost)), float)
    equal = rows.lower == rows.upper
    unequal = ~equal & (np.isfinite(rows.lower) | np.isfinite(rows.upper))
    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs = settings.eps_duality_gap_abs = 1e-10 if task.careful else 1e-9
    settings.eps_rel = settings.eps_duality_gap_rel = 1e-12 if task.careful else 1e-10
    settings.iterative_refinement_always_enabled = task.careful
    solver.setup(
        P=sign * _hessian(task),
        c=sign * task.cost,
        A=matrix[equal].tocsc(),
        b=rows.lower[equal],
        G=matrix[unequal].tocsc(),
        h_l=rows.lower[unequal],
        h_u=rows.upper[unequal],
        x_l=task.lower,
        x_u=task.upper,
    )
    status = solver.solve().name
    verdict = _VERDICTS.get(status, "error")
    if verdict != "optimal":
        return Outcome(verdict=verdict, message=f"PIQP ended with {status}", version=_VERSION)
    result = solver.result
    duals = np.zeros(len(rows.lower))
    duals[equal] = -sign * result.y
    duals[unequal] = sign * (result.z_l - result.z_u)
    bound = sign * result.info.dual_obj + task.offset
    return Outcome(verdict=verdict, x=np.array(result.x), bound=bound, duals=duals, version=_VERSION)


def _hessian(task: Task) -> csc_matrix:
    """The upper triangle of P, where the objective is x'Px / 2."""
    shape, products = (len(task.cost),) * 2, task.objective_products
    if products is None:
        return csc_matrix(shape)
    values = products.value * np.where(products.first == products.second, 2.0, 1.0)
    return csc_matrix((values, (products.first, products.second)), shape)
