"""%, // and square roots of data."""

import math
import re

import pytest

from gridform.dsl import DataError, Model, ModelError, Sqrt, Sum


def declared(labels=(-3, 0, 5, 24, 48)):
    m = Model()
    t = m.set("t", members=labels, ordered=True)
    a, x = m.param("a", t, default=t.position - 2), m.var("x", t)
    return {"m": m, "t": t, "a": a, "x": x, "Sqrt": Sqrt}


def costs(typed, **options):
    names = declared(**options)
    names["m"].minimize(Sum(names["t"], eval(typed, names) * names["x"][names["t"]]))
    return names["m"].compile().cost.tolist()


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("t % 24", [21, 0, 5, 0, 0]),
        ("t // 24", [-1, 0, 0, 1, 2]),
        ("(t.position - 1) // 2", [0, 0, 1, 1, 2]),
        ("7 % t.position + 7 // t.position", [7, 4, 3, 4, 3]),
        ("a[t] % -1.5", [-1, 0, -0.5, -1, 0]),
        ("Sqrt(a[t] + 1) + t.position ** 0.5", [math.sqrt(k) + math.sqrt(k + 1) for k in range(5)]),
    ],
)
def test_values_are_pythons(typed, expected):
    assert costs(typed) == pytest.approx(expected)


def test_a_remainder_picks_rows_and_a_condition_guards_a_root():
    m, t, a, x, _ = declared().values()
    m.constraint("daily", x[t] >= Sqrt(a[t]) + 6 // a[t], where=(t % 24 == 0) & (a[t] > 0))
    problem = m.compile()
    assert [problem.row_name(row) for row in range(2)] == ["daily[24]", "daily[48]"]
    assert problem.row_lower.tolist() == pytest.approx([math.sqrt(2) + 3, math.sqrt(3) + 2])


@pytest.mark.parametrize(
    ("typed", "fault"),
    [
        ("5 % a[t]", "`5 % a[t]` divides by zero at t=0"),
        ("t // a[t]", "divides by zero at t=0"),
        ("Sqrt(a[t])", "`Sqrt(a[t])` takes the root of a negative number at t=-3"),
        ("a[t] ** 0.5", "takes the root of a negative number at t=-3"),
    ],
)
def test_bad_data_is_named(typed, fault):
    with pytest.raises(DataError, match=re.escape(fault)):
        costs(typed)


def test_a_text_label_has_no_remainder():
    with pytest.raises(DataError, match=r"not a number at t='mon'.*\.position"):
        costs("t % 2", labels=["mon", "tue"])


@pytest.mark.parametrize(
    ("typed", "remedy"),
    [
        ("x[t] % 2", "integer variables"),
        ("2 // x[t]", "only data"),
        ("Sqrt(x[t])", "Piecewise"),
        ("x[t] ** 0.5", "Piecewise"),
        ("(t - 1) % 24", "(t.value - 1) % 24"),
    ],
)
def test_variables_and_lags_are_refused(typed, remedy):
    with pytest.raises(ModelError, match=re.escape(remedy)):
        eval(typed, declared())


@pytest.mark.parametrize(
    "typed", ["2 * (a[t] % 3)", "2 * a[t] % 3", "1 - (a[t] // 2)", "1 + (-a[t] // 2)", "9 // (a[t] % 4)", "Sqrt(a[t])"]
)
def test_a_formula_prints_as_it_was_typed(typed):
    assert repr(eval(typed, declared())) == typed


@pytest.mark.parametrize(
    ("format", "parts"),
    [
        ("text", ["((a[t] + 1) mod 3)", "⌊a[t]/2⌋", "√(a[t] + 1)", "√(a[t])"]),
        ("latex", [r"\text{ mod }", r"\lfloor \frac", r"\rfloor", r"\sqrt{a_{t} + 1}"]),
        ("markdown", [r"\text{ mod }", r"\lfloor \frac", r"\sqrt{"]),
        ("html", ["\u00a0mod\u00a0", "⌊</mo><mfrac>", "<msqrt>"]),
    ],
)
def test_every_format_shows_them(format, parts):
    m, t, a, x, _ = declared().values()
    m.constraint("c", x[t] >= (a[t] + 1) % 3 + a[t] // 2 + Sqrt(a[t] + 1) + a[t] ** 0.5)
    shown = m.show(format=format)
    assert [part for part in parts if part not in shown] == []
