"""The pieces of the optimality conditions of a convex problem."""

from __future__ import annotations

import numpy as np

from gridform.dsl.compiling.problem import Problem


def gradient_at(problem: Problem, x: np.ndarray) -> np.ndarray:
    products = problem.objective_products
    if products is None:
        return problem.cost
    by_first = np.bincount(products.first, products.value * x[products.second], minlength=len(x))
    return problem.cost + by_first + np.bincount(products.second, products.value * x[products.first], minlength=len(x))


def slackness(price: np.ndarray, value: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    """Each price times the distance to the bound that it belongs to: infinite if there is no such bound."""
    up, down = price > 0, price < 0
    return float(price[up] @ np.abs(value - lower)[up] - price[down] @ np.abs(upper - value)[down])
