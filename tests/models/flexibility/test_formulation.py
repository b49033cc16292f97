import itertools
from typing import get_args

import pytest

from gridform.dsl import Map, NamedExpression, Parameter, Set, Uncertain, Variable
from gridform.dsl.printing.symbols import read_symbol
from gridform.models.flexibility import build
from gridform.models.flexibility.formulation import Method

OTHER_OPTIONS = [
    ("convex", "dc", "weighted"),
    ("general", "socp", "volume"),
    ("relaxed", "lindistflow", "weighted"),
    ("convex", "socp", "weighted"),
]


@pytest.mark.parametrize(("method", "options"), list(itertools.product(get_args(Method), OTHER_OPTIONS)))
def test_every_declaration_has_a_meaning_and_every_quantity_a_symbol_of_its_own(method, options):
    m = build(method, *options)
    written = [part for name, part in m._declarations.items() if "." not in name]  # not an affine rule's coefficients
    assert [part.name for part in [*written, m._objective] if not part.doc] == []
    kinds = Set | Parameter | Map | Variable | Uncertain | NamedExpression
    symbols = {part.name: part.symbol for part in written if isinstance(part, kinds)}
    assert [name for name, symbol in symbols.items() if not read_symbol(symbol)] == []
    assert len(set(symbols.values())) == len(symbols)
