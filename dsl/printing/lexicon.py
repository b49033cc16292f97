"""What each declaration of a page looks like, so that no two can be taken for each other."""

from __future__ import annotations

from collections.abc import Hashable

import attrs

from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.indices import Set
from gridform.dsl.language.model import SymbolicModel
from gridform.dsl.language.registry import declarations_of
from gridform.dsl.language.symbols import CovarianceFactor, Indexed
from gridform.dsl.printing.as_text import flat
from gridform.dsl.printing.pieces import PRIME, Atom, Entry, Math, name, printable, scripted
from gridform.dsl.printing.symbols import read_symbol


@attrs.define(eq=False)
class Lexicon:
    """As in a paper, two declarations may share a symbol if their indices tell them apart."""

    model: SymbolicModel
    used: dict[Declaration, None] = attrs.field(factory=dict)
    notes: dict[str, None] = attrs.field(factory=dict)
    _entries: dict[Declaration, Entry] = attrs.field(factory=dict)
    _taken: set[Hashable] = attrs.field(factory=set)

    def __attrs_post_init__(self) -> None:
        declared = [item for item in declarations_of(self.model).values() if isinstance(item, Set | Indexed)]
        for item in sorted(declared, key=lambda item: bool(item.symbol)):  # those with no symbol have no second choice
            self.entry(item)
        self.used.clear()

    def entry(self, item: Set | Indexed) -> Entry:
        self.used[item] = None
        if item not in self._entries:
            over = tuple(id(index.source) for index in item.domain.indices) if isinstance(item, Indexed) else ()
            look = read_symbol(item.symbol)
            if isinstance(item, CovarianceFactor):
                self.note(f"{item.name}, times its own transpose, is the covariance of {item.of.name}.")
            if item.symbol and not look:
                self.note(
                    f"The symbol of {item.name}, {item.symbol}, is not LaTeX that is read here, so it goes unused."
                )
            entry = Entry(printable(item.name), look if look and (look, over) not in self._taken else plain(item.name))
            while entry.name in self._taken or (entry.look, over) in self._taken:  # derived names can repeat
                entry = primed(entry)
            self._taken |= {entry.name, (entry.look, over)}
            self._entries[item] = entry
        return self._entries[item]

    def letter(self, index: Set) -> Entry:
        """An index goes by its symbol in plain text too. One that a derivation made looks like the one it copies."""
        if not index.source.name:
            return Entry("k", plain("k"))
        declared = declarations_of(self.model).get(index.name)
        look = self.entry(declared if isinstance(declared, Set) else index.source).look
        return Entry(flat(look), look)

    def note(self, text: str) -> None:
        self.notes[printable(text)] = None


def plain(text: str) -> Math:
    return (Atom("letter", text) if len(text) == 1 and text.isascii() and text.isalpha() else name(text),)


def primed(entry: Entry) -> Entry:
    return Entry(entry.name + PRIME.text, scripted(entry.look, above=(PRIME,)))
