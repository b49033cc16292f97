"""The investor's problem above the market, (21)-(23)."""

from __future__ import annotations

from typing import Literal

from gridform.dsl import Expression, Model, Sum
from gridform.models.options import checks_choices
from gridform.models.storage_investment.inputs import Inputs
from gridform.models.storage_investment.market import market

Investor = Literal["welfare", "merchant", "planner", "none"]
Competition = Literal["perfect", "cournot"]


@checks_choices
def build(investor: Investor = "welfare", competition: Competition = "perfect") -> Model:
    """The whole problem as one program: the MPPDC, or the planner's MIQP, or with no investor the market alone."""
    m = Model("storage_investment")
    k = Inputs(m)
    w, t, n, y = k.w, k.t, k.n, k.y
    choice = m.var("choice", n, y, kind="binary", where=k.is_candidate, symbol="z")[n, y]
    m.constraint("one_size", Sum(y, choice) == 1, where=k.is_candidate, tag="22")
    built = m.expression("built", Sum(y, k.size[y] * choice), where=k.is_candidate, unit="MWh")[n]
    outlay = k.investment_cost * Sum(n, built)
    if investor == "none":
        m.constraint("no_investor", built <= 0, where=k.is_candidate)
    if investor == "planner":
        _maximize_welfare(m, k, market(m, k, built, cournot=False).welfare, outlay)
        return m

    operator = m.follower("market", w, form="primal_dual")
    # With the capacity as the market's own variable, strong duality has one product per week, bus and size.
    usable = operator.var("usable", w, n, where=k.is_candidate, unit="MWh")[w, n]
    operator.constraint("capacity", usable == built, where=k.is_candidate)
    below = market(operator, k, usable, cournot=competition == "cournot")
    operator.maximize(Sum((t, n), below.welfare - below.market_power))
    if investor == "merchant":  # what a price-taking store earns is its capacity times the value of capacity
        earned = m.var("earned", unit="€")
        m.constraint("earnings", earned == Sum((w, n), k.weight[w] * built * operator.dual("capacity")[w, n]))
        m.maximize(earned - outlay, unit="€", doc="the investor's surplus", tag="23")
    else:
        _maximize_welfare(m, k, below.welfare, outlay)
    return m


def _maximize_welfare(m: Model, k: Inputs, welfare: Expression, outlay: Expression) -> None:
    m.maximize(Sum((k.w, k.t, k.n), k.weight[k.w] * welfare) - outlay, unit="€", doc="social welfare", tag="21")
