"""Where to build storage, and how much, above a competitive or Cournot market (Virasjoki et al., 2021)."""

from gridform.models.storage_investment.demand import demand_curves
from gridform.models.storage_investment.figures import plots as plots
from gridform.models.storage_investment.formulation import build
from gridform.models.storage_investment.weeks import representative_weeks
from gridform.models.storage_investment.workflow import study as study

__all__ = ["build", "demand_curves", "representative_weeks"]
