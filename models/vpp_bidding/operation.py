"""What the plant can offer, given the periods in which its units and demands deviate: (4), (5a-b), (6a-b), (6i-q)."""

from __future__ import annotations

from gridform.dsl import Model, Sum
from gridform.models.vpp_bidding.inputs import Plant


class Operation:
    """Declares the bids and the rows that they must meet in `m`, and holds the variables by name."""

    def __init__(self, m: Model, c: Plant) -> None:
        t, r, d, p = c.t, c.r, c.d, c.p
        self.bid = bid = m.var("bid", t, unit="MW", symbol="p^{DA}", doc="energy sold; a purchase is negative")[t]
        self.up = up = m.var("reserve_up", t, lower=0, unit="MW", symbol=r"r^\uparrow")[t]
        self.down = down = m.var("reserve_down", t, lower=0, unit="MW", symbol=r"r^\downarrow")[t]
        self.output = output = m.var("output", r, t, lower=0, unit="MW", symbol="p^{DA}")[r, t]
        self.unit_up = unit_up = m.var("unit_up", r, t, lower=0, unit="MW", symbol=r"r^\uparrow")[r, t]
        unit_down = m.var("unit_down", r, t, lower=0, unit="MW", symbol=r"r^\downarrow")[r, t]
        use = m.var("consumption", d, t, lower=0, unit="MW", symbol="p^{DA}")
        response = c.reserve_minutes * c.reserve_ramp[d]
        use_up = m.var("demand_up", d, t, lower=0, upper=response, unit="MW", symbol=r"r^\uparrow", tag="6o")
        use_down = m.var("demand_down", d, t, lower=0, upper=response, unit="MW", symbol=r"r^\downarrow", tag="6p")
        self.chosen = chosen = m.var("chosen", c.offered, kind="binary", symbol="u", doc="the load profile")[d, p]
        self.unit_deviates = m.var("unit_deviates", r, t, kind="binary", symbol=r"\chi")[r, t]
        self.demand_deviates = m.var("demand_deviates", d, t, kind="binary", symbol=r"\chi")[d, t]
        self.use = use[d, t]
        self.load = m.expression("chosen_load", Sum(p, c.load[d, p, t] * chosen), over=(d, t), unit="MW")[d, t]
        self.rise = m.expression("chosen_rise", Sum(p, c.load_rise[d, p, t] * chosen), over=(d, t), unit="MW")[d, t]

        m.constraint("energy_balance", Sum(r, output) - Sum(d, use[d, t]) == bid, tag="4a")
        m.constraint("up_balance", Sum(r, unit_up) + Sum(d, use_up[d, t]) == up, tag="4a")
        m.constraint("down_balance", Sum(r, unit_down) + Sum(d, use_down[d, t]) == down, tag="4a")
        m.constraint("export_limit", bid + up <= Sum(r, c.capacity[r]), tag="4b")
        m.constraint("import_limit", bid - down >= -Sum(d, c.demand_max[d]), tag="4c")
        m.constraint("reserve_mix", up == c.reserve_ratio[t] * down, tag="4d")
        m.constraint("reserve_limit", up <= c.reserve_cap * Sum(r, c.capacity[r]), tag="4e")

        m.constraint("least_output", output - unit_down >= c.minimum_output[r], tag="5a")
        available = c.forecast[r, t] - c.forecast_drop[r, t] * self.unit_deviates
        m.constraint("available_output", output + unit_up == available, tag="5b")

        m.constraint("follows_profile", use[d, t] == self.load + self.demand_deviates * self.rise, tag="6a")
        m.constraint("one_profile", Sum(p, chosen) == 1, tag="6b")
        m.constraint("flexible_up", use_up[d, t] <= c.flexibility[d] * self.load, tag="6i")
        m.constraint("least_load", use_up[d, t] <= use[d, t] - c.demand_min[d], tag="6j")
        m.constraint("flexible_down", use_down[d, t] <= c.flexibility[d] * self.load, tag="6k")
        m.constraint("most_load", use_down[d, t] <= c.demand_max[d] - use[d, t], tag="6l")
        high = m.expression("highest_load", use[d, t] + use_down[d, t], unit="MW")
        low = m.expression("lowest_load", use[d, t] - use_up[d, t], unit="MW")
        m.constraint("ramps_up", high[d, t] - low[d, t - 1] <= c.ramp_up[d] * c.hours, where=t > t.first, tag="6m")
        m.constraint("ramps_down", high[d, t - 1] - low[d, t] <= c.ramp_down[d] * c.hours, where=t > t.first, tag="6n")
        m.constraint("least_energy", Sum(t, low[d, t] * c.hours) >= c.minimum_energy[d], tag="6q")

        running = Sum((r, t), c.operating_cost[r] * output * c.hours)
        self.cost = m.expression("plant_cost", running + Sum((d, p), c.profile_cost[d, p] * chosen), unit="€")
