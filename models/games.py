"""Cooperative games: the Shapley value and the nucleolus. A coalition is a row of booleans, one per player."""

from __future__ import annotations

import math
from collections.abc import Callable

import attrs
import numpy as np
import pandas as pd

from gridform.dsl import Model, SolverError, Sum
from gridform.solvers import solve


@attrs.define(eq=False)
class Game:
    """Values each coalition once, on demand. Everyone together is worth `total`, and no one nothing."""

    players: int
    total: float
    _value: Callable[[np.ndarray], np.ndarray]
    _known: dict[bytes, float] = attrs.field(factory=dict)

    def worth(self, coalitions: np.ndarray) -> np.ndarray:
        keys = [row.tobytes() for row in coalitions]
        new = {key: row for key, row in zip(keys, coalitions, strict=True) if key not in self._known}
        new = {key: row for key, row in new.items() if row.any() and not row.all()}
        if new:
            self._known.update(zip(new, self._value(np.array(list(new.values()))), strict=True))
        return np.array([self._known.get(key, self.total if any(key) else 0.0) for key in keys])

    def value_all(self) -> tuple[np.ndarray, np.ndarray]:
        """Every coalition, in the order of the numbers whose bits they are, and its worth."""
        coalitions = (np.arange(2**self.players)[:, None] >> np.arange(self.players)) % 2 == 1
        return coalitions, self.worth(coalitions)

    @property
    def valued(self) -> int:
        return len(self._known)

    def most_tempted(self, shares: np.ndarray) -> tuple[np.ndarray, float]:
        """Of the coalitions valued so far, the one whose worth exceeds its shares the most, and by how much."""
        if not self._known:
            return np.ones(self.players, dtype=bool), 0.0
        coalitions = np.frombuffer(b"".join(self._known), dtype=bool).reshape(-1, self.players)
        excess = np.array(list(self._known.values())) - coalitions @ shares
        return coalitions[excess.argmax()], float(excess.max())


def shapley(game: Game) -> np.ndarray:
    """Each player's mean contribution on joining, over all orders of arrival."""
    coalitions, worth = game.value_all()
    count, sizes = game.players, coalitions.sum(axis=1)
    weight = np.array([1 / (count * math.comb(count - 1, size)) for size in range(count)])
    shares = []
    for player in range(count):
        without = np.flatnonzero(~coalitions[:, player])
        shares.append(weight[sizes[without]] @ (worth[without + 2**player] - worth[without]))
    return np.array(shares)


def sampled_shapley(game: Game, orderings: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """An estimate that adds up to the total, and its standard error. Each order is paired with its reverse."""
    random, count = np.random.default_rng(seed), game.players
    drawn = np.array([random.permutation(count) for _ in range((orderings + 1) // 2)])
    arrival = np.stack([drawn, count - 1 - drawn], axis=1).reshape(-1, count)
    present = arrival[:, None, :] < np.arange(count + 1)[None, :, None]
    added = np.diff(game.worth(present.reshape(-1, count)).reshape(len(arrival), count + 1), axis=1)
    pairs = np.take_along_axis(added, arrival, axis=1).reshape(-1, 2, count).mean(axis=1)
    return pairs.mean(axis=0), pairs.std(axis=0, ddof=1) / math.sqrt(len(pairs))


def nucleolus(game: Game) -> np.ndarray:
    """The split that makes the largest excess least, then the next largest, and so on (Schmeidler, 1969).

    No player gets less than its own worth. If the total is too small for that, the rule is dropped: the prenucleolus.
    """
    coalitions, worth = game.value_all()
    alone = worth[2 ** np.arange(game.players)]
    scale = np.abs(worth).max() or 1.0
    floor = alone / scale if alone.sum() <= game.total else np.full(game.players, -np.inf)
    model, shares = _least_excess(), np.full(game.players, game.total / scale)
    # Each round pins the coalitions with a positive dual, which are tight in every optimum. Those in the span of the
    # pinned ones can no longer move and drop out, so there are fewer rounds than players.
    pinned = {len(coalitions) - 1: game.total / scale}
    while len(pinned) < game.players:
        movable = np.flatnonzero(_outside_span(coalitions[list(pinned)], coalitions))
        rows = np.concatenate([list(pinned), movable])
        coalition, player = np.nonzero(coalitions[rows])
        data = {
            "coalition": rows.tolist(),
            "joins": pd.Series(1.0, pd.MultiIndex.from_arrays([rows[coalition], player])),
            "worth": pd.Series(worth[movable] / scale, movable),
            "pinned": pinned,
            "floor": dict(enumerate(floor)),
        }
        result = solve(model, data)
        if result.interrupted:
            raise KeyboardInterrupt
        if result.status != "optimal":
            raise SolverError(f"a linear program for the nucleolus ended as {result.status}.")
        shares, duals = result.value("share").sort_index().to_numpy(), result.dual("excess_limit")
        for row in duals.index[duals > 1e-7]:
            if _outside_span(coalitions[list(pinned)], coalitions[[row]])[0]:
                pinned[row] = float(coalitions[row] @ shares)
    return shares * scale


def _least_excess() -> Model:
    m = Model("least_excess")
    i, c = m.set("player"), m.set("coalition")
    joins, worth, pinned = m.param("joins", c, i), m.param("worth", c), m.param("pinned", c)
    share, excess = m.var("share", i, lower=m.param("floor", i)[i]), m.var("excess")
    paid = Sum(i, share[i], where=joins[c, i].given)
    m.constraint("excess_limit", paid + excess >= worth[c], where=worth[c].given)
    m.constraint("settled", paid == pinned[c], where=pinned[c].given)
    m.minimize(excess)
    return m


def _outside_span(basis: np.ndarray, rows: np.ndarray) -> np.ndarray:
    orthonormal, _ = np.linalg.qr(basis.T.astype(float))
    return np.abs(rows - rows @ orthonormal @ orthonormal.T).max(axis=1) > 1e-8
