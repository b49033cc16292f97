"""Day-ahead bids of renewable sites, alone or pooled, and a fair split of the profit (Jang, DER Models, 2025)."""

from gridform.models.der_aggregation.figures import plots as plots
from gridform.models.der_aggregation.formulation import build
from gridform.models.der_aggregation.workflow import study as study

__all__ = ["build"]

show_with = {"form": "printed"}
