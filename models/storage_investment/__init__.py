"""Where to build storage, and how much, above a competitive or Cournot market (Virasjoki et al., 2021)."""

import importlib
from typing import TYPE_CHECKING, Any

from gridform.models.storage_investment.figures import plots as plots
from gridform.models.storage_investment.formulation import build
from gridform.models.storage_investment.workflow import study as study

if TYPE_CHECKING:
    from gridform.models.storage_investment.demand import demand_curves
    from gridform.models.storage_investment.weeks import representative_weeks

__all__ = ["build", "demand_curves", "representative_weeks"]

# Imported on first use, since they need pandas.
_HOMES = {"demand_curves": "demand", "representative_weeks": "weeks"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *_HOMES]
