"""A distribution company that moves the day-ahead and the real-time price with its bids (Golpira et al., 2020)."""

from typing import TYPE_CHECKING

from gridform.models.disco_bidding.figures import plots as plots
from gridform.models.disco_bidding.formulation import build
from gridform.models.disco_bidding.workflow import study as study
from gridform.models.lazy import on_first_use

if TYPE_CHECKING:
    from gridform.models.disco_bidding.weather import make_scenarios, solar_output, wind_output

__all__ = ["build", "make_scenarios", "solar_output", "wind_output"]

__getattr__, __dir__ = on_first_use(__name__, make_scenarios="weather", solar_output="weather", wind_output="weather")
