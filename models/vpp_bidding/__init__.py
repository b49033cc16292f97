"""Energy and reserve bids of a renewable plant, robust against the deviations that cost most (Nemati et al., 2024)."""

from gridform.models.vpp_bidding.figures import plots as plots
from gridform.models.vpp_bidding.formulation import build
from gridform.models.vpp_bidding.workflow import study as study

__all__ = ["build"]

show_with = {"formulation": "printed"}
