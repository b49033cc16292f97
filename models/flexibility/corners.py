"""Linear programs that equal `rectangular` and `two_stage` wherever two corners of the uncertainty stand for all.

They do with at most one store (Proposition 7), or for `two_stage` with none (Theorem 1), and with DC flow on a radial
grid. That has no loop law, so grid and stores form a flow network with gains. A certificate that such a network is
infeasible splits into its positive and its negative prices, and one of the two halves is a certificate too. Its worst
case has all supplies, energies and set-points alike, at one end of their ranges.
"""

from __future__ import annotations

from gridform.dsl import Model
from gridform.models.flexibility.formulation import Index, declare_band
from gridform.models.flexibility.inputs import declare_inputs
from gridform.models.flexibility.operation import PowerFlow, StorageModel, flow_for
from gridform.models.flexibility.outer import outer
from gridform.models.flexibility.single_ess import single_ess


def at_corners(method: str, storage_model: StorageModel, power_flow: PowerFlow, index: Index) -> Model:
    """For `rectangular`, (25) with any number of stores. For `two_stage`, (31)."""
    m = Model("flexibility")
    declare_inputs(m, is_dc=power_flow == "dc")
    m.maximize(declare_band(m, index), unit="MW" if index == "weighted" else "", tag="12a", doc="index of flexibility")
    power_flow = flow_for(method, storage_model, power_flow)
    if method == "rectangular":
        single_ess(m, storage_model, power_flow)
    else:
        outer(m, storage_model, power_flow)
    return m
