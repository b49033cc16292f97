"""The distribution company's prices, resources, scenarios and feeder."""

import numpy as np
import pandas as pd
from disco_cases.tables import Tables, hourly, named

from gridform.models.disco_bidding import make_scenarios

# Golpira et al. (2020), Table 2.
PRICES = hourly(
    renewable_price="2 2.9 3 3.5 4.5 5.3 6 6.5 6.8 9 10 10.6 10 6.5 5.5 5.8 6.5 9.3 9.5 10 10.5 4.5 3.1 2.5",
    dg_price="12 12 12 12 12 14 14 14 14 16 16 16 16 14 14 14 14 16 16 16 16 12 12 12",
    charge_price="0.745 1.11 1.18 1.31 1.68 1.98 2.69 2.92 3.05 4.04 4.49 4.75 "
    "4.49 2.92 2.47 2.6 2.92 4.2 4.27 4.49 4.72 1.68 1.15 0.94",
    discharge_price="3.4 4.92 5.1 5.95 7.65 9.01 10.2 11.05 11.56 15.3 17 18.01 "
    "17 11.05 9.35 9.86 11.05 15.81 16.15 17 17.85 7.65 5.27 4.25",
    interruption_price="1.5 2.22 2.4 3.3 4.1 4.54 5.8 6.4 6.9 8.5 9.8 10 "
    "9.8 6.4 5.2 5.7 6.4 9.2 9.5 9.8 9.9 4.1 2.38 1.65",
    retail_price="5.76 8.94 10.52 14.4 20.16 24.48 28.8 31.68 33.12 46.08 51.84 55.3 "
    "51.84 31.68 25.92 27.65 31.68 47.52 48.96 51.84 18.16 12.6 9.09 8.64",
)

# Made up.
FORECAST = hourly(
    load="29.4 26.8 25.1 24.6 25.7 28.3 34.2 40.5 46.1 49.7 52.3 53.4 "
    "52.8 53.1 53.9 54.6 56.2 57.3 56.4 53.5 49.2 43.6 36.9 32.1",
    wind_speed="10.3 10.5 10.2 9.9 9.7 9.4 9 8.6 8.2 7.9 7.7 7.8 8.1 8.4 8.6 8.9 9.1 9 9.3 9.6 9.8 10.1 10.4 10.2",
    irradiance="0 0 0 0 0 35 150 320 500 650 760 815 800 730 600 430 250 90 10 0 0 0 0 0",
    temperature="15 14 14 13 13 15 19 25 32 38 43 46 47 45 41 36 30 24 20 18 17 16 16 15",
)


def resources(kind: str, prefix: str, nodes: list[int], **columns: object) -> pd.DataFrame:
    return pd.DataFrame({kind: [f"{prefix}{n}" for n in nodes], f"{kind}_node": [f"n{n}" for n in nodes]} | columns)


def company(feeder: Tables, scenarios: int, reserve: float) -> Tables:
    plants = {
        "wind": resources("renewable", "wind", [12, 18, 21, 33], renewable_capacity=[3, 2, 2.8, 2.4]),
        "solar": resources("renewable", "solar", [3, 8, 22, 25], renewable_capacity=[2, 1.6, 1.2, 1.8]),
    }
    renewables = pd.concat(plants, names=["kind"]).reset_index("kind").set_index("renewable")
    drawn = make_scenarios(
        **FORECAST, capacity=renewables["renewable_capacity"], kind=renewables["kind"], count=scenarios, seed=2020
    )
    load = feeder["load"].groupby("bus")["p_mw"].sum().reindex(feeder["bus"].index, fill_value=0)
    share = (load / load.sum()).round(6)
    share[share.idxmax()] += 1 - share.sum()
    size, power = np.array([1.6, 2.4, 2.2, 1.8]), np.array([0.6, 0.4, 0.5, 0.7])
    return {
        "periods": PRICES.assign(
            load_forecast=FORECAST["load"], up_required=reserve, down_required=reserve
        ).reset_index(),
        "nodes": pd.DataFrame({"node": named("n", share.index), "load_share": share}),
        "renewables": renewables.drop(columns="kind").reset_index(),
        "dgs": resources(
            "dg",
            "dg",
            [18, 24, 29, 33],
            dg_min=size / 4,
            dg_max=size,
            dg_ramp_up=size / 2,
            dg_ramp_down=size / 2,
            dg_initial=size / 2,
        ),
        "interruptibles": resources(
            "interruptible", "il", [8, 24, 25, 30, 31, 32], interruptible_max=[1, 1.8, 1.7, 0.9, 0.7, 0.9]
        ),
        "storages": resources(
            "storage",
            "es",
            [10, 11, 12, 13],
            charge_max=power,
            discharge_max=power,
            energy_min=0.6 * power,
            energy_max=4 * power,
            energy_initial=2 * power,
            charge_efficiency=0.94,
            discharge_efficiency=0.96,
        ),
        "scenarios": drawn["probability"].reset_index(),
        "load_actual": drawn["load_actual"].round(3).reset_index(),
        "renewable_output": drawn["renewable_output"].round(3).reset_index(),
    }


def branches(feeder: Tables, own: Tables) -> pd.DataFrame:
    """Each limit is a quarter above the most that the nodes beyond the branch can draw or supply."""
    lines = feeder["line"].query("in_service")
    start, end = named("n", lines["from_bus"]), named("n", lines["to_bus"])
    share = own["nodes"].set_index("node")["load_share"]

    def by_node(kind: str, column: str) -> pd.Series:
        return own[f"{kind}s"].groupby(f"{kind}_node")[column].sum().reindex(share.index, fill_value=0)

    drawn = share * FORECAST["load"].max() + by_node("storage", "charge_max")
    supplied = (
        by_node("renewable", "renewable_capacity") + by_node("dg", "dg_max") + by_node("storage", "discharge_max")
    )
    for near, far in zip(start[::-1], end[::-1], strict=True):  # a branch is listed before those that it feeds
        drawn[near] += drawn[far]
        supplied[near] += supplied[far]
    return pd.DataFrame(
        {
            "branch": named("f", lines["to_bus"]),
            "from_node": start,
            "to_node": end,
            "resistance": lines["r_ohm_per_km"] * lines["length_km"],
            "branch_reactance": lines["x_ohm_per_km"] * lines["length_km"],
            "branch_limit": np.ceil(1.25 * np.maximum(drawn, supplied)[end].to_numpy()),
        }
    )
