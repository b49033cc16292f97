"""Building each kind of set from a user's arguments."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

from gridform.dsl.errors import DataError, ModelError
from gridform.dsl.language.checks import as_data, require_bound
from gridform.dsl.language.conditions import ALWAYS
from gridform.dsl.language.declaration import Header
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.expressions import Number
from gridform.dsl.language.indices import Set, TupleSet
from gridform.dsl.language.label_types import type_of
from gridform.dsl.language.labels import Labels, plain
from gridform.dsl.limits import require_room


def base(header: Header, members: Iterable[object] | None, ordered: bool) -> Set:
    labels = None if members is None else _labels(header["name"], members, ordered)
    return Set(**header, ordered=ordered, labels=labels)


def alias(header: Header, of: Set) -> Set:
    if not isinstance(of, Set):
        raise ModelError(f"alias {header['name']!r} needs a set, not `{of!r}`.")
    return Set(**header, alias_of=of.source)


def whole_numbers(header: Header, first: object, last: object) -> Set:
    what = f"an end of range {header['name']!r}"
    start, stop = as_data(first, what), as_data(last, what)
    require_bound(what, (), start, stop)
    if isinstance(start, Number) and isinstance(stop, Number):
        if not (start.value.is_integer() and stop.value.is_integer()):
            raise ModelError(f"{what} is not a whole number: {start} to {stop}.")
        require_room(int(stop.value - start.value) + 1, f"range {header['name']!r}")
        return base(header, range(int(start.value), int(stop.value) + 1), ordered=True)
    return Set(**header, ordered=True, ends=(start, stop))


def subset(header: Header, domain: Domain, members: Iterable[object] | None) -> Set | TupleSet:
    name = header["name"]
    where = None if domain.where is ALWAYS else domain.where
    if not domain.indices:
        raise ModelError(f"subset {name!r} needs the sets that it is taken from, as in m.subset({name!r}, i, j).")
    if members is not None and where is not None:
        raise ModelError(f"subset {name!r} has both members and a condition or tuple set. Give one of them.")
    if len(domain.indices) > 1:
        listed = None if members is None else _tuples(name, members, domain.indices)
        return TupleSet(**header, components=domain.indices, members=listed, where=where)
    parent = domain.indices[0]
    labels = None if members is None else _labels(name, members, parent.root.ordered)
    for label in labels.members if labels else ():
        _require_member(name, label, parent)
    return Set(**header, parent=parent, labels=labels, where=where)


def _labels(name: str, members: Iterable[object], ordered: bool) -> Labels:
    if isinstance(members, str) or not isinstance(members, Iterable):
        raise ModelError(f"members of {name!r} must be a list of labels, such as ['a', 'b'] or range(1, 25).")
    unordered = isinstance(members, set | frozenset)
    listed = sorted(members, key=str) if unordered else list(members)
    label_type = type_of(members) or type_of(listed)
    try:
        labels = Labels.of(name, listed, ordered)
    except DataError as error:
        raise ModelError(error.message) from None
    if unordered and ordered and any(isinstance(label, str) for label in labels.members):
        raise ModelError(f"a Python set has no order to give to {name!r}. Pass its members as a list.")
    return labels.ranked(label_type) or Labels(name, labels.members, label_type)


def _tuples(name: str, members: Iterable[object], indices: tuple[Set, ...]) -> tuple[tuple[Hashable, ...], ...]:
    listed: dict[tuple[Hashable, ...], None] = {}
    for member in members if isinstance(members, Iterable) else [members]:
        given = member if isinstance(member, tuple | list) else ()
        if len(given) != len(indices) or not all(isinstance(label, Hashable) for label in given):
            raise ModelError(f"each member of {name!r} must be a tuple of {len(indices)} labels, not {member!r}.")
        labels = tuple(map(plain, given))
        if labels in listed:
            raise ModelError(f"set {name!r} lists {labels!r} twice. Give each member once.")
        for label, index in zip(labels, indices, strict=True):
            _require_member(name, label, index)
        listed[labels] = None
    return tuple(listed)


def _require_member(name: str, label: Hashable, of: Set) -> None:
    known = of.source.labels
    if known is not None and known.find(label) < 0:
        raise ModelError(f"subset {name!r}: {known.unknown(label)}")
