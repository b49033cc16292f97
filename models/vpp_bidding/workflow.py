"""The study behind `gridform solve vpp_bidding`: the bid, its true worst case, and how it fares out of sample."""

from __future__ import annotations

from typing import Any

from gridform.models.options import require_whole, without_effect
from gridform.solvers import Result, Study

_BUDGETS = ("price_budget", "reserve_price_budget", "unit_budget", "demand_budget")
_FALLBACK = (
    "No choice of deviating periods is both feasible and the worst at the prices that it brings about. "
    "This bid ranks the units' and demands' deviations at the median price instead (robustness=median_profit)."
)


def study(run: Study, assessment: bool = False, largest_budget: int = 9, samples: int = 1000, seed: int = 0) -> Result:
    from gridform.models.vpp_bidding.diagnosis import broken_limits
    from gridform.models.vpp_bidding.tables import with_bids

    require_whole(1, samples=samples)
    require_whole(0, largest_budget=largest_budget, seed=seed)
    result = _bid(run, run.options["robustness"], None)
    if result.status == "infeasible":
        return result.extended(
            notes=["The plant cannot meet its own limits, whatever it bids.", *broken_limits(result)]
        )
    if not result.verified:
        return result
    is_baseline = run.options["robustness"] != "profit"
    result = result.extended(notes=without_effect(run, is_baseline, "unless robustness=profit", formulation="compact"))
    run.step("judging the bid")
    judged = _judge(run, result, samples, seed)
    result = with_bids(result.extended(metrics=judged, units=dict.fromkeys(judged, "€")))
    if judged["worst_profit"] is None:
        result = result.extended(notes=["There was no time left to prove the worst profit."])
    return _with_assessment(run, result, largest_budget, samples, seed) if assessment else result


def _bid(run: Study, robustness: str, data: dict[str, Any] | None) -> Result:
    """Profit robustness may have no self-consistent choice, but a ranking at fixed prices always exists."""
    result = run.solve(None if robustness == run.options["robustness"] else run.build(robustness=robustness), data)
    if robustness != "profit":
        return result
    if result.status == "infeasible":
        fallback = run.solve(run.build(robustness="median_profit"), data)
        return fallback.extended(metrics={"self_consistent": False}, notes=[_FALLBACK]) if fallback.verified else result
    return result.extended(metrics={"self_consistent": True}) if result.verified else result


def _judge(run: Study, result: Result, samples: int, seed: int) -> dict[str, float | None]:
    from gridform.models.vpp_bidding.offer import Offer
    from gridform.models.vpp_bidding.out_of_sample import assess
    from gridform.models.vpp_bidding.worst_case import worst_profit

    offer = Offer.of(result)
    return {"worst_profit": worst_profit(run, offer), **assess(offer, samples, seed)}


def _with_assessment(run: Study, result: Result, largest_budget: int, samples: int, seed: int) -> Result:
    import pandas as pd

    rows = []
    for robustness in ("profit", "energy"):
        for budget in range(min(largest_budget, len(run.data["period"])) + 1):
            run.step(f"assessing {robustness} robustness at budget {budget}")
            found = _bid(run, robustness, run.data | dict.fromkeys(_BUDGETS, budget))
            status = "fallback" if found.metrics.get("self_consistent") is False else str(found.status)
            judged = _judge(run, found, samples, seed) if found.verified else {}
            rows.append(
                {"robustness": robustness, "budget": budget, "status": status, "objective": found.objective, **judged}
            )
    money = ["objective", "worst_profit", "operating_profit", "penalty", "net_profit"]
    table = pd.DataFrame(rows, columns=["robustness", "budget", "status", *money]).astype(dict.fromkeys(money, float))
    return result.extended(tables={"assessment": table}, units=dict.fromkeys(money, "€"))
