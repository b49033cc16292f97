"""A task's wishes in each MathOpt solver's own parameters."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from ortools.math_opt import model_parameters_pb2, parameters_pb2

from gridform.solvers.backends.task import Task
from gridform.solvers.backends.wire import extend

_FOREVER = 1e9  # seconds; protobuf durations are bounded


def solve_parameters(task: Task, incumbent_file: Path | None) -> Any:
    parameters = parameters_pb2.SolveParametersProto()
    if task.time_limit is not None and task.time_limit < _FOREVER:
        parameters.time_limit.FromMicroseconds(max(1, int(task.time_limit * 1e6)))
    if task.solver in ("highs", "scip", "cp-sat"):
        parameters.relative_gap_tolerance = task.gap
        parameters.absolute_gap_tolerance = task.absolute_gap
    if task.threads and task.solver in ("cp-sat", "pdlp"):
        parameters.threads = task.threads
    match task.solver:
        case "highs":
            _highs(parameters.highs, task, incumbent_file)
        case "scip":
            _scip(parameters.gscip, task)
        case "cp-sat":
            _cp_sat(parameters.cp_sat, task)
        case "glop":
            _glop(parameters.glop, task)
        case "pdlp":
            _pdlp(parameters.pdlp, task)
    return parameters


def model_parameters(task: Task) -> Any:
    parameters = model_parameters_pb2.ModelSolveParametersProto()
    parameters.reduced_costs_filter.filter_by_ids = True  # with no ids: none are wanted
    if task.start is not None and task.integer.any():
        start = np.clip(np.where(task.integer, np.round(task.start), task.start), task.lower, task.upper)
        extend(parameters.solution_hints.add().variable_values, ids=np.arange(len(start)), values=start)
    return parameters


def _highs(options: Any, task: Task, incumbent_file: Path | None) -> None:
    if task.threads:
        options.int_options["threads"] = task.threads
    if incumbent_file is not None and task.integer.any():
        options.bool_options["mip_improving_solution_save"] = True
        options.string_options["mip_improving_solution_file"] = str(incumbent_file)
        options.double_options["mip_min_logging_interval"] = 0.5
    if task.interior and not task.integer.any():
        options.string_options["solver"] = "ipm"
    if task.careful:
        for name in ("mip", "primal", "dual"):
            options.double_options[f"{name}_feasibility_tolerance"] = 1e-10
        options.double_options["small_matrix_value"] = 1e-12


def _scip(options: Any, task: Task) -> None:
    if task.indicators is not None:
        # Dual reductions cut off every solution of some models with indicators on unbounded variables.
        options.bool_params["misc/allowstrongdualreds"] = False
        options.bool_params["misc/allowweakdualreds"] = not task.careful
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


def _pdlp(options: Any, task: Task) -> None:
    criteria = options.termination_criteria.simple_optimality_criteria
    criteria.eps_optimal_absolute = criteria.eps_optimal_relative = 1e-11 if task.careful else 1e-10
