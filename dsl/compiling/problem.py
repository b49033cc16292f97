"""A compiled model: sparse arrays, and the names of their rows and columns."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.assembly import Block, Products
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.families import Family, entry_name
from gridform.dsl.language.statements import Constraint
from gridform.dsl.language.symbols import Recourse

if TYPE_CHECKING:
    from gridform.dsl.compiling.uncertainty import UncertaintySet
    from gridform.dsl.reformulating.lowering import Lowered


@attrs.frozen(eq=False)
class SwitchedRows:
    """Row i, `matrix[i] @ x <= upper[i]`, holds whenever the binary column `switch[i]` equals `active[i]`.

    Otherwise it may be exceeded by `big_m[i]`, which is infinite where nothing bounds the row.
    """

    matrix: sparse.csr_array
    upper: np.ndarray
    switch: np.ndarray
    active: np.ndarray
    big_m: np.ndarray
    assumed: np.ndarray  # the user's M was taken, and it is below the one that bounds prove
    number: np.ndarray  # each row's number among `families`
    families: tuple[Family, ...]

    def take(self, rows: np.ndarray | slice) -> SwitchedRows:
        names = ("matrix", "upper", "switch", "active", "big_m", "assumed", "number")
        return attrs.evolve(self, **{name: getattr(self, name)[rows] for name in names})

    def name(self, row: int) -> str:
        return entry_name(self.families, int(self.number[row])) if self.families else f"switched row {row}"

    def as_big_m(self) -> tuple[sparse.csr_array, np.ndarray]:
        """Ordinary rows `matrix @ x <= upper` that say the same."""
        entries = np.where(self.active, self.big_m, -self.big_m), (np.arange(len(self.upper)), self.switch)
        matrix = self.matrix + sparse.csr_array(entries, shape=self.matrix.shape)
        return matrix, self.upper + np.where(self.active, self.big_m, 0.0)


@attrs.frozen(eq=False, kw_only=True)
class CompiledFollower:
    """Where a follower lies in the arrays, for solving it again."""

    members: Family
    place: str
    maximize: bool
    objective: Block  # a row per member
    columns: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    rows: np.ndarray
    duals: np.ndarray  # the column of each row's dual
    lower_duals: np.ndarray  # for each of its columns, the column of that bound's multiplier, or -1
    upper_duals: np.ndarray
    dual_rows: np.ndarray  # stationarity, and the signs of the duals
    switches: np.ndarray  # the columns that choose the sides of its pairs

    def strong_duality(self, problem: Problem) -> slice:
        """The rows that say it, if the problem has them."""
        name = f"{self.members.name}.strong_duality"
        return next((family.span for family in problem.rows.values() if family.name == name), slice(0))

    def others(self, problem: Problem) -> np.ndarray:
        """The columns that are data to it: those in its rows, and those that multiply its own in its objective."""
        seen = [problem.matrix[self.rows].indices]
        for _, one, other, _ in self.objective.products:
            seen += [one[np.isin(other, self.columns)], other[np.isin(one, self.columns)]]
        return np.setdiff1d(np.concatenate(seen), self.columns)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Problem:
    """Minimise or maximise `cost @ x + offset` for `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    Those attributes, with `maximize`, `integer` and `size`, are public. Quadratic terms and the rows of either-or
    pairs are held apart from them, in attributes that may change between releases.
    """

    cost: np.ndarray
    offset: float
    maximize: bool
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    objective_products: Products | None = None
    row_products: Products | None = None
    switched: SwitchedRows | None = None
    switched_as_compiled: SwitchedRows | None = None  # while it is `switched`, `lowered.groups` say the same
    uncertainty: UncertaintySet | None = None  # already accounted for in the rows; kept for checking
    followers: tuple[CompiledFollower, ...] = ()
    weighs_risk: bool = False  # some CVaR is in force with this data
    is_relaxed: bool = False  # the user asked for no integrality, so its points need not solve the model
    lowered: Lowered | None = None  # what the arrays were compiled from; None for arrays that a method made
    context: Context
    rows: dict[Constraint, Family]

    @property
    def size(self) -> dict[str, int]:
        """The counts of variables, integer variables, constraints and nonzero coefficients."""
        switched = sparse.csr_array((0, 0)) if self.switched is None else self.switched.matrix
        return {
            "variables": len(self.cost),
            "integer_variables": int((self.integer & (self.lower != self.upper)).sum()),
            "constraints": int(self.matrix.shape[0] + switched.shape[0]),
            "nonzeros": int(self.matrix.nnz + switched.nnz + switched.shape[0]),
        }

    @property
    def is_two_stage(self) -> bool:
        """If so, the uncertain entries are the last columns, and the arrays describe one scenario."""
        return self.lowered is not None and any(isinstance(symbol, Recourse) for symbol in self.context.columns)

    def column_name(self, column: int) -> str:
        return entry_name(list(self.context.columns.values()), column) if self.lowered else f"column {column}"

    def row_name(self, row: int) -> str:
        is_named = self.lowered and row < max((family.stop for family in self.rows.values()), default=0)
        return entry_name(list(self.rows.values()), row) if is_named else f"row {row}"

    def __repr__(self) -> str:
        counts = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in self.size.items())
        return f"<Problem {self.context.model.name!r}: {counts}>"
