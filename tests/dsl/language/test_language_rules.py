"""The rules against silent wrong answers, and the slips that users of other tools make."""

import functools
import math
import operator
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from gridform import dsl
from gridform.dsl import DataError, Max, Model, ModelError, Sum
from gridform.solvers import solve

HERE = r"test_language_rules\.py, line \d+"


def declared():
    m, other = Model("ours"), Model("theirs")
    i, t = m.set("i", members=["a", "b"]), m.set("t", members=[1, 2, 3], ordered=True)
    j, peak = m.alias("j", i), m.subset("peak", t, members=[2])
    ij = m.subset("ij", i, j, members=[("a", "b")])
    p, x, y, z = m.param("p", i, default=2), m.var("x", i), m.var("y"), m.var("z", t)
    stranger, strangers = other.var("stranger"), other.set("strangers")
    return {**vars(dsl), "math": math, "np": np, **locals()}


# What was typed, the cause that the error must name, and its remedy.
SLIPS = [
    ("m.constraint('c', 0 <= y <= 1)", "y >= 0", "two constraints"),
    ("1 if y == x['a'] else 0", "symbolic", "If("),
    ("y != 1", "y != 1", "m.either"),
    ("y < 1", "strict", "<="),
    ("max(y, 0)", "y", "Max"),
    ("m.var('x')", "'x' is already taken (test_language_rules.py", "another"),
    ("m.constraint('c', x[t] <= 1)", "`t` runs over 't'", "order of the indices"),
    ("m.constraint('c', x[i, t] <= 1)", "given 2", "x[i]"),
    ("m.constraint('c', x <= 1)", "needs its indices", "x[i]"),
    ("m.constraint('c', x['aa'] <= 1)", "'aa' is not a member", "Did you mean 'a'"),
    ("m.constraint('c', x[i] <= 1, where=t > 1)", "'t' unbound", "over=(i, t,)"),
    ("m.minimize(x[i])", "'i' unbound", "Sum(i"),
    ("m.minimize(y + stranger)", "another model ('theirs'", "Declare it"),
    ("m.constraint('c', y <= stranger)", "another model", "Declare it"),
    ("m.var('v', strangers)", "another model", "Declare it"),
    ("m.var('v', i, i)", "twice", "m.alias"),
    ("m.var('v', upper=y)", "holds a variable", "constraint"),
    ("m.var('v', lb=0)", "'lb'", "'lower'"),
    ("m.var('v', range(3))", "expected a set", "m.set"),
    ("m.var('v', kind='binery')", "'binery'", "'binary'"),
    ("m.param('q', lower=np.array([1, 2]))", "must be numbers", "m.require"),
    ("m.set('s', members=[1, 1])", "1 twice", "once"),
    ("m.set('s', ['a'])", "too many positional", "members="),
    ("m.subset('s', i, j, members=3)", "not 3", "tuple of 2"),
    ("m.constraint(y <= 1)", "missing", 'm.constraint("limit"'),
    ("m.constraint('c', i, x[i] <= 1)", "too many positional", 'm.constraint("limit"'),
    ("m.constraint('c', [x[k] <= 1 for k in i])", "a list", "x[i] <="),
    ("m.constraint('c', (y <= 1) == 1)", "is a condition", "If("),
    ("m.constraint('c', (y <= 1) | (y >= 2))", "holds a variable", "m.either"),
    ("m.constraint('c', x[i] <= 1, where=(p[i] > 0) == True)", "is a condition", "If("),
    ("m.constraint('c', z[t] <= 1, where=t in peak)", "`in`", "peak[t]"),
    ("m.constraint('c', z[t] <= 1, where=not peak)", "symbolic", "~(a)"),
    ("m.constraint('c', z[t] <= 1, where=peak and t > 1)", "symbolic", "(a) & (b)"),
    ("m.constraint('c', x[i] <= x[j], where=(i, j) in ij)", "`in`", "ij[i, j]"),
    ("m.constraint('c', x[i] <= x[j], where=ij == ('a', 'b'))", "several indices", "Compare each"),
    ("p[i] > 0 & p[i] < 3", "bind tighter", "(a > b) & (c > d)"),
    ("~p[i] > 0", "binds tighter", "~(a > b)"),
    ("Sum(i, j, x[i])", "too many positional", "Sum((i, j)"),
    ("Sum(x[i], i)", "expected a set", "m.set"),
    ("Sum(x[k] for k in i)", "set first", "built-in sum"),
    ("Max(i, p[i], empty=p[i])", "uses an index", "alias"),
    ("sum(x)", "cannot loop", "Sum(i, x[i])"),
    ("x(i)", "square brackets", "x[i]"),
    ("x[i][j]", "single entry", "one pair of brackets"),
    ("x[i - 1]", "needs an order", "ordered=True"),
    ("t * z[t]", "not a number", ".value"),
    ("[5, 6, 7][t]", "not a number", ".position"),
    ("y ^ 2", "^", "** 2"),
    ("p @ x", "@", "Sum("),
    ("y * y * y", "3 variables", "own variable"),
    ("1 / y", "divides by a variable", "Multiply"),
    ("math.sqrt(p['a'])", "no value yet", "** 0.5"),
    ("y + math.nan", "NaN", "Check the data"),
    ("np.array([1, 2]) * y", "ndarray", "m.param"),
    ("y.upper = 5", "cannot be changed", "upper=..."),
    ("p['a'] = 5", "cannot be assigned", "default="),
]


