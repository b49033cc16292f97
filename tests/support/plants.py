"""Small cases of vpp_bidding."""

import numpy as np
import pandas as pd


def plant(seed, periods=3, demand=True, hours=1.0):
    random = np.random.default_rng(seed)
    t = pd.RangeIndex(1, periods + 1, name="period")

    def by_period(low, high):
        return pd.Series(random.integers(low, high, periods), t, float)

    data = {"period_hours": hours, "reserve_cap": 0.2, "reserve_ratio": 1.0, "price_da": by_period(30, 60)}
    data |= {f"price_{name}": by_period(1, 25) for name in ("da_drop", "da_rise", "up", "down")}
    data |= {"price_up_drop": by_period(0, 5), "price_down_drop": by_period(0, 5)}
    data |= {"capacity": {"wind": 30, "sun": 30}, "minimum_output": 0, "operating_cost": {"wind": 10, "sun": 5}}
    data["forecast"] = pd.DataFrame({"wind": by_period(8, 30), "sun": by_period(8, 30)})
    data["forecast_drop"] = pd.DataFrame({"wind": by_period(0, 8), "sun": by_period(0, 8)})
    if demand:
        data |= {"demand_min": 0, "demand_max": 90, "ramp_up": 900, "ramp_down": 900, "reserve_ramp": 1}
        data |= {"minimum_energy": 0, "flexibility": 0.1, "reserve_minutes": 15}
        data["profile_cost"] = {("homes", "early"): 0, ("homes", "late"): 20}
        for name, low, high in (("load", 20, 60), ("load_rise", 0, 12)):
            data[name] = {"homes": {profile: by_period(low, high).to_dict() for profile in ("early", "late")}}
    return data


def without_a_consistent_choice():
    # The price falls in period 2, so the unit's loss is larger in period 1, where it would sink below its minimum.
    data = plant(0, periods=2, demand=False) | {"reserve_cap": 0, "budget": 1, "capacity": 30, "operating_cost": 0}
    data |= {"price_da": {1: 10, 2: 15}, "price_da_drop": {1: 1, 2: 10}, "minimum_output": 6}
    data |= {"forecast": {"wind": {1: 10, 2: 20}}, "forecast_drop": {"wind": {1: 5, 2: 4}}}
    return data
