"""The data of the markets and of the distribution company."""

from __future__ import annotations

from gridform.dsl import Model, Parameter, Set, Sum


class Markets:
    """Declares the transmission side in `m` and holds it by name."""

    def __init__(self, m: Model) -> None:
        self.t = t = m.set("period", ordered=True, symbol="t")
        self.n, self.l = n, l = m.set("bus", symbol="n"), m.set("line", symbol="l")
        self.g, self.b = g, b = m.set("genco", symbol="g"), m.set("offer_block", symbol="b")
        self.d, self.c = d, c = m.set("demand", symbol="d"), m.set("bid_block", symbol="b")

        self.disco_bus = m.map("disco_bus", to=n, symbol="m")
        self.exchange_limit = _power(m, "exchange_limit", symbol=r"\bar P^{Dis}")
        self.price_floor, self.price_cap = m.param("price_floor", default=0, unit="$/MWh"), _price(m, "price_cap")
        self.up_required, self.down_required = _power(m, "up_required", t), _power(m, "down_required", t)
        self.fixed_purchase_da = m.param("fixed_purchase_da", t, unit="MW", doc="for the clear_* stages")
        self.fixed_purchase_rt = m.param("fixed_purchase_rt", t, unit="MW", doc="for stage=clear_both")

        self.from_bus, self.to_bus = m.map("from_bus", l, to=n), m.map("to_bus", l, to=n)
        self.line_reactance = m.param("line_reactance", l, doc="in any common unit")
        self.line_limit = _power(m, "line_limit", l, symbol=r"\bar F")

        self.genco_bus, self.genco_max = m.map("genco_bus", g, to=n), _power(m, "genco_max", g, symbol=r"\bar P")
        self.ramp_up = _power(m, "genco_ramp_up", g, symbol="RU")
        self.ramp_down = _power(m, "genco_ramp_down", g, symbol="RD")
        self.genco_initial = _power(m, "genco_initial", g)
        self.up_limit, self.down_limit = _power(m, "up_limit", g), _power(m, "down_limit", g)
        self.up_price_da, self.down_price_da = _price(m, "up_price_da", g), _price(m, "down_price_da", g)
        self.up_price_rt, self.down_price_rt = _price(m, "up_price_rt", g), _price(m, "down_price_rt", g)
        self.offer_size, self.offer_price = _power(m, "offer_size", g, b, symbol="PB"), _price(m, "offer_price", g, b)
        self.offered = self.offer_size[g, b].given | self.offer_price[g, b].given

        self.demand_bus, self.curtail_limit = m.map("demand_bus", d, to=n), _power(m, "curtail_limit", d)
        self.curtail_price_da = _price(m, "curtail_price_da", d)
        self.curtail_price_rt = _price(m, "curtail_price_rt", d)
        self.demand_price_rt = _price(m, "demand_price_rt", d)
        self.bid_price, self.bid_size = _price(m, "bid_price", d, c), _power(m, "bid_size", d, c, t, symbol="LB")
        self.bids = m.subset(
            "bids", d, c, where=self.bid_price[d, c].given | (Sum(t, 1, where=self.bid_size[d, c, t].given) > 0)
        )
        self.most_load = m.expression("most_load", Sum(c, self.bid_size[d, c, t], where=self.bids[d, c]), over=(d, t))

        m.require("price_range", self.price_floor <= self.price_cap)
        m.require("has_periods", t.size > 0, doc="The case needs a table of periods.")


class Company:
    """Declares the distribution company's side in `m` and holds it by name."""

    def __init__(self, m: Model, t: Set) -> None:
        self.t, self.s = t, s = t, m.scenarios("scenario", symbol=r"\omega")
        self.i, self.j = i, j = m.set("node", symbol="i"), m.set("branch", symbol="j")
        self.f, self.k = f, k = m.set("renewable", symbol="f"), m.set("dg", symbol="k")
        self.a, self.e = a, e = m.set("interruptible", symbol="a"), m.set("storage", symbol="e")
        self.risk_weight = m.param("risk_weight", default=0, lower=0, symbol=r"\beta", doc="weight of CVaR")
        self.confidence = m.param("confidence", default=0.8, lower=0, upper=1, symbol=r"\alpha", doc="level of CVaR")
        m.require("confidence_below_one", self.confidence < 1)

        self.load_forecast = m.param("load_forecast", t, unit="MW")
        self.load_actual = m.param("load_actual", t, s, unit="MW")
        self.retail_price, self.renewable_price = _price(m, "retail_price", t), _price(m, "renewable_price", t)
        self.dg_price, self.interruption_price = _price(m, "dg_price", t), _price(m, "interruption_price", t)
        self.charge_price, self.discharge_price = _price(m, "charge_price", t), _price(m, "discharge_price", t)

        self.renewable_node = m.map("renewable_node", f, to=i)
        self.renewable_capacity = _power(m, "renewable_capacity", f)
        self.renewable_output = _power(m, "renewable_output", f, t, s)
        self.dg_node = m.map("dg_node", k, to=i)
        self.dg_min = _power(m, "dg_min", k)
        self.dg_max = _power(m, "dg_max", k)
        self.dg_ramp_up, self.dg_ramp_down = _power(m, "dg_ramp_up", k), _power(m, "dg_ramp_down", k)
        self.dg_initial = _power(m, "dg_initial", k)
        self.interruptible_node = m.map("interruptible_node", a, to=i)
        self.interruptible_max = _power(m, "interruptible_max", a)
        self.storage_node = m.map("storage_node", e, to=i)
        self.charge_max, self.discharge_max = _power(m, "charge_max", e), _power(m, "discharge_max", e)
        self.energy_min, self.energy_max = m.param("energy_min", e, unit="MWh"), m.param("energy_max", e, unit="MWh")
        self.energy_initial = m.param("energy_initial", e, unit="MWh")
        self.charge_efficiency = m.param("charge_efficiency", e, lower=1e-6, upper=1)
        self.discharge_efficiency = m.param("discharge_efficiency", e, lower=1e-6, upper=1)

        self.substation_node, self.load_share = m.map("substation_node", to=i), m.param("load_share", i, lower=0)
        self.from_node, self.to_node = m.map("from_node", j, to=i), m.map("to_node", j, to=i)
        self.resistance = m.param("resistance", j, lower=0, unit="ohm")
        self.branch_reactance = m.param("branch_reactance", j, unit="ohm")
        self.branch_limit = _power(m, "branch_limit", j)
        self.nominal_voltage = m.param("nominal_voltage", lower=1e-6, unit="kV")
        self.voltage_min = m.param("voltage_min", default=0.9, lower=0, upper=1, unit="p.u.")
        self.voltage_max = m.param("voltage_max", default=1.1, lower=1, unit="p.u.")
        self.reactive_ratio = m.param("reactive_ratio", default=0, symbol=r"\rho", doc="Mvar per MW")
        self.loss_segments = m.param("loss_segments", default=3, lower=1, upper=1000, integer=True, symbol="K")


def _power(m: Model, name: str, *over: Set, symbol: str = "") -> Parameter:
    return m.param(name, *over, lower=0, unit="MW", symbol=symbol)


def _price(m: Model, name: str, *over: Set) -> Parameter:
    return m.param(name, *over, unit="$/MWh")
