"""Random robust models, each also written in numpy and solved with one row per vertex of its uncertainty set."""

import itertools

import numpy as np
from scipy import optimize

from gridform.dsl import If, Model, Sum

N = 4
LABELS = list(range(N))
TARGET, PEAK = np.array([2, 0, 0, 3]), np.array([0, 1, 0, 1])
SETS = [
    "box",
    "budget",
    "per",
    "indexed budget",
    "rows",
    "indexed rows",
    "equation",
    "open",
    "infinite",
    "both",
    "per, rows",
    "tie",
]


class Case:
    """The uncertain `u[t]` and a scalar `v`. Their set is `normals @ (u, v) <= limits`."""

    def __init__(self, kind, seed, integer=False):
        self.rng = rng = np.random.default_rng(seed)
        self.m = m = Model()
        self.t = t = m.set("t", members=LABELS, ordered=True)
        self.k = m.alias("k", t)
        self.peak = m.subset("peak", t, members=[1, 3])
        self.target = m.map("target", t, to=t, default=dict(enumerate(TARGET.tolist())))
        self.normals, self.limits, self.integer = [], [], integer
        self.has_u, self.has_x = (np.arange(N) != rng.integers(2 * N) for _ in range(2))
        self.x = m.var(
            "x",
            t,
            lower=-3,
            upper=4,
            where=self.table("has_x", self.has_x) > 0,
            kind="integer" if integer else "continuous",
        )
        self._declare_set(kind)
        self.vertices = _vertices(np.array(self.normals), np.array(self.limits))

    def table(self, name, values):
        return self.m.param(name, self.t, default=dict(enumerate(map(float, values))))[self.t]

    def _limit(self, on_u, limit, on_v=0):
        self.normals.append([*on_u, on_v])
        self.limits.append(limit)

    def _declare_set(self, kind):
        m, t, rng, eye = self.m, self.t, self.rng, np.eye(N)
        nominal = rng.integers(-1, 3, N) * self.has_u * rng.integers(2)
        down, up = (rng.integers(0, 3, N) * self.has_u for _ in range(2))
        lower, upper = nominal - down, nominal + up
        options = {"lower": self.table("lo", lower), "upper": self.table("hi", upper)}
        options |= {"nominal": self.table("nominal", nominal), "where": self.table("has_u", self.has_u) > 0}
        for i in LABELS:
            self._limit(eye[i], upper[i])
            self._limit(-eye[i], -lower[i])
        self._limit(np.zeros(N), 2, on_v=1)
        self._limit(np.zeros(N), 1, on_v=-1)
        budgets, groups = rng.choice([0, 0.4, 1, 1.5, 2, 9], N), []
        if kind in ("budget", "both"):
            options["budget"], groups = budgets[0], [(LABELS, budgets[0])]
        elif kind in ("per", "per, rows"):
            options |= {"budget": budgets[0], "per": t}
            groups = [([i], budgets[0]) for i in LABELS]
        elif kind == "indexed budget":
            options["budget"], groups = self.table("budget", budgets), [([i], budgets[i]) for i in LABELS]
        elif kind == "open":
            options["lower"] = options["upper"] = None
        elif kind == "infinite":
            options["upper"] = self.table("partly", np.where(PEAK, np.inf, upper))
        for members, budget in groups:
            for reaches in itertools.product(*[(up[i], -down[i]) for i in members]):
                normal = sum((eye[i] / r for i, r in zip(members, reaches, strict=True) if r), np.zeros(N))
                self._limit(normal, budget + normal @ nominal)
        self.u = u = m.uncertain("u", t, **options)
        self.v = v = m.uncertain("v", lower=-1, upper=2)
        weight = rng.integers(-2, 3, N)
        total, centre = Sum(t, self.table("weight", weight) * u[t]), float(weight @ nominal)
        if kind in ("open", "infinite"):
            m.uncertainty("floor", u[t] >= m["lo"][t])
            m.uncertainty("ceiling", u[t] <= m["hi"][t])
        if kind in ("rows", "both", "open", "per, rows"):
            m.uncertainty("most", total <= centre + 1)
            m.uncertainty("least", total >= centre - 0.5)
            self._limit(weight, centre + 1)
            self._limit(-weight, 0.5 - centre)
        elif kind in ("equation", "tie"):
            tied = float(kind == "tie")
            m.uncertainty("level", total + tied * v == centre)
            self._limit(weight, centre, tied)
            self._limit(-weight, -centre, -tied)
        elif kind == "indexed rows":
            step = np.diff(nominal, prepend=0) + 0.5
            m.uncertainty("ramp", u[t] - u[t - 1] <= self.table("step", step), where=t > t.first)
            for i in LABELS[1:]:
                self._limit(eye[i] - eye[i - 1], step[i])

    def form(self, name):
        """A formula in `t` or without indices, and the same as a function of the arrays x, u and v."""
        m, t, k, x, u, v = self.m, self.t, self.k, self.x, self.u, self.v
        a = self.rng.integers(-3, 4, N).astype(float)
        c = self.table(f"a{len(m._declarations)}", a)
        window = np.tril(np.ones((N, N))) - np.tril(np.ones((N, N)), -2)
        match name:
            case "entry":
                return (c + u[t]) * x[t], lambda x, u, v: (a + u) * x
            case "right side":
                return x[t] - c * u[t] - v, lambda x, u, v: x - a * u - v
            case "lag":
                formula = u[t - 1].otherwise(1) * x[t] + c * u[t] * x[t.lead(1, cyclic=True)]
                return formula, lambda x, u, v: np.r_[1, u[:-1]] * x + a * u * np.roll(x, -1)
            case "map":
                key = self.target[t]
                return u[key] * x[t] - c * u[t] * x[key], lambda x, u, v: u[TARGET] * x - a * u * x[TARGET]
            case "window":
                formula = Sum(k, u[k] * x[k] + u[t], where=(k > t - 2) & (k <= t)) + c * x[t]
                return formula, lambda x, u, v: window @ (u * x) + window.sum(1) * u + a * x
            case "named":
                named = m.expression(f"e{len(m._declarations)}", (c - u[t]) / 2, where=t > t.first)
                formula = Sum(k, named[k] * x[k], where=k <= t) + x[t]
                return formula, lambda x, u, v: np.cumsum((a - u) / 2 * x * (np.arange(N) > 0)) + x
            case "choice":
                return If(c > 0, u[t], v) * x[t], lambda x, u, v: np.where(a > 0, u, v) * x
            case "subset":
                formula = Sum(self.peak, u[self.peak] * x[self.peak]) + Sum(t, c * x[t]) + u[0] * x[1]
                return formula, lambda x, u, v: np.array([PEAK @ (u * x) + a @ x + u[0] * x[1]])
            case "python sum":
                formula = sum(a[i] * u[i] * x[j] + x[j] for i in LABELS for j in LABELS if i != j)
                return formula, lambda x, u, v: np.array([(a * u) @ (x.sum() - x) + 3 * x.sum()])
            case "product of sums":
                formula = (Sum(t, c * u[t]) + v) * Sum(t, x[t]) + x[2]
                return formula, lambda x, u, v: np.array([(a @ u + v) * x.sum() + x[2]])
        raise AssertionError(name)

    def rows(self, function):
        """The coefficients and constants of the function at every vertex."""
        constant = np.concatenate([function(np.zeros(N), w[:N], w[N]) for w in self.vertices])
        columns = [np.concatenate([function(e, w[:N], w[N]) for w in self.vertices]) for e in np.eye(N)]
        return np.column_stack(columns) - constant[:, None], constant

    def optimum(self, goal, sign, function, operator, limit):
        """The least worst case of sign × goal, or None if no point meets the row at every vertex."""
        (cost, offset), (matrix, constant) = self.rows(goal), self.rows(function)
        least, most = (np.inf * s if operator == o else limit - constant for s, o in ((-1, "<="), (1, ">=")))
        found = optimize.milp(
            np.r_[np.zeros(N), 1],
            constraints=[
                (np.c_[sign * cost, -np.ones(len(cost))], -np.inf, -sign * offset),
                (np.c_[matrix, np.zeros(len(matrix))], least, most),
            ],
            bounds=(np.r_[-3 * self.has_x, -np.inf], np.r_[4 * self.has_x, np.inf]),
            integrality=[self.integer] * N + [False],
            options={"mip_rel_gap": 0},
        )
        assert found.status in (0, 2), found.message
        return found.fun

    def holds(self, u, v):
        return (np.array(self.normals) @ np.r_[u, v] <= np.array(self.limits) + 1e-6).all()


INDEXED = ["entry", "right side", "lag", "map", "window", "named", "choice"]
FORMS = [*INDEXED, "subset", "python sum", "product of sums"]


def _vertices(normals, limits):
    normals, limits = np.split(np.unique(np.c_[normals, limits], axis=0), [N + 1], axis=1)
    picks = np.array(list(itertools.combinations(range(len(normals)), N + 1)))
    picks = picks[np.abs(np.linalg.det(normals[picks])) > 1e-9]
    points = np.linalg.solve(normals[picks], limits[picks])[..., 0]
    return np.unique(points[(points @ normals.T <= limits.T + 1e-9).all(axis=1)].round(11), axis=0)
