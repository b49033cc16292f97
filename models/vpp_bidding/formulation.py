"""The bidding model of Nemati, Sánchez-Martín, Baringo and Ortega (2024), and its energy-robust baseline."""

from __future__ import annotations

from typing import Literal

from gridform.dsl import Expression, Model, Parameter, Sum
from gridform.models.options import checks_choices
from gridform.models.vpp_bidding import printed, rankings
from gridform.models.vpp_bidding.inputs import Plant
from gridform.models.vpp_bidding.operation import Operation

Robustness = Literal["profit", "energy", "median_profit"]
Formulation = Literal["compact", "printed"]


@checks_choices
def build(robustness: Robustness = "profit", formulation: Formulation = "compact") -> Model:
    """`robustness` says how a unit's or demand's deviations are ranked: at the deviated price, in MW, or at the median
    price. Only the first has a printed form."""
    m = Model("vpp_bidding")
    c = Plant(m)
    x = Operation(m, c)
    t = c.t

    if robustness == "profit" and formulation == "printed":
        price, lost = printed.price_losses(m, c, x)
        printed.quantity_rows(m, c, x, price)
        income = Sum(t, c.price_da[t] * x.bid * c.hours + c.price_up[t] * x.up + c.price_down[t] * x.down) - lost
    else:
        if robustness == "profit":
            rankings.rank_quantities(m, c, x, rankings.rank_prices(m, c, x), moves=True)
        else:
            rankings.rank_quantities(m, c, x, 1.0 if robustness == "energy" else c.price_da[t], moves=False)
        # With profit robustness the ranking above has this name, and picks periods that cost just as much.
        name = "adverse_price_da" if robustness == "profit" else "worst_price_da"
        energy = _price(m, c, name, c.price_da, c.price_da_drop[t], c.price_da_rise[t], c.price_budget)
        up = _price(m, c, "worst_price_up", c.price_up, c.price_up_drop[t], 0, c.reserve_price_budget)
        down = _price(m, c, "worst_price_down", c.price_down, c.price_down_drop[t], 0, c.reserve_price_budget)
        income = Sum(t, energy * x.bid * c.hours + up * x.up + down * x.down)

    m.maximize(income - x.cost, unit="€", doc="profit under the chosen deviations", tag="1")
    return m


def _price(
    m: Model, c: Plant, name: str, median: Parameter, drop: Expression, rise: Expression | float, budget: Expression
) -> Expression:
    t = c.t
    low, high = median[t] - drop, median[t] + rise
    return m.uncertain(name, t, nominal=median[t], lower=low, upper=high, budget=budget, unit=median.unit)[t]
