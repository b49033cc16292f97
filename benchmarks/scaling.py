"""How time and memory grow with size, a long Python sum against Pyomo, and how soon a command answers.

python benchmarks/scaling.py [growth] [sum] [commands]
"""

import gc
import importlib.util
import statistics
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import timed

from gridform.dsl import Model, Sum
from gridform.dsl.compiling.compiler import compile_model
from gridform.dsl.compiling.context import Context
from gridform.solvers import solve
from gridform.solvers.checking.verification import verify

EXAMPLES = Path(__file__).parent.parent / "examples"
REPEATS, UNITS, PERIODS, TERMS = 5, 100, 1000, 100_000
GROWTH, HELP_SECONDS, SOLVE_SECONDS = 12, 0.3, 1.5

Work = Callable[[], object]


def medians(*works: Work) -> list[float]:
    """Taking turns lets any other load on the machine fall on all alike."""
    rounds = [[(gc.collect(), timed(work)[0])[1] for work in works] for _ in range(REPEATS)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def allocated(work: Work) -> float:
    """The most megabytes that the call held at once."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def stages(periods: int, folder: Path) -> dict[str, Work]:
    """A model with a row of data for each variable. Its rows never bind, so that the untimed solve is short."""
    m, random = Model("offers"), np.random.default_rng(0)
    g, t = m.set("unit"), m.set("period", ordered=True)
    price, capacity, demand = m.param("price", g, t), m.param("capacity", g, t), m.param("demand", t)
    p = m.var("p", g, t, lower=0, upper=capacity[g, t])
    m.constraint("market", Sum(g, p[g, t]) <= demand[t])
    m.maximize(Sum((g, t), price[g, t] * p[g, t]))

    case, keys = folder / "case", [[f"unit{number}" for number in range(UNITS)], range(periods)]
    case.mkdir(parents=True)
    offers = random.uniform(10, 90, (UNITS * periods, 2)).round(2)
    index = pd.MultiIndex.from_product(keys, names=["unit", "period"])
    pd.DataFrame(offers, index, ["price", "capacity"]).to_csv(case / "offers.csv")
    pd.DataFrame({"period": keys[1], "demand": 100.0 * UNITS}).to_csv(case / "periods.csv", index=False)
    context, result = Context.load(m, case), solve(m, case, solver="highs")
    return {
        "reading": partial(Context.load, m, case),
        "compiling": partial(compile_model, context),
        "verifying": partial(verify, compile_model(context), result.value("p").to_numpy()),
        "writing": partial(result.save, folder / "result"),
    }


def growth() -> bool:
    met = True
    with tempfile.TemporaryDirectory() as folder:
        small, large = stages(PERIODS, Path(folder, "small")), stages(10 * PERIODS, Path(folder, "large"))
        print(f"From {UNITS * PERIODS:,} variables to ten times as many (target: at most {GROWTH} times)")
        for name in small:
            (short, long), (less, more) = medians(small[name], large[name]), map(allocated, (small[name], large[name]))
            print(
                f"  {name:10} {short:.4f} s to {long:.4f} s: {long / short:.1f} times;",
                f"{less:.1f} MB to {more:.1f} MB: {more / less:.1f} times",
            )
            met &= max(long / short, more / less) <= GROWTH
    return met


def long_sum() -> bool:
    if importlib.util.find_spec("pyomo") is None:
        print("skipped the long sum: install benchmarks/layers/requirements.txt")
        return True
    import pyomo.environ as pyo
    from pyomo.repn import generate_standard_repn

    weights = np.random.default_rng(0).uniform(1, 9, TERMS).tolist()

    def ours() -> list[float]:
        m = Model("sum")
        x = m.var("x", m.set("i", members=range(TERMS)), lower=0)
        m.minimize(sum(weight * x[i] for i, weight in enumerate(weights)))
        return m.compile({}).cost.tolist()

    def theirs() -> list[float]:
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(TERMS), domain=pyo.NonNegativeReals)
        m.goal = pyo.Objective(expr=sum(weight * m.x[i] for i, weight in enumerate(weights)))
        return list(generate_standard_repn(m.goal.expr).linear_coefs)

    if not ours() == theirs() == weights:
        raise SystemExit("the two sums give different coefficients")
    own, rival = medians(ours, theirs)
    print(f"{TERMS:,} terms to coefficients: {own:.3f} s, Pyomo {rival:.3f} s: {own / rival:.2f} times (target: 1)")
    return own <= rival


def commands() -> bool:
    def command(*words: object) -> Work:
        line = [sys.executable, "-m", "gridform.cli", *map(str, words)]
        return partial(subprocess.run, line, check=True, capture_output=True)

    small = command("solve", EXAMPLES / "dispatch.py", "--case", EXAMPLES / "dispatch_case")
    helping, solving = medians(command("--help"), small)
    print(f"--help {helping:.2f} s (target: {HELP_SECONDS}), a small solve {solving:.2f} s (target: {SOLVE_SECONDS})")
    return helping <= HELP_SECONDS and solving <= SOLVE_SECONDS


def main() -> int:
    parts = {"growth": growth, "sum": long_sum, "commands": commands}
    if not set(sys.argv[1:]) <= set(parts):
        raise SystemExit(f"Choose among {', '.join(parts)}.")
    met = [parts[name]() for name in sys.argv[1:] or parts]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
