"""What every named part of a model carries."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypedDict

import attrs

from gridform.dsl.language.nodes import Node

if TYPE_CHECKING:
    from gridform.dsl.language.model import Model


class Notes(TypedDict, total=False):
    """The optional descriptions that every declaration takes."""

    doc: str
    unit: str
    symbol: str
    tag: str


@attrs.define(eq=False, repr=False, kw_only=True)
class Declaration(Node):
    name: str
    model: Model | None = None
    place: str = ""  # file and line, for errors found once there is data
    doc: str = ""
    unit: str = ""
    symbol: str = ""  # LaTeX
    tag: str = ""  # the equation's number in its paper
