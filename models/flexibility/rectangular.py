"""Rectangular, (24): from any energies within one period's ranges, every set-point leads into the next period's."""

from __future__ import annotations

from gridform.dsl import Model
from gridform.models.flexibility.operation import PowerFlow, StorageModel, operate


def rectangular(m: Model, storage_model: StorageModel, power_flow: PowerFlow) -> None:
    s, t, lower, upper = m["storage", "period", "lower", "upper"]
    kappa, e_0, E_min, E_max = m["retention"][s], m["energy_initial"][s], m["energy_min"][s], m["energy_max"][s]

    xi = m.uncertain("position", t, lower=0, upper=1, symbol=r"\xi", doc="where the set-point lies in its band")
    zeta = m.uncertain("fill", s, t, lower=0, upper=1, symbol=r"\zeta", doc="where a store starts in its range")
    state = m.for_each(t, recourse=True)
    gain = operate(state, lower[t] + (upper[t] - lower[t]) * xi[t], storage_model, power_flow)

    e_low = m.var(
        "energy_low", s, t, lower=E_min, upper=E_max, symbol=r"e^{S\downarrow}", unit="MWh", tag="21c", doc="least held"
    )
    e_high = m.var(
        "energy_high", s, t, lower=E_min, upper=E_max, symbol=r"e^{S\uparrow}", unit="MWh", tag="21c", doc="most held"
    )
    e = state.var("energy", s, symbol="e^S", unit="MWh", doc="energy stored at the period's end")

    low_before, high_before = e_low[s, t - 1].otherwise(e_0), e_high[s, t - 1].otherwise(e_0)
    before = low_before + (high_before - low_before) * zeta[s, t]
    m.constraint("range_order", e_low[s, t] <= e_high[s, t], tag="21c", doc="a range's ends are in order")
    state.constraint("dynamics", e[s] == kappa * before + gain, tag="24c", doc="from anywhere in the last range")
    state.constraint("ends_above", e[s] >= e_low[s, t], tag="24c", doc="a store ends above this range's low end")
    state.constraint("ends_below", e[s] <= e_high[s, t], tag="24c", doc="and below its high end")
