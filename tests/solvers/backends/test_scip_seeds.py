import pytest

from gridform.dsl import Model
from gridform.solvers.backends.adapters import mathopt
from gridform.solvers.backends.adapters.control import Control
from gridform.solvers.backends.handoff import as_task


@pytest.mark.parametrize(
    ("fault", "failures", "verdict", "seeds"),
    [
        ("SCIP error code -6", 2, "optimal", [0, 1, 2]),
        ("SCIP error code -6", 9, "error", [0, 1, 2, 3, 4]),
        ("out of memory", 9, "error", [0]),
    ],
)
def test_only_trouble_in_an_lp_is_tried_with_other_seeds(monkeypatch, fault, failures, verdict, seeds):
    m = Model("one")
    m.maximize(m.var("x", upper=3.5, kind="integer"))
    real, tried = mathopt.solver.solve, []

    def troubled(model, kind, initializer, parameters, *rest):
        tried.append(parameters.random_seed)
        if len(tried) <= failures:
            raise RuntimeError(fault)
        return real(model, kind, initializer, parameters, *rest)

    monkeypatch.setattr(mathopt.solver, "solve", troubled)
    outcome = mathopt.solve(as_task(m.compile(), "scip"), Control())
    assert (outcome.verdict, tried) == (verdict, seeds)
