"""Benders decomposition against the direct solve, which shares nothing with it but the arrays."""

import os
import signal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.linked_models import bids, capacities, depots, table

from gridform import Model, Sum, solve
from gridform.solvers.backends.workers import hosts
from gridform.solvers.checking.judge import Judge
from gridform.solvers.methods import direct
from gridform.solvers.methods.cuts import asking, search, structure
from gridform.solvers.methods.cuts.structure import LINKING, parts_and_links
from gridform.solvers.methods.method import DoesNotApply
from gridform.solvers.methods.running import run_first, solve_step
from gridform.solvers.settings import Settings


def by_cuts(problem, **how):
    return run_first({"cuts": search.plan, "direct": direct.plan}, problem, Settings(**how))


def compiled(made):
    return made[0].compile(made[1])


def linking(problem):
    part = parts_and_links(problem, problem.matrix)
    return {problem.column_name(column).partition("[")[0] for column in np.flatnonzero(part == LINKING)}, part.max() + 1


@pytest.fixture
def tiny_parts(monkeypatch):
    monkeypatch.setattr(structure, "_FEWEST_NONZEROS", 1)
    monkeypatch.setattr(structure, "_LINKING_SHARE", 0.5)


def test_the_links_are_the_variables_without_a_scenario(tiny_parts):
    assert linking(compiled(capacities())) == ({"size", "room"}, 6)
    names, count = linking(compiled(bids()))
    assert {"bid", "level", "out"} < names and len(names) == 4  # and the threshold of the CVaR
    assert count == 40


def test_one_long_scenario_is_one_part_without_its_dense_columns():
    assert linking(compiled(capacities(scenarios=1, hours=600))) == ({"size", "room"}, 1)


def test_a_model_with_nothing_to_take_out_is_refused():
    with pytest.raises(DoesNotApply, match="no few variables"):
        linking(compiled(capacities(scenarios=1, hours=100)))


@pytest.mark.parametrize(
    "made", [capacities(), capacities(1, money=1e7), capacities(2, money=1e-7), capacities(3, 1, 500), bids()]
)
def test_an_lp_gets_the_direct_optimum_and_duals_that_prove_it(made):
    problem = compiled(made)
    found, whole = by_cuts(problem), solve_step(problem, Settings())
    assert (found.status, found.method) == ("optimal", search.NAME)
    assert found.objective == pytest.approx(whole.objective, rel=1e-8)
    rows, columns = found.duals.rows, found.duals.columns
    assert problem.matrix.T @ rows + columns == pytest.approx(problem.cost, abs=1e-7 * np.abs(problem.cost).max())
    sides = np.where(np.isfinite(problem.row_lower), problem.row_lower, problem.row_upper)
    assert rows @ sides + columns @ found.x + problem.offset == pytest.approx(whole.objective, rel=1e-7)


@pytest.mark.parametrize("made", [capacities(whole=True), depots(), depots(1)])
def test_integer_links(made):
    problem = compiled(made)
    found, whole = by_cuts(problem, gap=0), solve_step(problem, Settings(solver="scip", gap=0))
    assert (found.status, found.method) == ("optimal", search.NAME)
    assert found.objective == pytest.approx(whole.objective, rel=1e-6)


