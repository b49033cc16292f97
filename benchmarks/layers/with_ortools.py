"""The scalar models in OR-Tools' own Python API, MathOpt, with `fast_sum` and no names."""

from collections.abc import Callable, Iterable
from typing import Any

import scalar_models
from ortools.math_opt.python import mathopt
from scalar_models import Records, prepare  # noqa: F401


class Builder:
    total = staticmethod(mathopt.fast_sum)

    def __init__(self) -> None:
        self.model = mathopt.Model()

    def variables(self, keys: Iterable[Any], bounds: Callable[..., tuple[float, float]]) -> dict[Any, Any]:
        family = {}
        for key in keys:
            lower, upper = bounds(*key) if isinstance(key, tuple) else bounds(key)
            family[key] = self.model.add_variable(lb=lower, ub=upper)
        return family

    def rows(self, comparisons: Iterable[Any]) -> None:
        for comparison in comparisons:
            self.model.add_linear_constraint(comparison)

    def minimize(self, formula: Any) -> None:
        self.model.minimize(formula)


def build(name: str, data: Records) -> mathopt.Model:
    getattr(scalar_models, name)(builder := Builder(), data)
    return builder.model


def _solver(data: Records) -> mathopt.SolverType:
    return mathopt.SolverType.PDLP if "places" in data else mathopt.SolverType.HIGHS  # this HiGHS takes no squares


def load(model: mathopt.Model, data: Records, marks: dict[str, float]) -> object:
    return mathopt.IncrementalSolver(model, _solver(data))


def optimum(model: mathopt.Model, data: Records) -> float:
    settings = mathopt.SolveParameters()
    criteria = settings.pdlp.termination_criteria.simple_optimality_criteria
    criteria.eps_optimal_absolute = criteria.eps_optimal_relative = 1e-10
    return mathopt.solve(model, _solver(data), params=settings).objective_value()
