"""The continuous relaxation, against scipy and closed forms. It must never pass for a solve of the model."""

import json

import numpy as np
import pytest
import scipy.optimize
from support.command import gridform
from support.small_models import fixed_charges, two_plants

from gridform import DataError, Model, explain, run, solve, solve_again, sweep

SHOP = """
from gridform import Model

m = Model("shop")
room = m.param("room", default=7)
x = m.var("x", lower=0, kind="integer")
m.constraint("fits", 2 * x <= room)
m.maximize(x)


def study(run):
    return run.solve().extended(metrics={"bound": run.solve(relax=True).objective})
"""


@pytest.fixture
def shop(tmp_path):
    (tmp_path / "shop.py").write_text(SHOP)
    return tmp_path / "shop.py"


@pytest.mark.parametrize("seed", range(8))
def test_against_scipy_with_bounds_that_are_not_whole(seed):
    random = np.random.default_rng(seed)
    matrix, worth, upper = random.uniform(1, 9, (3, 6)), random.uniform(1, 9, 6), random.uniform(0.2, 3, 6)
    m = Model()
    x = [m.var(f"x{k}", lower=0, upper=upper[k], kind="integer") for k in range(6)]
    for number, row in enumerate(matrix):
        m.constraint(f"row{number}", sum(a * own for a, own in zip(row, x, strict=True)) <= 25)
    m.maximize(sum(a * own for a, own in zip(worth, x, strict=True)))
    expected = scipy.optimize.linprog(-worth, matrix, [25] * 3, bounds=[(0, most) for most in upper])
    result = solve(m, solver=["auto", "glop"][seed % 2], relax=True)
    assert (result.status, result.relaxed, result.objective) == ("optimal", True, pytest.approx(-expected.fun))
    assert [result.dual(f"row{k}") for k in range(3)] == pytest.approx(-expected.ineqlin.marginals)
    assert not solve(m).relaxed


def test_a_pair_that_the_relaxation_breaks_is_named():
    m = Model()
    x, y = m.var("x", lower=0, upper=10), m.var("y", lower=0, upper=10)
    m.either("apart", x - y >= 3, y - x >= 3)
    m.constraint("together", x == y)
    m.minimize(x)
    result = solve(m, relax=True)
    assert (solve(m).status, result.objective) == ("infeasible", 0)
    assert "As written, 'apart' is missed by 3" in result.notes[1]
    assert "relaxation" in repr(result)


def test_it_passes_no_check_of_the_model_as_written():
    m = fixed_charges(limit=100)
    relaxation = solve(m, relax=True)
    assert relaxation.judged_by(m, relaxation.objective, None, proven=True).status == "error"
    whole = solve(m, start=relaxation)
    assert whole.objective == pytest.approx(910) and "not used" in whole.notes[0]


def test_a_fraction_can_be_fixed_and_a_contradiction_explained():
    m = fixed_charges(limit=10)
    assert solve(m, relax=True, fixed={"y1": 0, "y2": 0.5}).objective == pytest.approx(460)
    short = solve(m, relax=True, fixed={"y1": 0, "y2": 0.4})
    assert short.status == "infeasible" and "demand" in str(explain(short))


def test_a_continuous_model_is_its_own_relaxation():
    result = solve(two_plants(), relax=True)
    assert (result.relaxed, result.notes, result.objective) == (False, (), 2500)


def test_studies_and_solving_again(shop):
    whole, relaxation = run(shop), run(shop, relax=True)
    assert (whole.relaxed, whole.objective, whole.metrics) == (False, 3, {"bound": 3.5})
    assert (relaxation.relaxed, relaxation.objective, relaxation.metrics) == (True, 3.5, {})
    assert (
        solve_again(relaxation, {"room": 9}).objective == solve_again(whole, {"room": 9}, relax=True).objective == 4.5
    )
    again = solve_again(relaxation, {"room": 9}, relax=False)
    assert (again.relaxed, again.objective, again.notes) == (False, 4, ())


def test_no_output_says_that_the_model_as_written_was_verified(shop, tmp_path):
    shown = gridform("solve", shop, "--relax", "--out", tmp_path / "out").stdout
    for text in (shown, (tmp_path / "out/report.html").read_text(encoding="utf-8")):
        assert "continuous relaxation" in text
        assert "against the model as written" not in text and "exactly whole" not in text
    assert json.loads((tmp_path / "out/result.json").read_text())["relaxed"] is True


def test_a_relaxed_sweep_is_not_resumed_as_a_whole_one(shop, tmp_path):
    table = sweep(shop, {"room": [5, 7]}, relax=True, out=tmp_path / "out", jobs=1)
    assert list(table["objective"]) == [2.5, 3.5] and table["message"].str.contains("relaxation").all()
    with pytest.raises(DataError, match="--relax"):
        sweep(shop, {"room": [5, 7]}, out=tmp_path / "out", jobs=1)
