"""Tables from typed rows and from pandapower's data files."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd

PERIODS = range(1, 25)
Tables = dict[str, pd.DataFrame]


def table(text: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(text), sep=r"\s+")


def hourly(**rows: str) -> pd.DataFrame:
    return pd.DataFrame({name: map(float, row.split()) for name, row in rows.items()}, pd.Index(PERIODS, name="period"))


def network(folder: Path, name: str) -> Tables:
    """A pandapower network's tables, in which buses count from 0."""
    path = folder / "pandapower" / "networks" / "power_system_test_case_jsons" / f"{name}.json"
    stored = json.loads(path.read_text(encoding="utf-8"))["_object"]
    kinds = ("bus", "line", "trafo", "load", "gen", "sgen", "ext_grid")
    return {kind: pd.read_json(io.StringIO(stored[kind]["_object"]), orient="split").sort_index() for kind in kinds}


def named(prefix: str, from_zero: object) -> list[str]:
    return [f"{prefix}{number + 1}" for number in np.asarray(from_zero)]
