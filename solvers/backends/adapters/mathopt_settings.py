"""A task's wishes in each MathOpt solver's own parameters."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from ortools.math_opt import model_parameters_pb2, parameters_pb2

from gridform.solvers.backends.adapters.highs_options import highs_options
from gridform.solvers.backends.adapters.options import set_fields
from gridform.solvers.backends.adapters.scip_options import set_scip_options
from gridform.solvers.backends.adapters.wire import extend
from gridform.solvers.backends.task import Option, Task

_FOREVER = 1e9  # seconds; protobuf durations are bounded


def solve_parameters(task: Task, incumbent_file: Path | None) -> Any:
    parameters = parameters_pb2.SolveParametersProto()
    if task.solver == "highs":
        _highs(parameters.highs, highs_options(task, incumbent_file) | dict(task.options))
        return parameters
    if task.time_limit is not None and task.time_limit < _FOREVER:
        parameters.time_limit.FromMicroseconds(max(1, int(task.time_limit * 1e6)))
    if task.solver in ("scip", "cp-sat"):
        parameters.relative_gap_tolerance = task.gap
        parameters.absolute_gap_tolerance = task.absolute_gap
    if task.threads and task.solver == "cp-sat" and not {"num_workers", "num_search_workers"} & task.options.keys():
        parameters.threads = task.threads
    match task.solver:
        case "scip":
            _scip(parameters.gscip, task)
            set_scip_options(parameters.gscip, task.options)
        case "cp-sat":
            _cp_sat(parameters.cp_sat, task)
            set_fields("cp-sat", parameters.cp_sat, task.options)
        case "glop":
            _glop(parameters.glop, task)
            set_fields("glop", parameters.glop, task.options)
    return parameters


def model_parameters(task: Task) -> Any:
    parameters = model_parameters_pb2.ModelSolveParametersProto()
    parameters.reduced_costs_filter.filter_by_ids = True  # with no ids: none are wanted
    if (start := task.clean_start) is not None:
        extend(parameters.solution_hints.add().variable_values, ids=np.arange(len(start)), values=start)
    return parameters


def _highs(options: Any, wishes: dict[str, Option]) -> None:
    for name, value in wishes.items():
        kind = {bool: "bool", int: "int", float: "double", str: "string"}[type(value)]
        getattr(options, f"{kind}_options")[name] = value


def _scip(options: Any, task: Task) -> None:
    if task.indicators is not None:
        # Dual reductions cut off every solution of some models with indicators on unbounded variables.
        options.bool_params["misc/allowstrongdualreds"] = False
        options.bool_params["misc/allowweakdualreds"] = not task.careful
    if task.keep_columns:
        options.bool_params["presolving/donotaggr"] = options.bool_params["presolving/donotmultaggr"] = True
    if task.careful:
        options.real_params["numerics/feastol"] = 1e-9


def _cp_sat(options: Any, task: Task) -> None:
    # CP-SAT clamps every variable to this bound without a word; its default is 1e7.
    options.mip_max_bound = max(options.mip_max_bound, np.abs(task.lower).max(), np.abs(task.upper).max())
    if task.careful:
        options.mip_wanted_precision = 1e-9


def _glop(options: Any, task: Task) -> None:
    if task.careful:
        options.primal_feasibility_tolerance = options.dual_feasibility_tolerance = 1e-10
