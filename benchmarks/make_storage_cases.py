"""Writes the bundled cases of storage_investment: `python benchmarks/make_storage_cases.py [FOLDER]`.

The tables named PUBLISHED_* and the investment cost of western_europe are from Virasjoki, Siddiqui, Oliveira and Salo,
Utility-Scale Energy Storage in an Imperfectly Competitive Power Sector, 2021. Every other number is made up.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from gridform.models.storage_investment import demand_curves

Tables = dict[str, Iterable[Sequence[Any]]]

HEADERS = {
    "weeks": "week,weight",
    "periods": "period,duration",
    "buses": "bus,storage_candidate",
    "sizes": "size,size_mwh",
    "firms": "firm,strategic",
    "lines": "line,from_bus,to_bus,susceptance,line_capacity",
    "technologies": "technology,marginal_cost,ramp_up,ramp_down,availability,emission_rate",
    "generation": "bus,firm,technology,generation_capacity",
    "renewables": "bus,firm,renewable,renewable_capacity",
    "renewable_profiles": "week,period,bus,renewable,renewable_factor",
    "demand": "week,period,bus,demand_intercept,demand_slope",
    "producer_storage": "bus,firm,storage_capacity,storage_efficiency,storage_charge_rate,storage_discharge_rate,"
    "storage_self_discharge,storage_min_level",
}

# Marginal cost in €/MWh, hourly ramp, availability, t/MWh.
PUBLISHED_TECHNOLOGIES = {
    "nuclear": (9, 0.1, 0.8, 0),
    "lignite": (30, 0.1, 0.85, 0.94),
    "coal": (44, 0.2, 0.84, 0.83),
    "ccgt": (39, 0.3, 0.89, 0.37),
    "gas": (53, 0.3, 0.86, 0.5),
    "oil": (91, 0.7, 0.86, 0.72),
    "hydro": (0, 0.3, 0.3, 0),
}
# GW of the technologies above, then solar and wind. A subsidiary goes by the name of its parent.
PUBLISHED_CAPACITIES = {
    ("DE", "Uniper"): (0, 0.9, 3.2, 2.7, 0.5, 1.2, 0, 0, 0.3),
    ("DE", "RWE"): (2.6, 9.1, 2.8, 2.5, 1.7, 0, 0.3, 0, 0.3),
    ("DE", "EnBW"): (2.7, 0.9, 3.0, 0.4, 0, 0.4, 0.2, 0, 0.3),
    ("DE", "Vattenfall"): (0, 0, 2.9, 0.6, 0.9, 0.1, 0, 0, 0.6),
    ("DE", "FringeD"): (4.2, 7.4, 9.3, 10.9, 2.2, 0.4, 1.3, 40.1, 54.6),
    ("FR", "EDF"): (63.1, 0, 4.0, 1.4, 0, 7.0, 15.0, 0.3, 1.5),
    ("FR", "FringeF"): (0, 0, 0, 3.8, 2.4, 0, 3.6, 6.5, 12.3),
    ("BE", "Electrabel"): (5.9, 0, 0, 1.7, 1.4, 0, 0, 0, 0.5),
    ("BE", "EDF"): (0, 0, 0, 0.4, 0.4, 0, 0, 0, 0.2),
    ("BE", "FringeB"): (0, 0, 0, 1.0, 0, 0, 0, 3.3, 2.2),
    ("NL", "Electrabel"): (0, 0, 0, 2.8, 0.1, 0, 0, 0, 0),
    ("NL", "RWE"): (0, 0, 1.3, 1.9, 0.6, 0, 0, 0, 0),
    ("NL", "Vattenfall"): (0, 0, 0.9, 3.2, 1.1, 0, 0, 0, 0),
    ("NL", "FringeN"): (0.5, 0, 2.9, 3.2, 0.7, 0, 0, 2.0, 4.3),
}
# How many of the 52 weeks it stands for, and its demand, wind and sun.
PUBLISHED_WEEKS = {
    6: (7, "high", "low", "low"),
    18: (12, "low", "high", "high"),
    20: (23, "low", "low", "high"),
    47: (10, "high", "high", "low"),
}

BUS_SHARES = {
    "DE": {"n1": 1},
    "FR": {"n2": 1},
    "BE": {"n3": 0.55, "n6": 0.45},
    "NL": {"n4": 0.45, "n5": 0.3, "n7": 0.25},
}
MEAN_LOAD = {"DE": 57_000, "FR": 53_000, "BE": 9_800, "NL": 12_700}
WINTER_SWING = {"DE": 0.08, "FR": 0.2, "BE": 0.09, "NL": 0.07}
REFERENCE_PRICE = {"DE": 38, "FR": 33, "BE": 42, "NL": 41}


def default() -> tuple[dict[str, Any], Tables]:
    random, hours = np.random.default_rng(1), np.arange(24)
    loads, factors = {}, {}
    for week, level, breeze, noon in (("winter", 1.1, 0.42, 0.25), ("summer", 0.9, 0.25, 0.75)):
        for bus, mean in {"coast": 170, "city": 520, "valley": 260}.items():
            loads[week, bus] = mean * level * daily_load(hours)
        factors[week, "coast", "wind"] = wind(breeze, weather(random, 24))
        factors[week, "valley", "solar"] = sun(noon, hours)
    settings = {
        "description": "Three buses in a congested loop, two weeks shortened to 24 hours. All numbers are made up.",
        "investment_cost": 21.0,
        "discharge_cost": 0.5,
        "investor_efficiency": 0.9,
        "investor_charge_rate": 0.25,
        "investor_discharge_rate": 0.25,
    }
    return settings, {
        "weeks": [("winter", 0.45), ("summer", 0.55)],
        "periods": [(hour + 1, 1) for hour in hours],
        "buses": [("coast", 1), ("city", 1), ("valley", 0)],
        "sizes": [("none", 0), ("small", 100), ("large", 200)],
        "firms": [("coast_power", 1), ("city_energy", 1), ("fringe", 0)],
        "lines": [
            ("coast_city", "coast", "city", 1200, 150),
            ("coast_valley", "coast", "valley", 800, 300),
            ("valley_city", "valley", "city", 1000, 250),
        ],
        "technologies": [
            ("nuclear", 11, 0.05, 0.05, 0.9, 0),
            ("coal", 28, 0.12, 0.15, 0.9, 0.9),
            ("ccgt", 47, 0.35, 0.35, 0.95, 0.36),
            ("peaker", 105, 1, 1, 0.95, 0.6),
        ],
        "generation": [
            ("coast", "fringe", "nuclear", 240),
            ("valley", "coast_power", "coal", 170),
            ("city", "city_energy", "ccgt", 240),
            ("valley", "city_energy", "coal", 110),
            ("city", "fringe", "ccgt", 90),
            ("city", "fringe", "peaker", 90),
        ],
        "renewables": [
            ("coast", "fringe", "wind", 340),
            ("coast", "coast_power", "wind", 60),
            ("valley", "fringe", "solar", 380),
        ],
        "producer_storage": [("valley", "city_energy", 80, 0.78, 0.2, 0.2, 0.001, 0.1)],
        "renewable_profiles": profile_rows(factors),
        "demand": demand_rows(loads, {"coast": 42, "city": 55, "valley": 48}, -0.2),
    }


def western_europe() -> tuple[dict[str, Any], Tables]:
    random, hours = np.random.default_rng(2), np.arange(168)
    loads, factors = {}, {}
    for week, (_, demand, windy, sunny) in PUBLISHED_WEEKS.items():
        front = weather(random, 168)
        for country, shares in BUS_SHARES.items():
            season = 1 + WINTER_SWING[country] * (1 if demand == "high" else -0.5)
            shape = daily_load(hours) * np.where(hours < 120, 1.04, 0.9) * (1 + 0.015 * weather(random, 168))
            gusts = wind(0.34 if windy == "high" else 0.12, 0.8 * front + 0.6 * weather(random, 168))
            light = sun(0.58 if sunny == "high" else 0.17, hours) * random.uniform(0.7, 1.15, 7).repeat(24)
            for bus, share in shares.items():
                loads[week, bus] = MEAN_LOAD[country] * share * season * shape
                factors[week, bus, "wind"], factors[week, bus, "solar"] = gusts, light
    units = [
        (bus, firm, kind, round(1000 * gigawatts * share))
        for (country, firm), row in PUBLISHED_CAPACITIES.items()
        for bus, share in BUS_SHARES[country].items()
        for kind, gigawatts in zip([*PUBLISHED_TECHNOLOGIES, "solar", "wind"], row, strict=True)
        if gigawatts
    ]
    prices = {bus: REFERENCE_PRICE[country] for country, shares in BUS_SHARES.items() for bus in shares}
    corridors = [
        ("n1", "n2", 9, 2900),
        ("n1", "n5", 12, 2300),
        ("n1", "n7", 10, 1900),
        ("n2", "n3", 8, 1700),
        ("n2", "n6", 7, 1400),
        ("n3", "n4", 11, 1600),
        ("n3", "n6", 22, 2800),
        ("n4", "n5", 25, 3300),
        ("n4", "n7", 18, 2600),
        ("n5", "n6", 10, 1300),
        ("n5", "n7", 16, 2400),
    ]
    settings = {
        "description": "Germany (n1), France (n2), Belgium (n3, n6) and the Netherlands (n4, n5, n7): 4 weeks of 168 "
        "hours, 128 plans. Published by Virasjoki et al. (2021): marginal costs, ramps, availabilities, emission "
        "rates, each firm's capacities by country, the weeks and their weights, and the investment cost. Made up: "
        "the lines, the split of Belgium and the Netherlands over buses, demand, wind and solar series, the "
        "candidates, the sizes and all other storage data. The published results are therefore not reproduced.",
        "investment_cost": 50.0,
        "discharge_cost": 0.5,
        "investor_efficiency": 0.9,
        "investor_charge_rate": 0.25,
        "investor_discharge_rate": 0.25,
    }
    firms = dict.fromkeys(firm for _, firm in PUBLISHED_CAPACITIES)
    return settings, {
        "weeks": [(week, round(row[0] / 52, 10)) for week, row in PUBLISHED_WEEKS.items()],
        "periods": [(hour + 1, 1) for hour in hours],
        "buses": [(bus, 1) for bus in sorted(prices)],
        "sizes": [("none", 0), ("built", 100)],
        "firms": [(firm, int(not firm.startswith("Fringe"))) for firm in firms],
        "lines": [(f"{start}_{end}", start, end, 1000 * ease, limit) for start, end, ease, limit in corridors],
        "technologies": [
            (name, cost, ramp, ramp, available, emitted)
            for name, (cost, ramp, available, emitted) in PUBLISHED_TECHNOLOGIES.items()
        ],
        "generation": [unit for unit in units if unit[2] in PUBLISHED_TECHNOLOGIES],
        "renewables": [unit for unit in units if unit[2] not in PUBLISHED_TECHNOLOGIES],
        "producer_storage": [
            ("n1", "Vattenfall", 16_000, 0.76, 0.15, 0.15, 0, 0.1),
            ("n1", "FringeD", 19_000, 0.76, 0.15, 0.15, 0, 0.1),
            ("n2", "EDF", 42_000, 0.76, 0.1, 0.1, 0, 0.1),
            ("n6", "Electrabel", 5_500, 0.76, 0.2, 0.2, 0, 0.1),
        ],
        "renewable_profiles": profile_rows(factors),
        "demand": demand_rows(loads, prices, -0.2),
    }


def daily_load(hours: np.ndarray) -> np.ndarray:
    """A night trough, a morning peak and a higher one in the evening, with mean 1."""
    shape = 1 + 0.32 * np.exp(-(((hours % 24 - 10.5) / 4) ** 2)) + 0.38 * np.exp(-(((hours % 24 - 18.5) / 3) ** 2))
    return shape / shape.mean()


def weather(random: np.random.Generator, hours: int) -> np.ndarray:
    """Slowly drifting noise with mean 0 and deviation 1."""
    drift = lfilter([1], [1, -1.7, 0.72], random.standard_normal(hours + 48))[48:]
    return (drift - drift.mean()) / drift.std()


def wind(mean: float, noise: np.ndarray) -> np.ndarray:
    return 1 / (1 + (1 / mean - 1) * np.exp(-0.7 * noise))


def sun(noon: float, hours: np.ndarray) -> np.ndarray:
    return noon * np.cos(np.pi * np.clip((hours % 24 - 12) / (8 + 10 * noon), -0.5, 0.5)) ** 2


def profile_rows(factors: dict[Any, np.ndarray]) -> list[tuple[Any, ...]]:
    return [
        (week, period, bus, kind, f"{round(factor, 2):g}")
        for (week, bus, kind), series in factors.items()
        for period, factor in enumerate(series, 1)
    ]


def demand_rows(loads: dict[Any, np.ndarray], prices: dict[str, Any], elasticity: float) -> list[tuple[Any, ...]]:
    by_period = {key: pd.Series(series, range(1, len(series) + 1)) for key, series in loads.items()}
    load = pd.concat(by_period, names=["week", "bus", "period"]).swaplevel()
    curves = pd.DataFrame(demand_curves(load, prices, elasticity))
    return [(*key, f"{intercept:.4g}", f"{slope:.4g}") for key, intercept, slope in curves.itertuples()]


def write(folder: Path, settings: dict[str, Any], tables: Tables) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    files = {"case.toml": [f"{name} = {json.dumps(value)}" for name, value in settings.items()]}
    for name, rows in tables.items():
        files[f"{name}.csv"] = [HEADERS[name], *(",".join(map(str, row)) for row in rows)]
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    bundled = Path(__file__).resolve().parents[1] / "models" / "storage_investment" / "cases"
    for case in (default, western_europe):
        write((Path(sys.argv[1]) if sys.argv[1:] else bundled) / case.__name__, *case())
