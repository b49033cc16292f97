"""storage_investment's problem with each player's own objective, in place of one function for them all."""

import pandas as pd
import pytest
from support.command import shared

from gridform import Model, Sum, solve
from gridform.models.storage_investment.inputs import inputs
from gridform.models.storage_investment.market import firms, storage_operator, system_operator


def storage_game(investor, by_total_sales):
    m = Model("storage_game")
    inputs(m)
    w, t, n, i, u, e, y = m["week", "period", "bus", "firm", "technology", "renewable", "size"]
    W, a, b, wear = m["weight", "demand_intercept", "demand_slope", "discharge_cost"]
    site, has_demand = m["storage_candidate"][n] == 1, a.given | b.given
    z = m.var("choice", n, y, kind="binary", where=site)
    built = m.expression("built", Sum(y, m["size_mwh"][y] * z[n, y]), where=site)
    m.constraint("one_size", Sum(y, z[n, y]) == 1, where=site)
    if investor == "none":
        m.constraint("no_investor", built[n] <= 0, where=site)

    store, firm = m.follower("store", w), m.follower("producer", w, i)
    storage_operator(m, store, built[n])
    firms(m, firm)
    g, given = m["generation"][w, t, n, i, u], m["producer_discharge"][w, t, n, i]
    sales = Sum(u, g) + Sum(e, m["renewable_output"][w, t, n, i, e]) + given - m["producer_charge"][w, t, n, i]
    cost, released = Sum(u, m["marginal_cost"][u] * g) + wear * given, m["investor_discharge"][w, t, n]
    stored = released - m["investor_charge"][w, t, n]

    if by_total_sales:  # at one bus. A price taker acts as if its own sales did not lower the price.
        q = Sum(i, sales) + stored
        price = a[w, t, n] - b[w, t, n] * q
        firm.maximize(Sum((t, n), price * sales - cost + (1 - m["strategic"][i]) * b[w, t, n] / 2 * sales**2))
        store.maximize(Sum((t, n), price * stored - wear * released + b[w, t, n] / 2 * stored**2))
    else:  # at the system operator's prices, which a strategic firm knows that it lowers
        operator = m.follower("operator", w)
        system_operator(m, operator)
        q = m["consumption"][w, t, n]
        operator.constraint("balance", q == Sum(i, sales) + stored + m["net_import"][w, t, n])
        operator.maximize(Sum((t, n), a[w, t, n] * q - b[w, t, n] / 2 * q**2))
        price = operator.dual("balance")[w, t, n]
        power = Sum((t, n), m["strategic"][i] * b[w, t, n] / 2 * sales**2, where=has_demand)
        firm.maximize(Sum((t, n), price * sales - cost) - power)
        store.maximize(Sum((t, n), price * stored - wear * released))

    if investor == "merchant":
        earned = Sum((w, t, n), W[w] * (price * stored - wear * released))
    else:
        utility = Sum((w, t, n), W[w] * (a[w, t, n] - b[w, t, n] / 2 * q) * q, where=has_demand)
        earned = utility - Sum((w, t, n), W[w] * (Sum(i, cost) + wear * released))
    m.maximize(earned - m["investment_cost"] * Sum(n, built[n]))
    return m


@pytest.mark.parametrize(
    ("case", "by_total_sales", "investor"),
    [
        ("one_bus_oligopoly", True, "none"),
        ("one_bus_oligopoly", True, "welfare"),
        ("one_bus_oligopoly", True, "merchant"),
        ("three_bus_loop", False, "welfare"),
        ("transit_day", False, "merchant"),
    ],
)
def test_the_cournot_reference_values(case, by_total_sales, investor):
    table = pd.read_csv(shared("cases/storage_investment/expected.csv"), index_col="quantity")
    wanted = table[(table.case == case) & (table.settings == f"investor={investor} competition=cournot")]
    result = solve(storage_game(investor, by_total_sales), shared(f"cases/storage_investment/{case}"), gap=1e-7)
    assert (result.status, result.method) == ("optimal", "plan by plan")
    assert result.objective == pytest.approx(float(wanted.value["objective"]), abs=float(wanted.tolerance["objective"]))
    assert result.value("built").sum() == pytest.approx(float(wanted.value["capacity_mwh"]))
