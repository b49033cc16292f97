"""The formulations of the two bilevel papers can be read without the code around them."""

import pytest

from gridform.dsl import Map, Parameter, Set, Variable
from gridform.models import disco_bidding, storage_investment

FORMS = [
    (storage_investment, {"investor": investor, "competition": competition})
    for investor in ("welfare", "merchant", "planner", "none")
    for competition in ("perfect", "cournot")
] + [
    (disco_bidding, options)
    for options in (
        {},
        {"feeder": "pwl", "storage_stage": "day_ahead"},
        {"rt_cost": "mccormick", "storage_stage": "real_time"},
        {"stage": "clear_both"},
    )
]


@pytest.mark.parametrize(("paper", "options"), FORMS)
def test_every_declaration_has_a_meaning_and_every_quantity_a_symbol(paper, options):
    m = paper.build(**options)
    declared = [
        item for item in m._declarations.values() if not item.name.endswith((".dual", "no island", "sums to one"))
    ]
    assert [item.name for item in [*declared, m._objective] if not item.doc] == []
    assert [
        item.name for item in declared if isinstance(item, Set | Parameter | Map | Variable) and not item.symbol
    ] == []
    assert "goes unused" not in m.show(format="latex")


def test_a_followers_row_lends_its_symbol_to_its_dual():
    assert r"\rho_{m , n}" in storage_investment.build("merchant").show(format="latex")


@pytest.mark.parametrize("options", [options for paper, options in FORMS if paper is storage_investment])
def test_the_storage_market_names_its_accounts_for_every_investor(options):
    m = storage_investment.build(**options)
    by_bus = ("consumed", "producers_sales", "investors_sales", "net_import")
    assert {tuple(index.name for index in m[name].domain.indices) for name in by_bus} == {("week", "period", "bus")}
    totals = ("utility", "producers_cost", "investors_cost", "market_power", "emitted")
    assert not any(m[name].domain.indices for name in totals)
