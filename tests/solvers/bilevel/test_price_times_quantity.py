"""A seller in a market with a merit order, whose best offer is found by hand."""

import pytest

from gridform.dsl import Expectation, McCormick, Model, ModelError, Sum
from gridform.solvers import solve

# Rivals offer 4 units each at 10, 20 and 50. At a demand of 9 the price is 50 up to a sale of 1, 20 up to 5, then 10.


def market(demands, by_price=False):
    m = Model()
    s = m.scenarios("s", members=list(range(len(demands))))
    g = m.set("g", members=[10, 20, 50])
    demand = m.param("demand", s, default=dict(enumerate(demands)))
    offer = m.var("offer", lower=0, upper=60 if by_price else 6)
    f = m.follower("market", s)
    p = f.var("p", g, s, lower=0, upper=4)
    sold = f.var("sold", s, lower=0, upper=6) if by_price else offer
    sale = sold[s] if by_price else sold
    f.constraint("balance", Sum(g, p[g, s]) + sale == demand[s])
    f.minimize(Sum(g, g.value * p[g, s]) + (offer * sale if by_price else 0))
    return m, s, f.dual("balance")[s], sale


def has_products(m):
    problem = m.compile()
    return problem.objective_products is not None or problem.row_products is not None


def reached(m):
    result = solve(m, gap=1e-7)
    assert result.status == "optimal" and result.verified, result.notes
    return result.objective


@pytest.mark.parametrize("by_price", [False, True])
@pytest.mark.parametrize("in_a_row", [False, True])
def test_revenue_is_made_linear(by_price, in_a_row):
    m, s, price, sale = market([9], by_price)
    profit = Expectation(s, price * sale - 2 * sale)
    if in_a_row:
        m.constraint("earned", m.var("profit") <= profit)
    m.maximize(m["profit"] if in_a_row else profit)
    assert not has_products(m)
    assert reached(m) == pytest.approx(18 * 5)


def test_each_scenario_keeps_its_own_weight():
    m, s, price, sale = market([9, 11])
    m.maximize(Sum(s, (1 + 2 * s.value) * price * sale))
    assert not has_products(m)
    assert reached(m) == pytest.approx(20 * 3 + 3 * 50 * 3)


def test_a_product_that_duality_does_not_give_is_solved_globally():
    m, s, price, sale = market([9])
    hedged = m.var("hedged", lower=0, upper=3)
    m.constraint("cover", hedged <= 4 - sale)
    m.maximize(Sum(s, price * hedged) + sale)
    assert has_products(m)
    assert reached(m) == pytest.approx(50 * 3 + 1)


@pytest.mark.parametrize(("side", "estimate"), [("under", 2), ("over", 10)])
def test_mccormick_is_the_envelope(side, estimate):
    m = Model()
    x, y = m.var("x", lower=1, upper=5), m.var("y", lower=-1, upper=4)
    (m.minimize if side == "under" else m.maximize)(McCormick(x, y, bounds=((1, 5), (-1, 4)), side=side))
    result = solve(m, fixed={"x": 3, "y": 2})
    assert result.size["integer_variables"] == 0
    assert [result.objective, result.metrics["true_objective"]] == pytest.approx([estimate, 6])


def test_mccormick_in_a_market_reports_the_true_objective():
    m, s, price, sale = market([9])
    revenue = m.expression("revenue", McCormick(price, sale, bounds=((0, 50), (0, 6)), side="over"))
    m.maximize(Sum(s, revenue[s]))
    assert not has_products(m)
    result = solve(m)
    assert [result.objective, result.metrics["true_objective"]] == pytest.approx([120, 20 * result.value("offer")])
    assert result.metrics["true_objective"] <= 100 + 1e-6


@pytest.mark.parametrize(
    "options", [{"bounds": (0, 1)}, {"bounds": ((0, 1),)}, {"bounds": 3}, {"bounds": ((0, 1), (0, 1)), "side": "up"}]
)
def test_mccormick_says_what_it_takes(options):
    m = Model()
    with pytest.raises(ModelError, match="McCormick takes bounds="):
        McCormick(m.var("x"), m.var("y"), **options)


@pytest.mark.parametrize("ends", [(2, 1), (0, float("inf"))])
def test_mccormick_needs_a_finite_range(ends):
    m = Model()
    with pytest.raises(ModelError, match="finite, the lower one first"):
        McCormick(m.var("x"), m.var("y"), bounds=((0, 1), ends))
