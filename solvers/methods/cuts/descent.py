"""Steps by the cuts, within a box around the best point so far. Without the box they would leap between extremes.

Linderoth and Wright, Decomposition Algorithms for Stochastic Programming on a Computational Grid, 2003.
"""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from gridform.solvers.methods.cuts.asking import Asker
from gridform.solvers.methods.cuts.master import Master, Promise
from gridform.solvers.methods.method import DoesNotApply

_PATIENCE = 40  # rounds without progress, and one more for each linking column
_MOST_REFUSALS, _WIDENINGS = 150, 20
_WORTH_MOVING, _GOOD, _BAD = 1e-4, 0.5, -0.5  # shares of the promised gain


@attrs.frozen(eq=False)
class Found:
    """A point at which every part is feasible."""

    pieces: list[np.ndarray]  # the linking columns' values, and then each part's
    value: float
    size: float  # of the objective's terms

    @property
    def point(self) -> np.ndarray:
        return self.pieces[0]


class Descent:
    def __init__(self, master: Master, asker: Asker, steps: np.ndarray, on_round: Callable[[], None]) -> None:
        self.master, self.asker, self.steps, self.on_round = master, asker, steps, on_round
        self.centre: Found | None = None
        self.rounds, self.is_news = 0, True  # whether the last round gave a cut
        self._last_way = np.zeros(len(steps))

    def tried(self, point: np.ndarray) -> Found | None:
        replies, stage = self.asker.replies(point), self.master.first_stage
        self.rounds, self.is_news = self.rounds + 1, self.master.add(point, replies)
        self.on_round()
        pieces = [reply.x for reply in replies if reply.x is not None]
        if len(pieces) < len(replies):
            return None
        terms = np.concatenate([[stage.offset], stage.cost * point, [reply.value for reply in replies]])
        return Found([point, *pieces], float(terms.sum()), float(np.abs(terms).sum()))

    def begin(self, near: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        """Finds a centre."""
        self.centre, point = None, np.clip(near, lower, upper)
        activity, rows = self.master.matrix @ point, self.master.first_stage.rows
        if np.all((rows.lower <= activity + 1e-9) & (activity - 1e-9 <= rows.upper)):
            self.centre = self.tried(point)
        for _ in range(_MOST_REFUSALS):
            if self.centre is not None:
                return
            point = self._acceptable(point, lower, upper)
            self.centre = self.tried(point)
            if self.centre is None and not self.is_news:
                break
        raise DoesNotApply("no point was found that suits every part")

    def descend(self, lower: np.ndarray, upper: np.ndarray, gap: float, prunes: bool = True) -> Promise:
        """Until the cuts show the centre to be within the gap of the best point within these limits."""
        last_gain, last_value, waited = np.inf, np.inf, 0
        while (waited := waited + 1) < _PATIENCE + len(lower):
            centre = self.centre
            assert centre is not None
            enough = gap * abs(centre.value) + 1e-11 * centre.size
            promise = self.master.best(centre.point, *self._box(centre.point, lower, upper))
            if promise is None:
                raise DoesNotApply("its first stage has lost its solution to rounding")
            if (gain := centre.value - promise.value) <= enough:
                widest = self.master.best(centre.point, lower, upper)
                if widest is not None and centre.value - widest.value <= enough:
                    return widest
                self.steps = 4 * self.steps
                continue
            if gain < last_gain / 2 or last_value - centre.value > last_gain:
                last_gain, last_value, waited = gain, centre.value, 0
            self._move(centre, promise.point, self.tried(promise.point), gain)
            if self.centre is centre and not self.is_news:
                break
            if prunes and self.centre is not centre:
                self.master.drop_idle()
        raise DoesNotApply("its cuts have stalled")

    def _move(self, centre: Found, point: np.ndarray, found: Found | None, gain: float) -> None:
        """A column that keeps to one edge of the box gets more room, and one that turns round gets less."""
        if found is None:
            self.steps = 0.8 * self.steps
        elif (kept := (centre.value - found.value) / gain) > _WORTH_MOVING:
            way = np.sign(point - centre.point) * (np.abs(point - centre.point) >= 0.999 * self.steps)
            keeps_on = (way != 0) & ((kept > _GOOD) | (way == self._last_way))
            self.steps = self.steps * np.where(way * self._last_way < 0, 0.5, np.where(keeps_on, 2.0, 1.0))
            self.centre, self._last_way = found, way
        elif kept < _BAD:
            self.steps = 0.6 * self.steps

    def _acceptable(self, near: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Well clear of the refusals if it can be, since one just clear of them would draw new ones for long."""
        for margin in (1.0, 0.0):
            if (promise := self.master.best(near, *self._box(near, lower, upper), margin)) is not None:
                return promise.point
        for _ in range(_WIDENINGS):
            self.steps = 4 * self.steps
            if (promise := self.master.best(near, *self._box(near, lower, upper))) is not None:
                return promise.point
        raise DoesNotApply("no point suits every part")

    def _box(self, point: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.maximum(lower, point - self.steps), np.minimum(upper, point + self.steps)