@pytest.mark.parametrize(("typed", "cause", "remedy"), SLIPS, ids=[slip[0] for slip in SLIPS])
def test_a_slip_names_cause_place_and_remedy_and_changes_nothing(typed, cause, remedy):
    names = declared()
    m = names["m"]
    before = dict(m._declarations)
    with pytest.raises(ModelError) as caught:
        exec(compile("\n" + typed, "plant.py", "exec"), {**names, "__name__": "plant"})
    assert caught.value.place == "plant.py, line 2"
    assert cause in caught.value.message
    assert remedy in caught.value.message
    assert list(m._declarations) == list(before)
    assert m._objective is None


def test_a_second_objective_is_refused_and_the_first_kept():
    m = Model()
    x = m.var("x")
    m.minimize(2 * x)
    with pytest.raises(ModelError, match=f"already has an objective \\({HERE}"):
        m.maximize(x)
    assert (m.compile().cost.tolist(), m.compile().maximize) == ([2], False)


def priced():
    m = Model()
    g = m.set("g", members=["coal", "wind"])
    m.minimize(Sum(g, m.param("price", g)[g] * m.var("p", g)[g]))
    return m


def test_data_aligns_by_label():
    assert priced().compile({"price": {"wind": 1, "coal": 30}}).cost.tolist() == [30, 1]


@pytest.mark.parametrize(
    ("prices", "label"),
    [({"coal": 30}, "wind"), ({"coal": 30, "wind": math.nan}, "wind"), ({"coal": 3, "wind": 1, "gas": 2}, "gas")],
)
def test_bad_data_names_the_parameter_and_the_label(prices, label):
    with pytest.raises(DataError) as caught:
        priced().compile({"price": prices})
    assert "price" in str(caught.value)
    assert label in str(caught.value)


def test_a_lag_off_the_end_shows_the_three_remedies():
    m, t, z = operator.itemgetter("m", "t", "z")(declared())
    m.constraint("ramp", z[t] <= z[t - 1])
    with pytest.raises(DataError, match=f"{HERE}, constraint 'ramp'.*t - 1.*at t=1.*where=.*cyclic.*otherwise"):
        m.compile()


def test_one_limit_of_a_window_guards_the_next():
    m, t, z = operator.itemgetter("m", "t", "z")(declared())
    k, since = m.alias("k", t), m.map("since", t, to=t, default={2: 1, 3: 2})
    m.constraint("c", Sum(k, z[k], where=(k < t) & (k >= since[t])) <= 1)
    assert m.compile().matrix.toarray()[:, -3:].tolist() == [[0, 0, 0], [1, 0, 0], [0, 1, 0]]


def test_the_value_of_an_empty_max_is_needed_only_where_it_is_empty():
    m, t, z = operator.itemgetter("m", "t", "z")(declared())
    k, start = m.alias("k", t), m.param("start", t, default={1: 9})
    m.constraint("c", z[t] <= Max(k, k.value, where=k < t, empty=start[t]))
    assert m.compile().row_upper.tolist() == [9, 1, 2]


@pytest.mark.parametrize("kind", [int, float, np.float64, np.float32, np.int64, np.uint8, np.array, Decimal, Fraction])
def test_numbers_work_on_either_side(kind):
    m, two = Model(), kind(2)
    x, q = m.var("x"), m.param("q", default=4)
    m.constraint("left", two <= two * x + (two - x) + (two + x) + two / q + two**q)
    m.constraint("right", x * two + x / two - two + x**two >= two)
    m.constraint("equal", two == x)
    problem = m.compile()
    assert problem.matrix.toarray().ravel().tolist() == [2, 2.5, 1]
    assert problem.row_lower.tolist() == [-18.5, 4, 2]


