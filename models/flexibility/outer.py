"""Outer, (31): only the lowest and the highest path of set-points are delivered."""

from __future__ import annotations

from gridform.dsl import If, Model
from gridform.models.flexibility.operation import PowerFlow, StorageModel, operate


def outer(m: Model, storage_model: StorageModel, power_flow: PowerFlow) -> None:
    s, t, lower, upper = m["storage", "period", "lower", "upper"]
    kappa, e_0, E_min, E_max = m["retention"][s], m["energy_initial"][s], m["energy_min"][s], m["energy_max"][s]

    edge = m.set("edge", members=["lower", "upper"], symbol="k", doc="the two edges of the band")
    state = m.for_each(edge, t)
    gain = operate(state, If(edge == "upper", upper[t], lower[t]), storage_model, power_flow)  # (31b)

    e = state.var("energy", s, lower=E_min, upper=E_max, symbol="e^S", unit="MWh", tag="31e", doc="energy stored")
    before = e[s, edge, t - 1].otherwise(e_0)
    state.constraint("dynamics", e[s] == kappa * before + gain, tag="31c", doc="energy carries over along each edge")
