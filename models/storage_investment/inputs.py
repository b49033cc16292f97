"""The sets and parameters. Quantities are MWh per period, and a table's missing row is a missing unit."""

from __future__ import annotations

import attrs

from gridform.dsl import Exists, Expression, Model, Parameter, Set


@attrs.frozen(eq=False)
class Battery:
    """How a store behaves, per MWh of its capacity."""

    efficiency: Expression
    charge_rate: Expression
    discharge_rate: Expression
    self_discharge: Expression
    min_level: Expression


class Inputs:
    """Declares them in `m` and holds them by name."""

    def __init__(self, m: Model) -> None:
        self.w, self.t = w, t = m.set("week", symbol="m"), m.set("period", ordered=True, symbol="t")
        self.n, self.l = n, l = m.set("bus", symbol="n"), m.set("line", symbol=r"\ell")
        self.i, self.u = i, u = m.set("firm", symbol="i"), m.set("technology", symbol="u")
        self.e, self.y = e, y = m.set("renewable", symbol="e"), m.set("size", symbol="y")

        self.weight = m.param("weight", w, lower=0, symbol="W")
        self.duration = m.param("duration", t, lower=0, unit="h", symbol="T")
        self.investment_cost = m.param("investment_cost", default=0, unit="€/MWh", symbol="I", doc="per week")
        self.discharge_cost = m.param("discharge_cost", default=0, unit="€/MWh", symbol="C^{sto}")
        self.is_candidate = _flag(m, "storage_candidate", n)[n] == 1
        self.size = m.param("size_mwh", y, lower=0, unit="MWh", symbol="R^d")
        self.is_strategic = _flag(m, "strategic", i)[i] == 1

        self.from_bus, self.to_bus = m.map("from_bus", l, to=n), m.map("to_bus", l, to=n)
        self.susceptance = m.param("susceptance", l, unit="MW/rad", symbol="B")
        self.line_capacity = m.param("line_capacity", l, lower=0, unit="MW", symbol="K")

        self.marginal_cost = m.param("marginal_cost", u, unit="€/MWh", symbol="C^{conv}")
        self.ramp_up = m.param("ramp_up", u, lower=0, symbol="R^{up}", doc="share of a period's available energy")
        self.ramp_down = m.param("ramp_down", u, lower=0, symbol="R^{down}", doc="share of a period's available energy")
        self.availability = m.param("availability", u, lower=0, upper=1)
        self.emission_rate = m.param("emission_rate", u, unit="t/MWh")
        self.generation_capacity = m.param("generation_capacity", n, i, u, lower=0, unit="MW", symbol="G^{conv}")
        self.renewable_capacity = m.param("renewable_capacity", n, i, e, lower=0, unit="MW", symbol="G^e")
        self.renewable_factor = m.param("renewable_factor", w, t, n, e, lower=0, symbol="A")

        self.intercept = m.param("demand_intercept", w, t, n, unit="€/MWh", symbol="D^{int}")
        self.slope = m.param("demand_slope", w, t, n, unit="€/MWh²", symbol="D^{slp}")
        self.has_demand = self.intercept.given | self.slope.given

        self.storage_capacity = m.param("storage_capacity", n, i, lower=0, unit="MWh", symbol=r"\bar R")
        self.producers_battery = _battery(m, "storage", n, i)
        self.investors_battery = _battery(m, "investor")

        m.require("falling_demand", self.slope[w, t, n] > 0, where=self.has_demand, doc="Demand falls as prices rise.")
        m.require("has_periods", (w.size > 0) & (t.size > 0), doc="The case needs a week and a period.")
        m.require("periods_take_time", self.duration[t] > 0)
        m.require("can_build_nothing", Exists(y, self.size[y] == 0), doc="One of the sizes must be 0.")


def _flag(m: Model, name: str, over: Set) -> Parameter:
    return m.param(name, over, lower=0, upper=1, integer=True)


def _battery(m: Model, owner: str, *over: Set) -> Battery:
    """The investor's store is ideal by default. A producer's must be described."""

    def read(name: str, default: float, upper: float = 1, unit: str = "") -> Expression:
        given = m.param(f"{owner}_{name}", *over, default=None if over else default, lower=0, upper=upper, unit=unit)
        return given[over]

    return Battery(
        read("efficiency", 1),
        read("charge_rate", 1, float("inf"), "1/h"),
        read("discharge_rate", 1, float("inf"), "1/h"),
        read("self_discharge", 0, unit="1/h"),
        read("min_level", 0),
    )
