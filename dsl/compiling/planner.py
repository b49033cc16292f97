"""Growing and restricting frames. Conditions that link indices become joins, never a product and a mask."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from gridform.dsl.compiling import evaluate, locate
from gridform.dsl.compiling.frames import Axis, Frame, Spread, varying
from gridform.dsl.errors import DataError
from gridform.dsl.joins import KeyTable, encode
from gridform.dsl.language.conditions import AnyOf, Condition, Given, IndexComparison, Member, Some, conjuncts
from gridform.dsl.language.indices import Index, Label, Set
from gridform.dsl.language.nodes import Node
from gridform.dsl.language.scoping import free_indices, with_fresh_indices
from gridform.dsl.language.symbols import Map, Parameter
from gridform.dsl.limits import TooLargeError, require_room

if TYPE_CHECKING:
    from gridform.dsl.compiling.context import Context

_MIRROR = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


@attrs.define(eq=False, repr=False)
class InTable(Condition):
    """The keys are a row of a table. Unless `strict`, a lag that runs off the end is simply no row."""

    PARTS = ("keys",)
    table: KeyTable
    keys: tuple[Index, ...]
    strict: bool = False


def spread(context: Context, base: Frame, indices: Sequence[Set], conditions: Sequence[Condition]) -> Spread:
    """Each combination of `base` with every value of the new `indices` that meets the conditions."""
    return _spread(context, base, indices, conditions, restrict)


def _spread(
    context: Context, base: Frame, indices: Sequence[Set], conditions: Sequence[Condition], narrow: Callable[..., Frame]
) -> Spread:
    tag = object()
    tagged = Spread.tagged(base, tag)
    frame = narrow(context, tagged.with_axes(*map(context.axis, indices)), conditions)
    kept = len(frame.axes) >= len(tagged.axes) and all(a is b for a, b in zip(tagged.axes, frame.axes, strict=False))
    return Spread(base, frame, tag, regular=kept)


def project(context: Context, frame: Frame, *nodes: Node) -> tuple[Frame, Callable[[np.ndarray], np.ndarray]]:
    """The frame cut down to the indices that `nodes` use, and a function that lays values on it out again."""
    used = free_indices(*nodes)
    axes, repeats = [], {}
    for place, axis in enumerate(frame.axes):
        indices = [key for key in axis.columns if isinstance(key, Set)]
        needed = [index for index in indices if index in used]
        rows: np.ndarray | slice = slice(None)
        if needed and len(needed) < len(indices):
            code, _ = encode([axis.columns[index] for index in needed], context.sizes(needed))
            _, rows, repeats[place] = np.unique(code, return_index=True, return_inverse=True)
        columns: dict[object, np.ndarray] = {index: axis.columns[index][rows] for index in needed}
        axes.append(Axis(len(columns[needed[0]]), columns, axis.whole) if needed else Axis(1))

    def restore(values: np.ndarray) -> np.ndarray:
        for place in varying([values]):
            if place in repeats:
                values = values.take(repeats[place], axis=place)
        return values

    return Frame(tuple(axes)), restore


def restrict(context: Context, frame: Frame, conditions: Iterable[Condition]) -> Frame:
    """The combinations that meet every condition. Each is looked at only where those before it hold.

    The caller may list them, so they must be within the size limit. The frame that they come from need not be.
    """
    try:
        kept = _restrict(context, frame, conditions)
        require_room(kept.size)
    except TooLargeError as error:
        indices = [key for axis in frame.axes for key in axis.columns if isinstance(key, Set) and key.name]
        sets = " × ".join(f"{index.name} ({len(context.members(index)):,})" for index in indices)
        raise (error if error.sets or error.place else TooLargeError(error.count, sets)) from None
    return kept


def _require_room_for(frame: Frame, *nodes: Node) -> None:
    """Each node is about to be worked out at every combination of its indices."""
    for node in nodes:
        used = free_indices(node)
        require_room(math.prod(axis.size for axis in frame.axes if any(key in used for key in axis.columns)))


def _filter(context: Context, frame: Frame, condition: Condition) -> Frame:
    _require_room_for(frame, condition)
    return frame.filter(evaluate.truth(context, condition, frame))


def _restrict(context: Context, frame: Frame, conditions: Iterable[Condition]) -> Frame:
    pending = [as_table(context, condition) for condition in conjuncts(*conditions)]
    # Joins on plain indices cannot fail and shrink the frame most, so they go first, the smallest result first.
    plain = [c for c in pending if isinstance(c, InTable) and all(isinstance(k, Set | Label) for k in c.keys)]
    pending = [condition for condition in pending if not any(condition is join for join in plain)]
    while plain and frame.size:
        sizes = [_likely_size(frame, join) for join in plain]
        frame = _join_table(context, frame, plain.pop(sizes.index(min(sizes))))
    while pending and frame.size:
        condition = pending[0]
        if window := _window(context, frame, pending):
            frame, taken = window
            del pending[:taken]
            continue
        del pending[0]
        if isinstance(condition, InTable):
            frame = _join_table(context, frame, condition)
        elif isinstance(condition, IndexComparison) and condition.operator == "==":
            frame = _join_equal(context, frame, condition)
        elif isinstance(condition, Some):
            frame = _join_some(context, frame, with_fresh_indices(condition))
        elif isinstance(condition, AnyOf):
            frame = _join_any(context, frame, condition)
        else:
            frame = _filter(context, frame, condition)
    return frame


def _likely_size(frame: Frame, join: InTable) -> float:
    """The rows of the axis that the join makes, if keys are spread evenly."""
    places = {frame.place_of(key) for key in join.keys if isinstance(key, Set)}
    return len(join.table) * math.prod(frame.axes[place].size for place in places) / max(math.prod(join.table.sizes), 1)


def as_table(context: Context, condition: Condition) -> Condition:
    if isinstance(condition, Member):
        return InTable(context.members(condition.of), condition.keys)
    if isinstance(condition, Given):
        symbol = condition.reference.symbol
        assert isinstance(symbol, Parameter | Map)
        entries = context.dataset.entries.get(symbol.name)
        if entries is not None and entries.codes:
            return InTable(context.keys(symbol).sorted, condition.reference.keys)  # whatever the order in the file
    return condition


def _join_table(context: Context, frame: Frame, condition: InTable) -> Frame:
    table, keys = condition.table, condition.keys
    if not condition.strict:
        frame = _restrict(context, frame, locate.guards(keys))
    if not frame.size:
        return frame
    _require_room_for(frame, *keys)
    codes = [locate.codes(context, key, frame) for key in keys]
    if len(varying(codes)) <= 1:
        return frame.filter(table.locate(codes) >= 0)
    slots = [object() for _ in keys]
    frame = frame.with_axes(Axis(len(table), dict(zip(slots, table.columns, strict=True))))
    waiting = list(range(len(keys)))
    while waiting and frame.size:
        found = {k: locate.codes(context, keys[k], frame) for k in waiting}
        places = {k: varying([found[k]]) for k in waiting}
        wholes = {places[k][0]: slots[k] for k in waiting if isinstance(keys[k], Set) and places[k]}
        own = frame.place_of(slots[waiting[0]])
        if len(wholes) == len(waiting) and all(frame.axes[place].whole for place in wholes):
            # The row of a whole axis is its code, so the table's columns pick the rows.
            picks = {place: frame.axes[own].columns[slot] for place, slot in wholes.items()}
            return frame.without(set(slots)).select({**picks, own: None})
        # An axis that is still whole restricts nothing, so it is joined last.
        lead = min(waiting, key=lambda k: (any(frame.axes[place].whole for place in places[k]), len(places[k])))
        group = [k for k in waiting if places[k] == places[lead]]
        sides = [found[k] for k in group], [frame.column(slots[k]) for k in group]
        left, right = sorted(sides, key=lambda side: -side[0].size)  # a join sorts its right side
        frame = frame.without({slots[k] for k in group}).match(left, right, [table.sizes[k] for k in group])
        waiting = [k for k in waiting if k not in group]
    return frame.without(set(slots))


def _join_equal(context: Context, frame: Frame, condition: IndexComparison) -> Frame:
    _require_room_for(frame, condition.left, condition.right)
    left, right = (locate.places(context, side, frame) for side in (condition.left, condition.right))
    if not (left.size and right.size):
        return frame
    least = min(left.min(), right.min())  # a lag may stand before the first member
    return frame.match([left - least], [right - least], [int(max(left.max(), right.max()) - least) + 1])


def _join_some(context: Context, frame: Frame, condition: Some) -> Frame:
    inner = _spread(context, frame, condition.indices, [condition.where], _restrict)
    if not inner.frame.size:
        return frame.with_axes(Axis(0))
    bound, found = set(condition.indices), inner.frame
    for place, axis in enumerate(inner.frame.axes):
        if not bound.isdisjoint(axis.columns):
            origins = axis.columns.get(inner.tag, np.zeros(1))
            found = found.select({place: np.unique(origins, return_index=True)[1]})
    return found.without({inner.tag, *bound})


def _join_any(context: Context, frame: Frame, condition: AnyOf) -> Frame:
    """The union of a join per alternative, as for (from_bus[l] == n) | (to_bus[l] == n)."""
    places = sorted({frame.place_of(index) for index in free_indices(condition)})
    if len(places) > 1:
        linked = Frame(tuple(frame.axes[place] for place in places))
        with contextlib.suppress(DataError):  # an alternative may rely on those before it to guard it
            met = [spread(context, linked, (), [alternative]) for alternative in condition.conditions]
            rows = np.unique(np.concatenate([part.frame.flat(part.origin) for part in met]))
            return frame.select(dict(zip(places, np.unravel_index(rows, linked.shape), strict=True)))
    return _filter(context, frame, condition)


def _window(context: Context, frame: Frame, pending: list[Condition]) -> tuple[Frame, int] | None:
    """Apply a leading run of conditions such as (k > t - 3) & (k <= t) at once, as a range of k for each t."""
    if not (isinstance(pending[0], IndexComparison) and pending[0].operator in _MIRROR):
        return None
    options = [(index, _limits(frame, index, pending)) for index in free_indices(pending[0])]
    index, limits = max(options, key=lambda option: len(option[1]), default=(None, []))
    if not limits:
        return None
    place = frame.place_of(index)
    members = frame.axes[place].columns[index]
    start, stop = np.zeros((), dtype=np.int64), np.array(len(members))
    for taken, (operator, limit) in enumerate(limits):
        try:
            _require_room_for(frame, limit)
            places = locate.places(context, limit, frame)
        except DataError:
            if not taken:
                raise
            return frame.window(place, start, stop), taken  # the limits before it may guard it
        cut = np.searchsorted(members, places, side="left" if operator in ("<", ">=") else "right")
        start, stop = (start, np.minimum(stop, cut)) if "<" in operator else (np.maximum(start, cut), stop)
    return frame.window(place, start, stop), len(limits)


def _limits(frame: Frame, index: Set, pending: list[Condition]) -> list[tuple[str, Index]]:
    """The leading conditions that compare a sorted index with something that does not change along its axis."""
    axis = frame.axes[frame.place_of(index)]
    if np.any(np.diff(axis.columns[index]) < 0):
        return []
    limits: list[tuple[str, Index]] = []
    for condition in pending:
        if not (isinstance(condition, IndexComparison) and condition.operator in _MIRROR):
            break
        if condition.left is index:
            operator, limit = condition.operator, condition.right
        elif condition.right is index:
            operator, limit = _MIRROR[condition.operator], condition.left
        else:
            break
        if any(other in axis.columns for other in free_indices(limit)):
            break
        limits.append((operator, limit))
    return limits
