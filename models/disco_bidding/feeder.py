"""The company's balance: one lossless node, or linearised DistFlow in place of (13)-(16) and (24)-(27)."""

from __future__ import annotations

from typing import Literal

import attrs

from gridform.dsl import Expression, Max, Min, Model, Piecewise, Set, Sum
from gridform.models.blocks import net_inflow
from gridform.models.disco_bidding.inputs import Company

# "hull" lets a loss lie anywhere between its curve and the chord across it. That needs no binaries, and gives a bound.
Losses = Literal["none", "pwl", "hull"]


@attrs.frozen(eq=False)
class Supply:
    """What meets the load, a day ahead or in a scenario."""

    purchase: Expression
    renewable: Expression
    dg: Expression
    interrupted: Expression
    released: Expression


def balance(
    m: Model, c: Company, losses: Losses, name: str, over: tuple[Set, ...], supply: Supply, load: Expression, tag: str
) -> None:
    i, j, purchase = c.i, c.j, supply.purchase
    sources = [
        (c.f, c.renewable_node, supply.renewable),
        (c.k, c.dg_node, supply.dg),
        (c.a, c.interruptible_node, supply.interrupted),
        (c.e, c.storage_node, supply.released),
    ]
    if losses == "none":
        m.constraint(f"{name}_supply", purchase + sum(Sum(own, power) for own, _, power in sources) == load, tag=tag)
        return

    # The ranges that the flows can reach. The study works them out; without them every segment keeps its binary.
    least = Max(m.param(f"{name}_least_flow", j, *over, default=-c.branch_limit[j])[j, *over], -c.branch_limit[j])
    most = Min(m.param(f"{name}_most_flow", j, *over, default=c.branch_limit[j])[j, *over], c.branch_limit[j])
    flow = m.var(f"{name}_branch_flow", j, *over, lower=least, upper=most, unit="MW")[j, *over]
    loss = m.var(f"{name}_loss", j, *over, lower=0, unit="MW")[j, *over]
    voltage = m.var(f"{name}_voltage", i, *over, lower=c.voltage_min, upper=c.voltage_max, unit="p.u.")
    _loss_curve(m, c, name, flow, loss, least, most, exact=losses == "pwl")

    local = sum(Sum(own, power, where=node[own] == i) for own, node, power in sources) - c.load_share[i] * load
    inflow = net_inflow(c.from_node, c.to_node, flow + loss / 2, flow - loss / 2)
    bought = Sum((), purchase, where=c.substation_node == i)
    m.constraint(f"{name}_supply", local + inflow + bought == 0, over=(i, *over), tag=tag)
    drop = (c.resistance[j] + c.reactive_ratio * c.branch_reactance[j]) * flow / c.nominal_voltage**2
    m.constraint(f"{name}_voltage_drop", voltage[c.to_node[j], *over] == voltage[c.from_node[j], *over] - drop)
    m.constraint(f"{name}_substation_voltage", voltage[c.substation_node, *over] == 1)


def _loss_curve(
    m: Model,
    c: Company,
    name: str,
    flow: Expression,
    loss: Expression,
    least: Expression,
    most: Expression,
    exact: bool,
) -> None:
    j = c.j
    point, inner = (m.range(f"{name}_{role}", -c.loss_segments, c.loss_segments) for role in ("point", "knot"))
    factor = c.resistance[j] * (1 + c.reactive_ratio**2) / c.nominal_voltage**2
    spacing = c.branch_limit[j] / c.loss_segments

    def on_curve(x: Expression) -> Expression:
        return Piecewise(x, spacing * inner.value, factor * (spacing * inner.value) ** 2, over=inner)

    if exact:  # a price maker gains by burning power, so the loss must equal its curve, not merely exceed it
        reached = Max(least, Min(most, spacing * point.value))
        m.constraint(f"{name}_losses", loss == Piecewise(flow, reached, on_curve(reached), over=point))
        return
    left, right = spacing * (point.value - 1), spacing * point.value
    meets = (point > point.first) & (right >= least) & (left <= most)
    m.constraint(f"{name}_least_loss", loss >= factor * ((left + right) * flow - left * right), where=meets)
    slope = (on_curve(most) - on_curve(least)) / Max(most - least, 1e-9)
    m.constraint(f"{name}_most_loss", loss <= on_curve(least) + slope * (flow - least))
