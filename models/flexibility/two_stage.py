"""Two-stage, (12): every path of set-points is delivered, with the whole of it known in advance."""

from __future__ import annotations

from gridform.dsl import Model
from gridform.models.flexibility.operation import PowerFlow, StorageModel, operate


def two_stage(m: Model, storage_model: StorageModel, power_flow: PowerFlow) -> None:
    s, t, lower, upper = m["storage", "period", "lower", "upper"]
    kappa, e_0, E_min, E_max = m["retention"][s], m["energy_initial"][s], m["energy_min"][s], m["energy_max"][s]

    xi = m.uncertain("position", t, lower=0, upper=1, symbol=r"\xi", doc="where the set-point lies in its band")
    state = m.for_each(t, recourse=True)
    gain = operate(state, lower[t] + (upper[t] - lower[t]) * xi[t], storage_model, power_flow)  # (11a)

    e = state.var("energy", s, lower=E_min, upper=E_max, symbol="e^S", unit="MWh", tag="11c", doc="energy stored")
    before = e[s, t - 1].otherwise(e_0)
    state.constraint("dynamics", e[s] == kappa * before + gain, tag="11b", doc="energy carries over")
