# The stored sweep holds a hash of this text, so it must never change.
# ruff: noqa
# fmt: off
from typing import Literal

from gridform.dsl import Model, Sum


def build(size: Literal["small", "large"] = "small") -> Model:
    m = Model("shop")
    i = m.set("item")
    price, least, tax = m.param("price", i), m.param("least", default=0), m.param("tax", default=0)
    sold = m.var("sold", i, lower=0, upper=10 if size == "small" else 20)
    m.constraint("promise", Sum(i, sold[i]) >= least)
    m.maximize(Sum(i, (price[i] - tax) * sold[i]))
    return m
