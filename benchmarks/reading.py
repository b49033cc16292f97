"""From a CSV file to checked data (`Model.read`), in time and memory, as ratios to `pandas.read_csv` on the same file.

python benchmarks/reading.py [--rows 1000000] [SHAPE ...]

Each reading has a fresh process. Time is the least CPU time of three, and memory the peak above that after the imports.
"""

import argparse
import multiprocessing
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridform.dsl import Model

EUROPEAN = {"sep": ";", "decimal": ","}


def numbers(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(0, 500, shape)


def stamps(count: int) -> pd.Index:
    return pd.date_range("2024-01-01", periods=count, freq="15min").astype(str)


def long(rows: int, text: bool = True, periods: Sequence[object] = range(10_000)) -> pd.DataFrame:
    sites = [f"site {number}" if text else number for number in range(max(rows // len(periods), 1))]
    index = pd.MultiIndex.from_product([sites, periods], names=["site", "period"])
    return pd.DataFrame({"output": numbers(len(index)).round(2)}, index)


def year(rows: int, spelling: str, zone: str | None = None) -> pd.DataFrame:
    quarter_hours = pd.date_range("2024-01-01", periods=35_136, freq="15min", tz=zone).strftime(spelling)
    return long(rows, periods=quarter_hours)


def wide(rows: int) -> pd.DataFrame:
    return pd.DataFrame(numbers(rows, 5).round(2), pd.RangeIndex(rows, name="period"), list("abcde"))


def series(name: str, key: str, labels: Any) -> pd.DataFrame:
    return pd.DataFrame({name: numbers(len(labels)).round(2)}, pd.Index(labels, name=key))


# By name: the table for a number of rows, and how it is saved.
SHAPES: dict[str, tuple[Callable[[int], pd.DataFrame], dict[str, Any]]] = {
    "text labels": (long, {}),
    "integer labels": (partial(long, text=False), {}),
    "ISO stamps": (partial(year, spelling="%Y-%m-%d %H:%M"), {}),
    "stamps with offsets": (partial(year, spelling="%Y-%m-%dT%H:%M%z", zone="CET"), {}),
    "stamps as 31.01.2024": (partial(year, spelling="%d.%m.%Y %H:%M"), EUROPEAN),
    "17 digits": (lambda rows: long(rows) / 7, {}),
    "exponents": (long, {"float_format": "%.6e"}),
    "blank cells": (lambda rows: long(rows).where(lambda table: table > 100), {}),
    "quotes": (long, {"quoting": 2}),
    "decimal commas": (long, EUROPEAN),
    "BOM and CRLF": (long, {"encoding": "utf-8-sig", "lineterminator": "\r\n"}),
    "wide, 100 columns": (lambda rows: long(rows)["output"].unstack("site"), {}),
    "wide, 5 columns": (wide, {}),
    "all integers differ": (lambda rows: series("demand", "period", range(rows)), {}),
    "all stamps differ": (lambda rows: series("demand", "period", stamps(rows)), {}),
    "all names differ": (lambda rows: series("cost", "site", [f"site {number}" for number in range(rows)]), {}),
}


def model() -> Model:
    m = Model("reading")
    site, period = m.set("site"), m.set("period", ordered=True)
    m.param("output", site, period, lower=0)
    m.param("demand", period)
    m.param("cost", site)
    return m


def peak_megabytes() -> float:
    """Linux only. Unlike getrusage's, this peak is not inherited from the parent."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def measure(work: Callable[[], object]) -> tuple[float, float]:
    model().read({"cost": {"a": 1}})  # for its imports
    before, seconds, peaks = peak_megabytes(), [], []
    for _ in range(3):
        began = time.process_time()
        work()
        seconds.append(time.process_time() - began)
        peaks.append(peak_megabytes())
    return min(seconds), max(peaks[0] - before, 0.1)


def read_case(folder: str) -> object:
    return model().read(folder)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("shapes", nargs="*", metavar="SHAPE", help=f"any of {list(SHAPES)}")
    parser.add_argument("--rows", type=int, default=1_000_000)
    arguments = parser.parse_args()
    print("| File | gridform s | pandas s | Ratio | gridform MB | pandas MB | Ratio |\n" + "| --- " * 7 + "|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for shape in arguments.shapes or SHAPES:
            make, saving = SHAPES[shape]
            with tempfile.TemporaryDirectory() as folder:
                file = Path(folder, "output.csv")
                make(arguments.rows).to_csv(file, **saving)
                seconds, memory = pool.submit(measure, partial(read_case, folder)).result()
                plain = partial(pd.read_csv, file, **(EUROPEAN if saving is EUROPEAN else {}))
                their_seconds, their_memory = pool.submit(measure, plain).result()
            print(
                f"| {shape} | {seconds:.2f} | {their_seconds:.2f} | {seconds / their_seconds:.1f} "
                f"| {memory:.0f} | {their_memory:.0f} | {memory / their_memory:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
