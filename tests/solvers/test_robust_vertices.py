"""Robust optima and worst cases against enumeration of the uncertainty set's vertices."""

import itertools

import numpy as np
import pytest
from support.robust_models import FORMS, INDEXED, LABELS, SETS, Case

from gridform.dsl import Sum
from gridform.solvers import solve


def dense(series):
    return series.reindex(LABELS, fill_value=0.0).to_numpy()


@pytest.mark.parametrize(("seed", "pair"), list(enumerate(itertools.product(SETS, FORMS))), ids=str)
def test_optimum_and_worst_case(seed, pair):
    case = Case(pair[0], seed, integer=seed % 7 == 0)
    m, rng, aim = case.m, case.rng, case.rng.choice(FORMS)
    (body, goal), (left, function) = case.form(aim), case.form(pair[1])
    sign, operator = rng.choice([1, -1]), rng.choice(["<=", ">=", "=="], p=[0.42, 0.42, 0.16])
    limit = {"<=": 5.0, ">=": -5.0, "==": 0.0}[operator]
    m.constraint("row", {"<=": left <= limit, ">=": left >= limit, "==": left == limit}[operator])
    push = case.table("push", pushes := rng.integers(-6, 7, 4)) * case.x[case.t]
    (m.minimize if sign > 0 else m.maximize)((Sum(case.t, body) if aim in INDEXED else body) + Sum(case.t, push))

    def total(x, u, v):
        return np.array([goal(x, u, v).sum() + pushes @ x])

    expected, result = case.optimum(total, sign, function, operator, limit), solve(m)
    assert "more terms" not in m.show(form="robust")
    if expected is None:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal", result.notes
    assert result.objective == pytest.approx(sign * expected, abs=1e-4)
    x, u, v = dense(result.value("x")), dense(result.worst_case("u")), result.worst_case("v")
    assert case.holds(u, v)
    assert total(x, u, v)[0] == pytest.approx(result.objective, abs=1e-5)
    if pair[1] in ("entry", "lag", "map", "window", "named"):  # the rows in `u` alone
        side = -1 if operator == ">=" else 1
        worst = np.max([side * function(x, w[:-1], w[-1]) for w in case.vertices], axis=0)
        by_row = result.worst_case("u", "row")
        for row in LABELS:
            u = dense(by_row.loc[row])
            assert pair[0] == "tie" or case.holds(u, 0)
            assert side * function(x, u, 0)[row] == pytest.approx(worst[row], abs=1e-5)
