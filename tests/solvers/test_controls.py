"""A solver's log, options, threads and seed, and the two solvers that need a licence."""

import json
import sys

import pytest
from support.command import EXAMPLES, gridform
from support.linked_models import capacities
from support.small_models import fixed_charges, market_split, two_plants

from gridform import Model, SolverError, Sum, run, solve, solve_again, sweep
from gridform.solvers.backends.adapters import dispatch
from gridform.solvers.backends.adapters.control import Control
from gridform.solvers.backends.handoff import as_task
from gridform.solvers.backends.workers import pool, process
from gridform.solvers.methods import racing
from gridform.solvers.settings import Transcript

KNAPSACK = EXAMPLES / "knapsack.py"
# A word of its log, an option, and a value that it refuses.
OWN = {
    "highs": ("Solving report", "mip_rel_gap", -1),
    "scip": ("SCIP Status", "limits/nodes", 1.5),
    "cp-sat": ("CpSolverResponse", "search_branching", "ANYHOW"),
    "glop": ("Initial problem", "use_dual_simplex", "perhaps"),
    "pdlp": ("PDLP", "termination_criteria.iteration_limit", "many"),
    "piqp": ("PIQP", "max_iter", 1.5),
    "cbc": ("CBC", "ratio", 0.1),
    "gurobi": ("Gurobi Optimizer", "MIPFocus", 9),
    "cplex": ("Version identifier", "emphasis.mip", 99),
}
FIRST_SOLUTION = {
    "highs": {"mip_max_improving_sols": 1},
    "scip": {"limits/solutions": "1"},
    "cp-sat": {"stop_after_first_solution": "true"},
    "gurobi": {"SolutionLimit": 1},
    "cplex": {"CPXPARAM_MIP_Limits_Solutions": 1},
}


def suited_to(solver):
    return two_plants() if solver in ("glop", "pdlp", "piqp") else run(KNAPSACK).model


@pytest.fixture
def submitted(monkeypatch):
    tasks, submit = [], process.Worker.submit
    monkeypatch.setattr(process.Worker, "submit", lambda w, task, watch: (tasks.append(task), submit(w, task, watch)))
    return tasks


@pytest.mark.parametrize("solver", OWN)
def test_the_log_is_the_solvers_own_and_is_kept(solver, capfd, tmp_path):
    m = suited_to(solver)
    solve(m, solver=solver, log=True).save(tmp_path)
    shown = capfd.readouterr()
    assert OWN[solver][0] in shown.err
    assert (shown.out, shown.err.count("gridform:")) == ("", 1)
    assert (tmp_path / "solver.log").read_text(encoding="utf-8") == shown.err
    solve(m, solver=solver).save(tmp_path)
    assert capfd.readouterr() == ("", "")
    assert not (tmp_path / "solver.log").exists()


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc", "gurobi", "cplex"])
def test_the_log_comes_while_the_search_runs_and_ctrl_c_ends_it(solver, monkeypatch):
    lines = []

    def write(_, text):
        if len(lines) <= 25 < len(lines) + text.count("\n"):
            lines.extend(text.splitlines())
            raise KeyboardInterrupt
        lines.extend(text.splitlines())

    monkeypatch.setattr(Transcript, "write", write)
    result = solve(market_split(), solver=solver, log=True, time_limit=60, start={"take": 0})
    assert (result.interrupted, result.status) == (True, "feasible")


@pytest.mark.parametrize("solver", OWN)
def test_a_wrong_option_is_bad_input_even_where_no_solver_is_needed(solver):
    _, name, wrong = OWN[solver]
    m = Model()
    m.minimize(m.var("x", lower=1, upper=0, kind="integer"))
    with pytest.raises(SolverError, match=f"{solver} has no option 'no_such'"):
        solve(m, solver=solver, options={"no_such": 1})
    with pytest.raises(SolverError, match=f"{solver} .* option '{name}'|cbc has no option"):
        solve(m, solver=solver, options={name: wrong})


@pytest.mark.parametrize("solver", FIRST_SOLUTION)
def test_an_option_reaches_the_solver(solver):
    result = solve(market_split(), solver=solver, options=FIRST_SOLUTION[solver], time_limit=60)
    assert (result.status, result.solver) == ("feasible", solver)
    assert "time limit" not in " ".join(result.notes)
    assert result.settings["solver_options"] == FIRST_SOLUTION[solver]


def test_a_wide_gap_among_the_options_is_obeyed_and_not_called_optimal():
    result = solve(market_split(), solver="highs", options={"mip_abs_gap": 1e5})
    assert (result.status, result.solver) == ("feasible", "highs")
    assert result.notes == ("Optimality is not proven: highs stopped where its options let it.",)


def test_a_file_that_an_option_names_is_in_the_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solve(two_plants(), solver="gurobi", options={"ResultFile": "plants.sol"})
    assert "2500" in (tmp_path / "plants.sol").read_text()


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({"options": {"presolve": "off"}}, "name that solver"),
        ({"options": ["presolve"], "solver": "highs"}, "takes a dict"),
        ({"options": {"presolve": None}, "solver": "highs"}, "a number, a flag or text"),
        ({"threads": 0}, "threads takes"),
        ({"threads": True}, "threads takes"),
        ({"seed": -1}, "seed takes"),
        ({"log": "solver.log"}, "True or False"),
        ({"start": [1, 2]}, "start= takes"),
    ],
)
def test_bad_controls_are_refused(controls, message):
    with pytest.raises(SolverError, match=message):
        solve(two_plants(), **controls)


