"""A distribution company that moves the day-ahead and the real-time price with its bids (Golpira et al., 2020)."""

import importlib
from typing import TYPE_CHECKING, Any

from gridform.models.disco_bidding.figures import plots as plots
from gridform.models.disco_bidding.formulation import build
from gridform.models.disco_bidding.workflow import study as study

if TYPE_CHECKING:
    from gridform.models.disco_bidding.weather import make_scenarios, solar_output, wind_output

__all__ = ["build", "make_scenarios", "solar_output", "wind_output"]

# Imported on first use, since they need pandas.
_HOMES = {"make_scenarios": "weather", "solar_output": "weather", "wind_output": "weather"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *_HOMES]
