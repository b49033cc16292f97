"""CPLEX, through its own Python package."""

from __future__ import annotations

import contextlib
import itertools
import re
import sys
from collections.abc import Iterator
from typing import Any

import cplex
import numpy as np
from cplex.exceptions import CplexError, CplexSolverError, error_codes
from scipy.sparse import csr_matrix

from gridform.solvers.backends.adapters.control import Control
from gridform.solvers.backends.adapters.dispatch import library_version
from gridform.solvers.backends.adapters.options import converted, refused, unknown
from gridform.solvers.backends.adapters.sides import Sides, linear_and_quadratic, matrix_of, products_of, terms_of
from gridform.solvers.backends.task import Option, Outcome, Refusal, Task, Verdict

_SENSES = {"<": "L", ">": "G", "=": "E"}
# By the name of the status, without "MIP_". The first that matches counts.
_ENDINGS: dict[str, Verdict] = {
    "optimal(_tolerance|_infeasible|_populated.*)?": "optimal",
    "infeasible": "infeasible",
    "infeasible_or_unbounded": "infeasible_or_unbounded",
    "unbounded": "unbounded",
    "abort_(?!relaxation).*|.*limit.*": "limit",
}
_NOT_CONVEX = error_codes.CPXERR_Q_NOT_POS_DEF, error_codes.CPXERR_QCP_SENSE


def solve(task: Task, control: Control) -> Outcome:
    try:
        with cplex.Cplex() as model:
            stream = sys.stdout if task.log else None
            for name in ("log", "results", "warning", "error"):
                getattr(model, f"set_{name}_stream")(stream)
            _set_parameters(model, task)
            return _run(model, task, control)
    except CplexSolverError as error:
        if error.args[2] == error_codes.CPXERR_RESTRICTED_VERSION:
            raise Refusal(
                "the model is too large for cplex's size-limited licence, the Community Edition of its pip package. "
                "Install the full edition, or use the solver auto."
            ) from None
        if error.args[2] in _NOT_CONVEX:
            raise Refusal("cplex cannot take quadratic constraints that are not convex. Use scip or auto.") from None
        raise


def _set_parameters(model: Any, task: Task) -> None:
    wishes: dict[str, Option | None] = {
        "mip.tolerances.mipgap": min(task.gap, 1.0),
        "mip.tolerances.absmipgap": task.absolute_gap,
        "timelimit": task.time_limit,
        "threads": task.threads,
        "randomseed": task.seed,
        "preprocessing.presolve": None if task.presolve else 0,
        "barrier.convergetol": 1e-12 if task.objective_products else None,
        "barrier.qcpconvergetol": 1e-9 if task.row_products else None,
    }
    if task.careful:
        wishes |= {f"simplex.tolerances.{name}": 1e-9 for name in ("feasibility", "optimality")}
        wishes |= {"mip.tolerances.integrality": 0.0, "emphasis.numerical": 1}
    known = dict(_parameters_in(model.parameters))
    for name, value in [*wishes.items(), *task.options.items()]:
        # As in Python, "mip.limits.nodes", or as in C, "CPXPARAM_MIP_Limits_Nodes".
        key = name.lower().replace("_", ".").removeprefix("cpxparam.").removeprefix("parameters.")
        if key not in known:
            raise unknown("cplex", name, known)
        if value is not None:
            try:
                known[key].set(converted("cplex", name, value, known[key].type()))
            except (CplexError, OverflowError, TypeError) as error:
                raise refused("cplex", name, value, str(error).strip()) from None


