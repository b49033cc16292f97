"""A model together with its data: the members of every set and the table of every parameter."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from gridform.dsl.cases.dataset import Dataset
from gridform.dsl.cases.problems import Problems
from gridform.dsl.compiling import evaluate, locate, planner
from gridform.dsl.compiling.frames import Axis, Frame
from gridform.dsl.compiling.networks import Connected
from gridform.dsl.errors import DataError, blame
from gridform.dsl.joins import KeyTable
from gridform.dsl.language.conditions import Not
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.indices import Set, TupleSet, taken_from
from gridform.dsl.language.labels import Labels, label_text
from gridform.dsl.language.nodes import walk
from gridform.dsl.language.registry import every, require_whole
from gridform.dsl.language.scoping import free_indices
from gridform.dsl.language.statements import Requirement
from gridform.dsl.language.symbols import Map, NamedExpression, Parameter, Reference, Unknown
from gridform.dsl.limits import require_room

if TYPE_CHECKING:
    from gridform.dsl.cases import Data
    from gridform.dsl.compiling.families import Family
    from gridform.dsl.language.model import SymbolicModel


@attrs.define(eq=False)
class Context:
    model: SymbolicModel
    dataset: Dataset
    columns: dict[Unknown, Family] = attrs.field(factory=dict)  # filled by the compiler
    solution: np.ndarray | None = None  # with one, formulas that hold variables have values too
    without_estimates: bool = False  # McCormick then has the value of the product itself
    tables: dict[object, KeyTable] = attrs.field(factory=dict)

    @classmethod
    def load(cls, model: SymbolicModel, data: Data) -> Context:
        """Read the data by the model's declarations and hold it to the model's requirements."""
        return cls.bind(model, data).checked()

    @classmethod
    def bind(cls, model: SymbolicModel, data: Data, **options: Any) -> Context:
        from gridform.dsl.cases.binding import bind

        require_whole(model)

        def range_of(declared: Set, so_far: Dataset) -> range:
            return cls(model, so_far)._range(declared)  # noqa: SLF001

        def unmet(sound: Dataset) -> list[DataError]:
            return cls(model, sound)._unmet(is_whole=False)  # noqa: SLF001

        return cls(model, bind(model, data, range_of=range_of, unmet=unmet, **options))

    def checked(self) -> Context:
        _raise_together(self._unmet())
        return self

    def labels(self, of: Set) -> Labels:
        """The members of the base set of `of`."""
        root = of.root
        known = self.dataset.labels
        return known[root.name] if root.labels is None else known.get(root.name, root.labels)

    def members(self, of: Set | TupleSet) -> KeyTable:
        """The members as sorted codes in their base sets."""
        if isinstance(of, Set):
            of = of.source
        if of not in self.tables:
            with blame(f"set {of.name!r}", of.place):
                self.tables[of] = self._members(of)
        return self.tables[of]

    def keys(self, symbol: Parameter | Map) -> KeyTable:
        """The keys at which the data gives an indexed parameter a value."""
        if symbol not in self.tables:
            self.tables[symbol] = KeyTable(self.dataset.entries[symbol.name].codes, self.sizes(symbol.domain.indices))
        return self.tables[symbol]

    def sizes(self, indices: Sequence[Set]) -> tuple[int, ...]:
        return tuple(len(self.labels(index)) for index in indices)

    def axis(self, index: Set) -> Axis:
        codes = self.members(index).columns[0]
        return Axis(len(codes), {index: codes}, whole=len(codes) == len(self.labels(index)))

    def frame(self, domain: Domain) -> Frame:
        return planner.restrict(self, Frame(tuple(map(self.axis, domain.indices))), [domain.where])

    def at(self, frame: Frame, mask: np.ndarray, indices: Sequence[Set]) -> str:
        """Names the first combination where `mask` holds, as in " at period=3"."""
        codes = {index: int(frame.first(mask, frame.column(index))) for index in indices if index.name}
        pairs = [f"{index.name}={self.show(index, code)}" for index, code in codes.items()]
        return " at " + ", ".join(pairs) if pairs else ""

    def show(self, index: Set, code: int) -> str:
        return label_text(self.labels(index).members[code])

    def _members(self, of: Set | TupleSet) -> KeyTable:
        if isinstance(of, Set) and of.parent is None:
            count = len(self.labels(of))
            return KeyTable((np.arange(count),), (count,))
        indices = taken_from(of)
        if of.where is None:
            columns = tuple(np.asarray(codes, dtype=np.int64) for codes in self.dataset.members[of.name])
        else:
            frame = self.frame(Domain(indices, of.where))
            columns = tuple(frame.flat(frame.column(index)) for index in indices)
        return KeyTable(columns, self.sizes(indices)).sorted

    def _range(self, declared: Set) -> range:
        with blame(f"range {declared.name!r}", declared.place):
            first, last = (float(evaluate.values(self, end, Frame())) for end in declared.ends or ())
            if not (first.is_integer() and last.is_integer()):
                raise DataError(f"the ends are {first:g} and {last:g}, but must be whole numbers.")
            require_room(int(last - first) + 1)
        return range(int(first), int(last) + 1)

    def require(self, requirement: Requirement) -> None:
        _raise_together(self._failures(requirement))

    def _unmet(self, is_whole: bool = True) -> list[DataError]:
        """Every failed requirement. One that cannot be worked out counts only if nothing else explains that."""
        found: list[DataError] = []
        obstacles: list[DataError] = []
        for requirement in every(self.model, Requirement):
            try:
                found += self._failures(requirement)
            except DataError as error:
                if is_whole and not found:
                    obstacles.append(error)
        return obstacles + found

    def _failures(self, requirement: Requirement) -> list[DataError]:
        if isinstance(requirement, Connected):
            return list(requirement.islands(self))
        with blame(f"requirement {requirement.name!r}", requirement.place):
            broken = planner.restrict(self, self.frame(requirement.domain), [Not(requirement.condition)])
        if not broken.size:
            return []
        everywhere, indices = np.ones((), dtype=bool), requirement.domain.indices
        found: dict[str, float] = {}
        places: list[str] = []
        for node in walk(requirement.condition):
            if isinstance(node, Reference):
                is_single = free_indices(node).keys() <= set(indices)
                try:
                    if is_single:
                        found[repr(node)] = broken.first(everywhere, evaluate.values(self, node, broken))
                    places += self._places(node, broken if is_single else None)
                except DataError:
                    continue  # an entry that the condition itself guards against
        others = f" and {broken.size - 1} more" * (broken.size > 1)
        values = ", ".join(f"{name} is {value:.10g}" for name, value in found.items())
        fault = requirement.fault or f"the data must meet `{requirement.condition}`, but does not"
        place, *further = [*dict.fromkeys(filter(None, places))] or [self.dataset.source or requirement.place]
        message = f"{fault}{self.at(broken, everywhere, indices)}{others}{f' ({values})' * bool(values)}."
        see = f"See also {'; '.join(further[:3])}." * bool(further)
        return [DataError(" ".join(filter(None, (message, requirement.doc, see))), place)]

    def _places(self, reference: Reference, frame: Frame | None) -> list[str]:
        """Where the case gives the value at the frame's first combination, or with no frame all the values."""
        symbol = reference.symbol
        if isinstance(symbol, NamedExpression):
            parts = [node for node in walk(symbol.body) if isinstance(node, Reference)]
            return [place for node in parts if isinstance(node.symbol, Parameter) for place in self._places(node, None)]
        given = self.dataset.entries.get(symbol.name)
        if given is None or not isinstance(symbol, Parameter):
            return []
        if frame is None or not given.codes:
            return [given.place(None if given.codes else 0)]
        rows = self.keys(symbol).locate([locate.codes(self, key, frame) for key in reference.keys])
        return [given.place(int(frame.first(np.ones((), dtype=bool), rows)))]


def _raise_together(errors: list[DataError]) -> None:
    if errors:
        problems = Problems()
        for error in errors:
            problems.add(error.message, error.place or "")
        problems.raise_any()
