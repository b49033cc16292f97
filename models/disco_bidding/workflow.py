"""The study behind `gridform solve disco_bidding`: by price steps where they apply, else by optimality conditions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

from gridform.dsl import DataError
from gridform.models.options import without_effect
from gridform.solvers import Result, Study

_FRONTIER = (0, 0.25, 0.5, 1, 2, 5, 20)
Method = Literal["auto", "price_steps", "kkt"]


def study(run: Study, method: Method = "auto", frontier: bool = False) -> Result:
    from gridform.models.disco_bidding.tables import with_prices

    if run.options["stage"] != "full":
        result = run.solve()
        notes = without_effect(run, True, "unless stage=full", rt_cost="exact", method="auto", frontier=False)
        return with_prices(result).extended(notes=notes) if result.verified else result
    plan = _planner(run, method)
    result = plan(run.data)
    if not (frontier and result.verified):
        return result

    import pandas as pd

    plans = {weight: plan(run.data | {"risk_weight": weight}) for weight in _FRONTIER}
    rows = [(w, str(r.status), r.metrics["expected_cost"], r.metrics["cvar"]) for w, r in plans.items() if r.verified]
    table = pd.DataFrame(rows, columns=["risk_weight", "status", "expected_cost", "cvar"])
    return result.extended(tables={"frontier": table})


def _planner(run: Study, method: Method) -> Callable[[dict[str, Any]], Result]:
    from gridform.models.disco_bidding.arrays import Arrays
    from gridform.models.disco_bidding.diagnosis import NO_PLAN
    from gridform.models.disco_bidding.price_steps import PriceSteps
    from gridform.models.disco_bidding.probes import NotSeparable
    from gridform.models.disco_bidding.reach import reach_of
    from gridform.models.disco_bidding.tables import with_plan

    arrays = Arrays(run.model, run.model.read(run.data))
    reach = reach_of(arrays, run.options["storage_stage"], has_feeder=run.options["feeder"] == "pwl")
    steps, notes = None, []

    def give_up(reason: NotSeparable) -> None:
        if run.time_left == 0:
            notes.append("The time ran out before the price steps were found.")
            return
        if method == "price_steps":
            raise DataError(f"the price-step method does not apply: {reason}. Use method=kkt.")
        notes.append(f"Solved by optimality conditions, since {reason}.")

    try:
        if method != "kkt" and run.options["rt_cost"] == "mccormick":
            raise NotSeparable("McCormick's payment is not linear between the price steps")
        steps = None if method == "kkt" else PriceSteps(run, arrays, reach)
    except NotSeparable as reason:
        give_up(reason)

    def plan(data: dict[str, Any]) -> Result:
        if steps is not None:
            try:
                result, markets = steps.solve(data)
                checked = "Solved by price steps. Both markets, cleared again at these bids, give these quantities."
                return result if markets is None else with_plan(result, markets).extended(notes=[checked])
            except NotSeparable as reason:
                give_up(reason)
        run.step("")
        result = run.solve(data=data | reach.flows).extended(notes=notes)
        if result.status == "infeasible":
            return result.extended(notes=[NO_PLAN])
        return with_plan(result, result) if result.verified else result

    return plan
