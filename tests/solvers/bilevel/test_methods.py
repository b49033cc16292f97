"""Every method for bilevel models against the plain optimality conditions in SCIP."""

import threading

import pytest
from support.command import shared
from support.random_markets import KINDS, market
from support.rescaled import Drawn, claims_no_more

from gridform import Model, Sum, solve
from gridform.models import run
from gridform.solvers.checking.judge import Judge
from gridform.solvers.methods import plans
from gridform.solvers.methods.bilevel import by_period, levels, searching
from gridform.solvers.methods.bilevel.levels import Levels
from gridform.solvers.methods.bilevel.staircases import plan as by_staircases
from gridform.solvers.methods.choosing import find_answer
from gridform.solvers.methods.method import DoesNotApply
from gridform.solvers.settings import Settings

METHOD_OF = dict.fromkeys(("seller", "capped", "planner", "owner"), "price staircases")
METHOD_OF |= dict.fromkeys(("sizes", "curved"), "plan by plan")


@pytest.fixture(autouse=True)
def on_small_models_too(monkeypatch):
    monkeypatch.setattr(levels, "FEWEST_PAIRS", 1)
    monkeypatch.setattr(by_period, "FEWEST_PERIODS", 2)
    monkeypatch.setattr(plans, "_FEWEST_COLUMNS", 1)


@pytest.fixture
def bounds(monkeypatch):
    """All that are offered for a written model, since the judge drops those that a solution beats."""
    offered, honest = [], Judge.offer_bound

    def offer_bound(judge, bound, source):
        offered.extend([bound] * bool(judge.problem.followers))
        honest(judge, bound, source)

    monkeypatch.setattr(Judge, "offer_bound", offer_bound)
    return offered


@pytest.mark.parametrize("kind", KINDS)
def test_the_same_optimum_and_no_bound_that_cuts_it_off(kind, bounds):
    methods = set()
    for seed in range(4):
        m = market(kind, seed)
        plain = solve(m, solver="scip", gap=1e-6)
        bounds.clear()
        found = solve(m, gap=1e-6)
        assert (found.status, found.objective) == (plain.status, pytest.approx(plain.objective, abs=2e-3)), seed
        if plain.verified:
            assert bounds and min(bounds) >= plain.objective - 2e-3, seed
            methods.add(found.method)
    assert METHOD_OF.get(kind, "local and exact search") in methods


@pytest.mark.parametrize("kind", ["offers", "ramps", "two_buses", "chain"])
def test_without_the_exact_search_there_is_a_good_solution_and_a_finite_bound(kind, monkeypatch):
    monkeypatch.setattr(searching, "_exactly", lambda judge, local: searching.wait(judge, local, lambda: False))
    missed = 0
    for seed in range(3):
        m = market(kind, seed)
        best, found = solve(m, solver="scip").objective, solve(m)
        assert found.objective <= best + 2e-3 and best - 2e-3 <= found.bound < 1e4
        missed += found.objective < best - 0.05 * abs(best)
    assert missed <= 1


def test_a_method_says_why_it_does_not_apply():
    for kind, reason in (("offers", "follower's objective"), ("ramps", "several"), ("chain", "another's outcome")):
        with pytest.raises(DoesNotApply, match=reason):
            by_staircases(market(kind, 0).compile(), Settings())


@pytest.mark.parametrize("limit", [50, 1e20])
def test_a_row_that_cannot_bind_ties_nothing_together(limit):
    m = Model()
    t = m.range("t", 1, 3)
    sale, below = m.var("sale", t, lower=0, upper=2), m.follower("market")
    cheap, dear = below.var("cheap", t, lower=0, upper=2), below.var("dear", t, lower=0, upper=9)
    below.constraint("balance", cheap[t] + dear[t] + sale[t] == 3)
    below.constraint("ramp", cheap[t] - cheap[t - 1] <= limit, where=t > t.first)
    below.minimize(Sum(t, cheap[t] + 5 * dear[t]))
    m.maximize(Sum(t, below.dual("balance")[t] * sale[t]))
    assert (Levels.of(m.compile()).pairs.row < 0).all()
    result = solve(m)
    assert (result.method, result.objective) == ("price staircases", pytest.approx(15))


@pytest.mark.parametrize("held", [-1, 0, 1])
def test_a_quantity_that_a_row_holds_on_a_kink_gets_the_better_price(held, bounds):
    m = market("owner", 2)
    t = m["t"]
    m.constraint("held", m["sale"][t] == held, where=t == 1)
    found = solve(m, gap=1e-6)
    assert found.method == "price staircases"
    assert min(bounds) == pytest.approx(found.objective)
    assert found.objective == pytest.approx(solve(m, solver="scip", gap=1e-6).objective)


@pytest.mark.parametrize("seed", range(12))
def test_in_any_units(seed):
    drawn = Drawn.of("bilevel", seed)
    plain, (model, worth) = solve(drawn.model()[0], solver="scip", gap=1e-7), drawn.model(seed)
    assert claims_no_more(solve(model, gap=1e-6), worth, plain.status, plain.objective)


def test_ctrl_c_leaves_the_best_solution_and_no_search_running(monkeypatch):
    def press(judge, lane, until):
        raise KeyboardInterrupt

    monkeypatch.setattr(searching, "wait", press)
    answer = find_answer(market("ramps", 1, periods=12).compile(), Settings())
    assert answer.interrupted and answer.x is not None and answer.bound is not None
    assert not [thread for thread in threading.enumerate() if thread.name == "gridform search"]


def test_a_battery_on_a_congested_grid():
    result = run(shared("workloads/price_maker.py"), shared("workloads/price_maker_cases/four_hours"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(510.49387, rel=1e-4))
