"""Random formulas, for random_models.py."""

import operator

from support import naive
from support.naive import UNKNOWN, bindings
from support.random_models_conditions import NoMemberError, RandomConditions, Twin, UndecidedError, within

from gridform.dsl import If, Max, Min, Sqrt, Sum


class RandomFormulas(RandomConditions):
    # Data

    def number(self, choices=(-2, -1, 0.5, 1, 2, 3)):
        value = self.pick(choices)
        return Twin(value, lambda at: value)

    def datum(self, scope, depth):
        nested = [self.arithmetic, self.arithmetic, self.reduced, self.chosen, self.lagged_datum]
        return self.attempt([self.looked_up] * 3 + [self.of_a_set] + nested * (depth > 0), scope, depth)

    def looked_up(self, scope, depth):
        if not self.params or self.chance(0.15):
            return self.number()
        table = self.pick(self.params + self.named[0])
        return self.entry(table, scope, 1, UNKNOWN) if table.given is not None else self.named_entry(table, scope)

    def named_entry(self, table, scope, unknown=UNKNOWN):
        """With an unknown key the formula may or may not need it, so the oracle has no opinion."""
        keys = [self.key(scope, index.root, 1) for index in table.indices]
        found = self.entry(table, scope, 1, unknown, keys)

        def at(labels):
            if any(key.at(labels) is None for key in keys):
                raise UndecidedError
            return found.at(labels)

        return Twin(found.formula, at)

    def lagged_datum(self, scope, depth):
        if not self.params:
            raise NoMemberError
        return self.lagged(self.pick(self.params + self.named[0]), scope, UNKNOWN, self.datum(scope, 0))

    def of_a_set(self, scope, depth):
        index = self.pick(scope or self.indices)
        options = [Twin(index.set.size, lambda at: len(index.members))]
        if scope:
            places = {label: place for place, label in enumerate(index.members, 1)}
            options.append(Twin(index.set.position, lambda at: places.get(at[index.name]) or self.gap(UNKNOWN)))
        if scope and index.root == "t":
            options.append(Twin(index.set.value, lambda at: at[index.name]))
            options.append(Twin(index.set % 3 + index.set // 2, lambda at: at[index.name] % 3 + at[index.name] // 2))
        return self.pick(options)

    def arithmetic(self, scope, depth):
        a, b = self.datum(scope, depth - 1), self.datum(scope, depth - 1)
        written, plain = self.pick(
            [(function, function) for function in (operator.add, operator.sub, operator.mul)]
            + [(lambda x, y: abs(x) - y / 4,) * 2]
            + [(lambda x, y: x % (abs(y) + 1) + x % -2,) * 2, (lambda x, y: x // (-1 - abs(y)),) * 2]
            + [(lambda x, y: Sqrt(x * x) - (y * y) ** 0.5, lambda x, y: abs(x) - abs(y))]
            + [(Min, lambda *both: naive.extreme(min, both)), (Max, lambda *both: naive.extreme(max, both))]
        )
        return Twin(written(a.formula, b.formula), lambda at: plain(a.at(at), b.at(at)))

    def reduced(self, scope, depth):
        indices = self.some_indices(1, 2)
        inner, over = within(scope, indices), [index.set for index in indices]
        body, where, empty = (
            self.datum(inner, depth - 1),
            self.where(inner, depth - 1),
            self.datum([index for index in scope if index not in indices], 0),
        )

        def listed(outer):
            truths = [(where.at(at), at) for at in bindings(indices, outer)]
            return [body.at(at) if truth else UNKNOWN for truth, at in truths if truth is not False]

        if self.chance(0.5):
            return Twin(Sum(over, body.formula, where=where.formula), lambda at: sum(listed(at)))
        written, pick = self.pick([(Min, min), (Max, max)])
        formula = written(over, body.formula, where=where.formula, empty=empty.formula)
        return Twin(formula, lambda at: naive.extreme(pick, found) if (found := listed(at)) else empty.at(at))

    def chosen(self, scope, depth):
        test, a, b = self.condition(scope, depth - 1), self.datum(scope, depth - 1), self.datum(scope, 0)
        formula = If(test.formula, a.formula, b.formula)
        return Twin(formula, lambda at: UNKNOWN if (truth := test.at(at)) is None else (a if truth else b).at(at))

    # Formulas with variables

    def constant(self, scope, depth):
        datum = self.datum(scope, depth)
        return Twin(If(True, datum.formula), lambda at: {(): datum.at(at)})

    def linear(self, scope, depth):
        nested = [self.summed, self.summed, self.weighted, self.added, self.branched, self.long_sum, self.over_tuples]
        try:
            return self.attempt([self.unknown] + nested * (depth > 0), scope, depth)
        except NoMemberError:
            return self.summed(scope, 1, indices=self.pick(self.variables).indices)

    def unknown(self, scope, depth):
        if self.named[1] and self.chance(0.25):
            return self.named_entry(self.pick(self.named[1]), scope, {})
        if self.chance(0.3):
            return self.lagged(self.pick(self.variables), scope, "ask", self.constant(scope, 0))
        return self.entry(self.pick(self.variables), scope, 2, "ask")

    def summed(self, scope, depth, make=None, indices=None):
        indices = self.some_indices(1, 2) if indices is None else indices
        inner = within(scope, indices)
        body, where = (make or self.linear)(inner, depth - 1), self.where(inner)
        return Twin(
            Sum([index.set for index in indices], body.formula, where=where.formula),
            lambda outer: naive.plus(naive.only_if(where.at(at), body.at, at) for at in bindings(indices, outer)),
        )

    def over_tuples(self, scope, depth):
        tuples = self.pick(self.pairs[2:])
        matching = [table for table in self.variables if table.indices is tuples.indices]
        if matching:  # the tuple set as a key, with only some of its indices summed
            free = [index for index in tuples.indices[1:] if index in scope and self.chance(0.5)]
            indices = [index for index in tuples.indices if index not in free]
            weight = self.datum(within(scope, indices), 0)
            formula = Sum([index.set for index in indices], weight.formula * matching[0].symbol[tuples.symbol])

            def body(at):
                return naive.scaled(matching[0].entry(tuple(at[i.name] for i in tuples.indices)), weight.at(at))
        else:
            indices = tuples.indices
            inner = self.linear(within(scope, indices), depth - 1)
            formula, body = Sum(tuples.symbol, inner.formula), inner.at

        def total(outer):
            rows = [at for at in bindings(indices, outer) if tuple(at[i.name] for i in tuples.indices) in tuples.given]
            return naive.plus(map(body, rows))

        return Twin(formula, total)

    def weighted(self, scope, depth):
        weight, body = self.datum(scope, depth - 1), self.linear(scope, depth - 1)
        formula = self.pick([weight.formula * body.formula, body.formula * 2 * weight.formula / 2])
        if isinstance(weight.formula, int | float) and not weight.formula:
            return body
        return Twin(formula, lambda at: naive.scaled(terms, weight.at(at)) if (terms := body.at(at)) else {})

    def added(self, scope, depth):
        a, b = self.linear(scope, depth - 1), self.pick([self.linear, self.constant])(scope, depth - 1)
        return Twin(a.formula - b.formula, lambda at: naive.plus([a.at(at), naive.scaled(b.at(at), -1)]))

    def branched(self, scope, depth):
        test, a, b = self.condition(scope, 1), self.linear(scope, depth - 1), self.linear(scope, 0)

        def at(labels):
            truth = test.at(labels)
            return naive.plus([naive.only_if(truth, a.at, labels), naive.only_if(naive.negation(truth), b.at, labels)])

        return Twin(If(test.formula, a.formula, b.formula), at)

    def long_sum(self, scope, depth):
        """Terms that differ in their numbers and labels, as a Python loop makes them."""
        table, shared = self.pick(self.variables), self.linear(scope, depth - 1)
        visible = self.some_of(scope, 0.4)
        terms = [
            self.entry(table, visible, 0, "ask") if self.chance(0.7) else shared for _ in range(self.pick([6, 12]))
        ]
        weights = [self.number().formula for _ in terms]
        return Twin(
            sum(weight * term.formula for weight, term in zip(weights, terms, strict=True)),
            lambda at: naive.plus(naive.scaled(term.at(at), w) for w, term in zip(weights, terms, strict=True)),
        )

    def quadratic(self, scope, depth):
        a = self.linear(scope, depth - 1)
        b = a if self.chance(0.3) else self.linear(scope, depth - 1)
        return Twin(a.formula**2 if a is b else a.formula * b.formula, lambda at: naive.times(a.at(at), b.at(at)))
