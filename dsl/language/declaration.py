"""What every named part of a model carries."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Required, SupportsIndex, TypedDict, cast

import attrs

from gridform.dsl.language.nodes import Node, stepping_stones

if TYPE_CHECKING:
    from gridform.dsl.language.model import SymbolicModel


class Notes(TypedDict, total=False):
    """The optional descriptions that every declaration takes."""

    doc: str
    unit: str
    symbol: str
    tag: str


class Header(TypedDict, total=False):
    """The fields that every declaration has. It also carries the `Notes` that were given."""

    name: Required[str]
    model: SymbolicModel
    place: str


@attrs.define(eq=False, repr=False, kw_only=True)
class Declaration(Node):
    name: str
    model: SymbolicModel | None = None
    place: str = ""  # file and line, for errors found once there is data
    doc: str = ""
    unit: str = ""
    symbol: str = ""  # LaTeX
    tag: str = ""  # the equation's number in its paper

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        make, arguments, fields = cast(tuple, object.__reduce_ex__(self, max(int(protocol), 2)))[:3]
        formulas = [value for value in fields.values() if isinstance(value, Node)]
        return make, arguments, {"": stepping_stones(formulas)} | fields
