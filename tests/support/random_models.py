"""Random models. Each formula is made twice: in the public language, and as a closure over plain Python data."""

import contextlib
import itertools
import operator
import random

from support import naive
from support.naive import UNKNOWN, bindings
from support.random_models_conditions import (
    Index,
    Row,
    Table,
    UndecidedError,
)
from support.random_models_formulas import RandomFormulas

from gridform.dsl import Model


class RandomModel(RandomFormulas):
    """`gaps` counts how often the closures met a missing value or ran off the end of a set."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.model, self.data, self.gaps = Model(), {}, 0
        self.overruns = 0
        self.holes = self.pick([0, 0, 0, 0.2])
        self.indices, self.roots = [], {}
        self.params, self.maps, self.variables, self.named, self.pairs = [], [], [], {0: [], 1: []}, []
        self.bounds = {}
        self._declare_sets()
        for number in range(3):
            self._declare_param(f"p{number}")
            self._declare_map(f"m{number}")
        self._declare_subsets()
        self._declare_param("p3")
        self._declare_map("m3")
        for number in range(3):
            self._declare_variable(f"x{number}")
        for number in range(2):
            self._declare_expression(f"e{number}", self.pick([0, 1]))
        self.rows = [self._declare_row(f"c{number}") for number in range(2)]
        self.objective = self.mostly_whole([], lambda: self.summed([], 2, self.pick([self.linear, self.quadratic])))
        self.model.minimize(self.objective.formula)

    def mostly_whole(self, scope, draw):
        """Redraws a few times while a formula has gaps, or nearly every model would be refused."""
        for _ in range(self.pick([1, 8, 8, 8])):
            drawn, self.gaps = draw(), 0
            with contextlib.suppress(UndecidedError):
                for at in bindings(scope):
                    drawn.at(at)
            if not self.gaps:
                break
        return drawn

    def chance(self, probability):
        return self.random.random() < probability

    def gap(self, unknown):
        self.gaps += 1
        return unknown

    def some_indices(self, least=0, most=3):
        return self.random.sample(self.indices, self.random.randint(least, most))

    def some_of(self, members, share=0.6):
        return [member for member in members if self.chance(share)]

    def _declare_sets(self):
        for name, alias, labels in [("i", "j", list("cabd")), ("t", "k", [1, 2, 4, 7]), ("n", "o", list("vuwz"))]:
            members = self.roots[name] = labels[: self.pick([0, 1, 1] + [2, 3, 3, 4] * 4)]
            written = self.chance(0.5)
            declared = self.model.set(name, members=members if written else None, ordered=name != "i")
            if not written:
                self.data[name] = members[::-1] if name == "t" else members
            self.indices.append(Index(name, declared, name, members))
            self.indices.append(Index(alias, self.model.alias(alias, declared), name, members))

    def _declare_subsets(self):
        plain = list(self.indices)
        for name, count in [("s", 1), ("r", 1), ("pairs", 2), ("links", self.pick([2, 3]))]:
            of = self.random.sample(self.indices if self.chance(0.3) else plain, count)
            sets, every = [index.set for index in of], list(itertools.product(*(index.members for index in of)))
            way = self.pick(["listed", "rule", "data"])
            if way == "rule":
                rule, members = self.safe_where(of)
                declared = self.model.subset(name, *sets, where=rule)
            else:
                members = self.some_of(every)
                listed = [labels if count > 1 else labels[0] for labels in reversed(members)]
                declared = self.model.subset(name, *sets, members=listed if way == "listed" else None)
                if way == "data":
                    self.data[name] = listed
            if count == 1:
                self.indices.append(Index(name, declared, of[0].root, [labels[0] for labels in members]))
            self.pairs.append(Table(declared, of, None, members))

    def safe_where(self, indices):
        """A condition that the data can answer everywhere, and the combinations that meet it."""
        while True:
            condition, self.gaps = self.condition(indices, 1), 0
            met = [tuple(at.values()) for at in bindings(indices) if condition.at(at)]
            if not self.gaps:
                return condition.formula, met

    def _table(self, name, indices, has_default, draw):
        every = itertools.product(*(index.members for index in indices))
        given = {labels: draw() for labels in self.some_of(every, 0.5 if has_default else 1 - self.holes)}
        if given:
            self.data[name] = {k if len(k) > 1 else k[0]: v for k, v in given.items()} if indices else given[()]
        return given

    def _declare_param(self, name):
        indices, way = self.some_indices(), self.pick(["none", "none", "number", "formula", "table"])
        default = {"number": self.number, "formula": lambda: self.datum(indices, 1)}.get(way, lambda: None)()
        given = self._table(name, indices, way != "none", lambda: self.random.randint(-2, 3))
        written = default and default.formula
        if way == "table" and indices and not given:
            given = self._table(name, indices, False, lambda: self.random.randint(-2, 3))
            written = self.data.pop(name, None)

        def entry(labels):
            if labels in given:
                return given[labels]
            return default.at(_at(indices, labels)) if default else self.gap(UNKNOWN)

        symbol = self.model.param(name, *(index.set for index in indices), default=written)
        self.params.append(Table(symbol, indices, entry, given))

    def _declare_map(self, name):
        indices, to = self.some_indices(0, 2), self.pick(self.indices)
        if not to.members:
            return
        default = self.key(indices, to.root, 0) if self.chance(0.3) and to.members is self.roots[to.root] else None
        given = self._table(name, indices, default is not None, lambda: self.pick(to.members))

        def entry(labels):
            if labels in given:
                return given[labels]
            return default.at(_at(indices, labels)) if default else self.gap(None)

        symbol = self.model.map(name, *(i.set for i in indices), to=to.set, default=default and default.formula)
        self.maps.append((to.root, Table(symbol, indices, entry, given)))

    def _declare_variable(self, name):
        indices, where = self.some_indices(), None
        over, exists = [index.set for index in indices], [tuple(at.values()) for at in bindings(indices)]
        if self.chance(0.25):
            tuples = self.pick(self.pairs[2:])
            indices, over, exists = tuples.indices, [tuples.symbol], tuples.given
        elif self.chance(0.4):
            where, exists = self.safe_where(indices)
        lower, upper = self.number(), self.mostly_whole(indices, lambda: self.datum(indices, 0))
        symbol = self.model.var(name, *over, where=where, lower=lower.formula, upper=upper.formula)
        self.bounds |= {naive.name(name, labels): (lower, upper, _at(indices, labels)) for labels in exists}

        def entry(labels):
            if None not in labels:
                return {(naive.name(name, labels),): 1.0} if labels in exists else {}
            could_be = any(all(a in (None, b) for a, b in zip(labels, other, strict=True)) for other in exists)
            return {("?",): UNKNOWN} if could_be else {}

        self.variables.append(Table(symbol, indices, entry, exists))

    def _declare_expression(self, name, degree):
        indices = self.some_indices(0, 2)
        body, where = (self.linear if degree else self.datum)(indices, 1), self.where(indices)
        symbol = self.model.expression(name, body.formula, over=[i.set for i in indices], where=where.formula)

        def entry(labels):
            inside = all(label is None or label in i.members for i, label in zip(indices, labels, strict=True))
            at = _at(indices, labels)
            found = naive.only_if(inside and where.at(at), body.at if degree else lambda at: {(): body.at(at)}, at)
            return found if degree else found.get((), 0.0)

        self.named[degree].append(Table(symbol, indices, entry, None))

    def _declare_row(self, name):
        indices = self.some_indices()
        left = self.mostly_whole(indices, lambda: self.pick([self.linear, self.linear, self.quadratic])(indices, 2))
        right = self.mostly_whole(indices, lambda: self.pick([self.linear, self.constant])(indices, 2))
        where = self.mostly_whole(indices, lambda: self.where(indices))
        compare = self.pick([operator.le, operator.ge, operator.eq])
        over = [index.set for index in indices]
        self.model.constraint(name, compare(1 * left.formula, 1 * right.formula), over=over, where=where.formula)
        return Row(name, indices, where, left, compare, right)


def _at(indices, labels):
    return {index.name: label for index, label in zip(indices, labels, strict=True)}
