"""The blocks' staircases as a mixed-integer model: each quantity climbs its steps, each full before the next begins."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from scipy import sparse

from gridform.solvers.methods.bilevel.blocks import Blocks
from gridform.solvers.methods.bilevel.tracing import Staircase
from gridform.solvers.methods.method import DoesNotApply

_FUNCTIONS = ("quantity", "cost", "slope", "intercept")
_SAME_PLACE = 1e-9  # of a quantity's range


@attrs.frozen(eq=False)
class Affine:
    """`matrix @ shares + constant`."""

    matrix: sparse.csr_array
    constant: np.ndarray


@attrs.frozen(eq=False)
class Steps:
    """Shares between 0 and 1, of which some are binary, with `order @ shares <= 0`."""

    is_binary: np.ndarray
    order: sparse.csr_array
    quantity: Affine
    cost: Affine  # this and the next two by block
    slope: Affine
    intercept: Affine


@attrs.frozen(eq=False)
class Wishes:
    """What the leader's problem says of each block's prices."""

    is_only_priced: np.ndarray  # they stand in its objective alone, as multiples of the slope and the intercept
    on_slope: np.ndarray  # those multiples, in a cost
    on_intercept: np.ndarray
    least_slope: np.ndarray
    most_slope: np.ndarray


def steps_of(blocks: Blocks, stairs: Sequence[Staircase], least: np.ndarray, most: np.ndarray, wishes: Wishes) -> Steps:
    """`least` and `most` are the ranges of the quantities."""
    build = _Builder(np.zeros(len(least)), *np.zeros((3, len(blocks))))
    for block in np.flatnonzero(blocks.quantity < 0).tolist():
        build.begin(block, stairs[block].slopes[0], stairs[block].intercepts[0], 0.0)
    for quantity, (low, high) in enumerate(zip(least, most, strict=True)):
        members = np.flatnonzero(blocks.quantity == quantity).tolist()
        start, stop = max(low, *(stairs[b].ends[0] for b in members)), min(high, *(stairs[b].ends[1] for b in members))
        if start > stop:
            raise DoesNotApply("no quantity suits all the followers")
        near = _SAME_PLACE * max(stop - start, abs(start), blocks.unit[quantity])
        lines = {block: _lines(stairs[block], start, stop, near, wishes, block) for block in members}
        build.add(quantity, start, stop, near, lines, wishes)
    return build.finished()


def _lines(
    stairs: Staircase, start: float, stop: float, near: float, wishes: Wishes, block: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The slopes and intercepts that are optimal somewhere in the range, and the kinks between them."""
    slopes, intercepts, kinks = stairs.slopes, stairs.intercepts, stairs.kinks
    first, last = np.searchsorted(kinks, start - near), np.searchsorted(kinks, stop + near, side="right")
    slopes, intercepts, kinks = (
        slopes[first : last + 1],
        intercepts[first : last + 1],
        np.clip(kinks[first:last], start, stop),
    )
    # Where a block is only just feasible, its price can rise or fall without end.
    ends = (
        (0, -1.0, start, stairs.ends[0], wishes.least_slope[block]),
        (-1, 1.0, stop, stairs.ends[1], wishes.most_slope[block]),
    )
    for place, way, end, edge, limit in ends:
        if not stairs.is_cut_off[place] or abs(end - edge) > near or way * (limit - slopes[place]) <= 0:
            continue
        gain = way * (wishes.on_intercept[block] * end - wishes.on_slope[block])
        if wishes.is_only_priced[block] and gain <= 0:
            continue
        if np.isinf(limit):
            raise DoesNotApply("a follower's price has no limit where it is only just feasible")
        at, intercept = len(slopes) * -place, intercepts[place] - (limit - slopes[place]) * end
        kinks = np.insert(kinks, len(kinks) * -place, end)
        slopes, intercepts = np.insert(slopes, at, limit), np.insert(intercepts, at, intercept)
    return slopes, intercepts, kinks


@attrs.define(eq=False)
class _Builder:
    quantity: np.ndarray  # the constants
    cost: np.ndarray
    slope: np.ndarray
    intercept: np.ndarray
    is_binary: list[bool] = attrs.Factory(list)
    orders: list[tuple[int, int]] = attrs.Factory(list)  # the first share is at most the second
    entries: dict[str, list[tuple[int, int, float]]] = attrs.Factory(lambda: {name: [] for name in _FUNCTIONS})

    def begin(self, block: int, slope: float, intercept: float, at: float) -> None:
        self.cost[block], self.slope[block], self.intercept[block] = intercept + slope * at, slope, intercept

    def add(
        self,
        quantity: int,
        start: float,
        stop: float,
        near: float,
        lines: Mapping[int, tuple[np.ndarray, ...]],
        wishes: Wishes,
    ) -> None:
        places = np.sort(np.concatenate([[start, stop], *(kinks for *_, kinks in lines.values())]))
        places = places[np.append(True, np.diff(places) > near)]
        jumps: list[list[tuple[int, float]]] = [[] for _ in places]
        self.quantity[quantity], current = start, {}
        for block, (slopes, intercepts, kinks) in lines.items():
            self.begin(block, slopes[0], intercepts[0], start)
            current[block] = slopes[0]
            for place, rise in zip(np.searchsorted(places, kinks, side="right") - 1, np.diff(slopes), strict=True):
                jumps[place].append((block, rise))
        before = None
        for number, place in enumerate(places):
            if jumps[number]:
                before = self._jump(before, place, jumps[number], wishes)
            for block, rise in jumps[number]:
                current[block] += rise
            if number + 1 < len(places):
                before, length = self._share(before, is_binary=False), places[number + 1] - place
                self.entries["quantity"].append((quantity, before, length))
                self.entries["cost"] += [(block, before, slope * length) for block, slope in current.items()]

    def finished(self) -> Steps:
        width, pairs = len(self.is_binary), np.array(self.orders, dtype=int).reshape(-1, 2)

        def affine(name: str) -> Affine:
            (row, share, value), constant = np.array(self.entries[name]).reshape(-1, 3).T, getattr(self, name)
            return Affine(
                sparse.csr_array((value, (row.astype(int), share.astype(int))), (len(constant), width)), constant
            )

        entries = np.tile([1.0, -1.0], len(pairs)), (np.repeat(np.arange(len(pairs)), 2), pairs.ravel())
        return Steps(
            np.array(self.is_binary, dtype=bool),
            sparse.csr_array(entries, (len(pairs), width)),
            *map(affine, _FUNCTIONS),
        )

    def _jump(self, before: int | None, place: float, jumps: list[tuple[int, float]], wishes: Wishes) -> int:
        """At a kink each price may be anywhere between its two steps. Returns the binary that all have jumped."""
        blocks = [block for block, _ in jumps]
        costs = wishes.on_slope[blocks] - wishes.on_intercept[blocks] * place
        passed = reached = self._share(before, is_binary=True)
        shares = [reached] * len(jumps)
        if not (wishes.is_only_priced[blocks].all() and costs.min() * costs.max() >= 0):  # else an end is best for all
            shares = [self._share(reached, is_binary=False) for _ in jumps]
            passed = self._share(None, is_binary=True)
            self.orders += [(passed, share) for share in shares]
        for (block, rise), share in zip(jumps, shares, strict=True):
            self.entries["slope"].append((block, share, rise))
            self.entries["intercept"].append((block, share, -rise * place))
        return passed

    def _share(self, at_most: int | None, is_binary: bool) -> int:
        self.is_binary.append(is_binary)
        if at_most is not None:
            self.orders.append((len(self.is_binary) - 1, at_most))
        return len(self.is_binary) - 1
