"""Whatever a user changes in the model reaches the band and its dispatch, or is named."""

import functools
from typing import get_args

import pytest
from support.command import gridform
from support.grids import random_grid

from gridform.dsl import DataError, SolverError
from gridform.models import run
from gridform.models.catalogue import find_model
from gridform.models.flexibility import Dispatcher, build
from gridform.models.flexibility.formulation import Method
from gridform.solvers import solve

AROUND = """
import functools
from gridform.dsl import Sum
from gridform.dsl.language.expressions import Number
from gridform.models import flexibility as paper

@functools.wraps(paper.build)
def build(*args, **options):
    m = paper.build(*args, **options)
    s, g, t, lower, upper = m["storage", "generator", "period", "lower", "upper"]
    state = m["charge"].domain.indices[1:]
    {}
    return m

study = paper.study
"""
CAP = 'm.constraint("cap", upper[t] - lower[t] <= 0.7)'
SHARES = '        state.constraint("shares_period", busy <= 1,'
BALANCE = '    state.constraint("balance",'
EDITS = {  # by what a note calls it: the edit around `build`, and the same as a replacement in one file of a copy
    "adds 'cap'": (CAP, ("formulation.py", "    return Sum(t, omega", f"    {CAP}\n    return Sum(t, omega")),
    "removes 'shares_period'": ('del m._declarations["shares_period"]', ("operation.py", SHARES, "        #")),
    "changes 'shares_period'": (
        'm["shares_period"].comparison.right = Number(0.3)',
        ("operation.py", "busy <= 1", "busy <= 0.3"),
    ),
    "changes 'upper'": (
        'object.__setattr__(upper, "upper", Number(0.1))',
        ("formulation.py", 'm.var("upper", t,', 'm.var("upper", t, upper=0.1,'),
    ),
    "changes the objective": (
        "m._objective = None; m.maximize(Sum(t, t.position * upper[t] - 3 * lower[t]))",
        ("formulation.py", "omega[t] * (upper[t] - lower[t])", "t.position * upper[t] - 3 * lower[t]"),
    ),
}
LOW_OUTPUT = 'm.constraint("low_output", m["generation"][g, *state] <= 0.04)'


def feeder(stores=2):
    """Radial, so that both shortcuts apply, and with stores so full that their losses matter."""
    changes = {"storage_bus": 3, "line_limit": 2, "energy_initial": 0.45, "energy_max": 0.5}
    return random_grid(2, periods=2, stores=stores, meshed=False) | changes


def around(folder, line):
    (folder / "mine.py").write_text(AROUND.format(line), encoding="utf-8")
    return folder / "mine.py"


def copied(folder, *replacements):
    assert gridform("new", folder / "copy", "--from", "flexibility").exit_code == 0
    for name, old, new in replacements:
        text = (folder / "copy" / name).read_text(encoding="utf-8")
        assert text.count(old) == 1
        (folder / "copy" / name).write_text(text.replace(old, new), encoding="utf-8")
    return folder / "copy" / "model.py"


@pytest.fixture(scope="module", params=EDITS)
def edited(request, tmp_path_factory):
    folder, (line, replacement) = tmp_path_factory.mktemp("edited"), EDITS[request.param]
    return request.param, [around(folder, line), copied(folder, replacement)]


@functools.cache
def unedited(method):
    return run("flexibility", feeder(1 if method == "single_ess" else 2), {"method": method})


@pytest.mark.parametrize("method", get_args(Method))
def test_each_edit_gives_the_answer_of_the_general_route(edited, method):
    (named, files), data = edited, feeder(1 if method == "single_ess" else 2)
    general = solve(find_model(files[0]).builder(method=method), data)
    assert general.objective != pytest.approx(unedited(method).objective, rel=1e-3)
    for file in files:
        result = run(file, data, {"method": method})
        assert (result.status, result.objective) == ("optimal", pytest.approx(general.objective, rel=1e-5))
        assert method not in ("rectangular", "two_stage") or any(named in note for note in result.notes)


@pytest.mark.parametrize("method", ["rectangular", "two_stage"])
def test_a_shortcut_ends_in_the_declared_model_and_owes_nothing_to_a_copy(method, tmp_path):
    spoilt = [(name, "kappa * before + gain", "kappa * before") for name in ("single_ess.py", "outer.py")]
    general = solve(build(method), feeder())
    for result in (unedited(method), run(copied(tmp_path, *spoilt), feeder(), {"method": method})):
        assert (result.status, result.objective) == ("optimal", pytest.approx(general.objective))
        assert "position" in result.model and not result.notes
        assert list(result.tables) == ["band", "energy_ranges"]


def test_an_edit_that_leaves_no_band_is_infeasible(tmp_path):
    file = around(tmp_path, 'm.constraint("wide", upper[t] - lower[t] >= 9)')
    assert run(file, feeder(), {"method": "rectangular"}).status == "infeasible"


