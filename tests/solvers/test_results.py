"""Reading a result, and storing it."""

import errno
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.small_models import fixed_charges, two_plants

from gridform.dsl import DataError, Model, ModelError, Sum
from gridform.solvers import read_result, solve
from gridform.solvers.results import storage


def dispatch():
    m = Model("dispatch")
    g, t = m.set("plant", members=["wind", "=coal"]), m.set("hour", members=[9, 10], ordered=True)
    cost = m.param("cost", g, default={"=coal": 30, "wind": 10})
    demand = m.param("demand", t, default={10: 150, 9: 80})
    p = m.var("p", g, t, lower=0, upper=100, unit="MW")
    m.constraint("balance", Sum(g, p[g, t]) == demand[t])
    m.metric("energy", Sum(t, p[g, t]), unit="MWh")
    m.minimize(Sum((g, t), cost[g] * p[g, t]), unit="$")
    return m


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def test_values_are_labelled_in_the_order_of_the_sets():
    m = dispatch()
    result = solve(m)
    p = result.value("p")
    assert (p.name, p.index.names) == ("p", ["plant", "hour"])
    assert list(p.items()) == [(("wind", 9), 80), (("wind", 10), 100), (("=coal", 9), 0), (("=coal", 10), 50)]
    assert p.equals(result.value(m["p"]))
    assert list(result.dual(m["balance"]).items()) == [(9, 10), (10, 30)]
    assert result.metrics == {"energy_wind": 180, "energy_=coal": 50}


def test_values_of_formulas():
    m = dispatch()
    result, (g, t, p, cost) = solve(m), (m[name] for name in ("plant", "hour", "p", "cost"))
    assert result.value(Sum(g, cost[g] * p[g, t])).to_dict() == {9: 800, 10: 2500}
    assert result.value(p["wind", 9] * p["=coal", 10] + 1) == 4001
    assert type(result.value(p["wind", 9])) is float
    assert list(result.value("cost").items()) == [("wind", 10), ("=coal", 30)]


def test_asking_for_the_wrong_thing():
    m = dispatch()
    result = solve(m)
    late, fee = m.var("late"), m.param("fee")
    for read, what, message in [
        (result.value, "pp", "declares no 'pp'"),
        (result.value, "balance", "result.dual"),
        (result.dual, "p", "not a constraint"),
        (result.value, dispatch()["p"], "model"),
        (result.value, late, "after this solve"),
        (result.value, 2 * late, "after this solve"),
        (result.value, fee, "after this solve"),
    ]:
        with pytest.raises(ModelError, match=message):
            read(what)


def test_a_result_is_saved_as_solved_though_its_model_has_grown(tmp_path):
    m = two_plants()
    result = solve(m)
    m.constraint("later", m.expression("twice", 2 * m.var("late")) <= 1)
    result.save(tmp_path)
    assert set(read_result(tmp_path).tables) == {"a", "b", "dual_balance", "reduced_cost_a", "reduced_cost_b"}


def test_extended_is_a_copy(tmp_path):
    result = solve(two_plants(), time_limit=np.int64(60))
    table = pd.DataFrame({"price": [0.1 + 0.2, np.nan], "peak": [True, False]}, pd.Index(["x", "y"], name="bus"))
    metrics = {"count": np.int64(3), "odd": np.nan}
    more = result.extended(metrics=metrics, tables={"prices": table}, units={"price": "$"}, notes="One note.")
    assert (result.metrics, result.tables, more.notes, more.value("a")) == ({}, {}, ("One note.",), 100)
    more.save(tmp_path)
    stored = read_result(tmp_path)
    pd.testing.assert_frame_equal(stored.tables["prices"], table.reset_index(), check_exact=True)
    assert stored.summary["metrics"] == {"count": 3, "odd": None}
    assert stored.summary["settings"]["time_limit"] == 60
    assert stored.summary["tables"]["prices"]["units"] == {"price": "$"}
    with pytest.raises(ModelError, match="one number"):
        result.extended(metrics={"many": [1]})
    with pytest.raises(ModelError, match="DataFrame"):
        result.extended(tables={"many": [1]})


def test_format_1_opens_whole():
    """Never rewrite this folder: it stands for the results that users keep."""
    stored = read_result(Path(__file__).parent / "stored_results" / "format_1")
    summary = stored.summary
    assert [summary[key] for key in ("format_version", "model", "status", "objective", "verified")] == [
        1,
        "dispatch",
        "optimal",
        3300,
        True,
    ]
    assert summary["metrics"] == {"energy_wind": 180, "energy_=coal": 50}
    assert (summary["units"]["objective"], summary["tables"]["p"]["units"]) == ("$", {"p": "MW"})
    keys = {"plant": ["wind", "wind", "=coal", "=coal"], "hour": [9, 10, 9, 10]}
    assert {name: table.to_dict("list") for name, table in stored.tables.items()} == {
        "p": keys | {"p": [80, 100, 0, 50]},
        "energy": {"plant": ["wind", "=coal"], "energy": [180, 50]},
        "dual_balance": {"hour": [9, 10], "dual_balance": [10, 30]},
        "reduced_cost_p": keys | {"reduced_cost_p": [0, -20, 20, 0]},
        "types": {
            "time": [pd.Timestamp("2025-10-26T02:00+02:00"), pd.Timestamp("2025-10-26T02:00+01:00")],
            "flag": [True, False],
            "mixed": [1, "1"],
            "text": ["007", "NA"],
        },
    }


