"""CBC, which only the older `pywraplp` interface reaches. It takes no start, absolute gap or tolerances from there."""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np
import ortools
import scipy.sparse
from ortools.linear_solver import linear_solver_pb2, pywraplp
from ortools.linear_solver.python import model_builder_helper

from gridform.solvers.backends.adapters.wire import doubles
from gridform.solvers.backends.task import Outcome, Refusal, Task, Verdict

_VERSION = f"OR-Tools {ortools.__version__}"
_VERDICTS: dict[int, Verdict] = {
    pywraplp.Solver.OPTIMAL: "optimal",
    pywraplp.Solver.FEASIBLE: "feasible",
    pywraplp.Solver.INFEASIBLE: "infeasible",
    pywraplp.Solver.UNBOUNDED: "unbounded",
    pywraplp.Solver.NOT_SOLVED: "limit",
}
_FOREVER = 1e9  # seconds
_INFINITY = 1e30  # CBC marks a missing bound with a huge number


def solve(task: Task) -> Outcome:
    for name in task.options:
        raise Refusal(f"cbc has no option {name!r} here, since OR-Tools passes none on to it. Use highs or scip.")
    if np.any(task.integer & (np.ceil(task.lower) > np.floor(task.upper))):  # the loader would call this invalid
        return Outcome(verdict="infeasible", message="an integer has no value within its bounds", version=_VERSION)
    solver = pywraplp.Solver.CreateSolver("CBC")
    if task.log:
        solver.EnableOutput()
    if rejection := solver.LoadModelFromProto(_build_model(task)):
        return Outcome(verdict="error", message=rejection, version=_VERSION)
    if task.time_limit is not None and task.time_limit < _FOREVER:
        solver.SetTimeLimit(max(1, math.ceil(task.time_limit * 1000)))  # zero would mean no limit
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, task.gap)
    began = time.monotonic()
    status = solver.Solve(parameters)
    verdict = _VERDICTS.get(status, "error")
    if verdict == "infeasible" and task.time_limit is not None and time.monotonic() - began >= task.time_limit / 2:
        # CBC also says this of feasible problems when time runs out in preprocessing, and it can give up early.
        return Outcome(verdict="limit", message="CBC said infeasible near its time limit", version=_VERSION)
    message = "" if verdict == "optimal" else f"CBC ended with {linear_solver_pb2.MPSolverResponseStatus.Name(status)}"
    if verdict not in ("optimal", "feasible"):
        return Outcome(verdict=verdict, message=message, version=_VERSION)
    response = linear_solver_pb2.MPSolutionResponse()
    solver.FillSolutionResponseProto(response)
    bound = response.best_objective_bound if abs(response.best_objective_bound) < _INFINITY else None
    x = doubles(response, "variable_value")
    return Outcome(verdict=verdict, x=x, bound=bound, message=message, version=_VERSION)


def _build_model(task: Task) -> Any:
    rows = task.rows
    matrix = scipy.sparse.csr_matrix((rows.data, rows.indices, rows.indptr), (len(rows.lower), len(task.cost)), float)
    helper: Any = model_builder_helper.ModelBuilderHelper()
    helper.fill_model_from_sparse_data(task.lower, task.upper, task.cost, rows.lower, rows.upper, matrix)
    helper.set_maximize(task.maximize)
    helper.set_objective_offset(task.offset)
    for column in np.flatnonzero(task.integer).tolist():
        helper.set_var_integrality(column, True)
    return model_builder_helper.to_mpmodel_proto(helper)
