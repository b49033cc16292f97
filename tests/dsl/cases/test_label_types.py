"""Labels come back in the type, zone and order in which they went in."""

import datetime
import zoneinfo

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_index_equal, assert_series_equal

from gridform.dsl import DataError, Expectation, Model, Sum
from gridform.dsl.scenarios import from_forecast, reduce_scenarios, select
from gridform.solvers import read_result, scenario_value, solve, solve_again

AUTUMN = pd.date_range("2024-10-27 01:00", periods=4, freq="h", tz="Europe/Berlin")
SEASONS = ["spring", "summer", "autumn", "winter"]


def ranked(labels, categories=None):
    return pd.CategoricalIndex(labels, categories=labels if categories is None else categories, ordered=True)


INDEXES = {
    "autumn": AUTUMN,
    "spring": pd.date_range("2024-03-10", periods=4, freq="h", tz="America/New_York"),
    "one offset": pd.date_range("2024-01-10", periods=4, freq="D", tz="Europe/Berlin"),
    "seconds": pd.date_range("2024-01-01", periods=4, freq="15min", unit="s"),
    "nanoseconds": pd.date_range("2024-10-27 01:00", periods=4, freq="ns", tz="UTC").tz_convert("Europe/Berlin"),
    "periods": pd.period_range("2024-11", periods=4, freq="M"),
    "spans": pd.timedelta_range("0h", periods=4, freq="6h"),
    "intervals": pd.interval_range(0, 4),
    "dates": pd.Index([datetime.date(2024, 1, day) for day in (1, 2, 3, 4)]),
    "seasons": ranked(SEASONS, [*SEASONS, "unused"]),
    "fiscal months": ranked([11, 12, 1, 2]),
}
every_index = pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)


def stock(members=None):
    """The stock is the running total of the demand, so it shows the set's order."""
    m = Model()
    t = m.set("t", ordered=True, members=members)
    demand, x = m.param("demand", t), m.var("x", t)
    m.constraint("grows", x[t] >= x[t - 1].otherwise(0) + demand[t])
    m.minimize(Sum(t, x[t]))
    return m


def series(index, values=(1.0, 2, 3, 4), name="demand"):
    return pd.Series(list(values), index.rename("t"), name=name)


@every_index
@pytest.mark.parametrize("written", [False, True])
def test_results_have_the_index_of_the_data(index, written):
    demand, m = series(index), stock(index if written else None)
    result = solve(m, {"demand": demand})
    assert_series_equal(result.value("x"), demand.cumsum().rename("x"))
    assert_series_equal(result.data["demand"], demand)
    assert_series_equal(solve(m, result.data).value("x"), result.value("x"))
    again = solve_again(result, {"demand": 2 * demand.iloc[::-1]})
    assert_series_equal(again.value("x"), 2 * result.value("x"))
    assert solve(m, {"demand": demand}, fixed={"x": 10 * demand.iloc[2:]}).objective == pytest.approx(74)
    assert solve(m, {"demand": demand}, fixed={"x": {index[2]: 30}}).objective == pytest.approx(68)


@every_index
def test_rows_in_any_order_and_tidy_tables(index, tmp_path):
    shuffled = series(index).iloc[[2, 0, 3, 1]]
    for data in ({"demand": shuffled}, {"table": shuffled.reset_index()}, {"t": index, "demand": shuffled.to_dict()}):
        result = solve(stock(), data)
        assert_series_equal(result.value("x"), series(index, (1.0, 3, 6, 10), "x"), check_freq=False)
    result.save(tmp_path)
    stored = read_result(tmp_path).tables["x"]
    assert stored["x"].tolist() == [1, 3, 6, 10] and stored["t"].nunique() == 4


@every_index
def test_levels_and_scenario_tools(index):
    m = Model()
    t, s = m.set("t", ordered=True), m.scenarios("scenario")
    x = m.var("x", t, s, lower=m.param("demand", t, s)[t, s])
    m.minimize(Expectation(s, Sum(t, x[t, s])))
    options = {"deviation": 0.1, "persistence": 0.9, "period": "t"}
    demand = from_forecast(series(index), 3, **options)
    assert_series_equal(from_forecast(series(index).iloc[::-1], 3, **options).loc[demand.index], demand)
    assert_series_equal(solve(m, {"demand": demand}).value("x"), demand.rename("x"))
    assert solve(m, {"demand": demand}, fixed={"x": 2 * demand.swaplevel()}).objective == pytest.approx(
        2 * demand.sum() / 3
    )
    assert_series_equal(select(m, {"demand": demand}, "t", index[2:])["demand"], demand.iloc[6:])
    reduced = solve(m, reduce_scenarios(m, {"demand": demand}, 2)).value("x")
    assert_index_equal(reduced.index.unique("t"), demand.index.unique("t"))


