"""Faults of OR-Tools 9.15 that must not reach a user of `solve`. Each test is named after its fault."""

import json
import os
import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest
from support.small_models import fixed_charges, split_weights, two_plants

from gridform.dsl import Model, SolverError
from gridform.solvers import solve
from gridform.solvers.backends import handoff


def run_python(code):
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    prelude = "from support.small_models import *\nfrom gridform.solvers import solve\n"
    done = subprocess.run(
        [sys.executable, "-c", prelude + code], env=environment, capture_output=True, text=True, timeout=90
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_highs_gives_row_activities_for_duals():
    result = solve(two_plants(), solver="highs")
    assert (result.solver, result.dual("balance"), result.reduced_cost("a")) == ("highs", 30, -20)


def test_highs_prints_a_banner():
    assert run_python("print(solve(two_plants(), solver='highs').status)") == "optimal\n"


@pytest.mark.parametrize("solver", ["glop", "pdlp"])
def test_glop_and_pdlp_misname_an_unbounded_lp(solver):
    m = Model()
    x, y = m.var("x", lower=0), m.var("y", lower=0)
    m.constraint("row", x - y <= 1)
    m.maximize(x + y)
    assert solve(m, solver=solver).status == "unbounded"


def test_mathopt_has_no_cbc():
    result = solve(fixed_charges(100), solver="cbc")
    assert (result.solver, result.objective) == ("cbc", pytest.approx(910))


def test_cp_sat_rounds_continuous_variables():
    m = Model()
    x, y, z = m.var("x", lower=0, upper=10), m.var("y", kind="binary"), m.var("z", lower=0, upper=10)
    m.constraint("one", 3 * x + y + 7 * z <= 2.3)
    m.constraint("two", x - 1.37 * z <= 0.11)
    m.maximize(x + 0.1 * y + z)
    with pytest.raises(SolverError, match=r"cp-sat cannot take continuous variables \(x\)"):
        solve(m, solver="cp-sat")
    assert solve(m).objective == pytest.approx(0.5302, abs=1e-4)


@pytest.mark.parametrize("solver", ["highs", "auto", "scip", "cbc"])
def test_highs_lets_flow_through_a_nearly_zero_binary(solver):
    result = solve(fixed_charges(1e9), solver=solver)
    assert (result.status, result.objective, result.value("y2")) == ("optimal", pytest.approx(910), 1)


_INTERRUPT = """
import json, signal
from gridform.solvers.backends import handoff
signal.signal(signal.SIGINT, signal.default_int_handler)  # a test runner in the background hands down "ignore"
honest, sent = handoff.run_in_blocks, []

def press_once_there_is_a_solution(activity, objective, bound):
    if objective is not None and not sent:
        sent.append(True)
        signal.raise_signal(signal.SIGINT)

handoff.run_in_blocks = lambda task, deadline, _, *rest: honest(task, deadline, press_once_there_is_a_solution, *rest)
result = solve(market_split(), solver={solver!r})
print(json.dumps([result.status, result.verified, result.interrupted, result.objective, list(result.value("take"))]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("solver", ["highs", "scip", "cp-sat"])
def test_highs_ignores_ctrl_c_and_scip_prints_an_error(solver):
    *state, objective, take = json.loads(run_python(_INTERRUPT.format(solver=solver)))
    assert state == ["feasible", True, True]
    weights = split_weights()
    assert objective >= np.abs(weights @ take - weights.sum(axis=1) // 2).sum() > 0


@pytest.mark.parametrize("solver", ["scip", "auto"])
def test_scip_calls_indicators_on_unbounded_multipliers_infeasible(solver):
    """The optimality conditions of two plants at 10 and 30, whose price is that of the dearer one."""
    m = Model()
    g = m.set("plant", members=["cheap", "dear"])
    cost = m.param("cost", g, default={"cheap": 10, "dear": 30})
    p, price = m.var("p", g, lower=0, upper=100), m.var("price")
    rent, loss = m.var("rent", g, lower=0), m.var("loss", g, lower=0)
    m.constraint("balance", p["cheap"] + p["dear"] == 150)
    m.constraint("stationary", cost[g] - price + rent[g] - loss[g] == 0)
    m.either("full", rent[g] <= 0, p[g] >= 100)
    m.either("idle", loss[g] <= 0, p[g] <= 0)
    m.maximize(price)
    result = solve(m, solver=solver)
    assert (result.status, result.solver, result.objective) == ("optimal", "scip", pytest.approx(30))


def test_mathopt_hides_a_rejection_behind_an_attribute_error(monkeypatch):
    honest = handoff.run_in_blocks

    def with_nan_cost(task, *rest):
        return honest(attrs.evolve(task, cost=task.cost * np.nan) if task.solver == "glop" else task, *rest)

    monkeypatch.setattr(handoff, "run_in_blocks", with_nan_cost)
    result = solve(two_plants(), solver="glop")
    assert result.objective == pytest.approx(2500)
    assert "glop failed" in result.notes[0] and "nan" in result.notes[0].lower()
    assert "canonical_code" not in result.notes[0]


def test_an_optimum_claimed_with_indicators_is_checked_for_a_ray(monkeypatch):
    from gridform.solvers.backends import handoff
    from gridform.solvers.backends.task import Outcome

    m = Model()
    x, y = m.var("x", lower=0), m.var("y", lower=0)
    m.either("pair", x <= 0, y <= 0)
    m.maximize(x + y)
    honest = handoff.run

    def hasty(problem, solver, settings, **options):
        if solver == "scip":
            return Outcome(verdict="optimal", x=0 * problem.cost, bound=0.0)
        return honest(problem, solver, settings, **options)

    monkeypatch.setattr(handoff, "run", hasty)
    assert solve(m).status == "unbounded"