def _parameters_in(group: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    for name, member in vars(group).items():
        if name.startswith("_"):
            continue
        if hasattr(member, "get_changed"):
            yield from _parameters_in(member, f"{path}{name}.")
        elif hasattr(member, "set"):
            yield f"{path}{name}".replace("_", "."), member


def _run(model: Any, task: Task, control: Control) -> Outcome:
    sides = _load(model, task)
    control.on_stop(model.use_aborter(cplex.Aborter()).abort)
    try:
        _optimise(model, task)
    finally:
        control.on_stop(lambda: None)
    solution, version = model.solution, library_version("cplex")
    status = solution.status[solution.get_status()].removeprefix("MIP_")
    verdict = next((own for pattern, own in _ENDINGS.items() if re.fullmatch(pattern, status)), None) or "error"
    message = "limit: time" if "time_limit" in status else f"CPLEX ended with {solution.get_status_string()}"
    if verdict not in ("optimal", "limit"):
        return Outcome(verdict=verdict, message=message, version=version)
    is_search = model.problem_type[model.get_problem_type()].startswith("MI")
    bound = duals = None
    with contextlib.suppress(CplexError):
        if is_search or verdict == "optimal":
            bound = solution.MIP.get_best_objective() if is_search else solution.get_objective_value()
    bound = bound if bound is not None and abs(bound) < cplex.infinity else None
    if verdict == "limit" and not solution.is_primal_feasible():
        return Outcome(verdict="limit", bound=bound, message=f"no solution found ({message})", version=version)
    x = np.array(solution.get_values())
    if verdict == "limit":
        return Outcome(verdict="feasible", x=x, bound=bound, message=f"feasible ({message})", version=version)
    if not is_search and task.row_products is None:
        with contextlib.suppress(CplexError):
            duals = sides.duals(np.array(solution.get_dual_values()), task)
    return Outcome(verdict="optimal", x=x, bound=bound, duals=duals, version=version)


def _optimise(model: Any, task: Task) -> None:
    """An objective that is not convex needs the global search, which gives no duals and so is not the first try."""
    try:
        model.solve()
    except CplexSolverError as error:
        if error.args[2] not in _NOT_CONVEX or task.objective_products is None:
            raise
        target = model.parameters.optimalitytarget
        target.set(target.values.optimal_global)
        model.solve()


def _load(model: Any, task: Task) -> Sides:
    count, (linear, quadratic) = len(task.cost), linear_and_quadratic(task)
    kinds = np.where(task.integer, "I", "C")
    if task.indicators is not None:
        kinds[task.indicators.switch] = "B"
    lower, upper = (np.clip(end, -cplex.infinity, cplex.infinity).tolist() for end in (task.lower, task.upper))
    types = "".join(kinds) if (kinds != "C").any() else ""  # any types at all would make it a search
    model.variables.add(obj=task.cost.astype(float).tolist(), lb=lower, ub=upper, types=types)
    model.objective.set_sense(model.objective.sense.maximize if task.maximize else model.objective.sense.minimize)
    model.objective.set_offset(float(task.offset))
    senses = "".join(_SENSES[sense] for sense in linear.sense)
    model.linear_constraints.add(_pairs(matrix_of(task.rows, task)[linear.row]), senses, linear.limit.tolist())
    if (products := task.objective_products) is not None:
        half = csr_matrix((products.value, (products.first, products.second)), (count, count), float)
        model.objective.set_quadratic(_pairs((half + half.T).tocsr()))
    for row, sense, limit in quadratic:
        terms, squares = list(terms_of(task.rows, row)), list(products_of(task, row))
        model.quadratic_constraints.add(terms, squares, _SENSES[sense], limit)
    if (indicators := task.indicators) is not None:
        for row, (switch, active) in enumerate(zip(indicators.switch.tolist(), indicators.active, strict=True)):
            terms, limit = list(terms_of(indicators.rows, row)), float(indicators.rows.upper[row])
            model.indicator_constraints.add(terms, "L", limit, switch, int(not active))
    if (start := task.clean_start) is not None:
        model.MIP_starts.add([list(range(count)), start.tolist()], model.MIP_starts.effort_level.auto)
    return linear


def _pairs(matrix: csr_matrix) -> list[list[list]]:
    """The columns and the values of each row."""
    columns, values, ends = matrix.indices.tolist(), matrix.data.tolist(), matrix.indptr.tolist()
    return [[columns[start:stop], values[start:stop]] for start, stop in itertools.pairwise(ends)]
