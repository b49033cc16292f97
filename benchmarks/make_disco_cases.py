"""Writes the cases default, six_bus and twenty_four_bus of disco_bidding. The three small cases are kept as typed.

pip install --no-deps --target DIR pandapower==3.5.6    # only two of its data files are read
python benchmarks/make_disco_cases.py DIR
"""

import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from gridform.models.disco_bidding.weather import make_scenarios

CASES = Path(__file__).resolve().parents[1] / "models" / "disco_bidding" / "cases"
PERIODS = range(1, 25)
LINE_SCALE = 1.5
Tables = dict[str, pd.DataFrame]


def table(text: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(text), sep=r"\s+")


def hourly(**rows: str) -> pd.DataFrame:
    return pd.DataFrame({name: map(float, row.split()) for name, row in rows.items()}, pd.Index(PERIODS, name="period"))


# Golpira et al. (2020), Tables 2, 11 (beta = 0) and 7.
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
PURCHASES = hourly(
    fixed_purchase_da="15.369 7.779 6.494 3.7 12.067 14.269 18.818 21.352 30.8 38.154 41.302 43.802 "
    "45.8 46.999 48.327 48.686 47.994 46.118 44.71 44 41.313 28.627 24.013 9.14",
    fixed_purchase_rt="-4.887 4.467 10.783 0.985 9.622 12.16 0.6 2.946 3.947 -13.771 -1.248 -13.575 "
    "-12.418 -17.403 -5.004 -6.322 -8.943 -6.03 5.549 6.422 -1.98 -7.4 -2.775 9.88",
)
MARKET_LOAD = hourly(
    load="111.84 105.6 102 99 99 102 111.6 130.2 147.6 160.2 166.2 168 "
    "166.2 168 168 163.2 161.4 161.4 156.6 155.4 155.4 156.6 147.6 124.2"
)["load"]

# Made up.
FORECAST = hourly(
    load="29.4 26.8 25.1 24.6 25.7 28.3 34.2 40.5 46.1 49.7 52.3 53.4 "
    "52.8 53.1 53.9 54.6 56.2 57.3 56.4 53.5 49.2 43.6 36.9 32.1",
    wind_speed="10.3 10.5 10.2 9.9 9.7 9.4 9 8.6 8.2 7.9 7.7 7.8 8.1 8.4 8.6 8.9 9.1 9 9.3 9.6 9.8 10.1 10.4 10.2",
    irradiance="0 0 0 0 0 35 150 320 500 650 760 815 800 730 600 430 250 90 10 0 0 0 0 0",
    temperature="15 14 14 13 13 15 19 25 32 38 43 46 47 45 41 36 30 24 20 18 17 16 16 15",
)

COMPANY = (
    "From the paper: the aggregators' and retail prices (Table 2), the nodes of the resources (Table 5), the 80 MW "
    "exchange limit, 7 MW of interruptible load in all, confidence 0.8. Made up: the company's load, the sizes of its "
    "resources, the weather, all scenarios and their probabilities (drawn as in Appendix A), price floor and cap. "
    "The paper's costs are therefore not reproduced."
)
FEEDER = (
    "From Baran and Wu (1989), by way of pandapower's case33bw: the feeder's branches, impedances, load shares and "
    "overall reactive ratio. Made up: its branch and voltage limits, and 50 kV in place of 12.66, so that 15 times the "
    "load gives about the same per-unit drops."
)
SIX_BUS = (
    "From the paper, as printed: gencos, offers, demands and bids (Tables 4 and 6 to 8, with Table 7 split 1 : 2), "
    "30 MW of reserve each way, the fixed purchases (Table 11, beta = 0). Made up: the transmission lines."
)
TWENTY_FOUR_BUS = (
    "From the IEEE Reliability Test System (1979), by way of pandapower's case24_ieee_rts: lines, reactances, unit "
    f"sizes (grouped into 12 gencos), peak loads, and line limits, which are multiplied by {LINE_SCALE} so that "
    "none can be reached. The loads follow the shape of the paper's Table 7. Made up: offers, bids, reserves, ramps "
    "(too wide to bind), initial outputs, and the company's place, instead of the load at bus 5."
)


def network(folder: Path, name: str) -> Tables:
    """A pandapower network's tables, in which buses count from 0."""
    path = folder / "pandapower" / "networks" / "power_system_test_case_jsons" / f"{name}.json"
    stored = json.loads(path.read_text(encoding="utf-8"))["_object"]
    kinds = ("bus", "line", "trafo", "load", "gen", "sgen", "ext_grid")
    return {kind: pd.read_json(io.StringIO(stored[kind]["_object"]), orient="split").sort_index() for kind in kinds}