@pytest.mark.parametrize(
    ("solver", "echo"),
    [("cp-sat", "random_seed: 41"), ("gurobi", "Seed to value 41"), ("cplex", "RandomSeed 41")],
)
def test_the_seed_shows_in_the_log(solver, echo, capsys):
    solve(suited_to(solver), solver=solver, seed=41, log=True)
    assert echo in " ".join(capsys.readouterr().err.split())


@pytest.mark.parametrize("controls", [{"threads": 1}, {"solver": "highs", "options": {"solver": "ipm"}}])
def test_these_controls_leave_no_race(controls, monkeypatch):
    monkeypatch.setattr(racing, "_FEWEST_NONZEROS", 0)
    monkeypatch.setattr(racing, "_with_rivals", lambda *_: pytest.fail("it was raced"))
    result = solve(*capacities(), **controls)
    assert (result.status, result.method) == ("optimal", "direct")


@pytest.mark.parametrize("threads", [1, 2])
def test_threads_cap_the_parts_that_run_at_once(threads, monkeypatch):
    monkeypatch.setattr(pool, "usable_cores", lambda: 8)
    counts, tend = [], pool._Batch._tend
    monkeypatch.setattr(pool._Batch, "_tend", lambda own, *job: (counts.append(len(own.workers)), tend(own, *job)))
    result = solve(market_split(copies=4), threads=threads, time_limit=0.6)
    assert (result.method, max(counts)) == ("independent parts", threads)
    assert pool.free_cores() == 8


def test_solving_again_keeps_the_controls_unless_told(submitted, capsys):
    first = run(KNAPSACK, solver="highs", options={"presolve": "off"}, seed=3, threads=1, log=True)
    capsys.readouterr()
    submitted.clear()
    solve_again(first, {}, seed=4, log=False)
    assert (submitted[0].options, submitted[0].seed, submitted[0].threads) == ({"presolve": "off"}, 4, 1)
    assert not any(task.options for task in submitted[1:])  # the second opinions
    assert capsys.readouterr().err == ""


def test_the_command_keeps_json_clean_and_stores_the_log(tmp_path):
    flags = "--solver", "scip", "--option", "limits/nodes=50", "--threads", 1, "--seed", 2, "--log", "--json"
    done = gridform("solve", KNAPSACK, *flags, "--out", tmp_path)
    assert json.loads(done.stdout)["objective"] == 23
    assert "SCIP Status" in done.stderr and (tmp_path / "solver.log").read_text() in done.stderr
    stored = json.loads((tmp_path / "result.json").read_text())["settings"]
    assert (stored["solver_options"], stored["threads"], stored["seed"]) == ({"limits/nodes": "50"}, 1, 2)
    for wrong in ("limits/node=50", "limits/nodes"):
        done = gridform("solve", KNAPSACK, "--solver", "scip", "--option", wrong)
        assert done.exit_code == 2 and "limits/node" in done.stderr


def test_a_sweep_refuses_a_wrong_option_before_any_point():
    with pytest.raises(SolverError, match="has no option"):
        sweep(KNAPSACK, {"weight": [1, 2]}, solver="highs", options={"no_such": 1})


@pytest.mark.parametrize(("solver", "package"), [("gurobi", "gurobipy"), ("cplex", "cplex")])
def test_a_missing_package_names_its_extra(solver, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    outcome = dispatch.solve(as_task(two_plants().compile(), solver), Control())
    assert outcome.refused and f'pip install "gridform[{solver}]"' in outcome.message


@pytest.mark.parametrize("solver", ["gurobi", "cplex"])
def test_a_model_beyond_the_free_licence_is_refused_and_not_passed_on(solver):
    m = Model()
    i = m.range("i", 1, 2500)
    x = m.var("x", i, lower=0, upper=1)
    m.constraint("room", Sum(i, x[i]) <= 7)
    m.maximize(Sum(i, x[i]))
    try:
        result = solve(m, solver=solver)
    except SolverError as error:
        assert f"too large for {solver}'s size-limited licence" in str(error)
    else:  # this machine has a full licence
        assert (result.solver, result.objective) == (solver, 7)


def test_only_gurobi_of_the_two_takes_a_row_that_is_not_convex():
    m = Model()
    x, y = m.var("x", lower=0, upper=3), m.var("y", lower=0, upper=3)
    m.constraint("outside", x * x + y * y >= 4)
    m.minimize(x + 2 * y)
    assert solve(m, solver="gurobi").objective == pytest.approx(2)
    with pytest.raises(SolverError, match="cplex cannot take quadratic constraints that are not convex"):
        solve(m, solver="cplex")


def test_auto_asks_no_licensed_solver(submitted):
    assert solve(fixed_charges()).objective == pytest.approx(910)
    assert {task.solver for task in submitted} <= {"highs", "scip"}
