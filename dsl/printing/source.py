"""A formula in the notation of a model file, for errors and the Python prompt."""

from __future__ import annotations

from gridform.dsl.language import conditions as c
from gridform.dsl.language import expressions as e
from gridform.dsl.language import indices as i
from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.forms import Curve, TailMean
from gridform.dsl.language.nodes import Node
from gridform.dsl.language.symbols import MapReference, Reference

_MOST_TERMS = 8


def source(node: Node) -> str:
    if isinstance(node, Declaration):
        return node.name
    match node:
        case Reference() | MapReference():
            return f"{node.symbol.name}[{_listed(node.keys)}]" if node.keys else node.symbol.name
        case c.Condition():
            return _condition(node)
        case i.Index():
            return _index(node)
    return _expression(node)


def _expression(node: Node) -> str:
    match node:
        case e.Number():
            return f"{node.value:.12g}"
        case e.Add():
            terms = [source(term) for term in node.terms[:_MOST_TERMS]] + ["..."] * (node.count > _MOST_TERMS)
            return " ".join(terms[:1] + [f"- {t[1:]}" if t.startswith("-") else f"+ {t}" for t in terms[1:]]) or "0"
        case e.Product() if node.left is e.MINUS_ONE:
            return f"-{_tight(node.right, e.Add)}"
        case e.Product():
            return f"{_tight(node.left, e.Add)} * {_tight(node.right, e.Add)}"
        case e.Quotient():
            return f"{_tight(node.left, e.Add)} / {_tight(node.right, e.Add, e.Product, e.Quotient)}"
        case e.Power():
            base, exponent = (_tight(side, e.Add, e.Product, e.Quotient, e.Power) for side in (node.left, node.right))
            return f"({base}) ** {exponent}" if base.startswith("-") else f"{base} ** {exponent}"
        case e.Function():
            return f"{'abs' if node.name == 'abs' else node.name.title()}({_listed(node.arguments)})"
        case e.Reduce():
            where = "" if node.where is c.ALWAYS else f", where={source(node.where)}"
            empty = "" if node.empty is None else f", empty={source(node.empty)}"
            return f"{node.name.title()}({_over(node.indices)}, {source(node.body)}{where}{empty})"
        case e.Choice() if isinstance(node.condition, c.Inside):
            return f"{source(node.then)}.otherwise({source(node.otherwise)})"
        case e.Choice():
            return f"If({_listed((node.condition, node.then, node.otherwise))})"
        case TailMean():
            return f"CVaR({_listed((*node.indices, node.body, node.confidence))})"
        case Curve():
            over = f", over={node.point.name}" * bool(node.point.name)
            return f"Piecewise({_listed((node.argument, node.xs, node.ys))}{over})"
        case i.Listed():
            shown = [f"{number:g}" for number in node.numbers[:_MOST_TERMS]]
            return f"[{', '.join(shown + ['...'] * (len(node.numbers) > _MOST_TERMS))}]"
        case i.Position():
            return f"{_tight(node.index, i.Shift)}.position"
        case i.LabelValue():
            return f"{_tight(node.index, i.Shift)}.value"
        case i.Size():
            return f"{node.of.name}.size"
    return f"{type(node).__name__}({_listed(tuple(node.parts()))})"


def _index(node: i.Index) -> str:
    match node:
        case i.Label():
            return repr(node.label)
        case i.End():
            return f"{node.of.name}.{'last' if node.last else 'first'}"
        case i.Shift():
            steps = _tight(node.steps, e.Add)
            back = steps.startswith("-")
            if node.cyclic:
                return f"{_tight(node.base, i.Shift)}.{'lag' if back else 'lead'}({steps[back:]}, cyclic=True)"
            return f"{source(node.base)} {'-' if back else '+'} {steps[back:]}"
    return node.root.name


def _condition(node: c.Condition) -> str:
    match node:
        case c.Comparison() | c.IndexComparison():
            return f"{source(node.left)} {node.operator} {source(node.right)}"
        case c.Member():
            return f"{node.of.name}[{_listed(node.keys)}]"
        case c.Given():
            return f"{source(node.reference)}.given"
        case c.AllOf():
            return " & ".join(f"({source(part)})" for part in node.conditions) or "True"
        case c.AnyOf():
            return " | ".join(f"({source(part)})" for part in node.conditions) or "False"
        case c.Not():
            return f"~({source(node.condition)})"
        case c.Some():
            return f"Exists({_over(node.indices)}, {source(node.where)})"
    return f"{type(node).__name__}({_listed(tuple(node.parts()))})"


def _listed(nodes: tuple[Node, ...]) -> str:
    return ", ".join(map(source, nodes))


def _over(indices: tuple[i.Set, ...]) -> str:
    return indices[0].name if len(indices) == 1 else f"({_listed(indices)})"


def _tight(node: Node, *loose: type) -> str:
    return f"({source(node)})" if isinstance(node, loose) else source(node)
