"""A formula in the notation of a model file, for errors, listings and the Python prompt."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import attrs

from gridform.dsl.language import conditions as c
from gridform.dsl.language import expressions as e
from gridform.dsl.language import indices as i
from gridform.dsl.language.batching import ListedLabel
from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.forms import Curve, TailMean
from gridform.dsl.language.nodes import Node
from gridform.dsl.language.scoping import free_indices
from gridform.dsl.language.symbols import MapReference, Reference, StandIn

_MOST_TERMS = 8
_ARITHMETIC = (e.Add, e.Product, e.Quotient, e.WholeDivision)


def source(node: Node) -> str:
    if isinstance(node, Declaration):
        return node.name
    return Printer(_MOST_TERMS).within(index for index in free_indices(node) if index.name).text(node)


@attrs.frozen(eq=False)
class Printer:
    """Writes formulas, cut off after `most` terms. `names` holds the indices in scope, no two under one name."""

    most: int | None = None
    names: dict[i.Set, str] = attrs.field(factory=dict)

    def within(self, indices: Iterable[i.Set]) -> Printer:
        names = dict(self.names)
        for index in indices:
            if index not in names:
                name = index.name or "item"  # the place in a list, which has no name of its own
                while name in names.values():
                    name += "'"
                names[index] = name
        return Printer(self.most, names)

    def text(self, node: Node) -> str:
        match node:
            case i.Set():
                return self.names.get(node, node.name)
            case Declaration():
                return node.name
            case Reference() | MapReference():
                return f"{node.symbol.name}[{self.listed(node.keys)}]" if node.keys else node.symbol.name
            case c.Condition():
                return self._condition(node)
            case i.Index():
                return self._index(node)
        return self._expression(node)

    def listed(self, nodes: Iterable[Node]) -> str:
        return ", ".join(map(self.text, nodes))

    def _expression(self, node: Node) -> str:
        text, tight = self.text, self._tight
        match node:
            case e.Number():
                return f"{node.value:.12g}"
            case e.Add():
                terms = [text(term) for term in node.terms[: self.most]]
                terms += ["..."] * (node.count > len(terms))
                signed = [f"- {term[1:]}" if term.startswith("-") else f"+ {term}" for term in terms[1:]]
                return " ".join(terms[:1] + signed) or "0"
            case e.Product() if node.left is e.MINUS_ONE:
                return f"-{tight(node.right, e.Add, e.WholeDivision)}"
            case e.Product():
                left, right = (tight(side, e.Add, e.WholeDivision) for side in node.parts())
                return f"{left} * {right}"
            case e.Quotient():
                return f"{tight(node.left, e.Add, e.WholeDivision)} / {tight(node.right, *_ARITHMETIC)}"
            case e.WholeDivision():
                whole = f"{tight(node.left, e.Add)} {node.operator} {tight(node.right, *_ARITHMETIC)}"
                return f"({whole})" if whole.startswith("-") else whole  # a sum would take the sign for its own
            case e.Power():
                base, exponent = (tight(side, *_ARITHMETIC, e.Power) for side in node.parts())
                return f"({base}) ** {exponent}" if base.startswith("-") else f"{base} ** {exponent}"
            case e.Function():
                return f"{'abs' if node.name == 'abs' else node.name.title()}({self.listed(node.arguments)})"
            case e.Reduce(name="sum", indices=()):
                return f"If({self.listed((node.where, node.body))})"
            case e.Reduce():
                inner = self.within(node.indices)
                where = "" if node.where is c.ALWAYS else f", where={inner.text(node.where)}"
                empty = "" if node.empty is None else f", empty={inner.text(node.empty)}"
                return f"{node.name.title()}({inner._over(node.indices)}, {inner.text(node.body)}{where}{empty})"
            case e.Choice() if isinstance(node.condition, c.Inside):
                return f"{text(node.then)}.otherwise({text(node.otherwise)})"
            case e.Choice():
                return f"If({self.listed((node.condition, node.then, node.otherwise))})"
            case TailMean():
                return f"CVaR({self.within(node.indices).listed((*node.indices, node.body, node.confidence))})"
            case Curve():
                inner = self.within([node.point] if node.point.name else [])
                over = f", over={inner.text(node.point)}" * bool(node.point.name)
                over += ", at_jump='upper'" * (node.at_jump == "upper")
                return f"Piecewise({inner.listed((node.argument, node.xs, node.ys))}{over})"
            case i.Listed():
                return self._item([f"{number:.12g}" for number in node.numbers], node.index)
            case i.Position():
                return f"{tight(node.index, i.Shift)}.position"
            case i.LabelValue():
                return f"{tight(node.index, i.Shift)}.value"
            case i.Size():
                return f"{node.of.name}.size"
        return f"{type(node).__name__}({self.listed(node.parts())})"

    def _index(self, node: i.Index) -> str:
        match node:
            case i.Label():
                return repr(node.label)
            case ListedLabel():
                return self._item([repr(label) for label in node.labels], node.index)
            case StandIn():
                return f"{self.text(node.entry)}.otherwise({self.text(node.member)})"
            case i.End():
                return f"{node.of.name}.{'last' if node.last else 'first'}"
            case i.Shift():
                steps, base = self._tight(node.steps, e.Add), self._tight(node.base, i.Shift)
                back = steps.startswith("-")
                if node.cyclic:
                    return f"{base}.{'lag' if back else 'lead'}({steps[back:]}, cyclic=True)"
                return f"{self.text(node.base)} {'-' if back else '+'} {steps[back:]}"
        return node.root.name

    def _condition(self, node: c.Condition) -> str:
        match node:
            case c.Comparison() | c.IndexComparison():
                return f"{self.text(node.left)} {node.operator} {self.text(node.right)}"
            case c.Member():
                return f"{node.of.name}[{self.listed(node.keys)}]"
            case c.Given():
                return f"{self.text(node.reference)}.given"
            case c.Inside():
                return f"{self.listed(key for key in node.keys if not isinstance(key, i.Set | i.Label))} exists"
            case c.AllOf():
                return " & ".join(f"({self.text(part)})" for part in node.conditions) or "True"
            case c.AnyOf():
                return " | ".join(f"({self.text(part)})" for part in node.conditions) or "False"
            case c.Not():
                return f"~({self.text(node.condition)})"
            case c.Some():
                inner = self.within(node.indices)
                return f"Exists({inner._over(node.indices)}, {inner.text(node.where)})"
        return f"{type(node).__name__}({self.listed(node.parts())})"

    def _item(self, entries: list[str], index: i.Index) -> str:
        shown = entries[: self.most]
        place = f"[{self.text(index)}]" if index in self.names else ""
        return f"[{', '.join(shown + ['...'] * (len(entries) > len(shown)))}]{place}"

    def _over(self, indices: Sequence[i.Set]) -> str:
        return self.listed(indices) if len(indices) == 1 else f"({self.listed(indices)})"

    def _tight(self, node: Node, *loose: type) -> str:
        return f"({self.text(node)})" if isinstance(node, loose) else self.text(node)
