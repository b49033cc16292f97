"""A result survives pickling whole, also into another process."""

import copy
import pickle
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from gridform.dsl import Max, Model, Sum
from gridform.dsl.language.conditions import ALWAYS, NEVER
from gridform.dsl.language.expressions import MINUS_ONE
from gridform.models import run
from gridform.solvers import read_result, solve, solve_again

EXAMPLES = Path(__file__).parents[2] / "examples"
ELSEWHERE = """
import pickle, sys
from pathlib import Path
from gridform.solvers import solve_again
folder = Path(sys.argv[1])
for name, result in pickle.loads((folder / "results").read_bytes()).items():
    result.save(folder / name)
    (folder / f"{name}.again").write_text(f"{solve_again(result, {}).objective} {result.model.show()}", "utf-8")
"""


def example(name):
    [model] = [value for value in runpy.run_path(EXAMPLES / f"{name}.py").values() if isinstance(value, Model)]
    case = EXAMPLES / f"{name}_case"
    return solve(model, case if case.exists() else None)


def test_results_work_in_another_process(tmp_path):
    results = {name: example(name) for name in ("dc_opf", "knapsack", "bilevel", "robust", "location_transportation")}
    results["built_in"] = run("der_aggregation")
    (tmp_path / "results").write_bytes(pickle.dumps(results))
    subprocess.run([sys.executable, "-c", ELSEWHERE, tmp_path], check=True)
    for name, result in results.items():
        result.save(tmp_path / "here")
        here, there = read_result(tmp_path / "here"), read_result(tmp_path / name)
        assert there.summary["metrics"] == here.summary["metrics"]
        assert {k: v.to_csv() for k, v in there.tables.items()} == {k: v.to_csv() for k, v in here.tables.items()}
        objective, shown = (tmp_path / f"{name}.again").read_text("utf-8").split(" ", 1)
        assert float(objective) == pytest.approx(result.objective, rel=2e-4)
        assert shown == result.model.show()


@pytest.mark.parametrize("duplicate", [lambda thing: pickle.loads(pickle.dumps(thing)), copy.deepcopy])
def test_long_and_deep_formulas(duplicate):
    m = Model()
    k = m.range("k", 1, 3000)
    x, least = m.var("x", k, lower=1), m.param("least", default=5000)
    level = x[1]
    for step in range(2, 200):
        level = 0.99 * level + x[step]
    m.expression("level", level)
    m.constraint("enough", sum(x[step] for step in k) >= least)
    m.minimize(Sum(k, x[k]) + Max(level - 1000, 0))
    result = solve(m)
    twin, loaded = duplicate((x, result))
    assert loaded.value(twin).equals(result.value(x)) and loaded.value("level") == result.value("level")
    assert loaded.dual("enough") == pytest.approx(1)
    assert solve_again(loaded, {"least": 6000}).objective == pytest.approx(6000)
    assert all(duplicate(constant) is constant for constant in (ALWAYS, NEVER, MINUS_ONE))
