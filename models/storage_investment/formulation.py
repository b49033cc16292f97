"""The investor's problem above the market, and the two convex programs that judge a single plan."""

from __future__ import annotations

from typing import Literal, get_args

from gridform.dsl import Expression, Model, ModelError, Sum
from gridform.models.storage_investment.inputs import Inputs
from gridform.models.storage_investment.market import market, store

Investor = Literal["welfare", "merchant", "planner", "none"]
Competition = Literal["perfect", "cournot"]
_NAME = "storage_investment"


def build(investor: Investor = "welfare", competition: Competition = "perfect") -> Model:
    """The whole problem as one program: the MPPDC, or the planner's MIQP, or with no investor the market alone."""
    for value, allowed in ((investor, Investor), (competition, Competition)):
        if value not in get_args(allowed):
            raise ModelError(f"{value!r} is not one of {', '.join(get_args(allowed))}.")
    m = Model(_NAME)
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
        # Any true ceiling will do. Without one the relaxation is unbounded, and SCIP is slow to start.
        earned = m.var("earned", upper=m.param("most_earned", default=float("inf"), unit="€"), unit="€")
        m.constraint("earnings", earned == Sum((w, n), k.weight[w] * built * operator.dual("capacity")[w, n]))
        m.maximize(earned - outlay, unit="€", doc="the investor's surplus", tag="23")
    else:
        _maximize_welfare(m, k, below.welfare, outlay)
    return m


def _maximize_welfare(m: Model, k: Inputs, welfare: Expression, outlay: Expression) -> None:
    m.maximize(Sum((k.w, k.t, k.n), k.weight[k.w] * welfare) - outlay, unit="€", doc="social welfare", tag="21")


def equilibrium_model(cournot: bool) -> Model:
    """The market at the plan `built`. The weeks are not weighted, so that each dual is a price."""
    m = Model(_NAME)
    k = Inputs(m)
    place = (k.w, k.t, k.n)
    found = market(m, k, m.param("built", k.n, default=0, lower=0, unit="MWh")[k.n], cournot)
    m.maximize(Sum(place, found.welfare - found.market_power), unit="€")
    for name, amount in {
        "consumed": found.consumption,
        "producers_sales": found.producers_sales,
        "investors_sales": found.investor.sales,
        "net_import": found.net_import,
    }.items():
        m.expression(name, amount, over=place, unit="MWh")
    for name, amount in {
        "utility": found.utility,
        "producers_cost": found.producers_cost,
        "investors_cost": found.investor.cost,
        "market_power": found.market_power,
        "emitted": found.emissions,
    }.items():
        m.expression(name, Sum(place, k.weight[k.w] * amount), unit="t" if name == "emitted" else "€")
    return m


def arbitrage_model() -> Model:
    """What 1 MWh of the investor's storage earns at each bus at given prices."""
    m = Model("arbitrage")
    k = Inputs(m)
    w, t, n = k.w, k.t, k.n
    unit = store(m, k, "investor", m.param("one", default=1)[()], k.investors_battery, (n,), k.is_candidate)
    earned = m.expression("earned", Sum(t, m.param("price", w, t, n)[w, t, n] * unit.sales - unit.cost), over=(w, n))
    m.expression("worth", Sum(w, k.weight[w] * earned[w, n]))
    m.maximize(Sum((w, n), earned[w, n]))
    return m
