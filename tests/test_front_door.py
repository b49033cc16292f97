"""`from gridform import ...`, and the errors for the forms that other modelling languages have."""

import copy
import importlib
import pickle
import re
import subprocess
import sys
import tomllib

import pytest
from support.command import ROOT

import gridform
from gridform import GridformError, Model, Sum, solve

HOMES = ("dsl", "dsl.scenarios", "solvers", "models", "models.blocks")


def test_every_public_name_is_there_once():
    homes = [importlib.import_module(f"gridform.{home}") for home in HOMES]
    public = [(name, getattr(home, name)) for home in homes for name in home.__all__]
    everything = {}
    exec("from gridform import *", everything)
    assert all(everything[name] is thing for name, thing in public)
    assert len(dict(public)) == len(public) and set(dict(public)) < set(dir(gridform))
    assert not hasattr(gridform, "Modle")


def test_the_version_is_the_project_s():
    assert gridform.__version__ == tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]


@pytest.mark.parametrize(
    ("statement", "spared"),
    [("import gridform.cli.app", ["numpy", "gridform.dsl"]), ("from gridform import Model, solve", ["pandas"])],
)
def test_only_what_is_used_is_imported(statement, spared):
    script = f"import sys\n{statement}\nprint([name for name in {spared} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_a_form_from_another_language_shows_ours():
    m = Model()
    t = m.range("t", 1, 2)
    x = m.var("x", t)
    m.constraint("least", x[t] >= t.value)
    m.minimize(Sum(t, x[t]))
    result = solve(m).extended(metrics={"share": 0.5})
    for wrong, right in [
        ("m.solve()", "result = solve(m, data)"),
        ("x.value", "result.value('x')"),
        ("x[1].value", "result.value(x[1])"),
        ("(2 * x[t]).value", "result.value(2 * x[t])"),
        ("result['x']", "result.value('x')"),
        ("result[x]", "result.value('x')"),
        ("result['least']", "result.dual('least')"),
        ("result['share']", "result.metrics['share']"),
        ("result['objective']", "result.objective"),
    ]:
        names = {"m": m, "x": x, "t": t, "result": result, "solve": solve, "data": None}
        with pytest.raises(GridformError, match=re.escape(right)):
            eval(wrong, names)
        exec(right, names)
    assert not any(hasattr(*pair) for pair in [(m, "solve"), (m, "other"), (x, "value"), (x[1], "value")])
    assert solve(pickle.loads(pickle.dumps(copy.deepcopy(m)))).objective == pytest.approx(3)
