"""Step (28): among the best bands, the one whose stores have the most room."""

from __future__ import annotations

from gridform.dsl import Model, Sum
from gridform.models.flexibility.envelope import envelope
from gridform.models.flexibility.formulation import Index, declare_band
from gridform.models.flexibility.inputs import declare_inputs
from gridform.models.flexibility.operation import PowerFlow, StorageModel, flow_for


def widening(storage_model: StorageModel, power_flow: PowerFlow, index: Index) -> Model:
    m = Model("flexibility")
    declare_inputs(m, is_dc=power_flow == "dc")
    phi = declare_band(m, index)
    envelope(m, storage_model, flow_for("envelope", storage_model, power_flow))
    s, t, omega, F_low, F_high = m["storage", "period", "weight", "draw_low", "draw_high"]
    best = m.param("least_index", symbol="I^*", doc="the optimum of (27)")

    m.maximize(Sum((s, t), omega[t] * (F_high[s, t] - F_low[s, t])), tag="28a", doc="weighted width of the envelopes")
    m.constraint("keeps_index", phi >= best, tag="28b", doc="the band stays as large")
    return m
