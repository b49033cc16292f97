"""The study behind `gridform solve der_aggregation`: the bid, what pooling is worth, and who gets what."""

from __future__ import annotations

import warnings
from typing import Any, Literal

from gridform import solvers
from gridform.dsl import GridformWarning
from gridform.models.options import require_whole, without_effect
from gridform.solvers import Result, Study

_DRAFT_ENTRIES = 200  # members × periods × scenarios
_ROUGH_GAP = 0.01


def study(
    run: Study,
    sharing: Literal["auto", "none", "shapley", "nucleolus", "proportional"] = "auto",
    samples: int = 0,
    seed: int = 0,
    keep_scenarios: int = 0,
    scenario_value: bool = False,
) -> Result:
    from gridform.dsl.scenarios import reduce_scenarios
    from gridform.models.der_aggregation import sharing as split
    from gridform.models.der_aggregation import tables

    require_whole(0, keep_scenarios=keep_scenarios, samples=samples, seed=seed)
    split.check_rule(run, sharing, samples)
    data = reduce_scenarios(run.model, run.data, keep_scenarios) if keep_scenarios else run.data
    is_draft = run.options["formulation"] in ("settlement_storage", "bilateral_storage", "netted_storage")
    result = run.solve(data=data if keep_scenarios else None, start=_first_plan(run, data) if is_draft else None)
    if not result.verified:
        return result
    notes = without_effect(run, "scheduled_charge" not in run.model, "without a schedule", bid_rule="at_most")
    notes += without_effect(run, tables.bids_alone(result), "where each member bids alone", sharing="auto")
    result = tables.with_trades(tables.with_bids(result)).extended(notes=notes)

    if tables.bids_alone(result):
        own = tables.expected_by_member(result, "generation").to_frame("expected_generation")
        result = split.report_members(result, own.assign(share=result.value("worth")))
    elif sharing == "auto" and not split.has_closed_form(run):
        result = result.extended(notes=["To split the profit, set sharing=shapley. It takes a solve per coalition."])
    elif sharing != "none":
        result = split.with_shares(run, result, data, "shapley" if sharing == "auto" else sharing, samples, seed)
    return _with_scenario_value(run, result, data) if scenario_value else result


def _first_plan(run: Study, data: dict[str, Any]) -> Result | None:
    """Solvers find no solution of a large draft unaided, but soon do once each member bids as it would alone."""
    if len(data["member"]) * len(data["period"]) * len(data["scenario"]) > _DRAFT_ENTRIES:
        warnings.warn(
            "a draft formulation of this size is rarely proven optimal. Stop it with a time limit, a gap or Ctrl-C.",
            GridformWarning,
            stacklevel=1,
        )
    run.step("finding a first plan")
    alone = run.solve(run.build(formulation="individual_storage", form="compact"), data, gap=_ROUGH_GAP)
    plan = run.solve(data=data, fixed={"member_bid": alone.value("bid")}, gap=_ROUGH_GAP) if alone.verified else alone
    run.step("")
    return plan if plan.verified else None


def _with_scenario_value(run: Study, result: Result, data: dict[str, Any]) -> Result:
    neutral, notes = result, []
    if data.get("risk_weight"):
        run.step("solving without the risk weight")
        neutral, notes = run.solve(data=data | {"risk_weight": 0}), ["VSS and EVPI are those of a risk weight of 0."]
        if not neutral.verified:
            return result.extended(notes=["There was no time left for VSS and EVPI."])
    valued = solvers.scenario_value(
        neutral, [name for name in ("bid", "member_bid", "scheduled_charge") if name in run.model]
    )
    added = {name: value for name, value in valued.metrics.items() if name not in neutral.metrics}
    return result.extended(
        metrics=added, units=dict.fromkeys(added, "$"), notes=[*notes, *valued.notes[len(neutral.notes) :]]
    )
