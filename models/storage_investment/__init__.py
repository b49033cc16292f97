"""Where to build storage, and how much, above a competitive or Cournot market (Virasjoki et al., 2021)."""

from typing import TYPE_CHECKING

from gridform.models.lazy import on_first_use
from gridform.models.storage_investment.figures import plots as plots
from gridform.models.storage_investment.formulation import build
from gridform.models.storage_investment.workflow import study as study

if TYPE_CHECKING:
    from gridform.models.storage_investment.demand import demand_curves
    from gridform.models.storage_investment.weeks import representative_weeks

__all__ = ["build", "demand_curves", "representative_weeks"]

__getattr__, __dir__ = on_first_use(__name__, demand_curves="demand", representative_weeks="weeks")
