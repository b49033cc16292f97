"""What a point takes over from the one before never changes its answer."""

import os
import runpy
from pathlib import Path

import pytest
from support.command import EXAMPLES

from gridform.dsl import GridformError
from gridform.models import run
from gridform.models.storage_investment import plans
from gridform.models.sweeping import prepare_sweep, sweep
from gridform.solvers import solving
from gridform.solvers.settings import Settings
from gridform.solvers.studies.model_file import ModelFile
from gridform.solvers.sweeps import local, points

STORED = Path(__file__).with_name("stored")
SHOP, CASE = STORED / "shop.py", STORED / "case"
HEAD = "from gridform.dsl import Model, Sum\nm = Model('m')\n"


def rows_in_this_process(model, over, case=None):
    prepared = prepare_sweep(model, over, case, {}, Settings())
    rows = {number: prepared.runner.run(point) for number, point in prepared._missing().items()}
    return [rows[number] for number in sorted(rows)]


def counted(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args: calls.append(args) or original(*args))
    return calls


def test_nothing_is_read_built_or_compiled_twice(monkeypatch):
    reads, builds = counted(monkeypatch, Path, "read_bytes"), counted(monkeypatch, ModelFile, "build")
    binds, compiles = counted(monkeypatch, points, "bind_case"), counted(monkeypatch, solving, "compile_model")
    rows = rows_in_this_process(SHOP, {"tax": [0, 4, 6], "size": "small,large", "least": [0, 5]}, CASE)
    assert [row.objective for row in rows] == pytest.approx([80, 80, 160, 160, 10, 10, 20, 20, 0, -5, 0, -5])
    assert (len(builds), len(binds), len(compiles)) == (2, 2, 2)
    assert reads.count((CASE / "items.csv",)) == 1


def test_parameters_that_move_sets_and_maps(tmp_path):
    (tmp_path / "m.py").write_text(
        HEAD + "n, c = m.param('n', lower=1), m.param('c')\nt = m.range('t', 1, n)\n"
        "b = m.set('b', members=['01', 'x'])\nat = m.map('at', to=b)\nw = m.param('w', b, default={'01': 1, 'x': 10})\n"
        "x = m.var('x', t, lower=0, upper=c)\nm.maximize(Sum(t, w[at] * x[t]))\n"
    )
    rows = rows_in_this_process(tmp_path / "m.py", {"n": "0:2", "at": "01,x", "c": "1,3"})
    assert [row.status for row in rows[:4]] == ["error"] * 4
    assert "'n'" in rows[0].notes[0]
    assert [row.objective for row in rows[4:]] == [n * w * c for n in (1, 2) for w in (1, 10) for c in (1, 3)]


def test_a_study_may_add_to_its_model(tmp_path):
    (tmp_path / "m.py").write_text(
        HEAD + "x = m.var('x', upper=9)\nm.maximize(x)\n"
        "def study(run, cap=1):\n    run.solve()\n    m.constraint('cap', x <= cap)\n    return run.solve()\n"
    )
    assert [row.objective for row in rows_in_this_process(tmp_path / "m.py", {"cap": [2, 5, 12]})] == [2, 5, 9]


@pytest.mark.parametrize("method", dict.fromkeys([local.START_METHOD, "spawn"]))
def test_a_model_object_with_a_dict_of_data(method, monkeypatch):
    monkeypatch.setattr(local, "START_METHOD", method)
    model = runpy.run_path(str(SHOP))["build"]()
    table = sweep(model, {"tax": range(3)}, {"price": {"a": 3, "b": 5}}, jobs=1)
    assert list(table["objective"]) == [80, 60, 40]


@pytest.mark.skipif(local.START_METHOD != "fork", reason="only forked workers inherit the table of plans")
def test_workers_do_not_repeat_the_plans_of_storage_investment(monkeypatch):
    monkeypatch.setattr(plans, "_TABLES", {})
    table = sweep("storage_investment", {"investment_cost": [10, 25, 40]}, settings={"method": "enumerate"}, jobs=2)
    assert ["solved for 0 of" in message for message in table["message"]] == [False, True, True]
    plans._TABLES.clear()
    assert table["objective"][2] == pytest.approx(run("storage_investment", None, {"investment_cost": 40}).objective)


@pytest.mark.parametrize(
    ("over", "extra", "message"),
    [
        ({"taxx": [1]}, {}, "--over taxx: .*Did you mean 'tax'"),
        ({"size": "small,huge"}, {}, "--over size: size cannot be 'huge'"),
        ({"tax": "1,high,2,3"}, {}, "--over tax: .*'high'"),
        ({"tax": "1,1.0"}, {}, "--over tax: 1 is there 2 times"),
        ({"item": "a,b"}, {}, "is a set"),
        ({"tax": [1]}, {"settings": {"tax": 2}}, "both set and swept"),
        ({"tax": [1]}, {"settings": {"leest": 2}}, "Did you mean 'least'"),
        ({"tax": [1]}, {"jobs": 0}, "jobs"),
        ({"tax": [1]}, {"solver": "best"}, "no solver 'best'"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(over, extra, message, tmp_path):
    with pytest.raises(GridformError, match=message):
        sweep(SHOP, over, CASE, out=tmp_path / "out", **extra)
    assert not (tmp_path / "out").exists()


def test_a_fault_in_the_case_names_the_users_file(tmp_path):
    (tmp_path / "generators.csv").write_text("generator,cost\ncoal,cheap\n")
    with pytest.raises(GridformError) as raised:
        sweep(EXAMPLES / "dispatch.py", {"growth": "1,2"}, tmp_path)
    assert f"{tmp_path}{os.sep}generators.csv, row 2" in str(raised.value)


@pytest.mark.parametrize("decompose", [True, False])
def test_points_share_their_hints_and_settings(decompose, monkeypatch):
    solves = counted(monkeypatch, solving, "find_answer")
    prepared = prepare_sweep(SHOP, {"tax": [0, 4], "size": "small,large"}, CASE, {}, Settings(decompose=decompose))
    for point in prepared._missing().values():
        prepared.runner.run(point)
    assert len(solves) == 4
    assert {(settings.hints, settings.decompose) for _, settings, _ in solves} == {(solves[0][1].hints, decompose)}


@pytest.mark.parametrize(
    ("example", "key", "values"),
    [("dispatch", "growth", [0.5, 1.2, 9, 1, 0.9]), ("unit_commitment", "p_max", [140, 150, 50, 135, 130])],
)
def test_the_order_of_points_does_not_change_their_answers(example, key, values):
    file, case = EXAMPLES / f"{example}.py", EXAMPLES / f"{example}_case"
    alone = {value: run(file, case, {key: value}).objective for value in values}
    assert len(set(alone.values())) > 3 and None in alone.values()
    for order in (values, values[::-1]):
        runner = prepare_sweep(file, {key: values}, case, {}, Settings()).runner
        assert {value: runner.run({key: value}).objective for value in order} == pytest.approx(alone)
