"""Clears the whole markets as plain linear programs at the company's bids, to see that it gets what it planned."""

from __future__ import annotations

from typing import Any

import numpy as np

from gridform.dsl import Model, Sum
from gridform.models.disco_bidding import markets
from gridform.models.disco_bidding.inputs import Markets
from gridform.solvers import Result, Study

_DAY_AHEAD = ("block_output", "block_load", "output", "load", "up_reserve", "down_reserve", "load_reserve", "bought_da")
_TOLERANCE = 1e-6


def cleared(run: Study, plan: Result, data: dict[str, Any]) -> Result | None:
    """Both markets' dispatch at the plan's purchases, or None if a market would rather give it other quantities."""
    bids = {"bid_da": plan.value("price_da"), "bid_rt": plan.value("price_rt")}
    held: dict[str, Any] = {}
    for name, purchase in (("da", "purchase_ahead"), ("rt", "purchase_rt")):
        model = _at_bids(with_real_time=name == "rt")
        own = {key: values for key, values in (data | bids).items() if key in model}
        free = run.solve(model, own, fixed=held, time_limit=np.inf)
        planned = run.solve(model, own, fixed=held | {f"bought_{name}": plan.value(purchase)}, time_limit=np.inf)
        if not (free.verified and planned.verified):
            return None
        best, found = (np.atleast_1d(result.value("operator_cost")) for result in (free, planned))
        turnover = np.abs(plan.value(f"price_{name}")).max() * float(data["exchange_limit"]) * len(data["period"])
        if np.any(found - best > _TOLERANCE * (1 + turnover)):
            return None
        held = {key: planned.value(key) for key in _DAY_AHEAD}
    return planned


def _at_bids(with_real_time: bool) -> Model:
    m = Model("clearing")
    k = Markets(m)
    t, s = k.t, m.set("scenario")
    early = m.var("bought_da", t)[t]
    da = markets.day_ahead(m, k, early)
    if not with_real_time:
        m.minimize(m.expression("operator_cost", Sum(t, da.cost - m.param("bid_da", t)[t] * early)))
        return m
    late = m.var("bought_rt", t, s)[t, s]
    cost = markets.real_time(m, k, da, early + late, s) - m.param("bid_rt", t, s)[t, s] * late
    m.minimize(Sum(s, m.expression("operator_cost", Sum(t, cost))[s]))
    return m
