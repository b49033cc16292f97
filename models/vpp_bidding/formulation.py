"""The bidding model of Nemati, Sánchez-Martín, Baringo and Ortega (2024).

printed.py has it as the paper does. compact.py has a faster form, and the energy-robust baseline.
"""

from __future__ import annotations

from typing import Literal

from gridform.dsl import Model
from gridform.models.options import checks_choices
from gridform.models.vpp_bidding import compact, printed

Robustness = Literal["profit", "energy", "median_profit"]
Formulation = Literal["compact", "printed"]


@checks_choices
def build(robustness: Robustness = "profit", formulation: Formulation = "compact") -> Model:
    """`robustness` says how a unit's or demand's deviations are ranked: at the deviated price, in MW, or at the median
    price. Only the first has a printed form."""
    return printed.build() if robustness == "profit" and formulation == "printed" else compact.build(robustness)
