"""The least cost now that keeps every later set-point deliverable, for several independent paths side by side."""

from __future__ import annotations

from gridform.dsl import If, Model, Sum
from gridform.models.flexibility.inputs import declare_inputs
from gridform.models.flexibility.operation import PowerFlow, StorageModel, operate

# A band is only as exact as the solver that found it, so its ranges are given this much play, in MWh.
_PLAY = 2e-6
# In $/MWh. It keeps a store that costs nothing from charging and discharging at once for no reason.
_WEAR = 1e-6


def within_limits(storage_model: StorageModel, power_flow: PowerFlow) -> Model:
    """(26) and (29), both as limits on the energy drawn. The data holds only the period at hand."""
    m = Model("dispatch")
    declare_inputs(m, is_dc=power_flow == "dc")
    s, t, p = m["storage"], m["period"], m.set("path", symbol="p", doc="paths of set-points")
    p_A = m.param("target", p, symbol="p^A_0", unit="MW", doc="the set-point to deliver")
    F_low = m.param("least_draw", s, p, symbol=r"F^\downarrow", unit="MWh", doc="least energy that may be drawn")
    F_high = m.param("most_draw", s, p, symbol=r"F^\uparrow", unit="MWh", doc="most energy that may be drawn")

    state = m.for_each(p, t)
    F = -operate(state, p_A[p], storage_model, power_flow)  # (29b)
    state.constraint("not_too_little", F >= F_low[s, p] - _PLAY, tag="29c", doc="a store draws at least this")
    state.constraint("not_too_much", F <= F_high[s, p] + _PLAY, tag="29c", doc="and at most this")
    _minimize_cost(m, now=(p, t.first), tag="29a")
    return m


def looking_ahead(storage_model: StorageModel, power_flow: PowerFlow) -> Model:
    """(18): enumeration's tree from the period at hand, which is the first in the data."""
    m = Model("dispatch")
    declare_inputs(m, is_dc=power_flow == "dc")
    s, t, p = m["storage"], m["period"], m.set("path", symbol="p", doc="paths of set-points")
    kappa, E_min, E_max = m["retention"][s], m["energy_min"][s], m["energy_max"][s]
    p_A = m.param("target", p, symbol="p^A_0", unit="MW", doc="the set-point to deliver")
    e_0 = m.param("start", s, p, symbol="e^S_-", unit="MWh", doc="energy stored now")
    lower = m.param("lower", t, symbol=r"p^{A\vee}", unit="MW", doc="the least import promised")
    upper = m.param("upper", t, symbol=r"p^{A\wedge}", unit="MW", doc="the most import promised")

    k = m.range("history", 0, 2**t.size - 1, symbol="k", doc="set-points so far: binary digit t is 1 at the upper edge")
    half = 2 ** (t.position - 1)
    is_high = k.value >= half
    state = m.for_each(p, k, t, where=k.value < 2 * half)
    gain = operate(state, If(t == t.first, p_A[p], If(is_high, upper[t], lower[t])), storage_model, power_flow)

    if power_flow == "socp":  # an interior-point method needs room, so each step leaves some to the next
        play = _PLAY * (1 - (t.position - 1) / 20)
        E_min, E_max = E_min - play, E_max + play
    e = state.var("held", s, lower=E_min, upper=E_max, symbol="e^S", unit="MWh", tag="11c", doc="energy stored")
    before = If(t > t.first, e[s, p, k - If(is_high, half), t - 1], e_0[s, p])
    state.constraint("carries_over", e[s] == kappa * before + gain, tag="18c", doc="along each history")
    _minimize_cost(m, now=(p, 0, t.first), tag="18a")
    return m


def _minimize_cost(m: Model, now: tuple[object, ...], tag: str) -> None:
    """`now` holds the keys of the state that is dispatched."""
    s, g, d, p = m["storage", "generator", "load", "path"]
    p_G = m.expression("generation_now", m["generation"][g, *now], over=(g, p), doc="power generated now")
    p_D = m.expression("consumption_now", m["consumption"][d, *now], over=(d, p), doc="load served now")
    p_sc = m.expression("charge_now", m["charge"][s, *now], over=(s, p), doc="power into a store now")
    p_sd = m.expression("discharge_now", m["discharge"][s, *now], over=(s, p), doc="power out of a store now")
    cost = (
        Sum(g, m["generation_cost"][g] * p_G[g, p])
        - Sum(d, m["curtailment_cost"][d] * p_D[d, p])
        + Sum(s, (m["storage_cost"][s] + _WEAR) * (p_sc[s, p] + p_sd[s, p]))
    )
    m.minimize(Sum(p, cost), tag=tag, doc="cost per hour of this period")
