"""The distribution company's own problem, (1)-(31), given what the markets charge for its purchases."""

from __future__ import annotations

from typing import Literal

from gridform.dsl import CVaR, Expectation, Expression, If, Model, Set, Sum
from gridform.models.blocks import net_charge
from gridform.models.disco_bidding.feeder import Losses, Supply, balance
from gridform.models.disco_bidding.inputs import Company, Markets

StorageStage = Literal["both", "day_ahead", "real_time"]


def purchases(m: Model, k: Markets, c: Company) -> tuple[Expression, Expression]:
    limit, t, s = k.exchange_limit, c.t, c.s
    early = m.var("purchase_ahead", t, lower=-limit, upper=limit, unit="MW", symbol="p^{DA}", tag="35")[t]
    late = m.var("purchase_rt", t, s, lower=-limit, upper=limit, unit="MW", symbol="p^{RT}", tag="55")[t, s]
    m.constraint("most_exchange", early + late <= limit, tag="19")
    m.constraint("least_exchange", early + late >= -limit, tag="19")
    m.metric("purchase_da", early, unit="MW")
    return early, late


def operate(
    m: Model, c: Company, early: Expression, late: Expression, payment: Expression, stage: StorageStage, losses: Losses
) -> None:
    """`payment` is what both purchases cost in each period and scenario."""
    t, s, f, k, a, e = c.t, c.s, c.f, c.k, c.a, c.e
    renewable = m.var("renewable_schedule", f, t, lower=0, upper=c.renewable_capacity[f], unit="MW", tag="5")[f, t]
    dg = m.var("dg_output", k, t, lower=0, upper=c.dg_max[k], unit="MW")
    m.either("dg_off_or_on", dg[k, t] <= 0, dg[k, t] >= c.dg_min[k], tag="6")
    change = dg[k, t] - dg[k, t - 1].otherwise(c.dg_initial[k])
    m.constraint("dg_ramps_up", change <= c.dg_ramp_up[k], tag="7")
    m.constraint("dg_ramps_down", -change <= c.dg_ramp_down[k], tag="7")
    interrupted = m.var("interrupted", a, t, lower=0, upper=c.interruptible_max[a], unit="MW", tag="8")[a, t]

    idle = 0 * c.charge_max[e], 0 * c.discharge_max[e]
    planned = idle if stage == "real_time" else _battery(m, c, "scheduled_")
    if stage != "real_time":
        m.either("charge_or_discharge", planned[0] <= 0, planned[1] <= 0, tag="9")
    charge, discharge = planned if stage == "day_ahead" else _battery(m, c, "", s)

    actual = c.renewable_output[f, t, s]
    scheduled = Supply(early, renewable, dg[k, t], interrupted, planned[1] - planned[0])
    delivered = Supply(early + late, actual, dg[k, t], interrupted, discharge - charge)
    balance(m, c, losses, "da", (t,), scheduled, c.load_forecast[t], tag="4")
    balance(m, c, losses, "rt", (t, s), delivered, c.load_actual[t, s], tag="18")

    own = (
        Sum(f, c.renewable_price[t] * actual)
        + Sum(k, c.dg_price[t] * dg[k, t])
        + Sum(a, (c.interruption_price[t] + c.retail_price[t]) * interrupted)
        + Sum(e, c.discharge_price[t] * discharge - c.charge_price[t] * charge)
        - c.retail_price[t] * c.load_actual[t, s]
    )
    cost = m.expression("cost", Sum(t, payment + own), unit="$", symbol="TC", tag="3, 17")[s]
    mean = m.metric("expected_cost", Expectation(s, cost), unit="$", tag="1")
    tail = m.metric("cvar", CVaR(s, cost, c.confidence), unit="$", tag="28")
    m.minimize(
        mean + If(c.risk_weight > 0, c.risk_weight * tail), unit="$", doc="expected cost + risk_weight × CVaR", tag="31"
    )


def _battery(m: Model, c: Company, prefix: str, *s: Set) -> tuple[Expression, Expression]:
    """The day-ahead schedule, or with the scenarios `s` the total use in each."""
    e, t = c.e, c.t
    power, level, law = ("20", "21", "22, 23") if s else ("9", "10", "11, 12")
    charge = m.var(f"{prefix}charge", e, t, *s, lower=0, upper=c.charge_max[e], unit="MW", tag=power)
    discharge = m.var(f"{prefix}discharge", e, t, *s, lower=0, upper=c.discharge_max[e], unit="MW", tag=power)
    energy = m.var(f"{prefix}energy", e, t, *s, lower=c.energy_min[e], upper=c.energy_max[e], unit="MWh", tag=level)
    before = energy[e, t - 1, *s].otherwise(c.energy_initial[e])
    gained = net_charge(charge[e, t, *s], discharge[e, t, *s], c.charge_efficiency[e], c.discharge_efficiency[e])
    m.constraint(f"{prefix}dynamics", energy[e, t, *s] == before + gained, tag=law)
    m.constraint(f"{prefix}closing", energy[e, t.last, *s] == c.energy_initial[e])
    return charge[e, t, *s], discharge[e, t, *s]
