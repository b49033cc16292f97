"""How long `m.compile` takes for examples/dispatch.py, against the same arrays written by hand in numpy.

python benchmarks/compile_dispatch.py [GENERATORS PERIODS]
"""

import runpy
import statistics
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from timing import timed

TARGET = 4.0
REPEATS = 9


def make_data(generators: int, periods: int) -> dict[str, pd.Series]:
    random = np.random.default_rng(0)
    names = pd.Index([f"unit{number}" for number in range(generators)], name="generator")
    capacity = pd.Series(random.uniform(50, 300, generators), names)
    hours = pd.RangeIndex(1, periods + 1, name="period")
    return {
        "cost": pd.Series(random.uniform(10, 90, generators), names),
        "capacity": capacity,
        "ramp": 0.4 * capacity,
        "demand": pd.Series(capacity.sum() * (0.6 + 0.2 * np.sin(np.arange(periods) * np.pi / 12)), hours),
    }


def by_hand(data: dict[str, pd.Series]) -> dict[str, Any]:
    """Written straight into CSR form, which is the quickest way we know, with no labels and no checks."""
    cost, capacity, ramp, demand = (data[name].to_numpy() for name in ("cost", "capacity", "ramp", "demand"))
    generators, periods = len(cost), len(demand)
    column = np.arange(generators * periods, dtype=np.int32).reshape(generators, periods)
    steps = generators * (periods - 1)
    neighbours = np.stack([column[:, :-1], column[:, 1:]], axis=-1).ravel()
    indices = np.concatenate([column.T.ravel(), neighbours, neighbours])
    values = np.concatenate([np.ones(column.size), np.tile([-1.0, 1.0], steps), np.tile([1.0, -1.0], steps)])
    starts = [np.arange(periods) * generators, column.size + 2 * np.arange(2 * steps + 1)]
    pointers = np.concatenate(starts, dtype=np.int32)
    limits = np.repeat(ramp, periods - 1)
    return {
        "matrix": sparse.csr_array((values, indices, pointers), shape=(periods + 2 * steps, column.size)),
        "row_lower": np.concatenate([demand, np.full(2 * steps, -np.inf)]),
        "row_upper": np.concatenate([demand, limits, limits]),
        "lower": np.zeros(column.size),
        "upper": np.repeat(capacity, periods),
        "cost": np.repeat(cost, periods),
    }


def main() -> int:
    generators, periods = map(int, sys.argv[1:]) if len(sys.argv) > 1 else (120, 8760)
    model = runpy.run_path(str(Path(__file__).parent.parent / "examples" / "dispatch.py"))["m"]
    data = make_data(generators, periods)
    problem = model.compile(data)
    for name, expected in by_hand(data).items():
        different = getattr(problem, name) != expected
        if different.sum():
            raise SystemExit(f"compile and the hand-written arrays disagree on {name}")
    print(problem)

    # Alternating the two lets any other load on the machine fall on both alike.
    pairs = [(timed(by_hand, data)[0], timed(model.compile, data)[0]) for _ in range(REPEATS)]
    hand, compiled = (statistics.median(times) for times in zip(*pairs, strict=True))
    print(f"by hand {hand:.3f} s, compile {compiled:.3f} s: {compiled / hand:.2f} times (target: at most {TARGET:g})")
    return 0 if compiled <= TARGET * hand else 1


if __name__ == "__main__":
    sys.exit(main())
