"""What passes between a search by cuts and the workers that keep its parts loaded: plain arrays, as in a task."""

from __future__ import annotations

import attrs
import numpy as np

from gridform.solvers.backends.task import Rows


@attrs.frozen(eq=False, kw_only=True)
class Part:
    """An LP to minimise, whose rows are moved by the linking columns: `lower <= A x + T y <= upper`."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    rows: Rows
    link_rows: np.ndarray  # these three are the entries of T
    link_columns: np.ndarray
    link_values: np.ndarray
    basis: np.ndarray | None = None


@attrs.frozen(eq=False, kw_only=True)
class Trial:
    """Asks for some parts' answers at one point. The worker keeps these parts under `name`, and drops any others."""

    name: str
    point: np.ndarray
    numbers: tuple[int, ...]
    to_load: dict[int, Part]

    def dismissal(self) -> Trial:
        return attrs.evolve(self, numbers=(), to_load={})


@attrs.frozen(eq=False, kw_only=True)
class Reply:
    """`value + slope @ (y - point)` is at most the part's cost at any y, as its rows' `duals` prove.

    Without `x` the part is infeasible at the point, and the same expression is at most zero wherever it is feasible.
    """

    value: float
    slope: np.ndarray
    duals: np.ndarray
    x: np.ndarray | None = None
    basis: np.ndarray | None = None


@attrs.frozen(eq=False)
class Replies:
    """Of the parts that the worker has. `failure` says why one of them gave no cut."""

    by_number: dict[int, Reply]
    failure: str = ""
