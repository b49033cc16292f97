"""What any group of members would earn in a pool of its own."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import product
from typing import Any

import attrs
import numpy as np
import pandas as pd

from gridform.dsl import DataError, Model, ModelError
from gridform.dsl.scenarios import select
from gridform.models.der_aggregation.formulation import FORMS
from gridform.models.forms import InForm
from gridform.solvers import Result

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
    """The declared model, solved once per coalition."""

    declared: InForm
    pool: Result
    data: dict[str, Any]
    members: Sequence[Hashable]

    @cached_property
    def named(self) -> list[Hashable]:
        """The members that an edit names, so that the model cannot be read without them."""
        model, everyone = self.declared.model, set(self.members)

        def is_named(member: Hashable) -> bool:
            try:
                model.compile(select(model, self.data, "member", everyone - {member}))
            except (ModelError, DataError):
                return True
            return False

        return list(filter(is_named, self.members)) if self.declared.edits and len(everyone) > 1 else []

    def __call__(self, coalitions: np.ndarray) -> np.ndarray:
        run, model = self.declared.run, self._model()
        worths = []
        for number, coalition in enumerate(coalitions, 1):
            run.step(f"coalition {number} of {len(coalitions)}")
            inside = [member for member, joins in zip(self.members, coalition, strict=True) if joins]
            solve = f"the solve for {' + '.join(map(str, inside))}"
            try:
                result = self._solve(model, inside)
            except (ModelError, DataError) as error:
                raise Unproven(f"{solve} was refused ({error})") from error
            if result.status != "optimal":
                advice = ". Allow more time" if result.status in ("limit", "feasible") else ""
                raise Unproven(f"{solve} ended as {result.status}{advice}")
            worths.append(result.objective)
        return np.array(worths)

    def _model(self) -> Model:
        """The paper's settlement shares out its pooled optimum and does not change it."""
        if self.declared.options["formulation"] == "settlement" and not self.declared.edits:
            with suppress(ModelError):
                pooled = FORMS.declared(self.declared.run, formulation="pooled")
                return self.declared.model if pooled.edits else pooled.model
        return self.declared.model

    def _solve(self, model: Model, inside: list[Hashable]) -> Result:
        run, absent = self.declared.run, [member for member in self.named if member not in inside]
        if not absent:
            return run.solve(model, select(model, self.data, "member", inside))
        model = self.declared.without_rules_for("member", absent)
        with suppress(ModelError, DataError):
            return run.solve(model, select(model, self.data, "member", inside))
        # They are still named, so they stay in the set, with nothing to give and no bid.
        data = dict(self.data)
        for name in self.declared.parameters_over("member"):
            with suppress(DataError):  # entries that nothing needs may be missing
                data[name] = self.pool.value(name)
            if isinstance(data.get(name), pd.Series):
                data[name] = data[name].mask(data[name].index.get_level_values("member").isin(absent), 0.0)
        fixed = {"member_bid": dict.fromkeys(product(absent, data["period"]), 0)} if "member_bid" in model else None
        return run.solve(model, select(model, data, "member", [*inside, *absent]), fixed=fixed)
