"""Single-ESS, (25): from either end of one period's range of energy, either edge leads into the next period's."""

from __future__ import annotations

from gridform.dsl import If, Model
from gridform.models.flexibility.operation import PowerFlow, StorageModel, operate


def single_ess(m: Model, storage_model: StorageModel, power_flow: PowerFlow) -> None:
    s, t, lower, upper = m["storage", "period", "lower", "upper"]
    kappa, e_0, E_min, E_max = m["retention"][s], m["energy_initial"][s], m["energy_min"][s], m["energy_max"][s]

    edge = m.set("edge", members=["lower", "upper"], symbol="k", doc="the two edges of the band")
    corner = m.set("corner", members=["lower", "upper"], symbol="c", doc="the two ends of the last range")
    state = m.for_each(edge, corner, t)
    gain = operate(state, If(edge == "upper", upper[t], lower[t]), storage_model, power_flow)  # (25c)

    e_low = m.var(
        "energy_low", s, t, lower=E_min, upper=E_max, symbol=r"e^{S\downarrow}", unit="MWh", tag="21c", doc="least held"
    )
    e_high = m.var(
        "energy_high", s, t, lower=E_min, upper=E_max, symbol=r"e^{S\uparrow}", unit="MWh", tag="21c", doc="most held"
    )
    e = state.var("energy", s, symbol="e^S", unit="MWh", doc="energy stored at the period's end")

    low_before, high_before = e_low[s, t - 1].otherwise(e_0), e_high[s, t - 1].otherwise(e_0)
    before = low_before + (high_before - low_before) * If(corner == "upper", 1)
    m.constraint("range_order", e_low[s, t] <= e_high[s, t], tag="21c", doc="a range's ends are in order")
    state.constraint("dynamics", e[s] == kappa * before + gain, tag="25d", doc="from either end of the last range")
    state.constraint("ends_above", e[s] >= e_low[s, t], tag="25d", doc="a store ends above this range's low end")
    state.constraint("ends_below", e[s] <= e_high[s, t], tag="25d", doc="and below its high end")
