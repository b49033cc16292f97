"""The gencos, demands and lines of the 6-bus and the 24-bus markets."""

import numpy as np
import pandas as pd
from disco_cases.tables import Tables, hourly, named, table

LINE_SCALE = 1.5

# Golpira et al. (2020), Tables 11 (beta = 0) and 7.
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
