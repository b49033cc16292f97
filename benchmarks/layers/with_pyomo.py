"""The scalar models in Pyomo: a concrete model, `quicksum`, and the persistent interface to HiGHS."""

from collections.abc import Callable, Iterable
from typing import Any

import highspy  # noqa: F401 - no layer's imports are timed
import pyomo.environ as pyo
import scalar_models
from pyomo.contrib.solver.solvers.highs import Highs
from scalar_models import Records, prepare  # noqa: F401


class Builder:
    total = staticmethod(pyo.quicksum)

    def __init__(self) -> None:
        self.model = pyo.ConcreteModel()
        self.model.rows = pyo.ConstraintList()
        self.families = 0

    def variables(self, keys: Iterable[Any], bounds: Callable[..., tuple[float, float]]) -> pyo.Var:
        family = pyo.Var(list(keys), bounds=lambda _, *key: bounds(*key))
        self.families += 1
        self.model.add_component(f"x{self.families}", family)
        return family

    def rows(self, comparisons: Iterable[Any]) -> None:
        for comparison in comparisons:
            self.model.rows.add(comparison)

    def minimize(self, formula: Any) -> None:
        self.model.goal = pyo.Objective(expr=formula)


def build(name: str, data: Records) -> pyo.ConcreteModel:
    getattr(scalar_models, name)(builder := Builder(), data)
    return builder.model


def load(model: pyo.ConcreteModel, data: Records, marks: dict[str, float]) -> object:
    highs = Highs()
    highs.set_instance(model)
    return highs


def optimum(model: pyo.ConcreteModel, data: Records) -> float:
    return Highs().solve(model).incumbent_objective