def named(prefix: str, from_zero: object) -> list[str]:
    return [f"{prefix}{number + 1}" for number in np.asarray(from_zero)]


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


def by_block(owner: str, block: str, labels: list[str], **columns: object) -> pd.DataFrame:
    """Each column is given with a row per owner and an entry per block."""
    blocks = named("k", range(np.shape(next(iter(columns.values())))[1]))
    index = pd.MultiIndex.from_product([labels, blocks], names=[owner, block])
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}, index).reset_index()


def bids(demands: list[str], prices: object, peaks: object, decimals: int) -> Tables:
    sizes = by_block("demand", "bid_block", demands, peak=peaks).merge(MARKET_LOAD.reset_index(), how="cross")
    sizes["bid_size"] = (sizes.pop("peak") * sizes.pop("load") / MARKET_LOAD.max()).round(decimals)
    return {"bid_prices": by_block("demand", "bid_block", demands, bid_price=prices), "bid_sizes": sizes}


def six_bus() -> Tables:
    gencos = table("""genco genco_bus genco_max genco_ramp_up genco_initial up_limit up_price_da down_price_da
        g1 b1 220 100 80 55 24 16
        g2 b2 100  60 40 25 25 17
        g3 b6  40  30  0 10 18 11""")
    same = {
        "genco_ramp_down": "genco_ramp_up",
        "down_limit": "up_limit",
        "up_price_rt": "up_price_da",
        "down_price_rt": "down_price_da",
    }
    peaks = np.outer([1, 2], [1, 1, 1]) * MARKET_LOAD.max() / 9
    return {
        "buses": pd.DataFrame({"bus": named("b", range(6))}),
        "lines": table("""line from_bus to_bus line_reactance line_limit
            l12 b1 b2 0.15 200
            l14 b1 b4 0.22 160
            l23 b2 b3 0.06 160
            l24 b2 b4 0.18 120
            l36 b3 b6 0.04 120
            l45 b4 b5 0.05 120
            l56 b5 b6 0.12 120"""),
        "gencos": gencos.assign(**{new: gencos[old] for new, old in same.items()}),
        "offers": by_block(
            "genco",
            "offer_block",
            ["g1", "g2", "g3"],
            offer_size=[[132, 88], [60, 40], [24, 16]],
            offer_price=[[18.6, 20.03], [19.2, 20.32], [13.89, 15.97]],
        ),
        "demands": table("""demand demand_bus curtail_limit curtail_price_da curtail_price_rt demand_price_rt
            d1 b3 15 23 23 22
            d2 b4 15 24 24 24"""),
        # Six decimals, since Table 11 puts purchases exactly on the steps that these ninths add up to.
        **bids(["d1", "d2"], [[21.58, 19.8, 18.81], [23.55, 22.37, 21.33]], peaks, 6),
        "fixed_purchases": PURCHASES.reset_index(),
    }


def transmission_lines(rts: Tables) -> pd.DataFrame:
    """Reactances are per unit of 100 MVA."""
    line, trafo = rts["line"], rts["trafo"]
    kv = line["from_bus"].map(rts["bus"]["vn_kv"])
    reactances = [
        line["x_ohm_per_km"] * line["length_km"] * 100 / kv**2,
        np.sqrt(trafo["vk_percent"] ** 2 - trafo["vkr_percent"] ** 2) / trafo["sn_mva"],
    ]
    return pd.DataFrame(
        {
            "line": named("l", range(len(line) + len(trafo))),
            "from_bus": named("b", [*line["from_bus"], *trafo["hv_bus"]]),
            "to_bus": named("b", [*line["to_bus"], *trafo["lv_bus"]]),
            "line_reactance": np.concatenate(reactances).round(4),
            "line_limit": LINE_SCALE * np.concatenate([np.sqrt(3) * kv * line["max_i_ka"], trafo["sn_mva"]]).round(),
        }
    )