def random_blocks(seed):
    """Rows of every sense and length, columns with any bounds, and sometimes no solution or no optimum."""
    random, m = np.random.default_rng(seed), Model("blocks")
    k, j, i, s = m.set("link"), m.set("own"), m.set("row"), m.set("block")
    a, b, side, sense = m.param("a", i, j, s), m.param("b", i, k, s), m.param("side", i, s), m.param("sense", i, s)
    y = m.var("y", k, lower=-3, upper=m.param("top", k)[k], kind=str(random.choice(["integer", "continuous"])))
    x = m.var("x", j, s, lower=m.param("least", j, s)[j, s], upper=m.param("most", j, s)[j, s])
    used = Sum(j, a[i, j, s] * x[j, s]) + Sum(k, b[i, k, s] * y[k])
    m.constraint("below", used <= side[i, s] + 2, where=sense[i, s] < 2)
    m.constraint("above", used >= side[i, s] - 2, where=(sense[i, s] == 2) | (sense[i, s] == 3))
    m.constraint("equal", used == side[i, s], where=sense[i, s] == 4)
    m.constraint("together", Sum(k, y[k]) <= 4)
    (m.maximize if seed % 2 else m.minimize)(
        Sum(k, m.param("c", k)[k] * y[k]) + Sum((j, s), m.param("q", j, s)[j, s] * x[j, s])
    )
    own = random.integers(-3, 4, (4, 4, 5)) * (random.random((4, 4, 5)) < 0.45)
    links, senses = random.integers(-2, 3, (4, 3, 5)), random.integers(0, 5, (4, 5))
    at = np.einsum("ijs,js->is", own, random.integers(0, 3, (4, 5))) + links.sum(axis=1) + (seed % 7 == 0) * 9
    most = random.choice([2, 5, 5, 5, 9, np.inf if seed % 3 == 0 else 4], (4, 5))
    return m.compile(
        {
            "a": table(own, row=4, own=4, block=5),
            "b": table(links, row=4, link=3, block=5),
            "side": table(at, row=4, block=5),
            "sense": table(senses, row=4, block=5),
            "top": dict(enumerate(random.choice([1, 6, np.inf], 3))),
            "least": table(random.choice([0, -2], (4, 5)), own=4, block=5),
            "most": table(most, own=4, block=5),
            "c": dict(enumerate(random.normal(size=3))),
            "q": table(random.normal(size=(4, 5)), own=4, block=5),
        }
    )


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6))
def test_random_blocks_end_as_they_do_whole(seed):
    problem = random_blocks(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(structure, "_FEWEST_NONZEROS", 1)
        patch.setattr(structure, "_LINKING_SHARE", 0.5)
        found, whole = by_cuts(problem, gap=0), solve_step(problem, Settings(gap=0))
    assert found.status == whole.status
    if whole.status == "optimal":
        assert found.method == search.NAME
        assert found.objective == pytest.approx(whole.objective, rel=1e-6, abs=1e-6)


def test_a_killed_process_costs_no_round(monkeypatch):
    problem, rounds, ask = compiled(capacities()), [], hosts.Processes.ask
    whole = by_cuts(problem, listener=rounds.append)

    def ask_after_a_kill(self, trials, tick):
        if len(again) == 6 and not killed:
            killed.append(next(iter(trials)).process.pid)
            os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))
        return ask(self, trials, tick)

    again, killed = [], []
    monkeypatch.setattr(hosts.Processes, "ask", ask_after_a_kill)
    found = by_cuts(problem, listener=again.append)
    assert killed and found.method == search.NAME
    assert found.objective == pytest.approx(whole.objective, rel=1e-9)
    assert [update.objective for update in again[:8]] == pytest.approx([update.objective for update in rounds[:8]])


@pytest.mark.parametrize("ending", [KeyboardInterrupt, search._OutOfTime])
def test_an_early_end_keeps_a_verified_point_and_a_true_bound(ending):
    def end_at_round_ten(update):
        if update.activity.endswith("round 10"):
            raise ending

    problem = compiled(capacities())
    judge = Judge(problem, Settings(listener=end_at_round_ten), "highs")
    with pytest.raises((KeyboardInterrupt, DoesNotApply)):
        search.plan(problem, judge.settings)(judge)
    assert judge.bound < solve_step(problem, Settings()).objective < judge.best.objective


def test_stalled_cuts_give_way_to_the_direct_solve(monkeypatch):
    monkeypatch.setattr(asking, "_MOST_LOSSES", -1)
    found = by_cuts(compiled(capacities()))
    assert (found.status, found.method) == ("optimal", "direct")


def test_a_second_search_starts_from_the_first():
    (model, data), how, cold, warm = capacities(), Settings(), [], []
    by_cuts(model.compile(data), hints=how.hints)
    changed = model.compile(data | {"demand": 1.01 * data["demand"]})
    found, fresh = by_cuts(changed, hints=how.hints, listener=warm.append), by_cuts(changed, listener=cold.append)
    assert found.objective == pytest.approx(fresh.objective, rel=1e-9)
    assert len(warm) < 0.7 * len(cold)


def test_bad_settings_are_named():
    model, data = capacities()
    with pytest.raises(Exception, match="decompose takes True or False, not 'no'"):
        solve(model, data, decompose="no")
    with pytest.raises(Exception, match="decomposition is turned off"):
        solve(model, data, decompose=False, scheduler="tcp://127.0.0.1:1")
