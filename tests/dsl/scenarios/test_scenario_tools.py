"""Scenario generation against its moments, and reduction against plain loops."""

import numpy as np
import pandas as pd
import pytest

from gridform.dsl import DataError, Expectation, GridformWarning, Model, Sum
from gridform.dsl.scenarios import from_forecast, from_history, reduce_scenarios, select
from gridform.solvers import solve

KEYS = pd.MultiIndex.from_product([["north", "south"], [1, 2, 3]], names=["site", "period"])
FORECAST = pd.Series([10.0, 20, 30, 40, 50, 60], KEYS)


def shortfall():
    m = Model()
    t, s = m.set("period", ordered=True), m.scenarios()
    load, price = m.param("load", t, s, default=0), m.param("price", s, default=1)
    bought = m.var("bought", t, s, lower=load[t, s])
    m.minimize(Expectation(s, Sum(t, price[s] * bought[t, s])))
    return m


def test_errors_have_the_moments_asked_for_whatever_the_order_of_rows():
    deviation = pd.Series({"south": 5.0, "north": 2.0}).rename_axis("site")
    shuffled = FORECAST.iloc[[4, 0, 5, 2, 1, 3]]
    drawn = from_forecast(shuffled, 20_000, deviation=deviation, persistence=0.7, correlation=0.4)
    wide = drawn.unstack("scenario").loc[KEYS].to_numpy()
    assert wide.mean(axis=1) == pytest.approx(FORECAST.to_numpy(), abs=0.12)
    assert wide.std(axis=1) == pytest.approx([2, 2, 2, 5, 5, 5], rel=0.02)
    in_time = 0.7 ** np.abs(np.subtract.outer(range(3), range(3)))
    assert np.corrcoef(wide) == pytest.approx(np.kron([[1, 0.4], [0.4, 1]], in_time), abs=0.025)


def test_draws_follow_the_seed_and_the_bounds():
    cap = pd.Series({3: 55, 1: 35, 2: 45}).rename_axis("period")
    first, again, other = (from_forecast(FORECAST, 200, deviation=20, lower=0, upper=cap, seed=k) for k in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)
    assert first.min() == 0 and first.groupby("period").max().to_dict() == cap.to_dict()