def test_columns_of_one_name_are_both_kept(tmp_path):
    m = Model()
    i = m.set("dual_row", members=["u"])
    x = m.var("x", i)
    m.constraint("row", x[i] >= 2)
    m.minimize(Sum(i, 3 * x[i]))
    solve(m).extended(tables={"twins": pd.DataFrame([[1, "a"]], columns=["k", "k"])}).save(tmp_path)
    tables = read_result(tmp_path).tables
    assert tables["dual_row"].to_numpy().tolist() == [["u", 3]]
    assert tables["twins"].to_dict("list") == {"k": [1], "k_2": ["a"]}


@pytest.mark.parametrize(
    "labels",
    [
        ["=1+1", "NA", "007", "../x", "a/b", "A", "a", "'q", "-5", "@x", 'a,"b"', "two\nlines", "nan", "Zürich"],
        ["007", "1e3", "08"],
        [3, -1, 2**60],
        [0.1, 2.5],
        [1, "a", 2.5, "=b"],
        [pd.Timestamp("2025-10-26T02:00+02:00"), pd.Timestamp("2025-10-26T02:00+01:00")],
        list(pd.date_range("2025-10-26T01:00", periods=3, freq="h", tz="Europe/Berlin")),
        list(pd.date_range("2025-01-01", periods=2)),
        [],
    ],
    ids=["text", "numerals", "integers", "fractions", "mixed", "offsets", "zone", "days", "none"],
)
def test_labels_come_back_as_they_were(tmp_path, labels):
    m = Model()
    i = m.set("label", members=labels)
    level = m.param("level", i, default={label: place / 3 for place, label in enumerate(labels)})
    m.minimize(Sum(i, m.var("x", i, lower=level[i])[i]))
    solve(m).save(tmp_path)
    table = read_result(tmp_path).tables["x"]
    assert list(table["label"]) == labels
    assert list(map(str, table["label"])) == list(map(str, labels))
    assert list(table["x"]) == [place / 3 for place in range(len(labels))]
    assert not any(line.startswith(("=", "@")) for line in (tmp_path / "x.csv").read_text("utf-8").splitlines())


def test_any_name_stays_inside_the_folder(tmp_path):
    names = ["=1+1", "NA", "007", "../x", "a/b", "a_b", "p", "P", "CON", "..", "result.json", "é" * 300, "😀"]
    m = Model("../model")
    m.minimize(sum(m.var(name, lower=place) for place, name in enumerate(names)))
    solve(m).save(tmp_path / "out")
    tables = read_result(tmp_path / "out").tables
    assert [tables[name][name].item() for name in names] == list(range(len(names)))
    assert list(contents(tmp_path)) == ["out"]
    assert len({name.casefold() for name in contents(tmp_path / "out")}) == 2 * len(names) + 2


def test_duals_of_a_milp_are_stored_on_request(tmp_path):
    result = solve(fixed_charges(100))
    result.save(tmp_path)
    assert "dual_demand" not in read_result(tmp_path).tables
    result.save(tmp_path, fix_integers=True)
    assert read_result(tmp_path).tables["dual_demand"].iloc[0, 0] == pytest.approx(2)


def test_a_new_result_replaces_the_old_one_and_nothing_else(tmp_path):
    solve(dispatch()).save(tmp_path)
    (tmp_path / "mine.csv").write_text("mine")
    m = two_plants()
    m.constraint("impossible", m["a"] >= 200)
    solve(m).save(tmp_path)
    assert set(contents(tmp_path)) == {"mine.csv", "result.json"}
    assert read_result(tmp_path).summary["status"] == "infeasible"


@pytest.mark.parametrize("name", ["b.csv", "result.json", "case.toml"])
def test_a_foreign_file_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("{}")
    result = solve(two_plants())
    for target in (tmp_path, tmp_path / name, tmp_path / name / "below"):
        with pytest.raises(DataError):
            result.save(target)
    assert contents(tmp_path) == {name: b"{}"}


@pytest.mark.parametrize(("owner", "step"), [(storage, "write_table"), (Path, "replace")])
@pytest.mark.parametrize("failing_call", [1, 3, 5])
def test_a_failed_write_leaves_the_earlier_result(tmp_path, monkeypatch, owner, step, failing_call):
    m = two_plants()
    solve(m).save(tmp_path)
    before, calls, honest = contents(tmp_path), [], getattr(owner, step)

    def fail_once(*arguments):
        calls.append(arguments)
        if len(calls) == failing_call:
            raise OSError(errno.ENOSPC, "No space left on device")
        return honest(*arguments)

    m.constraint("less", m["a"] <= 10)
    result = solve(m)
    monkeypatch.setattr(owner, step, fail_once)
    with pytest.raises(DataError, match="No space left"):
        result.save(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda index: index.update(format_version=2), "later gridform"),
        (lambda index: index["tables"]["a"].update(file="../a.csv"), "not a result"),
        (lambda index: index["tables"]["a"].pop("columns"), "not a result"),
        (lambda index: index["tables"]["a"].update(file="gone.csv"), "cannot be read"),
    ],
)
def test_a_damaged_result_is_refused(tmp_path, edit, message):
    solve(two_plants()).save(tmp_path)
    index = json.loads((tmp_path / "result.json").read_text())
    edit(index)
    (tmp_path / "result.json").write_text(json.dumps(index))
    with pytest.raises(DataError, match=message):
        read_result(tmp_path)
