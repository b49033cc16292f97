"""All the methods side by side, like the paper's Tables 2 and 3."""

from __future__ import annotations

import time
from typing import get_args

import numpy as np
import pandas as pd

from gridform.dsl import DataError, GridformError
from gridform.models.flexibility.dispatcher import Paths, Policy
from gridform.models.flexibility.formulation import Method
from gridform.models.flexibility.reach import UnreachedError
from gridform.models.flexibility.routes import solve_method
from gridform.solvers import Result, Study

_DELIVERABLE = ("envelope", "rectangular", "single_ess", "enumeration", "affine")


def with_comparison(run: Study, result: Result, widen: bool, shortcuts: bool, paths: int, seed: int) -> Result:
    solved, rows, notes = {}, [], []
    for method in get_args(Method):
        if method == "single_ess" and len(run.data["storage"]) != 1:
            continue
        run.step(f"comparing: {method}")
        began = time.perf_counter()
        try:
            found = solve_method(run, method, widen, shortcuts)
        except GridformError as refusal:  # the case was accepted, so this method does not fit it or a user's edit
            notes.append(f"{method} is left out: {refusal.message if isinstance(refusal, DataError) else refusal}")
            continue
        rows.append((method, str(found.status), found.objective, found.bound, time.perf_counter() - began))
        if found.verified:
            solved[method] = found
    tables = {"methods": pd.DataFrame(rows, columns=["method", "status", "objective", "bound", "seconds"])}
    if len({"chord" in found.model for found in solved.values()}) > 1:
        inside = ", ".join(method for method, found in solved.items() if "chord" in found.model)
        notes.append(
            f"The cone is replaced by polyhedra in {inside}, so these may fall short of the order of Theorem 1. "
            "With power_flow=polyhedral every method has the same grid."
        )
    if solved:
        bands = {
            method: pd.DataFrame({end: found.value(end) for end in ("lower", "upper")})
            for method, found in solved.items()
        }
        tables["bands"] = pd.concat(bands, names=["method"])
    if inner := {method: found for method, found in solved.items() if method in _DELIVERABLE}:
        tables["policies"], left_out = _mean_costs(run, inner, paths, seed)
        notes += left_out
        if len(tables["policies"]) and not tables["policies"]["mean_cost"].any():
            notes.append("The case gives no costs, so every policy costs nothing.")
    return result.extended(tables=tables, notes=notes, units={"mean_cost": "$"})


def _mean_costs(run: Study, inner: dict[str, Result], count: int, seed: int) -> tuple[pd.DataFrame, list[str]]:
    """Every policy gets the same paths, drawn where the bands overlap. Where they do not, it gets the nearest point."""
    lower = np.max([found.value("lower") for found in inner.values()], axis=0)
    upper = np.min([found.value("upper") for found in inner.values()], axis=0)
    targets = lower[:, None] + (upper - lower)[:, None] * np.random.default_rng(seed).random((len(lower), count))
    choices: list[tuple[str, Policy]] = [("envelope", "interpolation")] * ("envelope" in inner)
    rows, left_out = [], []
    for method, policy in [*choices, *((method, "auto") for method in inner)]:
        run.step(f"delivering {count} paths: {method}")
        name = "interpolation" if policy == "interpolation" else "affine rule" if method == "affine" else "greedy"
        try:
            began, paths, total = time.perf_counter(), Paths(inner[method], policy, count, run.solve), 0.0
        except UnreachedError as refusal:
            left_out.append(f"The {name} policy of {method} is left out: {refusal.message}")
            continue
        for period, wanted in enumerate(targets):
            _, costs = paths.step(np.clip(wanted, paths.lower[period], paths.upper[period]))
            total += sum(cost.sum() for cost in costs.values())
        rows.append((method, name, total / count, (time.perf_counter() - began) / count))
    return pd.DataFrame(rows, columns=["method", "policy", "mean_cost", "seconds_per_path"]), left_out
