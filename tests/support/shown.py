"""Reading what `Model.show` prints, and a model whose every text is hostile to some format."""

import re

from gridform.dsl import CVaR, If, Max, Model, Piecewise, Sum

HOSTILE = [
    "<b>bold</b>",
    "<script>alert(1)</script>",
    "a_b%",
    "[red]",
    "[link](x)",
    "$x$",
    "a|b",
    "=1+1",
    "*star* _low_ `tick` ```",
    r"\input{x} }{ ^^41 ~ # &amp; \\",
    "\"quoted\" 'twice'",
    "€/m² é ß λ 中 Ж",
]


def section(text, title):
    """The lines under a title, with broken formulas joined and spaces single."""
    body = text.split(f"\n{title}\n")[1].split("\n\n")[0]
    indent = 8 if title.startswith("follower") else 6
    return [
        " ".join(line.split()) for line in re.sub(rf"\n {{{indent}}}(·?)", lambda m: m[1] or " ", body).splitlines()
    ]


def hostile_model():
    m = Model(" ".join(HOSTILE), doc=" ".join(HOSTILE))
    i = m.set("<i>", members=HOSTILE, ordered=True, symbol="</math><script>")
    s = m.scenarios("s_1", members=[1, 2], symbol=r"\mathcal{S}'_a")
    for text in HOSTILE:
        notes = {"doc": text, "unit": text, "tag": text, "symbol": text}
        x = m.var(text, i, lower=0, upper=m.param(f"{text} most", default=1e-7, **notes), **notes)
        m.constraint(f"{text} row", Sum(i, x[i], where=i != text) + x[text] <= 1, **notes)
    y = m.var("y", s, lower=0, upper=2, symbol=r"\bar{\boldsymbol\lambda}^{\max}_{\text{in}}")
    m.either("[or]", y[s] <= 0, y[s] >= 1, tag="*")
    curve = Piecewise(y[1], [0, 1, 2], [0, 3, 4])
    m.minimize(CVaR(s, y[s], 0.5) + curve + Max(i, If(i > i.first, x[i - 1], 2)) + abs(y[2] - 1) / 3, doc=text)
    return m
