"""Each model here has a dense product of 1e10 cells or more, which would not fit in memory."""

import numpy as np
import pytest

from gridform.dsl import Exists, Model, Sum

COUNT = 200_000


def sets(m, names, count):
    return [m.set(name, members=range(count), ordered=True) for name in names]


@pytest.fixture(scope="module")
def network():
    m = Model()
    l, n = sets(m, "ln", COUNT)
    start = m.map("start", l, to=n, default={k: k // 2 for k in range(COUNT)})
    end = m.map("end", l, to=n, default={k: COUNT - 1 - k // 2 for k in range(COUNT)})
    flow = m.var("flow", l)
    m.constraint("leaving", Sum(l, flow[l], where=start[l] == n) <= 1)
    m.constraint("touching", Sum(l, flow[l], where=(start[l] == n) | (end[l] == n)) <= 1)
    m.constraint("used", flow[l.first] <= n.value, where=Exists(l, start[l] == n))
    problem = m.compile()
    return {constraint.name: problem.matrix[family.span] for constraint, family in problem.rows.items()}


def test_a_map_as_a_filter(network):
    assert network["leaving"].nnz == COUNT
    assert network["leaving"][[7]].indices.tolist() == [14, 15]


def test_either_of_two_maps(network):
    assert network["touching"].nnz == 2 * COUNT
    assert network["touching"][[COUNT - 1]].indices.tolist() == [0, 1]


def test_exists(network):
    assert network["used"].shape[0] == COUNT // 2


def test_a_window():
    m = Model()
    (t,) = sets(m, "t", COUNT)
    k, x = m.alias("k", t), m.var("x", t)
    m.constraint("recent", Sum(k, x[k], where=(k > t - 3) & (k <= t)) <= 1)
    matrix = m.compile().matrix
    assert matrix.nnz == 3 * COUNT - 3
    assert matrix[[9]].indices.tolist() == [7, 8, 9]


def test_chained_tuple_sets():
    m, draw = Model(), np.random.default_rng(0)
    i, j, k, l, n = sets(m, "ijkln", 5000)
    rows = draw.integers(0, [5000, 40, 40, 40, 5000], (300, 5)).tolist()
    first, second, third = ({tuple(row[start : start + 3]) for row in rows} for start in range(3))
    ijk, jkl = m.subset("ijk", i, j, k, members=first), m.subset("jkl", j, k, l, members=second)
    kln = m.subset("kln", k, l, n, members=third)
    x = m.var("x", ijk, jkl, kln)
    m.constraint("each", Sum((j, k, l, n), x[i, j, k, l, n]) >= 0)
    problem = m.compile()
    chains = [(*a, b[2], c[2]) for a in first for b in second if a[1:] == b[:2] for c in third if b[1:] == c[:2]]
    entries = problem.matrix.tocoo()
    found = [(problem.row_name(row), problem.column_name(column)) for row, column in zip(*entries.coords, strict=True)]
    assert sorted(found) == sorted((f"each[{chain[0]}]", f"x{list(chain)}") for chain in chains)
