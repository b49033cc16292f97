import numpy as np
import pandas as pd
import pytest

from gridform.dsl import GridformWarning, Model
from gridform.dsl.cases.binding import bind
from gridform.dsl.cases.fingerprint import fingerprint
from gridform.dsl.cases.to_python import as_objects

OUTPUT = {("a", 1): 1.0, ("a", 2): 2.0, ("b", 1): 3.0, ("b", 2): 4.0}
SERIES = pd.Series(OUTPUT).rename_axis(["generator", "period"])
TIDY = SERIES.rename("output").reset_index()


@pytest.mark.parametrize(
    "data",
    [
        {"output": OUTPUT},
        {"output": {"a": {1: 1, 2: 2}, "b": pd.Series({2: 4, 1: 3})}},
        {"output": pd.Series(OUTPUT)},
        {"output": pd.Series(list(OUTPUT.values()), index=pd.Index(list(OUTPUT), tupleize_cols=False))},
        {"output": SERIES.swaplevel().astype("Int64")},
        {"output": SERIES.swaplevel().rename_axis(["period", None])},
        {"output": pd.concat([SERIES, pd.Series({("c", 3): 0.0})]).iloc[:4]},
        {"output": pd.Series(OUTPUT).unstack()},
        {"output": SERIES.unstack().T},
        {"output": TIDY},
        {"output": TIDY[["output", "period", "generator"]]},
        {"anything": TIDY.set_index("period")},
        {"anything": TIDY.astype({"generator": "category"})},
    ],
)
def test_every_layout_gives_the_same_entries(m, read, data):
    assert read(m, data) == {"generator": ["a", "b"], "period": [1, 2], "output": OUTPUT}


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ({"cost": [1, 2]}, "never by position"),
        ({"cost": np.ones(2)}, "never by position"),
        ({"growth": {"a": 1}}, "single value"),
        ({"growth": None}, "is None"),
        ({"cost": {"a": None}}, "'cost' at generator 'a' is None"),
        ({"cost": {"a": "cheap"}}, "not a number"),
        ({"cost": {"a": 1j}}, "not a number"),
        ({"cost": pd.Series({"a": np.nan})}, "'cost' at generator 'a' is NaN"),
        ({"cost": pd.Series({"a": pd.NA}, dtype="Int64")}, "'cost' at generator 'a'"),
        ({"cost": pd.Series([1, 2], index=["a", "a"])}, "twice"),
        ({"cost": pd.Series([1, 2], index=["a", None])}, "None or NaN"),
        ({"output": pd.Series({("a", 1): 1, ("a", None): 2})}, "None or NaN"),
        ({"cost": pd.Series({1: 1}).rename_axis("period")}, "index levels ['period']"),
        ({"output": {"a": 1}}, "one label for each"),
        ({"generator": "coal"}, "takes a list"),
        ({"generator": ["a", "a"]}, "twice"),
        ({"period": {"Jan", "Feb"}}, "no order"),
        ({"table": TIDY.assign(output=np.nan)}, "NaN"),
        ({"table": TIDY, "output": OUTPUT}, "Give it once"),
        ([1], "not a list"),
    ],
)
def test_bad_objects_are_refused(m, refusal, data, expected):
    assert expected in refusal(m, data)


def test_limits_hold_for_data_settings_and_defaults(read, refusal):
    m = Model()
    m.param("count", lower=1, upper=5, integer=True)
    assert read(m, {"count": True}) == {"count": 1}
    assert "whole number" in refusal(m, {"count": 1.5})
    assert "at most 5" in refusal(m, None, settings={"count": "6"})
    m.param("share", lower=0, default=-1)
    assert "'share' is -1" in refusal(m, None)


def test_unknown_names(m, read, refusal):
    with pytest.warns(GridformWarning, match="Did you mean 'growth'"):
        read(m, {"grwoth": 1})
    assert "Did you mean 'stage'" in refusal(m, {}, settings={"stag": "x"}, ignore=["stage"])
    other = Model()
    other.param("voltage")
    with pytest.warns(GridformWarning, match="no effect"):
        read(m, {}, settings={"voltage": "1"}, other_variants=lambda: [other])


@pytest.mark.parametrize("as_dict", [False, True])
def test_the_repeated_hour_of_an_autumn_night_is_two_periods(m, folder, as_dict):
    hours = pd.date_range("2024-10-27 01:00", periods=4, freq="h", tz="Europe/Berlin")
    demand = pd.Series([1.0, 2, 3, 4], index=hours)
    dataset = bind(m, {"demand": demand.to_dict() if as_dict else demand}, range_of=None)
    assert [stamp.hour for stamp in dataset.labels["period"].members] == [1, 2, 2, 3]
    text = demand[::-1].rename("demand").rename_axis("period").to_csv()
    for same in (folder(a=text), as_objects(m, dataset)):
        assert fingerprint(bind(m, same, range_of=None)) == fingerprint(dataset)


def test_exported_series_remember_their_file(m, folder, refusal):
    objects = as_objects(m, bind(m, folder(plants="generator,capacity\na,1\n"), range_of=None))
    assert bind(m, objects, range_of=None).entries["capacity"].source.endswith("plants.csv")
    assert "plants.csv" in refusal(m, objects | {"capacity": -objects["capacity"]})
