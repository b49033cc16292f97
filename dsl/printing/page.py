"""What is shown of a model, ready for any format. Every string in it is plain, printable text."""

from __future__ import annotations

import attrs

from gridform.dsl.printing.pieces import Math, printable


@attrs.frozen
class Line:
    """A formula, or with no `math` a remark."""

    math: Math = ()
    name: str = attrs.field(default="", converter=printable)
    doc: str = attrs.field(default="", converter=printable)
    tag: str = attrs.field(default="", converter=printable)


@attrs.frozen
class Section:
    title: str = attrs.field(converter=printable)
    lines: list[Line] = attrs.field(factory=list)
    inner: bool = False  # it belongs to the follower above it


@attrs.frozen
class Meaning:
    """A row of the table of symbols."""

    symbol: Math
    name: str = attrs.field(converter=printable)
    kind: str
    unit: str = attrs.field(converter=printable)
    doc: str = attrs.field(converter=printable)


@attrs.frozen
class Page:
    title: str = attrs.field(converter=printable)
    doc: str = attrs.field(converter=printable)
    sections: list[Section]
    symbols: list[Meaning]
    notes: list[str]


HEADINGS = ("Symbol", "Name", "Kind", "Unit", "Meaning")
