"""Envelope, (27): each store keeps its draw within limits that are safe whatever it drew before."""

from __future__ import annotations

from gridform.dsl import If, Model
from gridform.models.flexibility.operation import PowerFlow, StorageModel, operate


def envelope(m: Model, storage_model: StorageModel, power_flow: PowerFlow) -> None:
    s, t, lower, upper = m["storage", "period", "lower", "upper"]
    kappa, e_0, E_min, E_max = m["retention"][s], m["energy_initial"][s], m["energy_min"][s], m["energy_max"][s]
    F_min = -m["period_hours"] * m["charge_limit"][s] * m["charge_efficiency"][s]
    F_max = m["period_hours"] * m["discharge_limit"][s] / m["discharge_efficiency"][s]

    edge = m.set("edge", members=["lower", "upper"], symbol="k", doc="the two edges of the band")
    state = m.for_each(edge, t)
    F = -operate(state, If(edge == "upper", upper[t], lower[t]), storage_model, power_flow)  # (27e)

    F_low = m.var("draw_low", s, t, lower=F_min, symbol=r"F^\downarrow", unit="MWh", doc="least energy drawn")
    F_high = m.var("draw_high", s, t, upper=F_max, symbol=r"F^\uparrow", unit="MWh", doc="most energy drawn")
    e_low = m.var(
        "energy_low", s, t, lower=E_min, upper=E_max, symbol=r"e^{S\downarrow}", unit="MWh", tag="27g", doc="least held"
    )
    e_high = m.var(
        "energy_high", s, t, lower=E_min, upper=E_max, symbol=r"e^{S\uparrow}", unit="MWh", tag="27g", doc="most held"
    )

    kept_high, kept_low = kappa * e_high[s, t - 1].otherwise(e_0), kappa * e_low[s, t - 1].otherwise(e_0)
    m.constraint("highest_energy", e_high[s, t] == kept_high - F_low[s, t], tag="27c", doc="always drawing the least")
    m.constraint("lowest_energy", e_low[s, t] == kept_low - F_high[s, t], tag="27d", doc="always drawing the most")
    state.constraint("draws_at_least", F >= F_low[s, t], tag="27f", doc="either edge keeps above the lower envelope")
    state.constraint("draws_at_most", F <= F_high[s, t], tag="27f", doc="and below the upper one")
