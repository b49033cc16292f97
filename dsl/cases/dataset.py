"""A case bound to a model: every label replaced by its code in its base set."""

from __future__ import annotations

import attrs
import numpy as np

from gridform.dsl.formats.origins import Origin
from gridform.dsl.language.labels import Labels


@attrs.frozen(eq=False)
class Entries:
    """The values that the data gives one parameter or map.

    `codes` has one integer array per index, all as long as `values`, and no key occurs twice. It is empty if a
    single value was given, which then stands for every entry. A map's values are codes in the base set that it maps to.
    """

    codes: tuple[np.ndarray, ...]
    values: np.ndarray
    source: str = ""  # the file, for errors
    origin: Origin | None = None
    rows: np.ndarray | None = None  # in `origin`, of the first entries; any others come from a default table

    def place(self, entry: int | None) -> str:
        """Where one entry, or with None all of them, came from."""
        if self.origin is None or self.rows is None:
            return self.source
        if entry is None:
            return self.origin.place()
        return self.origin.place(int(self.rows[entry])) if 0 <= entry < len(self.rows) else ""


@attrs.define(eq=False)
class Dataset:
    """Checked data, by declared name."""

    labels: dict[str, Labels] = attrs.field(factory=dict)  # every base set
    # Every subset and tuple set without a `where`: an array of codes per component, no member twice, in any order.
    members: dict[str, tuple[np.ndarray, ...]] = attrs.field(factory=dict)
    entries: dict[str, Entries] = attrs.field(factory=dict)  # parameters and maps that have any value
    description: str = ""
    source: str = ""  # the case's path; empty for Python objects
    # For errors, by base set: the column that lists its members, and the code in each row.
    listed: dict[str, tuple[Origin, np.ndarray]] = attrs.field(factory=dict)