def test_numpy_can_add_up_entries():
    m, x = operator.itemgetter("m", "x")(declared())
    m.minimize(np.dot([3, 4], [x["a"], x["b"]]))
    assert m.compile().cost[:2].tolist() == [3, 4]


@pytest.mark.parametrize("total", [lambda i, x: Sum(i, x[i]), lambda i, x: sum(x[k] for k in i)])
@pytest.mark.parametrize(("demand", "status"), [(0, "optimal"), (5, "infeasible")])
def test_a_row_without_variables_is_checked(total, demand, status):
    m = Model()
    i = m.set("i", members=[])
    m.constraint("supply", total(i, m.var("x", i)) >= demand)
    result = solve(m)
    assert result.status == status
    assert any("supply" in note for note in result.notes) == (status == "infeasible")


@pytest.mark.parametrize("add_up", [sum, lambda terms: functools.reduce(lambda total, term: term + total, terms)])
def test_a_python_sum_of_100_000_terms(add_up):
    m = Model()
    i = m.set("i", members=range(100_000))
    x = m.var("x", i)
    m.minimize(add_up(k * x[k] for k in i))
    assert np.array_equal(m.compile().cost, np.arange(100_000))


@pytest.mark.parametrize("seed", range(5))
def test_a_long_sum_of_mixed_terms_is_what_a_loop_adds_up(seed):
    random, m = np.random.default_rng(seed), Model()
    names, weights = ["a", "b", "c"], {"a": 2.0, "b": -3.0, "c": 0.5}
    g, t = m.set("g"), m.set("t", members=range(4), ordered=True)
    x, y, w = m.var("x", g, t), m.var("y", g, t), m.param("w", g)
    terms, expected = [], np.zeros((2, 3, 4))
    for which, unit, period, form, number in random.integers(0, [2, 3, 4, 7, 9], (300, 5)).tolist():
        entry, number = (x, y)[which][names[unit], period], number - 4.0
        if random.random() < 0.3:
            assert str(entry)  # printing turns its labels into indices
        term, value = [
            (number * entry, number),
            (int(number) * entry, number),
            (entry * number, number),
            (entry, 1),
            (w[names[unit]] * entry, weights[names[unit]]),
            (number * entry + entry / 4, number + 0.25),
            (number * Sum(t, (x, y)[which][names[unit], t], where=t == period), number),
        ][form]
        terms.append(term)
        expected[which, unit, period] += value
    m.minimize(sum(terms))
    assert m.compile({"w": weights}).cost.tolist() == expected.ravel().tolist()


def test_sums_that_share_a_start_stay_apart():
    m = Model()
    a, b, c, d = (m.var(name) for name in "abcd")
    start = a + b
    for name, body in {"one": start + c, "other": start + d, "twice": start + start, "start": start}.items():
        m.constraint(name, body <= 1)
    assert m.compile().matrix.toarray().tolist() == [[1, 1, 1, 0], [1, 1, 0, 1], [2, 2, 0, 0], [1, 1, 0, 0]]


@pytest.mark.parametrize(("join", "rows"), [(operator.and_, 1), (operator.or_, 3)])
def test_a_long_chain_of_conditions(join, rows):
    m, t, z = operator.itemgetter("m", "t", "z")(declared())
    m.constraint("c", z[t] <= 1, where=functools.reduce(join, [t != 1, t != 2] * 1000))
    assert m.compile().matrix.shape[0] == rows


def test_a_formula_nested_too_deeply_is_explained():
    m = Model()
    x = m.var("x")
    m.minimize(functools.reduce(lambda level, _: 0.9 * level + x, range(5000), x))
    with pytest.raises(ModelError, match=r"nested too deeply.*lag"):
        m.compile()


def test_rows_are_laid_out_like_their_widest_variable():
    m, i, t, z = operator.itemgetter("m", "i", "t", "z")(declared())
    w = m.var("w", i, t)
    assert m.constraint("inferred", z[t] >= w[i, t]).domain.names == ["i", "t"]
    assert m.constraint("listed", z[t] >= w[i, t], over=(t, i)).domain.names == ["t", "i"]


@pytest.mark.parametrize(
    "typed",
    [
        "2 * (y - x[i]) / (3 * p[i]) <= -(y + 1)",
        "Sum((i, j), x[j], where=(ij[i, j]) | (~(p[i].given)))",
        "z[t - 1].otherwise(0) - z[t.lead(2, cyclic=True)]",
        "Max(t, t.value, where=t > t.first, empty=0)",
        "If(Exists(i, i == 'a'), (-p['a']) ** 2, t.size)",
    ],
)
def test_a_formula_prints_as_it_was_typed(typed):
    assert repr(eval(typed, declared())) == typed
