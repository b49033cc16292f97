"""A product of sets past the limit is refused before it is built."""

import pickle
import tracemalloc

import pytest

from gridform.dsl import DataError, Exists, Model, Sum

COUNT = 20_000

MISTAKES = {
    "variable 'y'": lambda m, i, j, x: m.var("y", i, j),
    "constraint 'rows'": lambda m, i, j, x: m.constraint("rows", x[i] <= x[j]),
    "constraint 'terms'": lambda m, i, j, x: m.constraint("terms", Sum(j, x[j]) <= i.value),
    "constraint 'window'": lambda m, i, j, x: m.constraint("window", x[i] <= x[j], where=i < j),
    "constraint 'mask'": lambda m, i, j, x: m.constraint("mask", x[i] <= x[j], where=i.value + j.value < 3),
    "constraint 'join'": lambda m, i, j, x: m.constraint("join", x[i] <= x[j], where=m["hub"][i] == m["hub"][j]),
    "constraint 'unequal'": lambda m, i, j, x: m.constraint("unequal", x[i] <= x[j], where=i != j),
    "set 'pairs'": lambda m, i, j, x: m.var("y", m.subset("pairs", i, j, where=i.value > j.value)),
    "the objective": lambda m, i, j, x: m.minimize(Sum((i, j), x[i] * x[j])),
}


def start(count=COUNT):
    m = Model()
    i = m.set("i", members=range(count), ordered=True)
    m.map("hub", i, to=i, default=dict.fromkeys(range(count), 0))
    return m, i, m.alias("j", i), m.var("x", i)


@pytest.mark.parametrize("culprit", MISTAKES)
def test_a_mistyped_product_is_refused_before_memory_is_taken(culprit):
    m, *parts = start()
    MISTAKES[culprit](m, *parts)
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match="the limit is 50,000,000") as refusal:
            m.compile()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    message = str(refusal.value)
    assert all(part in message for part in (culprit, "i (20,000)", "j (20,000)", "GRIDFORM_MAX_ENTRIES"))
    assert peak < 50e6
    assert str(pickle.loads(pickle.dumps(refusal.value))) == message


def test_sparse_domains_over_huge_products_stay_allowed():
    m, i, j, x = start()
    k = m.alias("k", i)
    arcs = m.subset("arcs", i, j, members=[(1, 2), (2, 3)])
    y = m.var("y", arcs)
    m.constraint("leaving", Sum(j, y[i, j]) <= x[i])
    m.constraint("later", x[i] <= x[j], where=Exists(k, arcs[i, k]) & (j == i + 1))
    assert m.compile().size == {
        "variables": COUNT + 2,
        "integer_variables": 0,
        "constraints": COUNT + 2,
        "nonzeros": COUNT + 6,
    }


def test_the_environment_sets_the_limit(monkeypatch):
    m, i, j, _ = start(10)
    m.var("y", i, j)
    for setting, message in [("99", "100 combinations"), ("lots", "positive number"), ("-1", "positive number")]:
        monkeypatch.setenv("GRIDFORM_MAX_ENTRIES", setting)
        with pytest.raises(DataError, match=message):
            m.compile()
    monkeypatch.setenv("GRIDFORM_MAX_ENTRIES", "1e2")
    assert m.compile().size["variables"] == 110
