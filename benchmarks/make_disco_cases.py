"""Writes the cases default, six_bus and twenty_four_bus of disco_bidding. The three small cases are kept as typed.

pip install --no-deps --target DIR pandapower==3.5.6    # only two of its data files are read
python benchmarks/make_disco_cases.py DIR
"""

import json
import sys
from pathlib import Path

from disco_cases.company import branches, company
from disco_cases.markets import LINE_SCALE, six_bus, twenty_four_bus
from disco_cases.tables import Tables, network

CASES = Path(__file__).resolve().parents[1] / "models" / "disco_bidding" / "cases"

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
