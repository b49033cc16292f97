"""Which of the variables in a term are a follower's own, and which are its rivals' and so data to it."""

from __future__ import annotations

from collections.abc import Iterator

import attrs

from gridform.dsl.language.conditions import IndexComparison
from gridform.dsl.language.expressions import Expression
from gridform.dsl.language.followers import Follower, variables_of
from gridform.dsl.language.indices import Set
from gridform.dsl.language.scoping import substitute
from gridform.dsl.language.symbols import Reference
from gridform.dsl.reformulating.expansion import Term
from gridform.dsl.reformulating.uses import any_of


def by_owner(follower: Follower, terms: list[Term]) -> list[tuple[Term, int]]:
    """The same sum, in parts that each have a definite number of the member's own variables as factors.

    To firm i, the sum of q[j] is its own q[i] and the sum over j != i.
    """
    return [part for term in terms for part in _parts(follower, term, 0, 0)]


def _parts(follower: Follower, term: Term, place: int, count: int) -> Iterator[tuple[Term, int]]:
    if place == len(term.atoms):
        yield term, count
    elif getattr(term.atoms[place], "symbol", None) not in set(variables_of(follower)):
        yield from _parts(follower, term, place + 1, count)
    else:
        yield from _parts(follower, _as_own(follower, term, place), place + 1, count + 1)
        if differences := _compared(follower, term.atoms[place], "!="):
            rivals = attrs.evolve(term, where=(*term.where, any_of(*differences)))
            yield from _parts(follower, rivals, place + 1, count)


def _compared(follower: Follower, atom: Expression, operator: str) -> list[IndexComparison]:
    """Each key that may name another member, against the member's own index."""
    assert isinstance(atom, Reference)
    keys = dict(zip(atom.symbol.domain.indices, atom.keys, strict=True))
    return [IndexComparison(keys[index], operator, index) for index in follower.indices if keys[index] is not index]


def _as_own(follower: Follower, term: Term, place: int) -> Term:
    for match in _compared(follower, term.atoms[place], "=="):
        key, index = match.left, match.right
        if isinstance(key, Set) and isinstance(index, Set) and key in set(term.indices) and key.source is index.source:
            factors, atoms = (tuple(substitute(p, {key: index}) for p in parts) for parts in (term.factors, term.atoms))
            where = tuple(substitute(condition, {key: index}) for condition in term.where)
            rest = tuple(other for other in term.indices if other is not key)
            return _as_own(follower, Term(term.scale, factors, atoms, rest, where), place)
    return attrs.evolve(term, where=(*term.where, *_compared(follower, term.atoms[place], "==")))
