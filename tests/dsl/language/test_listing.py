"""The text of a model and of its robust counterpart."""

import pytest
from support.shown import section

from gridform.dsl import Model, ModelError, Sum


def model(**options):
    m = Model()
    t = m.range("t", 1, 12)
    return m, t, m.var("x", t), m.uncertain("u", t, lower=0, upper=1, **options)


def test_two_indices_never_share_a_name():
    m, t, x, u = model(budget=2)
    k = m.alias("k", t)
    m.constraint("c", x[t] >= Sum(k, u[k], where=k <= t))
    assert section(m.show(form="robust"), "subject to") == [
        "c: x[t] − (2·c.u.level[t] + Σ_{t′: t′ ≤ t} c.u.excess[t, t′]) ≥ 0 ∀ t",
        "c.u.up: c.u.level[t] + c.u.excess[t, t′] ≥ 1 ∀ t, t′: t′ ≤ t",
    ]


def test_the_counterpart_has_no_factors_of_one_or_idle_conditions():
    m, t, x, u = model()
    m.constraint("c", u[t - 1] * x[t] <= 5, where=t > t.first)
    text = m.show(form="robust")
    assert "t − 1 = t′" in text
    assert not [noise for noise in ("1·", "0·", "−−", "(−", "true", "t − 1 ∈") if noise in text]


def test_long_sums_are_listed_in_full():
    m = Model()
    m.minimize(sum(m.var(f"x{n}") for n in range(12)))
    assert section(m.show(), "minimize") == [" + ".join(f"x{n}" for n in range(12))]


def test_several_declarations_are_found_at_once():
    m = Model()
    i, x = m.set("i"), m.var("x")
    first, second = m["x", "i"]
    assert first is x and second is i
    with pytest.raises(ModelError, match="declares no 'y'"):
        m["x", "y"]
