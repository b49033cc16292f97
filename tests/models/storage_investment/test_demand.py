"""Demand curves against the definition of elasticity, and in a market with a closed form."""

import numpy as np
import pandas as pd
import pytest

from gridform.dsl import Model, Sum
from gridform.dsl.errors import DataError
from gridform.models.storage_investment.demand import demand_curves
from gridform.solvers import solve

KEYS = pd.MultiIndex.from_product([[6, 18], [1, 2, 3], ["north", "south"]], names=["week", "period", "bus"])
LOAD = pd.Series(np.arange(100.0, 220.0, 10.0), KEYS)


def consumed(curves, price):
    return (curves["demand_intercept"] - price) / curves["demand_slope"]


def test_a_curve_worked_by_hand():
    curves = demand_curves({"north": 1000}, 40, -0.25)
    assert {name: values["north"] for name, values in curves.items()} == pytest.approx(
        {"demand_intercept": 200, "demand_slope": 0.16}
    )


@pytest.mark.parametrize("load", [LOAD, LOAD.unstack("bus"), LOAD.unstack("bus").rename_axis(columns=None)])
def test_the_load_is_consumed_at_the_price_and_responds_by_the_elasticity(load):
    price = pd.Series([30.0, 50, 45, 20, 70, 65], KEYS.droplevel("bus").unique())
    elasticity = {"south": -0.1, "north": -1.5}
    curves = demand_curves(load, price.swaplevel().iloc[::-1], elasticity)
    assert curves["demand_slope"].index.names == KEYS.names
    for (week, period, bus), quantity in LOAD.items():
        at, dearer = (consumed(curves, price[week, period] * rise)[week, period, bus] for rise in (1, 1.01))
        assert at == pytest.approx(quantity)
        assert dearer / at - 1 == pytest.approx(0.01 * elasticity[bus])


@pytest.mark.parametrize("price", [LOAD.iloc[::-1], LOAD.unstack("bus").iloc[::-1, ::-1], LOAD.iloc[::-1].to_dict()])
def test_full_tables_align_by_label(price):
    assert demand_curves(LOAD, price, -0.5)["demand_slope"].tolist() == pytest.approx([2] * len(LOAD))


def test_the_curves_are_case_data():
    m = Model("market")
    w, t, n = m.set("week"), m.set("period", ordered=True), m.set("bus")
    a, b = m.param("demand_intercept", w, t, n), m.param("demand_slope", w, t, n)
    q = m.var("q", w, t, n, lower=0)
    m.maximize(Sum(w, Sum(t, Sum(n, (a[w, t, n] - 60) * q[w, t, n] - b[w, t, n] * q[w, t, n] * q[w, t, n] / 2))))
    result = solve(m, demand_curves(LOAD, 40, -0.2))
    assert result.value("q").to_dict() == pytest.approx((0.9 * LOAD).to_dict(), rel=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"elasticity": 0}, "elasticity must be negative, but is 0"),
        ({"elasticity": {"north": -1, "south": 0.3}}, r"is 0.3 for \(6, 1, 'south'\) \(6 of 12"),
        ({"elasticity": -np.inf}, "elasticity is -inf"),
        ({"load": LOAD - 100}, r"load must be positive, but is 0 for \(6, 1, 'north'\)"),
        ({"load": LOAD.where(LOAD != 130)}, r"load is nan for \(6, 2, 'south'\)"),
        ({"load": LOAD.astype("Float64").where(LOAD != 130)}, "load is nan"),
        ({"load": pd.concat([LOAD, LOAD])}, "load has two values"),
        ({"load": LOAD.iloc[:0]}, "load is empty"),
        ({"load": LOAD.unstack(["period", "bus"])}, "one column per bus"),
        ({"load": 100}, "load must be a Series"),
        ({"price": -5}, "price must be positive"),
        ({"price": [40, 50]}, "never by position"),
        ({"price": {"north": 40, "south": "high"}}, "price is 'high' for 'south'"),
        ({"price": {"north": 40}}, "price has no value for 'south'"),
        ({"price": {"north": 40, "south": 40, "east": 40}}, "'east', which load lacks"),
        ({"price": pd.Series({"north": 40}).rename_axis("zone")}, r"keyed by \['zone'\]"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(DataError, match=message):
        demand_curves(**{"load": LOAD, "price": 40, "elasticity": -0.25} | change)
