"""SCIP, CP-SAT and GLOP through MathOpt's protos, and HiGHS where it cannot be called directly."""

from __future__ import annotations

import math
import time
from typing import Any

import attrs
import ortools
from ortools.math_opt import callback_pb2, parameters_pb2, result_pb2, solution_pb2
from ortools.math_opt.core.python import solver
from ortools.util.python.pybind_solve_interrupter import PySolveInterrupter

from gridform.solvers.backends.adapters.control import STOP_ON_REQUEST, Control
from gridform.solvers.backends.adapters.logs import log_reader
from gridform.solvers.backends.adapters.mathopt_model import build_model
from gridform.solvers.backends.adapters.mathopt_settings import model_parameters, solve_parameters
from gridform.solvers.backends.adapters.wire import doubles
from gridform.solvers.backends.task import Outcome, Task, Verdict

_VERSION = f"OR-Tools {ortools.__version__}"
_SOLVER_TYPES = {
    "highs": parameters_pb2.SOLVER_TYPE_HIGHS,
    "scip": parameters_pb2.SOLVER_TYPE_GSCIP,
    "cp-sat": parameters_pb2.SOLVER_TYPE_CP_SAT,
    "glop": parameters_pb2.SOLVER_TYPE_GLOP,
}
_VERDICTS: dict[int, Verdict] = {
    result_pb2.TERMINATION_REASON_OPTIMAL: "optimal",
    result_pb2.TERMINATION_REASON_FEASIBLE: "feasible",
    result_pb2.TERMINATION_REASON_INFEASIBLE: "infeasible",
    result_pb2.TERMINATION_REASON_UNBOUNDED: "unbounded",
    result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED: "infeasible_or_unbounded",
    result_pb2.TERMINATION_REASON_NO_SOLUTION_FOUND: "limit",
}
_INFINITE_OBJECTIVE = "inf; invalid PrimalSolutionProto.objective_value"  # MathOpt refusing SCIP's own answer
_LP_TROUBLE, _SEEDS = "SCIP error code -6", 5


def solve(task: Task, control: Control) -> Outcome:
    """SCIP gives up when one LP of its search meets numerical trouble. Another seed takes another path."""
    began, outcome = time.monotonic(), _attempt(task, control, seed=0)
    for seed in range(1, _SEEDS):
        if outcome.verdict != "error" or _LP_TROUBLE not in outcome.message:
            break
        left = None if task.time_limit is None else task.time_limit - (time.monotonic() - began)
        outcome = _attempt(attrs.evolve(task, time_limit=left), control, seed)
    return outcome


def _attempt(task: Task, control: Control, seed: int) -> Outcome:
    parameters = solve_parameters(task, control.incumbent_file)
    if seed or (task.seed is not None and task.solver != "highs"):
        parameters.random_seed = seed + (task.seed or 0)
    interrupter = None
    if task.solver in STOP_ON_REQUEST:
        interrupter = PySolveInterrupter()
        control.on_stop(interrupter.interrupt)
    arguments = (
        build_model(task),
        _SOLVER_TYPES[task.solver],
        parameters_pb2.SolverInitializerProto(),
        parameters,
        model_parameters(task),
        log_reader(task, control.report),
        callback_pb2.CallbackRegistrationProto(),
        None,
        interrupter,
    )
    try:
        result = solver.solve(*arguments)
    except Exception as error:
        # OR-Tools can fail while it translates a rejection, which leaves the real one as the context.
        rejection = error.__context__ if isinstance(error, AttributeError) and error.__context__ else error
        if task.solver == "scip" and _INFINITE_OBJECTIVE in str(rejection):
            message = "SCIP found a point with an infinite objective"
            return Outcome(verdict="infeasible_or_unbounded", message=message, version=_VERSION)
        if task.solver == "scip" and "a primal ray is returned" in str(rejection):
            return Outcome(verdict="infeasible_or_unbounded", message="SCIP found a ray", version=_VERSION)
        return Outcome(verdict="error", message=str(rejection), version=_VERSION)
    return _read(result, task)


def _read(result: Any, task: Task) -> Outcome:
    termination = result.termination
    verdict = _VERDICTS.get(termination.reason, "error")
    x = duals = bound = None
    if verdict in ("optimal", "feasible"):
        best = result.solutions[0]
        x = doubles(best.primal_solution.variable_values, "values")
        has_duals = best.dual_solution.feasibility_status == solution_pb2.SOLUTION_STATUS_FEASIBLE
        if verdict == "optimal" and has_duals and not task.integer.any():
            duals = doubles(best.dual_solution.dual_values, "values")
    if verdict in ("optimal", "feasible", "limit") and math.isfinite(termination.objective_bounds.dual_bound):
        bound = termination.objective_bounds.dual_bound
    message = "" if verdict == "optimal" else _describe(termination)
    return Outcome(verdict=verdict, x=x, bound=bound, duals=duals, message=message, version=_VERSION)


def _describe(termination: Any) -> str:
    words = result_pb2.TerminationReasonProto.Name(termination.reason).removeprefix("TERMINATION_REASON_")
    if termination.limit:
        words += f" (limit: {result_pb2.LimitProto.Name(termination.limit).removeprefix('LIMIT_')})"
    words = words.lower().replace("_", " ")
    return f"{words}: {termination.detail}" if termination.detail else words
