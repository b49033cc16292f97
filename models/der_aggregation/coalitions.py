"""What any group of members would earn in a pool of its own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from gridform.dsl.scenarios import select
from gridform.solvers import Result, Study

_CELLS_AT_ONCE = 2_000_000


class Unproven(Exception):
    """A coalition's optimum was not proven, as when the time limit has run out."""


@attrs.frozen(eq=False)
class SortedOutputs:
    """Without storage or risk, profit is piecewise linear in each period's bid, so a breakpoint is optimal."""

    generation: np.ndarray  # member, period, scenario
    price_da: np.ndarray  # period, 1
    penalty: np.ndarray  # period, 1
    price_rt: np.ndarray  # period, scenario
    probability: np.ndarray

    @classmethod
    def of(cls, result: Result) -> SortedOutputs:
        probability = result.value("probability").to_numpy()
        price_da, penalty = (result.value(name).to_numpy()[:, None] for name in ("price_da", "price_penalty"))
        shape = len(price_da), len(probability)
        generation, price_rt = (result.value(name).to_numpy() for name in ("generation", "price_rt"))
        return cls(generation.reshape(-1, *shape), price_da, penalty, price_rt.reshape(shape), probability)

    def __call__(self, coalitions: np.ndarray) -> np.ndarray:
        batches = min(len(coalitions), 1 + len(coalitions) * self.price_rt.size // _CELLS_AT_ONCE)
        return np.concatenate([self._best(batch) for batch in np.array_split(coalitions, batches)])

    def _best(self, coalitions: np.ndarray) -> np.ndarray:
        output = np.tensordot(coalitions.astype(float), self.generation, axes=1)
        order = np.argsort(output, axis=-1)
        bid, weight = np.take_along_axis(output, order, axis=-1), self.probability[order]
        sale = weight * np.take_along_axis(self.price_rt[None], order, axis=-1)
        shortfall = bid * weight.cumsum(-1) - (weight * bid).cumsum(-1)
        no_bid = (sale * bid).sum(-1, keepdims=True)
        sold = no_bid - (sale * bid).cumsum(-1) - bid * (sale.sum(-1, keepdims=True) - sale.cumsum(-1))
        profit = self.price_da * self.probability.sum() * bid + sold - self.penalty * shortfall
        return np.maximum(profit.max(-1), no_bid[..., 0]).sum(-1)


@attrs.frozen(eq=False)
class Solves:
    """The model itself, solved once per coalition."""

    run: Study
    data: dict[str, Any]
    members: Sequence[Any]

    def __call__(self, coalitions: np.ndarray) -> np.ndarray:
        # Settlement shares out the pooled optimum and does not change it.
        model = (
            self.run.build(formulation="pooled") if self.run.options["formulation"] == "settlement" else self.run.model
        )
        worths = []
        for number, coalition in enumerate(coalitions, 1):
            self.run.step(f"coalition {number} of {len(coalitions)}")
            inside = [member for member, joins in zip(self.members, coalition, strict=True) if joins]
            result = self.run.solve(model, select(model, self.data, "member", inside))
            if result.status != "optimal":
                raise Unproven(f"the solve for {' + '.join(map(str, inside))} ended as {result.status}")
            worths.append(result.objective)
        return np.array(worths)
