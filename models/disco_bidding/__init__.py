"""A distribution company that moves the day-ahead and the real-time price with its bids (Golpira et al., 2020)."""

from gridform.models.disco_bidding.figures import plots as plots
from gridform.models.disco_bidding.formulation import build
from gridform.models.disco_bidding.weather import make_scenarios, solar_output, wind_output
from gridform.models.disco_bidding.workflow import study as study

__all__ = ["build", "make_scenarios", "solar_output", "wind_output"]
