import numpy as np
import pandas as pd


def random_grid(seed, *, periods=3, stores=2, meshed=True, lossy=True):
    """Four buses with tight lines. Doing nothing is always possible, so every method has some band."""
    random = np.random.default_rng(seed)
    lines = [(1, 2), (2, 3), (2, 4)] + [(3, 4), (1, 3)] * meshed
    t, s = range(1, periods + 1), [f"s{number}" for number in range(stores)]

    def by(labels, low, high):
        return pd.Series(random.uniform(low, high, len(labels)).round(2), list(labels), float)

    def by_period(name, low, high):
        return {name: by(t, low, high).to_dict()}

    return {
        "bus": [1, 2, 3, 4],
        "storage": s,
        "substation": 1,
        "period_hours": float(random.choice([0.5, 1])),
        "weight": by(t, 0.1, 1),
        "from_bus": {k: line[0] for k, line in enumerate(lines)},
        "to_bus": {k: line[1] for k, line in enumerate(lines)},
        "reactance": by(range(len(lines)), 0.5, 2),
        "resistance": by(range(len(lines)), 1, 4),
        "line_limit": by(range(len(lines)), 0.4, 1.3),
        "nominal_voltage": 6,
        "reactive_ratio": 0.3,
        "storage_bus": {name: int(random.integers(1, 5)) for name in s},
        "charge_limit": by(s, 0.3, 1),
        "discharge_limit": by(s, 0.3, 1),
        "energy_min": 0,
        "energy_max": by(s, 0.5, 1),
        "energy_initial": by(s, 0, 0.5),
        "charge_efficiency": by(s, 0.7, 0.95) if lossy else 1,
        "discharge_efficiency": by(s, 0.7, 0.95) if lossy else 1,
        "retention": by(s, 0.9, 1),
        "generator_bus": {"g": 4},
        "generation_min": 0,
        "generation_max": by_period("g", 0.05, 1),
        "generator_rating": 1.1,
        "load_bus": {"d": 3},
        "load_min": 0,
        "load_max": by_period("d", 0.05, 1),
        "generation_cost": 50,
        "curtailment_cost": 120,
        "storage_cost": 5,
    }
