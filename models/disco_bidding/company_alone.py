"""The company without the markets, as the price steps use it, and two faster forms of the feeder's losses."""

from __future__ import annotations

from typing import Literal

from gridform.dsl import Expression, Max, Min, Model, Piecewise
from gridform.models.disco_bidding.company import StorageStage, objective, purchases, resources, storage
from gridform.models.disco_bidding.feeder import day_ahead_feeder, one_node, real_time_feeder
from gridform.models.disco_bidding.inputs import company_inputs, market_inputs

# "hull" lets a loss lie anywhere between its curve and the chord across it. That needs no binaries, and gives a bound.
Losses = Literal["none", "pwl", "hull"]


def buyer() -> Model:
    """The data and the two purchases. What they cost is for the caller to say, and then to call `operate`."""
    m = Model("disco_bidding")
    market_inputs(m)
    company_inputs(m)
    purchases(m)
    return m


def operate(m: Model, payment: Expression, stage: StorageStage, losses: Losses) -> None:
    resources(m)
    storage(m, stage)
    if losses == "none":
        one_node(m)
    else:
        day_ahead_feeder(m)
        _losses_within_reach(m, "da", exact=losses == "pwl")
        real_time_feeder(m)
        _losses_within_reach(m, "rt", exact=losses == "pwl")
    objective(m, payment)


def _losses_within_reach(m: Model, stage: str, exact: bool) -> None:
    """Only the segments between a flow's least and most, which reach.py works out, get a binary or a row."""
    j, limit, segments = m["branch", "branch_limit", "loss_segments"]
    keys = (j, m["period"]) if stage == "da" else (j, m["period"], m["scenario"])
    flow, loss, low, high = (m[f"{stage}_{name}"][keys] for name in ("branch_flow", "loss", "least_flow", "most_flow"))
    least, most = Max(low, -limit[j]), Min(high, limit[j])
    point, inner = (m.range(f"{stage}_{role}", -segments, segments) for role in ("point", "knot"))
    factor = m["resistance"][j] * (1 + m["reactive_ratio"] ** 2) / m["nominal_voltage"] ** 2
    spacing = limit[j] / segments

    def on_curve(x: Expression) -> Expression:
        return Piecewise(x, spacing * inner.value, factor * (spacing * inner.value) ** 2, over=inner)

    if exact:
        reached = Max(least, Min(most, spacing * point.value))
        m.constraint(f"{stage}_losses", loss == Piecewise(flow, reached, on_curve(reached), over=point))
        return
    left, right = spacing * (point.value - 1), spacing * point.value
    meets = (point > point.first) & (right >= least) & (left <= most)
    m.constraint(f"{stage}_least_loss", loss >= factor * ((left + right) * flow - left * right), where=meets)
    slope = (on_curve(most) - on_curve(least)) / Max(most - least, 1e-9)
    m.constraint(f"{stage}_most_loss", loss <= on_curve(least) + slope * (flow - least))