def test_widening_never_costs_the_declared_objective(tmp_path):
    room = 'Sum(s, m["draw_high"][s, t] - m["draw_low"][s, t])'
    narrow, data = f"m._objective = None; {CAP}; m.maximize(Sum(t, upper[t] - lower[t] - 0.1 * {room}))", feeder()
    wide, plain = (run(around(tmp_path, narrow), data, {"widen": widen}) for widen in (True, False))
    assert (wide.status, wide.objective) == ("optimal", pytest.approx(plain.objective))
    assert any("changes the objective" in note and "(28)" in note for note in wide.notes)


@pytest.mark.parametrize(
    ("method", "stores", "inner"), [("rectangular", 2, "envelope"), ("enumeration", 1, "single_ess")]
)
def test_lossy_general_storage_takes_an_edit_of_the_band_and_refuses_others(method, stores, inner, tmp_path):
    data, settings = feeder(stores), {"method": method, "storage_model": "general"}
    file = around(tmp_path, CAP)
    result = run(file, data, settings)
    ends = [solve(find_model(file).builder(other, "general"), data).objective for other in (inner, "outer")]
    assert [result.objective, result.bound] == pytest.approx(ends if stores > 1 else ends[:1] * 2, rel=2e-4)
    assert result.tables["band"]["width"].max() == pytest.approx(0.7)
    for line, name in [(LOW_OUTPUT, "low_output"), (f'if options["method"] == "{method}": {CAP}', "cap")]:
        with pytest.raises(DataError, match=f"edit of '{name}'"):
            run(around(tmp_path, line), data, settings)


def test_a_comparison_leaves_out_what_an_edit_does_not_fit(tmp_path):
    line = 'm.constraint("gentle", m["generation"][g, m["edge"], t] <= 0.04)'
    result = run(around(tmp_path, line), feeder(), {"compare": True, "samples": 2})
    assert result.tables["methods"]["method"].tolist() == ["envelope", "outer"]
    assert sum("is left out" in note and "'edge'" in note for note in result.notes) == 4
    assert sum("policy of envelope is left out" in note and "'gentle'" in note for note in result.notes) == 2


@pytest.mark.parametrize("method", ["envelope", "rectangular", "enumeration", "affine"])
def test_a_row_in_the_operation_of_a_copy_holds_in_the_dispatch(method, tmp_path):
    row = '    state.constraint("low_output", p_G[g] <= 0.04, where=t >= 1)\n'
    file, data = copied(tmp_path, ("operation.py", BALANCE, row + BALANCE)), feeder() | {"generation_cost": -50}
    band = run(file, data, {"method": method}).tables["band"]
    dispatch = run(file, data | {"set_point": band["lower"] + 0.3 * band["width"]}, {"method": method}).tables[
        "dispatch"
    ]
    assert dispatch.query("kind == 'generator'")["power"].max() <= 0.04 + 1e-6


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("low_output", LOW_OUTPUT),
        ("shares_period", EDITS["changes 'shares_period'"][0]),
        ("ramp", 'state.constraint("ramp", p_G[g] <= p_G[g, *state.indices[:-1], t - 1], where=t > t.first)'),
        ("daily", 'state.constraint("daily", Sum(t, p_G[g]) <= 0.1)'),
        ("size", 'state.constraint("rated", p_G[g] <= m.var("size", g, upper=1)[g])'),
    ],
)
def test_a_row_that_the_greedy_policy_lacks_stops_the_dispatch_by_name(name, edit, tmp_path):
    in_copy = edit.startswith("state.")
    file = copied(tmp_path, ("operation.py", BALANCE, f"    {edit}\n{BALANCE}")) if in_copy else around(tmp_path, edit)
    result = run(file, feeder() | {"set_point": 0})
    assert result.status == "optimal" and "dispatch" not in result.tables
    assert f"could break '{name}'" in result.notes[-1]
    for policy in ("auto", "interpolation"):
        with pytest.raises(SolverError, match="could break"):
            Dispatcher(result, policy)


def test_the_affine_rule_keeps_any_row_but_no_narrower_uncertainty(tmp_path):
    result = run(around(tmp_path, LOW_OUTPUT), feeder(), {"method": "affine"})
    dispatch = Dispatcher(result).deliver(result.value("lower"))
    assert dispatch.query("kind == 'generator'")["power"].max() == pytest.approx(0.04)
    calm = around(tmp_path, 'm.uncertainty("calm", Sum(t, m["position"][t]) <= 1)')
    with pytest.raises(SolverError, match="'calm'"):
        Dispatcher(run(calm, feeder(), {"method": "affine"}))


def test_an_edit_of_the_band_alone_leaves_the_dispatcher(tmp_path):
    result = run(around(tmp_path, CAP), feeder(), {"method": "rectangular"})
    dispatch = Dispatcher(result).deliver(result.value("upper"))
    taken = dispatch["power"].where(dispatch["kind"] == "load", -dispatch["power"]).groupby(dispatch["period"]).sum()
    assert taken.tolist() == pytest.approx(result.value("upper").tolist(), abs=1e-5)
