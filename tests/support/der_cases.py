import numpy as np
import pandas as pd


def random_case(seed, members=2, periods=2, scenarios=2):
    """Whole-number energies, with ties, zeros, and real-time prices below zero and above the penalty."""
    random = np.random.default_rng(seed)
    levels = {
        "member": [f"m{number}" for number in range(members)],
        "period": range(1, periods + 1),
        "scenario": range(1, scenarios + 1),
    }

    def table(low, high, *names):
        index = pd.MultiIndex.from_product([levels[name] for name in names], names=names)
        return pd.Series(random.integers(low, high, len(index)), index if len(names) > 1 else index.levels[0], float)

    price, size, weight = table(20, 60, "period"), table(1, 4, "member"), table(1, 5, "scenario")
    return {
        "member": levels["member"],
        "generation": table(0, 7, "member", "period", "scenario"),
        "price_da": price,
        "price_penalty": 1.5 * price,
        "price_rt": table(-20, 110, "period", "scenario"),
        "probability": weight / weight.sum(),
        "storage_capacity": size,
        "initial_soc": size // 2,
    }
