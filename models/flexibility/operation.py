"""One period's operation, the paper's set C_t of (10a) and (11a). Every method states it for copies of each period."""

from __future__ import annotations

from typing import Literal

from gridform.dsl import Expression, Sum, View
from gridform.models.blocks import dc_flow, net_charge
from gridform.models.flexibility.branch_flow import branch_flow

StorageModel = Literal["convex", "general", "relaxed"]
PowerFlow = Literal["dc", "lindistflow", "socp", "polyhedral"]


def flow_for(method: str, storage_model: StorageModel, power_flow: PowerFlow) -> PowerFlow:
    """The cone is exact where the method is one convex program. Recourse and binaries get linear rows."""
    is_convex_program = storage_model != "general" and method not in ("rectangular", "two_stage", "affine")
    return "polyhedral" if power_flow == "socp" and not is_convex_program else power_flow


def operate(state: View, p_A: Expression, storage_model: StorageModel, power_flow: PowerFlow) -> Expression:
    """In each state, the devices deliver the import `p_A` through the grid. Returns each store's gain of energy."""
    m = state.model
    n, l, t, s, g, d = m["bus", "line", "period", "storage", "generator", "load"]
    D_min, D_max = m["load_min"][d, t], m["load_max"][d, t]
    G_min, G_max = m["generation_min"][g, t], m["generation_max"][g, t]
    P_sc, P_sd = m["charge_limit"][s], m["discharge_limit"][s]
    eta_sc, eta_sd = m["charge_efficiency"][s], m["discharge_efficiency"][s]
    # Under the convex model (5) implies the upper bounds, and an affine rule would pay for stating them twice.
    most_in, most_out = (None, None) if storage_model == "convex" else (P_sc, P_sd)

    p_D = state.var("consumption", d, lower=D_min, upper=D_max, symbol="p^D", unit="MW", tag="1", doc="load served")
    p_G = state.var("generation", g, lower=G_min, upper=G_max, symbol="p^G", unit="MW", tag="2", doc="power generated")
    p_sc = state.var("charge", s, lower=0, upper=most_in, symbol="p^{SC}", unit="MW", doc="power into a store")
    p_sd = state.var("discharge", s, lower=0, upper=most_out, symbol="p^{SD}", unit="MW", doc="power out of a store")

    if storage_model == "general":
        is_lossy = eta_sc * eta_sd < 1  # without losses, doing both at once changes nothing (Lemma 3)
        state.either("charge_or_discharge", p_sc[s] <= 0, p_sd[s] <= 0, where=is_lossy, tag="4", doc="never both")
    if storage_model == "convex":
        two_way, busy = (P_sc > 0) & (P_sd > 0), p_sc[s] / P_sc + p_sd[s] / P_sd
        state.constraint("shares_period", busy <= 1, where=two_way, tag="5", doc="in and out share the period")
        state.constraint("one_way_charge", p_sc[s] <= P_sc, where=~two_way, tag="5", doc="the same if a limit is 0")
        state.constraint("one_way_discharge", p_sd[s] <= P_sd, where=~two_way, tag="5", doc="the same if a limit is 0")

    if power_flow == "dc":
        x, F_max = m["reactance"][l], m["line_limit"][l]
        inflow = dc_flow(state, m["from_bus"], m["to_bus"], susceptance=1 / x, limit=F_max, tag="9")
    else:
        inflow = branch_flow(state, p_G[g], p_sd[s] - p_sc[s], p_D[d], power_flow)

    p_N = (
        Sum(g, p_G[g], where=m["generator_bus"][g] == n)
        + Sum(s, p_sd[s] - p_sc[s], where=m["storage_bus"][s] == n)
        - Sum(d, p_D[d], where=m["load_bus"][d] == n)
        + Sum((), p_A, where=m["substation"] == n)
    )
    state.constraint("balance", p_N + inflow == 0, tag="8", doc="active power balances at each bus")

    return m["period_hours"] * net_charge(p_sc[s], p_sd[s], eta_sc, eta_sd)
