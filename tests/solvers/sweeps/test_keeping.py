"""The shop sells 10 or 20 of whatever pays after tax, and the promise is met with what loses least."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from support.command import gridform

from gridform import GridformError, GridformWarning, Model, Sum, read_sweep, sweep

STORED = Path(__file__).with_name("stored")
SHOP, CASE = STORED / "shop.py", STORED / "case"
OVER = {"least": [15, 99], "tax": [4, 1]}
SOLD = [[15, 4, "bread", 5], [15, 4, "cake", 10], [15, 1, "bread", 10], [15, 1, "cake", 10]]
VARIANTS = """
from gridform import Model, Sum

def build(whole: bool = False, wide: bool = False):
    m = Model("m")
    need = m.param("need", default=1)
    sets = [m.set("part", members=["=a", "1"])] * wide
    x = m.var("x", *sets, lower=0)
    total = Sum(sets[0], x[sets[0]]) if wide else x
    on = m.var("on", kind="binary") if whole else 0
    m.constraint("cover", total >= need + on)
    m.minimize(3 * total)
    return m
"""


def times(folder):
    return {file.name: file.stat().st_mtime_ns for file in (folder / "points").glob("*.json")}


@pytest.mark.parametrize("has_folder", [False, True])
def test_values_and_duals_come_back_tidy(has_folder, tmp_path):
    found = sweep(SHOP, OVER, CASE, keep=["sold", "promise"], out=tmp_path if has_folder else None)
    for tables in [found, read_sweep(tmp_path)] if has_folder else [found]:
        assert list(tables.points["status"]) == ["optimal"] * 2 + ["infeasible"] * 2
        assert list(tables.kept["sold"]) == ["least", "tax", "item", "sold"]
        assert tables.kept["sold"].to_numpy().tolist() == SOLD
        assert tables.kept["promise"].to_dict("list") == {"least": [15, 15], "tax": [4, 1], "dual_promise": [-1, 0]}


def test_a_resumed_sweep_solves_only_the_points_that_lack_something(tmp_path):
    def solved_by(*flags):
        before = times(tmp_path)
        over = ["--over", "least=15,99", "--over", "tax=4,1"]
        assert gridform("sweep", SHOP, "--case", CASE, *over, "--out", tmp_path, *flags).exit_code == 0
        return sorted(int(name[:5]) for name, time in times(tmp_path).items() if before.get(name) != time)

    assert solved_by("--keep", "sold") == [0, 1, 2, 3]
    (tmp_path / "points" / "00001-sold.csv").write_text("item,sold\nbread,1")
    assert solved_by() == [1]
    assert solved_by("--keep", "promise") == [0, 1]
    assert solved_by("--keep", "promise,sold") == []
    assert pd.read_csv(tmp_path / "kept" / "sold.csv").to_numpy().tolist() == SOLD


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr("gridform.cli.sweeping._write_report", lambda *arguments: None)


@pytest.mark.filterwarnings("ignore:.*begun by gridform")
def test_a_version_1_folder_opens_and_can_begin_to_keep(tmp_path):
    out = Path(shutil.copytree(STORED / "version_1", tmp_path / "out"))
    stored = read_sweep(out)
    assert list(stored.points["status"]) == ["optimal", "infeasible", "optimal"] and not stored.kept
    found = sweep(SHOP, {"size": "small,large", "least": [0.5, 30]}, CASE, {"tax": 1}, out=out, keep="sold")
    assert list(found.kept["sold"]["sold"]) == [10, 10, 20, 20, 20, 20]


def test_variants_differ_in_their_names_sets_and_duals(tmp_path):
    (model := tmp_path / "m.py").write_text(VARIANTS)
    over, asked = {"whole": [False, True], "wide": [False, True]}, {"keep": "x,on,cover", "out": tmp_path / "out"}
    with pytest.warns(GridformWarning, match="Not kept: cover, .*--fix-integers"):
        kept = sweep(model, over, **asked).kept
    assert list(kept["x"]) == ["whole", "wide", "part", "x"]
    assert list(kept["x"]["part"].fillna("")) == ["", "=a", "1"] * 2
    assert list(kept["on"]["whole"]) == [True, True] and list(kept["cover"]["whole"]) == [False, False]
    assert "'=a" in (tmp_path / "out" / "kept" / "x.csv").read_text()
    assert list(sweep(model, over, fix_integers=True, **asked).kept["cover"]["dual_cover"]) == [3] * 4


def test_a_model_object_keeps_time_stamps_and_may_have_no_solution():
    m, hours = Model(), pd.date_range("2024-03-31", periods=3, freq="h", tz="CET")
    t, most = m.set("hour", members=hours), m.param("most", default=1)
    x = m.var("x", t, lower=0, upper=most)
    m.maximize(m.expression("total", Sum(t, x[t])))
    kept = sweep(m, {"most": [1, 2]}, keep=["x", "total"], jobs=1).kept
    assert list(kept["x"]["hour"]) == list(hours) * 2 and list(kept["total"]["total"]) == [3, 6]
    assert sweep(m, {"most": [-1]}, keep="x").kept["x"].empty


@pytest.mark.parametrize(
    ("keep", "message"), [("solt", "--keep: .*'solt'. Did you mean 'sold'"), ("price", "no variable"), (3, "names")]
)
def test_a_wrong_name_is_refused_before_anything_is_written(keep, message, tmp_path):
    with pytest.raises(GridformError, match=message):
        sweep(SHOP, OVER, CASE, keep=keep, out=tmp_path / "out")
    with pytest.raises(GridformError, match="no sweep can be read here"):
        read_sweep(tmp_path / "out")
