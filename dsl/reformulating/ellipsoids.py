"""A row of an uncertainty set, read as linear terms plus multiples of norms, which together are at most zero."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterator

import attrs

from gridform.dsl.errors import ModelError
from gridform.dsl.language.conditions import ALWAYS, Condition, all_of
from gridform.dsl.language.differences import content_of
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.expressions import Expression, Function, Product, Reduce
from gridform.dsl.language.functions import Sqrt
from gridform.dsl.language.indices import Set
from gridform.dsl.language.nodes import Node
from gridform.dsl.language.scoping import free_indices, inline, with_fresh_indices
from gridform.dsl.language.statements import Requirement, UncertaintyRow
from gridform.dsl.language.symbols import NamedExpression, Reference
from gridform.dsl.reformulating.expansion import Term, difference, expand
from gridform.dsl.reformulating.exposure import split, total_of


@attrs.frozen(eq=False)
class Piece:
    """Some components of a vector: `body` at the values of `indices` that meet `where`."""

    indices: tuple[Set, ...]
    where: Condition
    body: Expression


def length_of(pieces: list[Piece]) -> Expression:
    parts = tuple(Reduce("norm" if one.indices else "sum", one.indices, one.body, one.where) for one in pieces)
    return parts[0] if len(parts) == 1 and pieces[0].indices else Function("norm", parts)


@attrs.frozen(eq=False)
class Shape:
    """The row is `linear` + Σ weight × the length of the pieces ≤ 0, or = 0 if it is a linear equation."""

    linear: list[Term]
    norms: list[tuple[Term, list[Piece]]] = attrs.field(factory=list)
    requirements: list[Requirement] = attrs.field(factory=list)

    @classmethod
    def of(cls, row: UncertaintyRow) -> Shape:
        sides = (_with_squares(row.comparison.left), _with_squares(row.comparison.right))
        terms = difference(*(sides[::-1] if row.comparison.operator == ">=" else sides))
        squares = [term for term in terms if _holds(term, lambda atom: isinstance(atom, _Square))]
        norms = [term for term in terms if _holds(term, _is_norm)]
        linear = [term for term in terms if term not in (*squares, *norms)]
        is_curved = bool(squares or norms)
        if any(len(term.atoms) > 1 for term in linear) or (squares and norms):
            raise ModelError(
                f"{row.name!r} must be linear, or limit either norms or a sum of squares, but is `{row.comparison}`. "
                "Write a quadratic form by a factor of its matrix, as in Norm(k, Sum(i, L[k, i] * u[i])) <= radius.",
                row.place,
            )
        convex = "Keep a Norm or a sum of squares on the lesser side of <=."
        if is_curved and (row.comparison.operator == "==" or any(_is_negative(term) for term in squares + norms)):
            raise ModelError(f"the set of {row.name!r} is not convex. {convex}", row.place)
        needs = [
            _requirement(row, term, term.coefficient >= 0, "is not convex", convex)
            for term in squares + norms
            if term.factors
        ]
        cones = [(attrs.evolve(term, atoms=()), list(_pieces(term.atoms[0]))) for term in norms]
        if squares:
            pieces, room = [piece for term in squares for piece in _roots(term)], -total_of(linear)
            if room.degree:  # a sum of squares is at most s if, with (s - 1) / 2, its length is at most (s + 1) / 2
                linear, pieces = expand(-(room + 1) / 2), [*pieces, Piece((), ALWAYS, (room - 1) / 2)]
            else:
                linear = expand(-Sqrt(room))
                needs.append(_requirement(row, Term(), room >= 0, "is empty", "No sum of squares is negative."))
            cones = [(Term(), pieces)]
        for part in (linear, *(expand(piece.body) for _, pieces in cones for piece in pieces)):
            split(part, row)  # refuses Max, abs and the like
        return cls(linear, cones, needs)


@attrs.define(eq=False, repr=False)
class _Square(Expression):
    """Kept whole while a formula is multiplied out."""

    PARTS = ("base",)
    base: Expression
    degree = 2


def _with_squares(node: Expression) -> Expression:
    def change(part: Node) -> Node:
        if not isinstance(part, Expression) or not part.degree:
            return part
        if isinstance(part, Reference) and isinstance(part.symbol, NamedExpression):
            return change(inline(part))
        factors = list(_factors(part))
        match [factor for factor in factors if factor.degree]:
            case [one, other] if _are_alike(one, other):
                data = [factor for factor in factors if not factor.degree]
                return functools.reduce(operator.mul, [*data, _Square(_with_squares(one))])
        return part.mapped(change)

    changed = change(node)
    assert isinstance(changed, Expression)
    return changed


def _factors(node: Expression) -> Iterator[Expression]:
    if isinstance(node, Product) and node.degree:
        for side in (node.left, node.right):
            yield from _factors(side)
    else:
        yield node


def _are_alike(one: Expression, other: Expression) -> bool:
    """Two indices may share a name, by which contents are compared."""
    indices = [list(map(id, free_indices(side))) for side in (one, other)]
    return one is other or (content_of(one) == content_of(other) and indices[0] == indices[1])


def _holds(term: Term, is_wanted: Callable[[Expression], bool]) -> bool:
    return len(term.atoms) == 1 and is_wanted(term.atoms[0])


def _is_norm(node: Expression) -> bool:
    return isinstance(node, Function | Reduce) and node.name == "norm" and node.degree > 0


def _is_negative(term: Term) -> bool:
    return term.scale < 0 and not term.factors


def _pieces(node: Expression) -> Iterator[Piece]:
    """The components whose length is the size of the formula. A norm within a norm only groups them."""
    if not _is_norm(node):
        yield Piece((), ALWAYS, node)
    elif isinstance(node, Function):
        for argument in node.arguments:
            yield from _pieces(argument)
    else:
        fresh = with_fresh_indices(node)
        for inner in _pieces(fresh.body):
            yield Piece(fresh.indices + inner.indices, all_of(fresh.where, inner.where), inner.body)


def _roots(term: Term) -> Iterator[Piece]:
    [square] = term.atoms
    assert isinstance(square, _Square)
    is_plain = term.scale == 1 and not term.factors
    for piece in _pieces(square.base):
        body = piece.body if is_plain else Sqrt(term.coefficient) * piece.body
        yield Piece(term.indices + piece.indices, all_of(*term.where, piece.where), body)


def _requirement(row: UncertaintyRow, term: Term, condition: Condition, fault: str, remedy: str) -> Requirement:
    domain = Domain(row.domain.indices + term.indices, all_of(row.domain.where, *term.where))
    fault = f"the uncertainty set of {row.name!r} {fault}"
    return Requirement(name=row.name, place=row.place, domain=domain, condition=condition, fault=fault, doc=remedy)
