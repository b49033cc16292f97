"""A small case for storage_investment."""

SLOPE, INTERCEPTS, COSTS = 0.5, {1: 40.0, 2: 130.0, 3: 90.0}, {"a": 10.0, "b": 20.0}


def town(**changes):
    """One bus, three hours, and a firm per technology."""
    return {
        "weight": {"w": 1.0},
        "duration": dict.fromkeys(INTERCEPTS, 1),
        "storage_candidate": {"town": 1},
        "size_mwh": {"none": 0, "small": 10, "large": 40},
        "strategic": dict.fromkeys(COSTS, 1),
        "marginal_cost": COSTS,
        "ramp_up": 1,
        "ramp_down": 1,
        "availability": 1,
        "emission_rate": {"a": 1, "b": 0},
        "generation_capacity": {("town", name, name): 70 for name in COSTS},
        "demand_intercept": {("w", t, "town"): a for t, a in INTERCEPTS.items()},
        "demand_slope": {("w", t, "town"): SLOPE for t in INTERCEPTS},
        "investment_cost": 12,
    } | changes
