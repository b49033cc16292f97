"""Making, thinning out and selecting scenarios, as data for any model."""

from gridform.dsl.scenarios.generation import from_forecast, from_history
from gridform.dsl.scenarios.reduction import reduce_scenarios
from gridform.dsl.scenarios.selection import select

__all__ = ["from_forecast", "from_history", "reduce_scenarios", "select"]
