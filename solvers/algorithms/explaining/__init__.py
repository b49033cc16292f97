"""Why a model is infeasible or unbounded, in its own names."""

from gridform.solvers.algorithms.explaining.explanation import Explanation, explain, with_explanation

__all__ = ["Explanation", "explain", "with_explanation"]
