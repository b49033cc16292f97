"""`minimize=` and `maximize=`, against figures worked by hand and against trying every point."""

import itertools
import pickle
import runpy

import attrs
import numpy as np
import pytest
from support.command import EXAMPLES, gridform

from gridform import CVaR, Expectation, Max, Min, Model, ModelError, SolverError, Sum, read_result, solve, solve_again
from gridform.solvers import priorities, solving


@pytest.fixture
def m():
    return runpy.run_path(str(EXAMPLES / "two_objectives.py"))["m"]


def test_the_example_prints_its_optima(capsys):
    runpy.run_path(str(EXAMPLES / "two_objectives.py"), run_name="__main__")
    assert capsys.readouterr().out == "cost first: 3,400 $ and 44 t\nemissions first: 5,000 $ and 12 t\n"


def test_another_objective_leaves_the_model_as_it_is(m):
    before = m.show()
    result = solve(m, minimize=m["emissions"])
    assert (result.status, result.model, result.objectives) == ("optimal", m, pytest.approx((12,)))
    assert result.dual(m["balance"]) == pytest.approx(0.4)
    assert result.ranging(m["balance"]).tolist() == pytest.approx([70, 130])
    assert result.value(m["p"])["gas"] == pytest.approx(30)
    assert solve(m, maximize="cost").objective == pytest.approx(5600)
    assert solve(m, minimize=[m["emissions"], m["cost"]]).objective == pytest.approx(5000)
    assert m.show() == before
    assert solve(m).objective == pytest.approx(3400)
    assert result.value(m.expression("later", 2 * m["emissions"])) == pytest.approx(24)


def test_a_list_is_solved_again_saved_and_pickled(m, tmp_path):
    result = solve(m, minimize=[m["cost"], m["emissions"]])
    assert result.objectives == pytest.approx((3400, 44))
    again = solve_again(pickle.loads(pickle.dumps(result)), {"demand": 110})
    assert (again.status, again.objectives) == ("optimal", pytest.approx((3800, 54)))
    assert solve_again(again, {"demand": 70}).objectives == pytest.approx((2200, 20))
    result.save(tmp_path)
    stored = read_result(tmp_path).summary
    assert (stored["metrics"]["objective_1"], stored["objective"]) == pytest.approx((3400, 44))
    assert (stored["units"]["objective_1"], stored["units"]["objective"]) == ("$", "t")
    m.constraint("late", m["p"]["gas"] <= 1)
    fresh = solve(m, {"demand": 90}, minimize=[m["cost"], m["emissions"]])
    assert solve_again(result, {"demand": 90}).objectives == pytest.approx(fresh.objectives)
    assert fresh.value("p")["gas"] <= 1


def test_fixed_values_and_starts_hold_for_every_objective(m):
    aims = [m["cost"], Max(m["plant"], m["p"][m["plant"]])]
    result = solve(m, minimize=aims, fixed={"p": {"wind": 10}}, start=solve(m, fixed={"p": {"wind": 10}}))
    assert result.objectives == pytest.approx((3700, 45))
    assert result.notes == solve(m, start=result).notes == ()


@pytest.mark.parametrize("seed", range(12))
def test_priorities_against_every_point(seed):
    rng, m = np.random.default_rng(seed), Model()
    s, i = m.scenarios(members=range(4)), m.set("i", members=range(4))
    x, (a, b, weight) = m.var("x", i, kind="integer", lower=0, upper=2), rng.integers(-2, 3, (3, 4))
    losses = rng.integers(-3, 4, (4, 4))
    loss = Sum(i, m.param("loss", s, i, default=dict(np.ndenumerate(losses)))[s, i] * x[i])
    one, other, load = (sum(int(c) * x[k] for k, c in enumerate(row)) for row in (a, b, weight))
    m.constraint("load", load + Sum(i, x[i]) >= 1)
    choices = [
        (one, lambda v: a @ v),
        (abs(other - 1), lambda v: abs(b @ v - 1)),
        (Max(i, x[i]), np.max),
        (Min(one, other), lambda v: min(a @ v, b @ v)),
        (Expectation(s, loss), lambda v: np.mean(losses @ v)),
        (CVaR(s, loss, 0.5, tail="upper"), lambda v: np.sort(losses @ v)[2:].mean()),
    ]
    is_maximum = seed % 3 == 0
    aims = [choices[k] for k in rng.permutation(len(choices) - is_maximum)[:3]]
    points = [v for v in map(np.array, itertools.product(range(3), repeat=4)) if weight @ v + v.sum() >= 1]
    best = (max if is_maximum else min)(tuple(float(value(v)) for _, value in aims) for v in points)
    result = solve(m, **{"maximize" if is_maximum else "minimize": [formula for formula, _ in aims]})
    assert (result.status, result.objectives) == ("optimal", pytest.approx(best, abs=1e-6))


def test_each_objective_is_at_its_own_worst_case():
    m = Model()
    x, y = m.var("x", lower=0, upper=4), m.var("y", lower=0, upper=4)
    error = m.uncertain("error", lower=-1, upper=1)
    m.constraint("need", x + y >= 5)
    assert solve(m, minimize=[(2 + error) * x + 3 * y, (1 - error) * y]).objectives == pytest.approx((15, 2))


def test_the_objective_that_has_no_optimum_is_named(m):
    free = m.var("free")
    result = solve(m, minimize=[m["cost"], free, m["emissions"]])
    assert (result.status, result.objectives) == ("unbounded", ())
    assert "Objective 2 of 3 ended with the status unbounded." in result.notes
    assert solve(m, {"demand": 1000}, minimize=["cost", "emissions"]).status == "infeasible"


@pytest.mark.parametrize("interrupted", [False, True])
def test_an_earlier_objective_that_is_not_proven_leaves_the_whole_unproven(m, monkeypatch, interrupted):
    def cut_short(*arguments):
        answer = priorities.find_answer(*arguments)
        return attrs.evolve(answer, status=type(answer.status).FEASIBLE, bound=3000.0, interrupted=interrupted)

    monkeypatch.setattr(solving, "find_answer", cut_short)
    result = solve(m, minimize=[m["cost"], Max(m["emissions"], 1)])
    assert (result.status, result.bound, result.interrupted) == ("feasible", None, interrupted)
    assert result.objectives == pytest.approx((3400, result.value("emissions")))
    assert "Objective 1 of 2 is not proven optimal: its bound is 3000." in result.notes


def test_bad_objectives_are_refused(m):
    with pytest.raises(SolverError, match="not both"):
        solve(m, minimize="cost", maximize="emissions")
    with pytest.raises(SolverError, match="empty list"):
        solve(m, minimize=[])
    with pytest.raises(ModelError, match="objective 2 of minimize= leaves the index 'plant' unbound"):
        solve(m, minimize=["cost", m["p"][m["plant"]]])
    with pytest.raises(ModelError, match="objective 1 of maximize= is no formula"):
        solve(m, maximize=m["cost"] <= 3)
    with pytest.raises(ModelError, match="another model"):
        solve(m, minimize=Model("other").var("z"))


def test_a_study_may_return_priorities_and_is_said_to(tmp_path):
    study = "\ndef study(run):\n    return solve(m, minimize=[cost, emissions])\n"
    (tmp_path / "model.py").write_text((EXAMPLES / "two_objectives.py").read_text() + study)
    done = gridform("solve", str(tmp_path / "model.py"), "--out", str(tmp_path / "out"))
    assert done.exit_code == 0
    assert "44 t (minimized: emissions)" in done.output
    assert "the study's own objective" in done.output
