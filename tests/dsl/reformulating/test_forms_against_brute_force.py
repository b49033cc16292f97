"""Random models full of Min, Max, abs, curves, products and indicators, against trying every point of a small grid."""

import itertools
import operator
import random

import numpy as np
import pytest

from gridform.dsl import If, Max, Min, Model, Piecewise, Sum
from gridform.solvers import solve

MEMBERS = (0, 1, 2)
GRID = np.array(list(itertools.product(*[range(-1, 3)] * 3, *[(0, 1)] * 3)), dtype=float).T


class RandomModel:
    """Each formula comes with a twin: a function from the member that its index stands for to values on the grid."""

    def __init__(self, seed):
        self.draw, self.m, self.names = random.Random(seed), Model(), (f"n{k}" for k in itertools.count())
        self.linear_only = False
        self.i = self.m.set("i", members=MEMBERS, ordered=True)
        self.x, self.xs = self.variable(GRID[:3], lower=-1, upper=2, kind="integer")
        self.b, self.bs = self.variable(GRID[3:], kind="binary")

    def data(self, *choices):
        table = {k: self.draw.choice(choices) for k in MEMBERS}
        return self.m.param(next(self.names), self.i, default=table), table

    def variable(self, grid, **settings):
        if self.draw.random() < 0.5:
            return self.m.var(next(self.names), self.i, **settings), grid
        flag, exists = self.data(0, 1, 1)
        variable = self.m.var(next(self.names), self.i, where=flag[self.i] > 0, **settings)
        return variable, [grid[k] * exists[k] for k in MEMBERS]

    def entry(self, symbol, table, at):
        how = self.draw.random()
        if at is None or how < 0.15:
            label = self.draw.choice(MEMBERS)
            return symbol[label], lambda k: table[label]
        if how < 0.3:
            return symbol[at.lag(1, cyclic=True)], lambda k: table[(k - 1) % 3]
        return symbol[at], lambda k: table[k]

    def formula(self, depth, at):
        kinds = ["scaled", "scaled", "add", "several", "over", "over", "abs", "lists", "table", "product"]
        kind = self.draw.choice([*kinds, "named", "long", "choice"]) if depth else "leaf"
        return getattr(self, kind)(depth - 1, at)

    def linear(self, depth, at):
        before, self.linear_only = self.linear_only, True
        found, self.linear_only = self.formula(depth, at), before
        return found

    def leaf(self, depth, at):
        entry, twin = self.entry(*self.draw.choice([(self.x, self.xs)] * 3 + [(self.b, self.bs)]), at)
        shift = self.draw.choice([0, 0, -1, 0.5])
        return entry + shift, lambda k: twin(k) + shift

    def scaled(self, depth, at):
        (weight, w), (body, f) = self.entry(*self.data(-2, -1, 0, 1, 1.5), at), self.formula(depth + 1, at)
        return weight * body, lambda k: w(k) * f(k)

    def add(self, depth, at):
        (one, f), (other, g) = self.formula(depth, at), self.formula(depth, at)
        combine = self.draw.choice([operator.add, operator.sub])
        return combine(one, other), lambda k: combine(f(k), g(k))

    def several(self, depth, at):
        parts = [self.linear(depth, at) for _ in range(self.draw.randint(1, 2))]
        if len(parts) == 1 or self.draw.random() < 0.4:
            parts.append(self.entry(*self.data(-1, 0, 1), at))
        form, pick = self.draw.choice([(Min, np.min), (Max, np.max)])
        return form(*[p for p, _ in parts]), lambda k: pick(np.broadcast_arrays(*[f(k) for _, f in parts]), axis=0)

    def over(self, depth, at):
        j = self.draw.choice([self.i, self.m.alias(next(self.names), self.i)])
        (body, f), (flag, chosen) = self.linear(depth, j), self.data(0, 1, 1)
        earlier = at is not None and j is not at and self.draw.random() < 0.5
        where = (j < at) if earlier else flag[j] > 0
        form, pick = self.draw.choice([(Min, np.min), (Max, np.max), (Sum, np.sum)])

        def twin(k):
            found = [f(n) + 0 * GRID[0] for n in MEMBERS if (n < k if earlier else chosen[n])]
            return pick(found, axis=0) if found else 0 if form is Sum else 0.5

        return form(j, body, where=where, **({} if form is Sum else {"empty": 0.5})), twin

    def abs(self, depth, at):
        body, f = self.linear(depth, at)
        return abs(body), lambda k: np.abs(f(k))

    def points(self):
        xs = [-40, *sorted(self.draw.sample([-1, 0, 0.5, 1, 2], self.draw.randint(0, 3))), 40]
        slopes = [self.draw.choice([-1, -0.5, 0, 0.5, 1]) for _ in xs[1:]]
        slopes = self.draw.choice([slopes, sorted(slopes), sorted(slopes)[::-1]])
        ys = np.cumsum([0, *np.diff(xs) * slopes])
        return xs, (ys - np.interp(0, xs, ys)).tolist()

    def argument(self, depth, at):
        while True:
            body, f = self.linear(depth, at)
            if all(np.max(np.abs(f(k))) <= 40 for k in MEMBERS):
                return body, f

    def lists(self, depth, at):
        (body, f), (xs, ys) = self.argument(depth, at), self.points()
        return Piecewise(body, xs, ys), lambda k: np.interp(f(k), xs, ys)

    def table(self, depth, at):
        (body, f), curves = self.argument(depth, at), [self.points() for _ in MEMBERS]
        point, padded = self.m.range(next(self.names), 0, 4), ({}, {})
        for k, curve in enumerate(curves):
            places = range(len(curve[0]))
            for n, place in enumerate(sorted([*places, *self.draw.choices(places, k=5 - len(places))])):
                padded[0][k, n], padded[1][k, n] = curve[0][place], curve[1][place]
        xs, ys = (self.m.param(next(self.names), self.i, point, default=table) for table in padded)
        key = 0 if at is None else at
        form = Piecewise(body, xs[key, point], ys[key, point], over=point)
        return form, lambda k: np.interp(f(k), *curves[0 if at is None else k])

    def product(self, depth, at):
        (binary, b), (body, f) = self.entry(self.b, self.bs, at), self.linear(depth, at)
        if self.linear_only:
            return body, f
        return self.draw.choice([binary * body, body * binary]), lambda k: b(k) * f(k)

    def named(self, depth, at):
        (body, f), (flag, exists) = self.formula(depth, self.i), self.data(0, 1, 1, 1)
        name = self.m.expression(next(self.names), body, over=self.i, where=flag[self.i] > 0)
        return self.entry(name, [f(k) * exists[k] for k in MEMBERS], at)

    def long(self, depth, at):
        rows = [
            (self.draw.choice([-1, 0, 0.5, 1]), self.draw.choice(MEMBERS), self.draw.randint(-1, 1)) for _ in "abcde"
        ]
        form, plain = self.draw.choice(
            [
                (lambda x, c: abs(x - c), lambda x, c: np.abs(x - c)),
                (Max, np.maximum),
                (lambda x, c: Piecewise(x, [-1, 0, 2], [c, 0, 1]), lambda x, c: np.interp(x, [-1, 0, 2], [c, 0, 1])),
            ]
        )
        total = sum(w * plain(self.xs[n], c) for w, n, c in rows)
        return sum(w * form(self.x[n], c) for w, n, c in rows), lambda k: total

    def choice(self, depth, at):
        (flag, holds), (one, f), (other, g) = self.entry(*self.data(0, 1), at), *(self.formula(depth, at) for _ in "ab")
        return If(flag > 0, one, other), lambda k: f(k) if holds(k) else g(k)

    def row(self, witness):
        """A comparison that mostly holds at the witness, so that few models are infeasible."""
        body, f = self.formula(self.draw.randint(1, 2), self.i)
        compare = self.draw.choice([operator.le, operator.ge, operator.eq])
        limits = {k: float((f(k) + 0 * GRID[0])[witness]) + self.draw.choice([0] * 9 + [1, -1]) for k in MEMBERS}
        limit = self.m.param(next(self.names), self.i, default=limits)[self.i]
        holds = np.array([compare(np.round(f(k) + 0 * GRID[0] - limits[k], 9), 0) for k in MEMBERS])
        return compare(body, limit), holds

    def statement(self, witness):
        kind, name = self.draw.choice(["constraint", "either", "indicator"]), next(self.names)
        self.linear_only = kind != "constraint"
        row, holds = self.row(witness)
        if kind == "constraint":
            self.m.constraint(name, row)
        elif kind == "either":
            other, also = self.row(self.draw.randrange(GRID.shape[1]))
            self.m.either(name, row, other)
            holds |= also
        else:
            (switch, b), active = self.entry(self.b, self.bs, self.i), self.draw.randint(0, 1)
            self.m.indicator(name, switch == active, row)
            holds |= np.array([b(k) != active for k in MEMBERS])
        return holds.all(axis=0)


@pytest.mark.filterwarnings("ignore:.*(adds over every|A lag counts members)")  # random models have slips
@pytest.mark.parametrize("seed", range(120))
def test_the_optimum_is_the_best_point_of_the_grid(seed):
    made = RandomModel(seed)
    body, f = made.formula(made.draw.randint(1, 3), made.i)
    tilt, slope = made.data(-1, -0.25, 0.25, 1)
    sense, best = made.draw.choice([(made.m.minimize, np.min), (made.m.maximize, np.max)])
    sense(Sum(made.i, body + tilt[made.i] * made.x[made.i]))
    objective = sum(f(k) + slope[k] * made.xs[k] for k in MEMBERS)
    feasible, witness = np.ones(GRID.shape[1], dtype=bool), made.draw.randrange(GRID.shape[1])
    for _ in range(made.draw.randint(0, 2)):
        feasible &= made.statement(witness)

    # HiGHS takes a model only if every row has a finite M. Its presolve loses the optimum of seed 47.
    result = solve(made.m, solver="highs", gap=0)
    assert result.status == ("optimal" if feasible.any() else "infeasible"), result.notes
    if feasible.any():
        assert result.objective == pytest.approx(best(objective[feasible]), abs=1e-5)
