"""What a follower refuses, and the text of its optimality conditions."""

import re

import numpy as np
import pytest
from scipy.optimize import linprog

from gridform.dsl import Max, Model, ModelError, Sum
from gridform.solvers import solve

REFUSED = {
    "f.var('z', s, kind='integer')": "'z' is integer, but optimality conditions describe only a continuous follower",
    "f.var('z')": "a follower 'f' for each s, so 'z' needs that index too",
    "f.var('z', s, upper=x)": "upper bound of 'z'",
    "f.constraint('c', Sum(s, y[s]) <= 1)": "so 'c' needs that index too",
    "f.constraint('c', x * y[s] <= 1)": "a follower's rows must be linear",
    "f.dual(m.constraint('c', x <= 1))": "is not a constraint of the follower 'f'",
    "f.minimize(y[s]); f.maximize(y[s])": "follower 'f' already has an objective",
    "f.minimize(Model().var('z'))": "model",
    "m.follower('g', m.subset('pairs', s, m.alias('k', s)))": "follower 'g' ranges over plain sets",
    "m.compile()": "follower 'f' has no objective",
    "f.minimize(Sum(s, y[s])); m.compile()": "reaches from one 'f' into another",
    "f.minimize(y[s] - y[s.lag(1, cyclic=True)]); m.compile()": "reaches from one 'f' into another",
    "f.minimize(Max(y[s], x)); m.compile()": "Give it a variable and rows of its own",
    "f.minimize(y[s] * m.uncertain('u', lower=0, upper=1)); m.compile()": "`u` depends on uncertain values",
    "f.constraint('c', y[s] >= m.uncertain('u', lower=0, upper=1)); f.minimize(y[s]); m.compile()": "`u` depends on",
    "f.constraint('c', y[s] >= m.recourse('r')); f.minimize(y[s]); m.compile()": "`r` depends on uncertain values",
    "m.show(form='primal')": "form must be 'written', 'robust', 'kkt' or 'dual'",
}


@pytest.mark.parametrize(("statement", "message"), REFUSED.items())
def test_a_refusal_gives_its_cause(statement, message):
    m = Model()
    s = m.range("s", 1, 2)
    f = m.follower("f", s)
    names = {"m": m, "s": s, "f": f, "x": m.var("x"), "y": f.var("y", s, lower=0)}
    with pytest.raises(ModelError, match=re.escape(message)):
        exec(statement, {"Max": Max, "Model": Model, "Sum": Sum, **names})


@pytest.mark.parametrize("form", ["kkt", "dual"])
def test_only_a_continuous_program_has_conditions(form):
    m = Model()
    x = m.var("x", kind="integer")
    with pytest.raises(ModelError, match="has no objective"):
        m.show(form=form)
    m.minimize(x)
    with pytest.raises(ModelError, match="continuous variables and plain linear rows, unlike 'x'"):
        m.show(form=form)


def test_the_three_texts_of_a_follower():
    m = Model()
    s = m.set("s")
    need, x = m.param("need", s), m.var("x")
    f = m.follower("f", s)
    y = f.var("y", s, lower=0)
    f.constraint("cover", y[s] + x >= need[s])
    f.minimize(3 * y[s])
    assert m.show().splitlines()[2:] == [
        "follower f, for each s",
        "  minimize  3 * y[s]",
        "  subject to",
        "    cover[s]:  y[s] + x >= need[s]",
        "  variables",
        "    0 <= y[s]",
    ]
    assert m.show(form="dual").splitlines()[1:5] == [
        "  maximize  -cover.dual[s] * x + need[s] * cover.dual[s]",
        "  subject to",
        "    cover.sign[s]:  cover.dual[s] >= 0",
        "    y.stationary[s]:  3 - cover.dual[s] == y.lower.dual[s]",
    ]
    assert m.show(form="kkt").splitlines()[-5:] == [
        "  complementarity",
        "    cover.binds[s]:  y[s] + x <= need[s]  or  cover.dual[s] <= 0",
        "    y.lower.binds[s]:  y[s] <= 0  or  y.lower.dual[s] <= 0",
        "  or, in place of complementarity",
        "    f.strong_duality[s]:  3 * y[s] <= -cover.dual[s] * x + need[s] * cover.dual[s]",
    ]


def declare_data(m, arrays):
    names = {"i": m.range("i", 0, 2), "j": m.range("j", 0, 3), "Sum": Sum, "inf": np.inf}
    for name, (indices, values) in arrays.items():
        table = {key if len(key) > 1 else key[0]: float(value) for key, value in np.ndenumerate(values)}
        names[name] = m.param(name, *(names[index] for index in indices), default=table)
    return names


def read_back(text, arrays):
    """The model that a listing describes, by running its formulas as Python."""
    m = Model()
    names = declare_data(m, arrays)
    goal, rows, variables = re.split(r"\nsubject to\n|\nvariables\n", re.sub(r"\.(?=[a-z])", "_", text))
    for line in variables.splitlines():
        signed, name, index, where = re.fullmatch(r"  (0 <= )?(\w+)(?:\[(\w)\])?(?:  where (.*))?", line).groups()
        over = [names[index]] if index else []
        names[name] = m.var(name, *over, lower=0 if signed else None, where=eval(where, names) if where else None)
    for line in rows.splitlines():
        name, comparison = line.split(":  ")
        m.constraint(name, eval(comparison, names))
    sense, body = goal.split("  ")
    getattr(m, sense)(eval(body, names))
    return m


@pytest.mark.parametrize("seed", range(8))
def test_the_printed_dual_of_an_lp_has_its_optimum(seed):
    rng, sense = np.random.default_rng(seed), (-1) ** seed
    point, c, (a, g) = rng.uniform(0, 1, 4), rng.normal(size=4), rng.normal(size=(2, 3, 4))
    b, h, most = a @ point + 0.3, g @ point - 0.3, np.array([1, 2, np.inf, 1.5])
    arrays = {"a": ("ij", a), "g": ("ij", g), "b": ("i", b), "h": ("i", h), "c": ("j", c), "most": ("j", most)}
    m = Model()
    i, j = map(declare_data(m, arrays).get, "ij")
    x = m.var("x", j, lower=-1, upper=m["most"][j])
    m.constraint("below", Sum(j, m["a"][i, j] * x[j]) <= m["b"][i])
    m.constraint("above", Sum(j, m["g"][i, j] * x[j]) >= m["h"][i])
    m.constraint("total", Sum(j, x[j]) == point.sum())
    (m.minimize if sense > 0 else m.maximize)(7 + Sum(j, m["c"][j] * x[j]))
    primal = linprog(sense * c, [*a, *-g], [*b, *-h], np.ones((1, 4)), [point.sum()], [(-1, end) for end in most])
    assert solve(read_back(m.show(form="dual"), arrays)).objective == pytest.approx(7 + sense * primal.fun, abs=1e-4)


def test_the_dual_of_a_qp_keeps_its_squares():
    m = Model()
    x = m.var("x")
    m.constraint("floor", x >= 3)
    m.minimize(x**2)
    lines = m.show(form="dual").splitlines()
    assert lines[0] == "maximize  -x * x + 3 * floor.dual" and "  x.stationary:  x + x - floor.dual == 0" in lines
    assert lines[lines.index("variables") + 1 :] == ["  floor.dual", "  x"]
