"""The grid and its devices, and what the data must meet."""

from __future__ import annotations

from gridform.dsl import Max, Model


class System:
    """Declares the sets and parameters in `m` and holds them by name. Every method and power flow has them all."""

    def __init__(self, m: Model, is_dc: bool) -> None:
        self.n = n = m.set("bus", symbol="n")
        self.l = l = m.set("line", symbol="l")
        self.t = t = m.set("period", ordered=True, symbol="t")
        self.s = s = m.set("storage", symbol="s")
        self.g = g = m.set("generator", symbol="g")
        self.d = d = m.set("load", symbol="d")
        self.substation = m.map("substation", to=n, doc="where the grid meets the transmission system")
        self.hours = m.param("period_hours", lower=0, unit="h", symbol=r"\tau")
        self.weight = m.param("weight", t, default=1, lower=0, symbol=r"\omega", doc="of a period's width")

        self.from_bus, self.to_bus = m.map("from_bus", l, to=n), m.map("to_bus", l, to=n)
        impedance = "" if is_dc else "ohm"  # DC flow needs only the ratios
        self.reactance = m.param("reactance", l, unit=impedance, symbol="x", doc="ohm; for DC flow, any common unit")
        self.line_limit = m.param("line_limit", l, lower=0, unit="MW", doc="MVA where there is reactive power")

        self.storage_bus = m.map("storage_bus", s, to=n)
        self.charge_limit = m.param("charge_limit", s, lower=0, unit="MW", symbol=r"\bar P^{SC}")
        self.discharge_limit = m.param("discharge_limit", s, lower=0, unit="MW", symbol=r"\bar P^{SD}")
        self.energy_min = m.param("energy_min", s, unit="MWh", symbol=r"\underline E")
        self.energy_max = m.param("energy_max", s, unit="MWh", symbol=r"\bar E")
        self.energy_initial = m.param("energy_initial", s, unit="MWh", symbol="e_0")
        self.charge_efficiency = m.param("charge_efficiency", s, lower=1e-6, upper=1, symbol=r"\eta^{SC}")
        self.discharge_efficiency = m.param("discharge_efficiency", s, lower=1e-6, upper=1, symbol=r"\eta^{SD}")
        self.retention = m.param("retention", s, lower=0, upper=1, symbol=r"\kappa", doc="share kept per period")
        self.is_lossy = self.charge_efficiency[s] * self.discharge_efficiency[s] < 1

        self.generator_bus = m.map("generator_bus", g, to=n)
        self.generation_min = m.param("generation_min", g, t, unit="MW", symbol=r"\underline P^G")
        self.generation_max = m.param("generation_max", g, t, unit="MW", symbol=r"\bar P^G")
        self.load_bus = m.map("load_bus", d, to=n)
        self.load_min = m.param("load_min", d, t, unit="MW", symbol=r"\underline P^D")
        self.load_max = m.param("load_max", d, t, unit="MW", symbol=r"\bar P^D")

        self.resistance = m.param("resistance", l, lower=0, unit=impedance, symbol="r", doc="ohm; not for DC flow")
        self.nominal_voltage = m.param("nominal_voltage", lower=1e-6, unit="kV", symbol="V", doc="not for DC flow")
        self.voltage_min = m.param("voltage_min", n, default=0.9, lower=1e-3, unit="p.u.")
        self.voltage_max = m.param("voltage_max", n, default=1.1, lower=0, unit="p.u.")
        self.reactive_ratio = m.param("reactive_ratio", d, default=0, symbol=r"\eta^D", doc="a load's Mvar per MW")
        self.generator_rating = m.param("generator_rating", g, lower=0, unit="MVA", doc="not for DC flow")
        largest = Max(self.charge_limit[s], self.discharge_limit[s])
        self.storage_rating = m.param("storage_rating", s, default=largest, lower=0, unit="MVA")

        self.generation_cost = m.param("generation_cost", g, default=0, unit="$/MWh")
        self.curtailment_cost = m.param("curtailment_cost", d, default=0, unit="$/MWh", doc="of load below its maximum")
        self.storage_cost = m.param("storage_cost", s, default=0, lower=0, unit="$/MWh", doc="charged or discharged")
        m.param("set_point", t, unit="MW", doc="optional: an import to deliver in each period")

        m.require("has_periods", (t.size > 0) & (self.hours > 0), doc="The case needs periods of some length.")
        m.require("energy_range", self.energy_min[s] <= self.energy_max[s])
        m.require("generation_range", self.generation_min[g, t] <= self.generation_max[g, t])
        m.require("load_range", self.load_min[d, t] <= self.load_max[d, t])
        starts_inside = (self.energy_min[s] <= self.energy_initial[s]) & (self.energy_initial[s] <= self.energy_max[s])
        m.require("starts_within_range", starts_inside)