@every_index
def test_as_the_labels_of_scenarios(index):
    m = Model()
    s = m.scenarios("t")
    x, short = m.var("x", lower=0), m.var("short", s, lower=0)
    m.constraint("met", x + short[s] >= m.param("demand", s)[s])
    m.minimize(x + 3 * Expectation(s, short[s]))
    data = {"demand": series(index, (1.0, 1.1, 9, 1.2))}
    reduced = reduce_scenarios(m, data, 2)
    assert_series_equal(reduced["probability"], series(index[1:3], (0.75, 0.25), None), check_freq=False)
    assert solve(m, select(m, data, "t", [index[2]])).objective == pytest.approx(9)
    assert scenario_value(solve(m, data)).metrics["perfect_information_objective"] == pytest.approx(12.3 / 4)


def test_the_zone_of_python_time_stamps_is_kept():
    stamps = [
        stamp.astimezone(zoneinfo.ZoneInfo("Europe/Berlin")) for stamp in AUTUMN.tz_convert("UTC").to_pydatetime()
    ]
    for m, data in ((stock(iter(stamps)), {}), (stock(), {"t": stamps})):
        found = solve(m, data | {"demand": series(AUTUMN.tz_convert("UTC"))}).value("x")
        assert str(found.index.tz) == "Europe/Berlin" and (found.index == AUTUMN).all()


def test_offsets_in_a_file_give_an_index_of_time(tmp_path):
    series(AUTUMN).to_csv(tmp_path / "demand.csv")
    found = solve(stock(), tmp_path).value("x")
    assert [stamp.isoformat() for stamp in found.index] == [stamp.isoformat() for stamp in AUTUMN]
    assert (found * series(AUTUMN)).sum() == pytest.approx(65)
    assert found.resample("D").sum().tolist() == [20]


def test_a_stored_result_has_a_column_of_time_across_a_clock_change(tmp_path):
    solve(stock(), {"demand": series(AUTUMN)}).save(tmp_path)
    found = read_result(tmp_path).tables["x"].set_index("t")["x"]
    assert [stamp.isoformat() for stamp in found.index] == [stamp.isoformat() for stamp in AUTUMN]
    assert (found * series(AUTUMN)).resample("YS").sum().tolist() == [65]


def test_a_download_keeps_the_zone_that_the_case_names(tmp_path):
    series(AUTUMN.tz_localize(None)).rename_axis("time").to_csv(tmp_path / "raw.csv")
    (tmp_path / "case.toml").write_text('[demand]\nfile = "raw.csv"\ntimezone = "Europe/Berlin"\n')
    found = stock().read(tmp_path)["demand"]
    assert str(found.index.tz) == "Europe/Berlin" and (found.index == AUTUMN).all()


def test_members_keep_their_type_without_any_table():
    m = stock()
    data = m.read({"t": pd.Categorical([1, 11, 12], [11, 12, 1], ordered=True), "demand": 1})
    assert_series_equal(solve(m, data).value("x"), series(ranked([11, 12, 1]), (1.0, 2, 3), "x"))
    spans = np.array([2, 1], "timedelta64[h]").astype("timedelta64[ns]")
    assert m.read({"t": spans})["t"] == [datetime.timedelta(hours=1), datetime.timedelta(hours=2)]


def test_a_list_of_text_outranks_a_categorical_and_two_categoricals_must_agree():
    m, backwards = stock(), SEASONS[::-1]
    found = solve(m, {"t": backwards, "demand": series(ranked(SEASONS))}).value("x")
    assert_series_equal(found, series(pd.Index(backwards), (4.0, 7, 9, 10), "x"))
    m.param("other", m["t"])
    with pytest.raises(DataError, match="'demand' and parameter 'other' disagree"):
        m.read({"demand": series(ranked(SEASONS)), "other": series(ranked(SEASONS, backwards))})
