"""What a model keeps: its declarations by name, each admitted only once it has passed the checks.

The rest of gridform gets at them through the functions here, which keeps them off the public `Model`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar, cast

from gridform.dsl.errors import ModelError, caller_place, suggest
from gridform.dsl.language import checks
from gridform.dsl.language.declaration import Declaration, Header, Notes
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.expressions import Expression
from gridform.dsl.language.nodes import Node
from gridform.dsl.language.statements import Objective
from gridform.dsl.language.symbols import Uncertain

Declared = TypeVar("Declared", bound=Declaration)


class Registry:
    def __init__(self, name: str) -> None:
        self.name = name
        self._declarations: dict[str, Declaration] = {}
        self._objective: Objective | None = None
        self._has_uncertainty = False

    def __getitem__(self, name: str | tuple[str, ...]) -> Any:
        """The declaration of that name, or of each of several names."""
        if isinstance(name, tuple):
            return tuple(self[each] for each in name)
        if name not in self._declarations:
            raise ModelError(f"model {self.name!r} declares no {name!r}.{suggest(name, self._declarations)}")
        return self._declarations[name]

    def __contains__(self, name: object) -> bool:
        return name in self._declarations

    def _holds(self, declaration: Declaration) -> bool:
        """Whether formulas of this model may use it. A copy holds what it took over, whichever model declared that."""
        if self._declarations.get(declaration.name) is declaration:
            return True
        source = getattr(declaration, "alias_of", None)
        return declaration.model is self if source is None else self._holds(source)

    def _domain(self, name: str, over: object, where: object = None) -> Domain:
        domain = Domain.of(over, where)
        checks.require_own(self, *domain.indices, domain.where)
        checks.require_bound(f"the `where` of {name!r}", domain.indices, domain.where)
        return domain

    def _data(self, value: object, domain: Domain, what: str) -> Expression | None:
        if value is None:
            return None
        formula = checks.as_data(value, what)
        checks.require_own(self, formula)
        checks.require_bound(what, domain.indices, formula)
        return formula


def declarations_of(model: Registry) -> Mapping[str, Declaration]:
    return model._declarations


def withdraw(model: Registry, name: str) -> None:
    """For a rule, which no other declaration can use."""
    del model._declarations[name]


def every(model: Registry, kind: type[Declared]) -> list[Declared]:
    """In the order of their declaration."""
    return [declared for declared in model._declarations.values() if isinstance(declared, kind)]


def objective_of(model: Registry) -> Objective | None:
    return model._objective


def has_uncertainty(model: Registry) -> bool:
    return model._has_uncertainty


def header_of(model: Registry, name: str, notes: Notes) -> Header:
    if not isinstance(name, str) or not name.strip():
        raise ModelError(f'a declaration takes its name first, as in m.var("x"), but got `{name!r}`.')
    if name in model._declarations:
        raise ModelError(f"the name {name!r} is already taken ({model._declarations[name].place}). Choose another.")
    return described(model, name, notes)


def described(model: Registry, name: str, notes: Notes) -> Header:
    for key in notes:
        if key not in Notes.__annotations__:
            known = [*Notes.__annotations__, "lower", "upper", "where", "over", "default", "members", "ordered"]
            hint = "" if key in known else suggest({"lb": "lower", "ub": "upper"}.get(key, key), known)
            raise ModelError(f"this declaration has no argument {key!r}.{hint}")
    texts = {key: str(text) for key, text in notes.items()}
    return cast(Header, {"name": name, "model": model, "place": caller_place(), **texts})


def register(model: Registry, declaration: Declared, *used: Node) -> Declared:
    checks.require_own(model, *used)
    model._declarations[declaration.name] = declaration
    model._has_uncertainty |= isinstance(declaration, Uncertain)
    return declaration


def inferred_domain(model: Registry, name: str, bodies: list[Node], over: object, where: object) -> Domain:
    checks.require_own(model, *bodies)
    domain = checks.domain_of(name, bodies, over, where)
    checks.require_own(model, *domain.indices, domain.where)
    return domain
