"""The values and duals that a sweep keeps of each point."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import attrs

from gridform.dsl.errors import DataError, GridformError, suggest
from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.registry import declarations_of
from gridform.dsl.language.statements import Constraint
from gridform.dsl.language.symbols import NamedExpression, Uncertain, Variable
from gridform.dsl.model import Model
from gridform.solvers.results.result import Result
from gridform.solvers.results.tidy_tables import tidy

if TYPE_CHECKING:
    import pandas as pd

NOT_KEPT = "Not kept:"


@attrs.frozen
class Keep:
    names: tuple[str, ...] = ()
    fix_integers: bool = False

    @classmethod
    def of(cls, asked: str | Iterable[str] | None, fix_integers: bool) -> Keep:
        listed: list[object] = [] if asked is None else [asked]
        if isinstance(asked, Iterable) and not isinstance(asked, str | Declaration):
            listed = list(asked)
        for item in listed:
            if not isinstance(item, str):
                raise DataError(f"keep takes a list of names, such as ['p', 'balance'], not {item!r:.60}.")
        names = dict.fromkeys(name.strip() for item in listed for name in str(item).split(","))
        return cls(tuple(names), bool(fix_integers))

    def __or__(self, other: Keep) -> Keep:
        return Keep(tuple(dict.fromkeys(self.names + other.names)), self.fix_integers or other.fix_integers)

    def require_in(self, variants: Iterable[Model]) -> None:
        """Each name must be in some variant. Only as many are built as it takes to find them."""
        known: set[str] = set()
        variants = iter(variants)
        for name in self.names:
            while name not in known:
                if (model := next(variants, None)) is None:
                    problem = f"the model has no variable, named expression or constraint {name!r}."
                    raise DataError(problem + suggest(name, known), "--keep")
                known |= _keepable(model)

    def tables(self, result: Result) -> tuple[dict[str, pd.DataFrame], list[str]]:
        """A tidy table for each name that this result has, and a note on each that it cannot give."""
        tables, notes = {}, []
        for name in filter(_keepable(result.model).__contains__, self.names if result.verified else ()):
            try:
                if isinstance(result.model[name], Constraint):
                    tables[name] = tidy(f"dual_{name}", result.dual(name, fix_integers=self.fix_integers))
                else:
                    tables[name] = tidy(name, result.value(name))
            except GridformError as error:
                flag = " On the command line, add --fix-integers." * ("fix_integers" in error.message)
                notes.append(f"{NOT_KEPT} {name}, since {error.message}{flag}")
        return tables, notes


def _keepable(model: Model) -> set[str]:
    kinds = Variable | Uncertain | NamedExpression | Constraint
    return {name for name, declared in declarations_of(model).items() if isinstance(declared, kinds)}