def test_settings_align_by_the_names_of_levels():
    drawn = from_forecast(FORECAST, 1, deviation=0, lower=(FORECAST + 1).swaplevel().iloc[::-1])
    assert drawn.tolist() == (FORECAST + 1).tolist()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"deviation": [1] * 6}, "by label"),
        ({"deviation": FORECAST.iloc[1:]}, "no value for"),
        ({"deviation": -1}, "negative"),
        ({"deviation": np.inf}, "finite"),
        ({"deviation": "wide"}, "number"),
        ({"count": 0}, "from 1 up"),
        ({"period": "hour"}, "no index level"),
        ({"scenario": "site"}, "already"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(DataError, match=message):
        from_forecast(FORECAST, **{"count": 2, "deviation": 1} | settings)


def test_levels_without_a_name_are_told_apart():
    keys = pd.MultiIndex.from_product([["a"], ["b", "c"], [1, 2]], names=[None, None, "period"])
    forecast = pd.Series([1.0, 2, 3, 4], keys)
    assert from_forecast(forecast, 1, deviation=0).tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(("start", "odd"), [("2024-03-29", "2024-03-31"), ("2024-10-25", "2024-10-27")])
def test_days_with_a_clock_change_or_a_gap_are_left_out(start, odd):
    first = pd.Timestamp(start)
    stamps = pd.date_range(first, first + pd.Timedelta(days=6), freq="h", tz="Europe/Berlin", inclusive="left")
    history = pd.DataFrame({"load": 100.0 * stamps.day + stamps.hour, "price": 1.0 * stamps.day}, stamps)
    history.iloc[-30, 1] = np.nan
    with pytest.warns(GridformWarning, match=f"3 days .* 24 periods.*{start}, {odd}"):
        days = from_history(history.drop(stamps[5]).iloc[::-1])
    assert len(days) == 3 * 24 and days.index.names == ["period", "scenario"]
    for (period, date), row in days.iterrows():
        assert row.tolist() == [100 * int(date[-2:]) + period - 1, int(date[-2:])]


def test_a_whole_day_outweighs_as_many_broken_ones():
    history = pd.Series(1.0, pd.date_range("2024-01-01 12:00", "2024-01-02 23:00", freq="h"))
    with pytest.warns(GridformWarning, match="2024-01-01"):
        assert len(from_history(history)) == 24


def test_days_are_drawn_by_seed_and_feed_a_model():
    history = pd.Series(np.arange(120.0), pd.date_range("2024-01-01", periods=120, freq="6h"))
    first, again, other = (from_history(history, 5, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)
    assert solve(shortfall(), {"load": first}).objective == pytest.approx(first.sum() / 5)
    with pytest.raises(DataError, match="30 whole days"):
        from_history(history, 31)


def plain_forward_selection(points, weights, keep):
    def nearest(point, chosen):
        return min((np.linalg.norm(point - points[k]), k) for k in chosen)

    def loss(chosen):
        return sum(weight * nearest(point, chosen)[0] for point, weight in zip(points, weights, strict=True))

    chosen = []
    for _ in range(keep):
        chosen.append(min((k for k in range(len(points)) if k not in chosen), key=lambda k: loss([*chosen, k])))
    return {k: sum(w for p, w in zip(points, weights, strict=True) if nearest(p, chosen)[1] == k) for k in chosen}


@pytest.mark.parametrize("seed", range(6))
def test_reduction_is_forward_selection(seed):
    draw = np.random.default_rng(seed)
    points, weights, keep = draw.normal(size=(12, 3)), draw.dirichlet(np.ones(12)), seed + 1
    load = {(t, s): value for (s, t), value in np.ndenumerate(points)}
    m = shortfall()
    reduced = reduce_scenarios(m, {"load": load, "probability": dict(enumerate(weights))}, keep)
    expected = plain_forward_selection(points, weights, keep)
    assert reduced["probability"].to_dict() == pytest.approx(expected)
    assert solve(m, reduced).objective == pytest.approx(sum(w * points[k].sum() for k, w in expected.items()))


def test_reduction_by_hand():
    # The median, c, comes first. Adding e then leaves a distance of 0.2 * (3 + 1 + 2), the least.
    data = {"period": [1], "price": {"a": 0, "b": 2, "c": 3, "d": 5, "e": 20}}
    assert reduce_scenarios(shortfall(), data, 2)["probability"].to_dict() == pytest.approx({"c": 0.8, "e": 0.2})
    assert reduce_scenarios(shortfall(), data, 9)["scenario"] == list("abcde")


def test_reduction_ignores_units_and_survives_twins():
    load, price = from_forecast(FORECAST["north"], 15, deviation=3), pd.Series(np.arange(15.0) % 4, range(1, 16))
    one, other = (reduce_scenarios(shortfall(), {"load": load, "price": k * price}, 4) for k in (1, 1000))
    assert one["probability"].equals(other["probability"])
    twins = reduce_scenarios(shortfall(), {"period": [1], "price": dict.fromkeys("abcd", 2)}, 2)
    assert sorted(twins["probability"]) == [0.25, 0.75]


def test_select_keeps_some_members():
    m, load = shortfall(), {(1, "a"): 1, (2, "a"): 2, (1, "b"): 10, (2, "b"): 20, (1, "c"): 100}
    assert solve(m, select(m, {"load": load}, "period", [2])).objective == pytest.approx(22 / 3)
    assert solve(m, select(m, {"load": load}, "scenario", ["a", "c"])).objective == pytest.approx(103 / 2)
    with pytest.raises(DataError, match="'z'"):
        select(m, {"load": load}, "scenario", ["z"])


def test_selected_scenarios_share_the_whole_probability():
    m, data = shortfall(), {"period": [1], "price": 1, "probability": {"a": 0.1, "b": 0.6, "c": 0.3, "never": 0}}
    assert select(m, data, "scenario", ["a", "c"])["probability"].to_dict() == pytest.approx({"a": 0.25, "c": 0.75})
    with pytest.raises(DataError, match="no probability"):
        select(m, data, "scenario", ["never"])
