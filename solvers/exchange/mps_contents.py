"""What is read from an MPS file, before it becomes a model."""

import attrs


@attrs.define(eq=False)
class Mps:
    """What a file says, by its own names. `products` and `row_products` hold the factor of each product of columns."""

    name: str = ""
    maximize: bool = False
    constant: float = 0.0
    rows: dict[str, tuple[float, float]] = attrs.field(factory=dict)  # lower and upper limit
    cost: dict[str, float] = attrs.field(factory=dict)  # of every column, in order
    coefficients: dict[tuple[str, str], float] = attrs.field(factory=dict)
    lower: dict[str, float] = attrs.field(factory=dict)  # 0 if absent
    upper: dict[str, float] = attrs.field(factory=dict)  # infinite if absent
    integer: set[str] = attrs.field(factory=set)
    may_be_zero: set[str] = attrs.field(factory=set)  # semi-continuous
    products: dict[tuple[str, ...], float] = attrs.field(factory=dict)
    row_products: dict[tuple[str, ...], float] = attrs.field(factory=dict)
    switches: dict[str, tuple[str, int]] = attrs.field(factory=dict)  # by row: the column, and when the row holds
