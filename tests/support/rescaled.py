"""Small random problems of each class, written in any units and any order."""

import itertools

import attrs
import numpy as np
from scipy.optimize import linprog

from gridform.dsl import Model

KINDS = {
    "lp": ["highs", "scip", "cbc", "glop", "pdlp", "piqp"],
    "qp": ["piqp", "scip"],
    "squares": ["piqp", "scip", "pdlp"],
    "milp": ["highs", "scip", "cbc"],
    "integer": ["highs", "scip", "cbc", "cp-sat"],
    "ball": ["scip"],
    "bilevel": ["auto", "scip"],
}


@attrs.frozen
class Drawn:
    """The first row is an equation. A bilevel leader has the first two columns and the last row."""

    kind: str
    cost: np.ndarray
    matrix: np.ndarray
    limit: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    factor: np.ndarray  # the objective holds the squares of factor @ x
    own_cost: np.ndarray  # of the follower

    @classmethod
    def of(cls, kind, seed):
        rng, width = np.random.default_rng(seed), 5
        is_boxed = kind in ("milp", "integer", "bilevel", "ball")
        lower = rng.choice([-2, 0, 0, -1 if is_boxed else -np.inf], width)
        upper = rng.choice([1, 2, 3] if is_boxed else [3, 5, np.inf, np.inf], width).astype(float)
        matrix = rng.integers(-4, 5, (4, width)) * (rng.random((4, width)) < 0.75)
        slack = rng.integers(-1, 5, 4) * (np.arange(4) > 0)
        factor = {"qp": rng.integers(-2, 3, (width, width)), "squares": np.diag(rng.integers(0, 3, width))}
        return cls(
            kind,
            rng.integers(-5, 6, width),
            matrix,
            matrix @ rng.integers(0, 2, width) + slack,
            lower,
            upper,
            factor.get(kind, np.zeros((0, width))),
            rng.integers(-3, 4, width),
        )

    @property
    def whole(self):
        return np.arange(len(self.cost)) < {"milp": 2, "integer": 5}.get(self.kind, 0)

    def model(self, seed=None, reach=8):
        """The model, and the factor on its objective. With a seed, it is rescaled by up to 10^±reach and shuffled."""
        rng, (height, width) = np.random.default_rng(seed), self.matrix.shape

        def powers(count):
            return np.ones(count) if seed is None else 10.0 ** rng.integers(-reach, reach + 1, count)

        def order(count):
            return range(count) if seed is None else rng.permutation(count)

        unit, weight, (worth, own_worth, radius) = np.where(self.whole, 1.0, powers(width)), powers(height), powers(3)
        m, x = Model(), {}
        below = m.follower("below") if self.kind == "bilevel" else m
        for j in order(width):
            bounds = {"lower": self.lower[j] / unit[j], "upper": self.upper[j] / unit[j]}
            kind = "integer" if self.whole[j] else "continuous"
            x[j] = (below if j > 1 else m).var(f"x{j}", kind=kind, **bounds) * unit[j]

        def total(coefficients):
            return sum(float(coefficients[j]) * x[j] for j in x)

        for i in order(height):
            left, right = weight[i] * total(self.matrix[i]), weight[i] * self.limit[i]
            (below if i < height - 1 else m).constraint(f"row{i}", left <= right if i else left == right)
        if self.kind == "ball":
            m.constraint("ball", radius * sum(x[j] ** 2 for j in x) <= radius * 6)
        if self.kind == "bilevel":
            below.minimize(own_worth * total(self.own_cost * (np.arange(width) > 1)))
        m.minimize(worth * (total(self.cost) + sum(total(row) ** 2 for row in self.factor)))
        return m, worth

    def by_scipy(self):
        """The status and the optimum of a linear problem, with every value of its integers tried."""
        ranges = [
            range(int(low), int(high) + 1)
            for low, high in zip(*(side[self.whole] for side in (self.lower, self.upper)), strict=True)
        ]
        if self.whole.all():
            points = np.array(list(itertools.product(*ranges)))
            slack = self.limit - points @ self.matrix.T
            values = (points @ self.cost)[(slack[:, 0] == 0) & (slack >= 0).all(axis=1)]
            return ("optimal", values.min()) if len(values) else ("infeasible", None)
        found = []
        for point in itertools.product(*ranges):
            bounds = np.column_stack([self.lower, self.upper])
            bounds[self.whole] = np.array(point)[:, None]
            rows = self.matrix[1:], self.limit[1:], self.matrix[:1], self.limit[:1]
            found.append(linprog(self.cost, *rows, bounds, options={"presolve": False}))
        if any(each.status == 3 for each in found):
            return "unbounded", None
        values = [each.fun for each in found if each.status == 0]
        return ("optimal", min(values)) if values else ("infeasible", None)


def claims_no_more(result, worth, status, optimum):
    """Whether a result of the rescaled model is the same answer, or a status that claims less."""
    slack = 2e-5 * (1 + abs(optimum or 0))
    if result.status in ("optimal", "infeasible", "unbounded") and result.status != status:
        return False
    if result.verified and (
        status == "infeasible" or (status == "optimal" and result.objective / worth < optimum - slack)
    ):
        return False
    if result.bound is not None and (
        status == "unbounded" or (status == "optimal" and result.bound / worth > optimum + slack)
    ):
        return False
    return result.status != "optimal" or result.objective / worth <= optimum + slack
