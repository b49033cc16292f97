"""The plant's data, and what the data must meet."""

from __future__ import annotations

from gridform.dsl import Exists, Expression, Model, Parameter, Set

_TOO_MANY = "A budget counts the periods that deviate, so it cannot exceed the number of periods."


class Plant:
    """Declares the sets and parameters in `m` and holds them by name."""

    def __init__(self, m: Model) -> None:
        self.t = t = m.set("period", ordered=True, symbol="t")
        self.r = r = m.set("unit", symbol="r")
        self.d = d = m.set("demand", symbol="d")
        self.p = p = m.set("profile", symbol="p")
        self.hours = m.param("period_hours", lower=0, unit="h", symbol=r"\Delta t", doc="length of a period")

        self.price_da = m.param("price_da", t, unit="€/MWh", symbol=r"\tilde\lambda^{DA}", doc="median energy price")
        self.price_da_drop = m.param("price_da_drop", t, lower=0, unit="€/MWh", symbol=r"\check\lambda^{DA}")
        self.price_da_rise = m.param("price_da_rise", t, lower=0, unit="€/MWh", symbol=r"\hat\lambda^{DA}")
        self.price_up = m.param("price_up", t, unit="€/MW", symbol=r"\tilde\lambda^\uparrow", doc="per period")
        self.price_up_drop = m.param("price_up_drop", t, lower=0, unit="€/MW", symbol=r"\check\lambda^\uparrow")
        self.price_down = m.param("price_down", t, unit="€/MW", symbol=r"\tilde\lambda^\downarrow", doc="per period")
        self.price_down_drop = m.param("price_down_drop", t, lower=0, unit="€/MW", symbol=r"\check\lambda^\downarrow")
        self.reserve_ratio = m.param("reserve_ratio", t, lower=0, symbol=r"\varrho", doc="up reserve per down reserve")
        self.reserve_cap = m.param("reserve_cap", lower=0, upper=1, symbol=r"\kappa", doc="up reserve per capacity")
        self.reserve_minutes = m.param("reserve_minutes", lower=0, unit="min", symbol="T^{SR}", doc="time to respond")

        self.capacity = m.param("capacity", r, lower=0, unit="MW", symbol=r"\bar P")
        self.minimum_output = m.param("minimum_output", r, lower=0, unit="MW", symbol=r"\underline P")
        self.operating_cost = m.param("operating_cost", r, unit="€/MWh", symbol="C^R")
        self.forecast = m.param("forecast", r, t, lower=0, unit="MW", symbol=r"\tilde P", doc="median output")
        self.forecast_drop = m.param("forecast_drop", r, t, lower=0, unit="MW", symbol=r"\check P")

        self.demand_min = m.param("demand_min", d, lower=0, unit="MW", symbol=r"\underline P")
        self.demand_max = m.param("demand_max", d, lower=0, unit="MW", symbol=r"\bar P")
        self.ramp_up = m.param("ramp_up", d, lower=0, unit="MW/h", symbol=r"\bar R")
        self.ramp_down = m.param("ramp_down", d, lower=0, unit="MW/h", symbol=r"\underline R")
        self.reserve_ramp = m.param("reserve_ramp", d, lower=0, unit="MW/min", symbol="R^{SR}")
        self.minimum_energy = m.param("minimum_energy", d, lower=0, unit="MWh", symbol=r"\underline E")
        self.flexibility = m.param("flexibility", d, lower=0, upper=1, symbol=r"\beta", doc="reserve per median load")
        self.profile_cost = m.param("profile_cost", d, p, unit="€", symbol="C")
        self.load = m.param("load", d, p, t, lower=0, unit="MW", symbol=r"\tilde P", doc="median load")
        self.load_rise = m.param("load_rise", d, p, t, lower=0, unit="MW", symbol=r"\hat P")
        has_profile = self.profile_cost[d, p].given | Exists(t, self.load[d, p, t].given)
        self.offered = m.subset("offered", d, p, where=has_profile)

        budget = m.param("budget", default=0, lower=0, integer=True, symbol=r"\Gamma", doc="default of the four below")
        m.require("budget_fits", budget <= t.size, doc=_TOO_MANY)
        self.price_budget = _budget(m, "price_budget", budget, t)
        self.reserve_price_budget = _budget(m, "reserve_price_budget", budget, t)
        self.unit_budget = _budget(m, "unit_budget", budget, t, r)
        self.demand_budget = _budget(m, "demand_budget", budget, t, d)

        m.require("has_periods", (t.size > 0) & (self.hours > 0), doc="The case needs periods of some length.")
        m.require("has_a_profile", Exists(p, self.offered[d, p]), doc="Each demand needs a load profile.")
        m.require("drop_within_forecast", self.forecast_drop[r, t] <= self.forecast[r, t])
        self.penalty_factor = m.param("penalty_factor", default=3, lower=0, doc="undelivered energy, per median price")


def _budget(m: Model, name: str, default: Parameter, t: Set, *over: Set) -> Expression:
    budget = m.param(name, *over, default=default, lower=0, integer=True, unit="periods")[over]
    m.require(f"{name}_fits", budget <= t.size, where=default <= t.size, doc=_TOO_MANY)
    return budget
