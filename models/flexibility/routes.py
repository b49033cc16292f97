"""Solving one method on one case by the quickest route that is exact for it."""

from __future__ import annotations

from typing import Any

import numpy as np

from gridform.models.flexibility.corners import at_corners
from gridform.models.flexibility.widening import widening
from gridform.solvers import Result, Study

_KEPT = ("lower", "upper", "draw_low", "draw_high")


def is_transport(run: Study) -> bool:
    """DC flow on a radial grid has no loop law, so grid and stores form a flow network with gains.

    A certificate that such a network is infeasible splits into its positive and its negative prices, and one of the
    two halves is a certificate too. Its worst case has all supplies, energies and set-points alike, at one end of
    their ranges. So the lowest and the highest corner stand for all.
    """
    return run.options["power_flow"] == "dc" and len(run.data["line"]) == len(run.data["bus"]) - 1


def solve_method(run: Study, method: str, widen: bool, shortcuts: bool) -> Result:
    options = {name: run.options[name] for name in ("storage_model", "power_flow", "index")}
    stores = len(run.data["storage"])
    if options["storage_model"] == "general" and method in ("rectangular", "enumeration", "two_stage"):
        if any(np.any(run.data.get(name, 1) < 1) for name in ("charge_efficiency", "discharge_efficiency")):
            if stores == 1 and method != "two_stage":
                return _solve(run, "single_ess").extended(
                    notes=[f"With one store, {method} is single_ess (Proposition 7)."]
                )
            return _bracket(run, method, "single_ess" if stores == 1 else "envelope", widen)
        options["storage_model"] = "convex"
    if method == "envelope" and widen and stores:
        return _widened(run, options)
    if shortcuts and method == "rectangular" and (stores <= 1 or is_transport(run)):
        return run.solve(at_corners(method, **options))
    if shortcuts and method == "two_stage" and (not stores or is_transport(run)):
        return run.solve(at_corners(method, **options))
    return _solve(run, method)


def _solve(run: Study, method: str) -> Result:
    return run.solve() if method == run.options["method"] else run.solve(run.build(method=method))


def _bracket(run: Study, method: str, inner: str, widen: bool) -> Result:
    result, outer = solve_method(run, inner, widen, shortcuts=True), _solve(run, "outer")
    note = (
        f"With lossy general storage, {method} cannot be solved exactly. "
        f"This is the band of {inner}, and the bound is that of outer; the optimum lies between them."
    )
    if outer.status == "infeasible":
        return outer
    return result.bounded_by(outer.bound).extended(notes=[note])


def _widened(run: Study, options: dict[str, Any]) -> Result:
    """Among the best bands, the one whose stores have the most room: step (28)."""
    best = _solve(run, "envelope")
    if best.objective is None:
        return best
    floor = best.objective - 1e-9 * max(1.0, abs(best.objective))
    wide = run.solve(widening(**options), run.data | {"least_index": floor})
    if wide.verified:
        result = run.solve(best.model, fixed={name: wide.value(name) for name in _KEPT})
        if result.verified:
            return result.bounded_by(best.bound)
    return best.extended(notes=["The envelopes were not widened, since step (28) found no solution."])
