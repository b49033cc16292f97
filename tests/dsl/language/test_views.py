import numpy as np
import pytest

from gridform.dsl import Model, ModelError, Sum
from gridform.solvers import solve


def start():
    m = Model()
    return m, m.set("g", members=["a", "b"]), m.range("k", 1, 2), m.range("t", 1, 3)


def test_a_view_gives_the_arrays_of_the_model_written_out():
    m, g, k, t = start()
    state = m.for_each(k, t, where=k.value <= t.value)
    p, spill = state.var("p", g, lower=0, upper=t.value, where=(g == "a") | (t > 1)), state.var("spill", upper=9)
    state.constraint("balance", Sum(g, p[g]) - spill == k.value)
    state.constraint("ramp", p[g] <= p[g, k, t - 1] + 1, where=t > 1)
    state.either("off", p[g] <= 0, p[g] >= 0.5, over=g)

    plain, g, k, t = start()
    kept = k.value <= t.value
    p = plain.var("p", g, k, t, lower=0, upper=t.value, where=kept & ((g == "a") | (t > 1)))
    spill = plain.var("spill", k, t, upper=9, where=kept)
    plain.constraint("balance", Sum(g, p[g, k, t]) - spill[k, t] == k.value, where=kept)
    plain.constraint("ramp", p[g, k, t] <= p[g, k, t - 1] + 1, where=kept & (t > 1))
    plain.either("off", p[g, k, t] <= 0, p[g, k, t] >= 0.5, where=kept)

    found, wanted = m.compile(), plain.compile()
    assert found.size == wanted.size
    assert np.array_equal(found.matrix.toarray(), wanted.matrix.toarray())
    for name in ("lower", "upper", "row_lower", "row_upper"):
        assert np.array_equal(getattr(found, name), getattr(wanted, name))


@pytest.mark.parametrize(("stage", "spare"), [("now", 2), ("recourse", 0), ("affine", 0), ("blind", 2)])
def test_the_stage_says_what_a_decision_may_know(stage, spare):
    m, _, _, t = start()
    load, seen = m.uncertain("load", t, lower=1, upper=3), m.alias("seen", t)
    stages = {
        "now": {},
        "recourse": {"recourse": True},
        "affine": {"affine_in": load[seen], "sees": seen <= t},
        "blind": {"affine_in": load[seen], "sees": seen < t},
    }
    state, most = m.for_each(t, **stages[stage]), m.var("most", lower=0)
    p = state.var("p", lower=0, upper=5)
    state.constraint("covers", p >= load[t])
    state.constraint("wastes", p - load[t] <= most)
    m.minimize(most)
    assert solve(m).objective == pytest.approx(spare, abs=1e-6)


def test_slips_are_refused_and_leave_the_model_as_it_was():
    m, g, k, t = start()
    with pytest.raises(ModelError, match="'k' unbound"):
        m.for_each(t, where=k > 1)
    with pytest.raises(ModelError, match="no affine_in"):
        m.for_each(t, sees=t > 1)
    with pytest.raises(ModelError, match="plain sets"):
        m.for_each(m.subset("pairs", g, t))
    with pytest.raises(ModelError, match="another model"):
        Model().for_each(t)
    state = m.for_each(k, t)
    p = state.var("p", g)
    with pytest.raises(ModelError, match=r"test_views\.py.*p"):
        p[g, t]
    with pytest.raises(ModelError, match="needs one comparison"):
        state.constraint("row", p[g])
    assert "row" not in m


def test_a_followers_view_adds_its_indices_and_gives_its_rows_duals():
    m, g, _, t = start()
    market = m.follower("market", t)
    p = market.each.var("p", g, lower=0, upper=2.5)
    market.each.constraint("balance", Sum(g, p[g]) == t.value)
    market.minimize(10 * p["a"] + 30 * p["b"])
    m.minimize(Sum(t, market.dual("balance")[t]))
    assert list(solve(m).dual("balance")) == pytest.approx([10, 10, 30])
    with pytest.raises(ModelError, match="must be linear"):
        market.each.either("off", p[g] <= 0, p[g] >= 1)
