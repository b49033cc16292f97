"""Gurobi, through gurobipy's interface for matrices."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy.sparse import csr_matrix

from gridform.solvers.backends.adapters.control import Control
from gridform.solvers.backends.adapters.dispatch import library_version
from gridform.solvers.backends.adapters.options import converted, refused, unknown
from gridform.solvers.backends.adapters.sides import Sides, linear_and_quadratic, matrix_of, products_of, terms_of
from gridform.solvers.backends.task import Option, Outcome, Progress, Refusal, Task, Verdict

_ENDINGS: dict[int, tuple[Verdict, str]] = {
    GRB.OPTIMAL: ("optimal", ""),
    GRB.INFEASIBLE: ("infeasible", "infeasible"),
    GRB.INF_OR_UNBD: ("infeasible_or_unbounded", "infeasible or unbounded"),
    GRB.UNBOUNDED: ("unbounded", "unbounded"),
    GRB.NUMERIC: ("error", "Gurobi met numerical trouble"),
    GRB.SUBOPTIMAL: ("error", "Gurobi could not reach the accuracy that it needs"),
    GRB.TIME_LIMIT: ("limit", "limit: time"),
    GRB.INTERRUPTED: ("limit", "interrupted"),
}
_PARAMETERS = [name for name in dir(GRB.Param) if not name.startswith("_")]


def solve(task: Task, control: Control) -> Outcome:
    """The licence is held only while this runs."""
    try:
        with gurobipy.Env(empty=True) as environment:
            for name, value in _parameters(task).items():
                environment.setParam(name, value)
            try:
                environment.start()
            except gurobipy.GurobiError as error:
                raise Refusal(f"gurobi did not start, mostly for want of a licence: {error}") from None
            with gurobipy.Model(env=environment) as model:
                for name, value in task.options.items():
                    _set_option(model, name, value)
                return _run(model, task, control)
    except gurobipy.GurobiError as error:
        if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise
        raise Refusal(
            "the model is too large for gurobi's size-limited licence, which comes with its pip package. "
            "Install a full licence, or use the solver auto."
        ) from None


def _parameters(task: Task) -> dict[str, Option]:
    wishes: dict[str, Option | None] = {
        "OutputFlag": int(task.log),
        "MIPGap": task.gap,
        "MIPGapAbs": task.absolute_gap,
        "TimeLimit": task.time_limit,
        "Threads": task.threads,
        "Seed": task.seed,
        "Presolve": None if task.presolve else 0,
    }
    if task.objective_products or task.row_products:
        wishes |= {"BarConvTol": 1e-12, "BarQCPConvTol": 1e-9}
    if task.careful:
        wishes |= {"FeasibilityTol": 1e-9, "OptimalityTol": 1e-9, "IntFeasTol": 1e-9, "NumericFocus": 2}
    return {name: value for name, value in wishes.items() if value is not None}


def _set_option(model: gurobipy.Model, name: str, value: Option) -> None:
    """Gurobi itself only warns of a wrong name, and moves a value that is out of range."""
    proper = next((own for own in _PARAMETERS if own.lower() == name.replace("_", "").lower()), None)
    if proper is None:
        raise unknown("gurobi", name, _PARAMETERS)
    try:
        _, kind, _, least, most, _ = model.getParamInfo(proper)
        typed = converted("gurobi", name, value, kind)
        if kind is not str and not least <= typed <= most:
            raise refused("gurobi", name, value, f"It takes {least:g} to {most:g}.")
        model.setParam(proper, typed)
    except gurobipy.GurobiError as error:
        raise refused("gurobi", name, value, error) from None


def _run(model: gurobipy.Model, task: Task, control: Control) -> Outcome:
    x, sides = _load(model, task)
    control.on_stop(model.terminate)
    try:
        model.optimize(_watcher(control))
    finally:
        control.on_stop(lambda: None)
    version = library_version("gurobi")
    verdict, message = _ENDINGS.get(model.Status, ("limit", f"Gurobi stopped at a limit, with status {model.Status}"))
    if verdict not in ("optimal", "limit"):
        return Outcome(verdict=verdict, message=message, version=version)
    bound = duals = None
    if model.IsMIP or verdict == "optimal":
        with contextlib.suppress(AttributeError, gurobipy.GurobiError):
            bound = _finite(model.ObjBound if model.IsMIP else model.ObjVal)
    if not model.SolCount:
        return Outcome(verdict="limit", bound=bound, message=f"no solution found ({message})", version=version)
    if verdict == "limit":
        return Outcome(verdict="feasible", x=x.X, bound=bound, message=f"feasible ({message})", version=version)
    if not model.IsMIP and task.row_products is None:
        with contextlib.suppress(AttributeError, gurobipy.GurobiError):
            duals = sides.duals(np.array(model.getAttr("Pi", model.getConstrs())), task)
    return Outcome(verdict="optimal", x=x.X, bound=bound, duals=duals, version=version)


def _load(model: gurobipy.Model, task: Task) -> tuple[gurobipy.MVar, Sides]:
    count, (linear, quadratic) = len(task.cost), linear_and_quadratic(task)
    kinds = np.where(task.integer, GRB.INTEGER, GRB.CONTINUOUS)
    if task.indicators is not None:
        kinds[task.indicators.switch] = GRB.BINARY
    x = model.addMVar(count, lb=task.lower, ub=task.upper, vtype=kinds)
    if len(linear.row):
        model.addMConstr(matrix_of(task.rows, task)[linear.row], x, linear.sense, linear.limit)
    squares = None
    if (products := task.objective_products) is not None:
        squares = csr_matrix((products.value, (products.first, products.second)), (count, count), float)
    model.setMObjective(squares, task.cost, task.offset, sense=GRB.MAXIMIZE if task.maximize else GRB.MINIMIZE)
    columns = x.tolist()

    def pick(numbers: list[int]) -> list[gurobipy.Var]:
        return [columns[number] for number in numbers]

    for row, sense, limit in quadratic:
        (used, values), (first, second, factors) = terms_of(task.rows, row), products_of(task, row)
        body = gurobipy.QuadExpr(gurobipy.LinExpr(values, pick(used)))
        body.addTerms(factors, pick(first), pick(second))
        model.addQConstr(body, sense, limit)
    if (indicators := task.indicators) is not None:
        for row, (switch, active) in enumerate(zip(indicators.switch, indicators.active, strict=True)):
            used, values = terms_of(indicators.rows, row)
            side, limit = gurobipy.LinExpr(values, pick(used)), float(indicators.rows.upper[row])
            model.addGenConstrIndicator(columns[switch], bool(active), side, GRB.LESS_EQUAL, limit)
    if (start := task.clean_start) is not None:
        x.Start = start
    return x, linear


def _watcher(control: Control) -> Callable[[gurobipy.Model, int], None]:
    last = Progress()

    def watch(model: gurobipy.Model, where: int) -> None:
        nonlocal last
        if control.is_stopped:  # a request that came before the search began is forgotten by Gurobi
            model.terminate()
        if where == GRB.Callback.MIP and control.report is not None:
            now = Progress(*(_finite(model.cbGet(what)) for what in (GRB.Callback.MIP_OBJBST, GRB.Callback.MIP_OBJBND)))
            if now != last:
                control.report(last := now)

    return watch


def _finite(value: float) -> float | None:
    return value if abs(value) < GRB.INFINITY else None