def twenty_four_bus(rts: Tables) -> Tables:
    units = pd.concat([rts[kind][["bus", "max_p_mw"]] for kind in ("gen", "sgen", "ext_grid")]).query("max_p_mw > 0")
    size = units.groupby(["bus", units["max_p_mw"].eq(155).to_numpy()])["max_p_mw"].sum()  # 155 MW units bid apart
    peak = rts["load"].groupby("bus")["p_mw"].sum().drop(4)
    gencos, demands, most = named("g", range(len(size))), named("d", peak.index), size.to_numpy()
    rng, unused = np.random.default_rng(24), set(range(60_000))

    def prices(low: float, high: float, count: int) -> np.ndarray:
        """Irregular, and none used twice."""
        drawn = rng.choice(sorted(unused & set(range(int(1000 * low), int(1000 * high)))), count, replace=False)
        unused.difference_update(drawn.tolist())
        return drawn / 1000

    g, d = len(gencos), len(demands)
    offers = np.column_stack([prices(9, 17, g), prices(17, 22, g), prices(22, 28, g)])
    reserve = np.ceil(0.03 * most)
    return {
        "buses": pd.DataFrame({"bus": named("b", rts["bus"].index)}),
        "lines": transmission_lines(rts),
        "gencos": pd.DataFrame(
            {
                "genco": gencos,
                "genco_bus": named("b", size.index.get_level_values("bus")),
                "genco_max": most,
                "genco_ramp_up": 0.7 * most,
                "genco_ramp_down": 0.7 * most,
                "genco_initial": 0.5 * most,
                "up_limit": reserve,
                "down_limit": reserve,
                "up_price_da": prices(3, 7, g),
                "down_price_da": prices(1, 3, g),
                "up_price_rt": prices(21, 30, g),
                "down_price_rt": prices(11, 19, g),
            }
        ),
        "offers": by_block(
            "genco", "offer_block", gencos, offer_size=np.outer(most, [0.5, 0.3, 0.2]), offer_price=offers
        ),
        "demands": pd.DataFrame(
            {
                "demand": demands,
                "demand_bus": named("b", peak.index),
                "curtail_limit": np.ceil(0.02 * peak.to_numpy()),
                "curtail_price_da": prices(6, 9, d),
                "curtail_price_rt": prices(30, 38, d),
                "demand_price_rt": prices(6, 11, d),
            }
        ),
        **bids(demands, np.column_stack([prices(38, 48, d), prices(16, 26, d)]), np.outer(peak, [0.9, 0.1]), 3),
    }


def write(name: str, description: list[str], settings: dict[str, object], tables: Tables) -> None:
    folder = CASES / name
    folder.mkdir(parents=True, exist_ok=True)
    lines = [
        f"{key} = {json.dumps(value)}\n" for key, value in ({"description": " ".join(description)} | settings).items()
    ]
    (folder / "case.toml").write_text("".join(lines), encoding="utf-8", newline="\n")
    for file, rows in tables.items():
        rows.to_csv(folder / f"{file}.csv", index=False, float_format="%.10g", lineterminator="\n")


def main(folder: Path) -> None:
    feeder, rts = network(folder, "case33bw"), network(folder, "case24_ieee_rts")
    settings = {
        "disco_bus": "b5",
        "substation_node": "n1",
        "exchange_limit": 80,
        "price_floor": 0,
        "price_cap": 50,
        "confidence": 0.8,
    }
    ratio = round(float(feeder["load"]["q_mvar"].sum() / feeder["load"]["p_mw"].sum()), 3)
    with_feeder = settings | {
        "feeder": "pwl",
        "nominal_voltage": 50,
        "voltage_min": 0.9,
        "voltage_max": 1.1,
        "reactive_ratio": ratio,
        "loss_segments": 3,
    }

    title = "The 6-bus markets of Golpira et al. (2020) over 24 periods, with 5 scenarios and no feeder."
    shares = "The load shares, unused without a feeder, are from Baran and Wu (1989), by way of pandapower's case33bw."
    write(
        "default", [title, SIX_BUS, COMPANY, shares], settings | {"feeder": "none"}, six_bus() | company(feeder, 5, 30)
    )
    for name, buses, source, markets, reserve in (
        ("six_bus", 6, SIX_BUS, six_bus(), 30),
        ("twenty_four_bus", 24, TWENTY_FOUR_BUS, twenty_four_bus(rts), 40),
    ):
        title = (
            f"The size of the {buses}-bus study of Golpira et al. (2020): 24 periods, 15 scenarios, a 33-node feeder."
        )
        own = company(feeder, 15, reserve)
        write(name, [title, source, COMPANY, FEEDER], with_feeder, markets | own | {"branches": branches(feeder, own)})


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
