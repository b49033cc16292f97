"""Random members and conditions, for random_models.py."""

import math
import operator
from collections import namedtuple

from support import naive
from support.naive import UNKNOWN, bindings

from gridform.dsl import Exists, If

Index = namedtuple("Index", "name set root members")
Twin = namedtuple("Twin", "formula at")  # at(labels by index name) is the naive value
Table = namedtuple("Table", "symbol indices entry given")  # entry(labels) and the labels that the data has
Row = namedtuple("Row", "name indices where left operator right")

ORDERS = [operator.lt, operator.le, operator.gt, operator.ge]
ALWAYS = Twin(None, lambda at: True)


class RandomConditions:
    # Members

    def key(self, scope, root, depth=1):
        """A member of `root`: an index, a label, an end, a lag or a map."""
        members, own = self.roots[root], [index for index in scope if index.root == root]
        maps = [table for to, table in self.maps if to == root]
        if depth and maps and self.chance(0.15):
            return self.entry(self.pick(maps), scope, depth - 1, None)
        if depth and root != "i" and self.chance(0.2):
            return self.shift(scope, root, depth - 1)
        if own and self.chance(0.93):
            index = self.pick(own)
            return Twin(index.set, lambda at: at[index.name])
        if root != "i" and (not members or self.chance(0.3)):
            index, place = self.pick([index for index in self.indices if index.root == root]), self.pick([0, -1])
            end = index.set.last if place else index.set.first
            return Twin(end, lambda at: index.members[place] if index.members else self.gap(None))
        if not members:
            raise NoMemberError
        label = self.pick(members)
        return Twin(label, lambda at: label)

    def symbolic_key(self, scope, root, depth):
        subsets = {id(index.set) for index in self.indices[6:]}
        for _ in range(5):
            key = self.key(scope, root, depth)
            if not isinstance(key.formula, str | int) and id(key.formula) not in subsets:
                return key
        raise NoMemberError

    def moved(self, scope, root, depth):
        """A lag or lead, and its place in the set, which may lie beyond either end."""
        base, members = self.symbolic_key(scope, root, depth), self.roots[root]
        steps = self.number([-2, -1, -1, 0, 1]) if self.chance(0.8) or not self.params else self.whole(scope)
        cyclic = self.chance(0.5)

        def place(at):
            label, count = base.at(at), steps.at(at)
            if label is None or math.isnan(count):
                return None
            return (members.index(label) + int(count)) % len(members) if cyclic else members.index(label) + int(count)

        return Twin(base.formula.lead(steps.formula, cyclic=cyclic), place)

    def shift(self, scope, root, depth):
        moved, members = self.moved(scope, root, depth), self.roots[root]

        def at(labels):
            place = moved.at(labels)
            if place in range(len(members)):
                return members[place]
            self.overruns += place is not None
            return self.gap(None)

        return Twin(moved.formula, at)

    def whole(self, scope):
        value = self.entry(self.pick(self.params), scope, 0, UNKNOWN)
        return Twin(If(value.formula > 0, 1, -1), lambda at: v if math.isnan(v := value.at(at)) else 1 if v > 0 else -1)

    def entry(self, table, scope, depth, unknown, keys=None):
        keys = keys or [self.key(scope, index.root, depth) for index in table.indices]

        def at(labels):
            found = tuple(key.at(labels) for key in keys)
            return unknown if None in found and unknown != "ask" else table.entry(found)

        return Twin(table.symbol[tuple(key.formula for key in keys)], at)

    def lagged(self, table, scope, unknown, fallback):
        """An entry with a plain lag and `.otherwise`, or an ordinary entry if it has no index to lag."""
        if self.chance(0.3) and (mapped := self.through_a_map(table, scope, unknown, fallback)):
            return mapped
        options = [(p, i) for p, to in enumerate(table.indices) for i in self.indices[2:6] if i.root == to.root]
        options = [(place, index) for place, index in options if any(index.name == known.name for known in scope)]
        if not options:
            return self.entry(table, scope, 1, unknown)
        (place, index), steps = self.pick(options), self.pick([-2, -1, 1])
        targets = {
            a: index.members[p + steps] for p, a in enumerate(index.members) if 0 <= p + steps < len(index.members)
        }
        keys = [self.key(scope, to.root, 0) for to in table.indices]
        keys[place] = Twin(index.set + steps, lambda at: targets[at[index.name]])
        inside = self.entry(table, scope, 0, unknown, keys)
        formula = inside.formula.otherwise(fallback.formula)
        return Twin(formula, lambda at: (inside if at[index.name] in targets else fallback).at(at))

    def through_a_map(self, table, scope, unknown, fallback):
        """An entry at a map's value, with `.otherwise` on the entry or on the map."""
        maps = [(to, one) for to, one in self.maps if one.symbol.default is None]
        options = [(place, one) for place, index in enumerate(table.indices) for to, one in maps if to == index.root]
        if not options:
            return None
        place, chosen = self.pick(options)
        own, keys = ([self.key(scope, index.root, 0) for index in one.indices] for one in (chosen, table))
        entry, member = self.entry(chosen, scope, 0, None, own), keys[place]

        def either(given, missing):
            def at(labels):
                if None in (found := tuple(key.at(labels) for key in own)):
                    raise UndecidedError
                return (given if found in chosen.given else missing).at(labels)

            return at

        if self.chance(0.5):
            keys[place] = Twin(entry.formula.otherwise(member.formula), either(entry, member))
            return self.entry(table, scope, 0, unknown, keys)
        keys[place] = entry
        inside = self.entry(table, scope, 0, unknown, keys)
        return Twin(inside.formula.otherwise(fallback.formula), either(inside, fallback))

    # Conditions

    def where(self, scope, depth=1):
        return self.condition(scope, depth) if self.chance(0.6) else ALWAYS

    def condition(self, scope, depth):
        simple = [self.members_compared, self.members_compared, self.window, self.membership, self.is_given]
        return self.attempt(
            simple + [self.data_compared, self.connected, self.connected, self.exists] * (depth > 0), scope, depth
        )

    def attempt(self, makers, scope, depth):
        for _ in range(200):
            try:
                return self.pick(makers)(scope, depth)
            except NoMemberError:
                continue
        raise NoMemberError

    def place(self, scope, root):
        if root != "i" and self.chance(0.4):
            return self.moved(scope, root, 1)
        key = self.key(scope, root, 0)
        if (maps := [table for to, table in self.maps if to == root]) and self.chance(0.4):
            key = self.entry(self.pick(maps), scope, 1, None)
        return Twin(key.formula, lambda at: None if (label := key.at(at)) is None else self.roots[root].index(label))

    def members_compared(self, scope, depth, index=None, compare=None):
        root = (index or self.pick(scope or self.indices)).root
        left, right = self.place([index] if index else scope, root), self.place(scope, root)
        if index:
            left = Twin(index.set, lambda at: self.roots[root].index(at[index.name]))
        if isinstance(left.formula, str | int):
            raise NoMemberError
        compare = compare or self.pick([operator.eq, operator.eq, operator.ne] + ORDERS * (root != "i"))

        def at(labels):
            places = left.at(labels), right.at(labels)
            return None if None in places else compare(*places)

        return Twin(compare(left.formula, right.formula), at)

    def window(self, scope, depth):
        if not (ordered := [index for index in scope if index.root != "i"]):
            raise NoMemberError
        index = self.pick(ordered)
        others = [other for other in scope if other is not index]
        one, other = (self.members_compared(others, 0, index, self.pick(ORDERS)) for _ in range(2))
        return Twin(one.formula & other.formula, lambda at: naive.all_of(side.at(at) for side in (one, other)))

    def _has_row(self, table, scope):
        """A lag that runs off the end is no row."""
        keys = [self.place(scope, index.root) for index in table.indices]
        rows = [[self.roots[i.root].index(a) for i, a in zip(table.indices, row, strict=True)] for row in table.given]

        def at(labels):
            self.overruns = 0
            places = [key.at(labels) for key in keys]
            if self.overruns:
                return False
            found = any(all(a in (None, b) for a, b in zip(places, row, strict=True)) for row in rows)
            return None if found and None in places else found

        return Twin(table.symbol[tuple(key.formula for key in keys)], at)

    def membership(self, scope, depth):
        if not self.pairs:
            raise NoMemberError
        return self._has_row(self.pick(self.pairs), scope)

    def is_given(self, scope, depth):
        if not self.params:
            raise NoMemberError
        row = self._has_row(self.pick(self.params + [table for _, table in self.maps]), scope)
        return Twin(row.formula.given, row.at)

    def data_compared(self, scope, depth):
        left, right = self.datum(scope, depth - 1), self.datum(scope, 0)
        compare = self.pick([*ORDERS, operator.eq, operator.ne])

        def at(labels):
            numbers = left.at(labels), right.at(labels)
            return None if any(map(math.isnan, numbers)) else compare(*numbers)

        return Twin(compare(If(True, left.formula), right.formula), at)

    def connected(self, scope, depth):
        a, b = self.condition(scope, depth - 1), self.condition(scope, depth - self.pick([0, 1, 1]))
        return self.pick(
            [
                Twin(a.formula & b.formula, lambda at: naive.all_of(side.at(at) for side in (a, b))),
                Twin(a.formula | b.formula, lambda at: naive.any_of(side.at(at) for side in (a, b))),
                Twin(~b.formula, lambda at: naive.negation(b.at(at))),
            ]
        )

    def exists(self, scope, depth):
        indices = self.some_indices(1, 2)
        inner = self.condition(within(scope, indices), depth - self.pick([0, 1, 1]))
        formula = Exists([index.set for index in indices], inner.formula)
        return Twin(formula, lambda at: naive.any_of([inner.at(labels) for labels in bindings(indices, at)]))


class NoMemberError(Exception):
    """The formula being drawn needs a member that cannot be written here."""


class UndecidedError(Exception):
    """The rules of the language allow both an error and a result."""


def within(scope, indices):
    return [index for index in scope if index not in indices] + list(indices)
