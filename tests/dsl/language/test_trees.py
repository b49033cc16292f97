""".otherwise where a map has no entry."""

import runpy

import pytest
from support.command import EXAMPLES

from gridform.dsl import DataError, Model, Sum
from gridform.solvers import solve

TREE = {"n": ["root", "a", "b", "aa"], "parent": {"a": "root", "b": "root", "aa": "a"}}


def tree(before):
    m = Model()
    n = m.set("n")
    parent, x = m.map("parent", n, to=n), m.var("x", n, lower=0)
    m.constraint("step", x[n] >= before(x, parent, n) + 1)
    m.minimize(Sum(n, x[n]))
    return m


@pytest.mark.parametrize(
    ("before", "expected", "shown"),
    [
        (lambda x, up, n: x[up[n]].otherwise(10), [11, 12, 12, 13], "(x[parent[n]] if given(parent[n]) else 10)"),
        (lambda x, up, n: x[up[up[n]]].otherwise(10), [11, 11, 11, 12], "given(parent[parent[n]])"),
        (lambda x, up, n: x[up[n].otherwise(n)] / 2, [2, 2, 2, 2], "(parent[n] if given(parent[n]) else n)"),
    ],
)
def test_the_root_takes_the_stand_in(before, expected, shown):
    m = tree(before)
    assert solve(m, TREE).value("x")[TREE["n"]].tolist() == pytest.approx(expected)
    assert shown in m.show()


def test_a_tree_may_be_only_its_root_or_have_a_blank_cell(folder):
    m = tree(lambda x, up, n: x[up[n]].otherwise(10))
    assert solve(m, {"n": ["root"]}).objective == pytest.approx(11)
    assert solve(m, folder(nodes="n,parent\nroot,\na,root\n")).objective == pytest.approx(23)


def test_without_otherwise_the_error_offers_it():
    with pytest.raises(DataError, match=r"'parent' has no value for n='root'.*\.otherwise"):
        tree(lambda x, up, n: x[up[n]]).compile(TREE)


def test_a_maps_default_comes_before_the_stand_in():
    m = Model()
    t = m.range("t", 1, 3)
    earlier, x = m.map("earlier", t, to=t, default=t - 1), m.var("x", t)
    m.constraint("step", x[t] == x[earlier[t]].otherwise(10) + 1)
    m.minimize(0)
    assert solve(m, {"earlier": {3: 1}}).value("x").tolist() == pytest.approx([11, 12, 12])


def test_a_follower_on_a_tree_has_the_right_duals():
    m = Model()
    n = m.set("n")
    parent, start, inner = m.map("parent", n, to=n), m.var("start", lower=2, upper=5), m.follower("inner")
    x = inner.var("x", n, lower=0, upper=50)
    inner.constraint("step", x[n] >= x[parent[n]].otherwise(start) + 1)
    inner.minimize(Sum(n, x[n]))
    m.maximize(Sum(n, x[n]))
    assert solve(m, TREE).objective == pytest.approx(6 + 7 + 7 + 8)


def test_the_example_has_the_books_optimum():
    result = solve(runpy.run_path(str(EXAMPLES / "scenario_tree.py"))["m"])
    assert result.objective == pytest.approx(-1.514, abs=5e-4)
    assert result.value("hold")["stocks", "now"] == pytest.approx(41.5, abs=0.05)
