"""How the devices are set once a period's set-point is known. Each policy serves many independent paths at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from gridform.dsl import Model, SolverError
from gridform.models.flexibility.greedy import looking_ahead, within_limits
from gridform.solvers import Result

if TYPE_CHECKING:
    import pandas as pd

DEVICES = {"generation": "generator", "consumption": "load", "charge": "storage", "discharge": "storage"}
Settings = dict[str, np.ndarray]  # for each of DEVICES, MW by device and path

_SIGNS = {  # for each option, the declarations that show its value, and its value if there is none of them
    "method": (
        {"history": "enumeration", "seen": "affine", "draw_low": "envelope", "corner": "single_ess"},
        "rectangular",
    ),
    "storage_model": (
        {"charge_or_discharge": "general", "shares_period": "convex", "one_way_charge": "convex"},
        "relaxed",
    ),
    "power_flow": ({"chord": "polyhedral", "current_squared": "socp", "voltage_squared": "lindistflow"}, "dc"),
    "index": ({"log_width": "volume"}, "weighted"),
}


@attrs.frozen(eq=False)
class Offered:
    """A solved band, as arrays whose last axis is the period."""

    result: Result
    data: dict[str, Any]

    def table(self, name: str, *between: int) -> np.ndarray:
        return self.result.value(name).to_numpy().reshape(-1, *between, len(self.data["period"]))

    @property
    def options(self) -> dict[str, Any]:
        """Those of `build`, told by what the model declares, since a result of `solve` does not list them."""
        model = self.result.model
        return {
            option: next((value for name, value in signs.items() if name in model), otherwise)
            for option, (signs, otherwise) in _SIGNS.items()
        }


def interpolate(band: Offered, period: int, positions: np.ndarray) -> Settings:
    """The cost-blind baseline of Chen, Dall'Anese, Zhao and Li (2019): between the two states of the envelope."""
    ends = {name: band.table(name, 2)[:, :, period] for name in DEVICES}
    mixed = {
        name: np.outer(end[:, 0], 1 - positions[period]) + np.outer(end[:, 1], positions[period])
        for name, end in ends.items()
    }
    if band.options["storage_model"] == "general":
        both = np.minimum(mixed["charge"], mixed["discharge"])
        mixed["charge"], mixed["discharge"] = mixed["charge"] - both, mixed["discharge"] - both
    return mixed


def follow_rule(band: Offered, period: int, positions: np.ndarray) -> Settings:
    """The affine policy, stored energy included. Slopes are listed period by period, one for each set-point so far."""
    count, first = len(band.data["period"]), period * (period + 1) // 2
    settings = {}
    for name in (*DEVICES, "energy"):
        slopes = band.result.value(f"{name}.position").to_numpy().reshape(-1, count * (count + 1) // 2)
        settings[name] = band.table(f"{name}.constant")[:, [period]] + slopes[:, first : first + period + 1] @ positions
    return settings


@attrs.frozen(eq=False)
class Greedy:
    """Algorithms 1 to 3: the least cost now that keeps every later set-point deliverable."""

    band: Offered
    model: Model
    solve: Callable[[Model, dict[str, Any]], Result]

    @classmethod
    def of(cls, band: Offered, solve: Callable[[Model, dict[str, Any]], Result]) -> Greedy:
        formulate = looking_ahead if "history" in band.result.model else within_limits
        return cls(band, formulate(band.options["storage_model"], band.options["power_flow"]), solve)

    def __call__(self, period: int, targets: np.ndarray, energy: np.ndarray) -> Settings:
        import pandas as pd

        from gridform.dsl.scenarios import select

        band, stores = self.band, self.band.data["storage"]
        looks_ahead, periods = "history" in self.model, band.data["period"][period:]
        data = select(band.result.model, band.data, "period", periods if looks_ahead else periods[:1])

        def by_store(values: np.ndarray) -> pd.Series:
            index = pd.MultiIndex.from_product([stores, range(len(targets))], names=["storage", "path"])
            return pd.Series(np.broadcast_to(values, energy.shape).ravel(), index)

        data |= {"path": list(range(len(targets))), "target": pd.Series(targets), "start": by_store(energy)}
        if looks_ahead:
            data |= {name: band.result.value(name).iloc[period:] for name in ("lower", "upper")}
        else:
            least, most = self._draw_limits(period, energy)
            data |= {"least_draw": by_store(least), "most_draw": by_store(most)}
        result = self.solve(self.model, {name: values for name, values in data.items() if name in self.model})
        if result.interrupted:
            raise KeyboardInterrupt
        if not result.verified:
            raise SolverError(f"no dispatch was found for period {periods[0]}: the solve ended as {result.status}.")
        return {name: result.value(f"{name}_now").to_numpy().reshape(-1, len(targets)) for name in DEVICES}

    def _draw_limits(self, period: int, energy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        band = self.band
        if "draw_low" in band.result.model:
            return band.table("draw_low")[:, [period]], band.table("draw_high")[:, [period]]
        low, high = band.table("energy_low"), band.table("energy_high")
        planned = np.clip(energy, low[:, [period - 1]], high[:, [period - 1]]) if period else energy
        kept = band.result.value("retention").to_numpy()[:, None] * planned
        return kept - high[:, [period]], kept - low[:, [period]]
