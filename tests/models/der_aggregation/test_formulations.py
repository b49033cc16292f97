import itertools
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from support.der_cases import random_case

from gridform.dsl import DataError
from gridform.models import run
from gridform.models.der_aggregation import build
from gridform.models.der_aggregation.formulation import Formulation
from gridform.solvers import solve

DRAFTS = ["settlement_storage", "bilateral_storage", "netted_storage"]


def optimum(data, formulation, **options):
    result = solve(build(formulation, **options), data, gap=1e-9)
    assert result.status == "optimal"
    return result


def profit_of(bid, output, data, period):
    sold, short = (output - bid).clip(lower=0), (bid - output).clip(lower=0)
    return data["price_da"][period] * bid + data["price_rt"][period] * sold - data["price_penalty"][period] * short


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("formulation", ["individual", "pooled", "settlement"])
def test_without_storage_the_best_bid_is_found_by_trying_each_output(formulation, seed):
    data = random_case(seed, members=3, periods=3, scenarios=4)
    generation = data["generation"]
    if formulation == "individual":
        bidders = [generation[member] for member in data["member"]]
    else:
        bidders = [generation.groupby(["period", "scenario"]).sum()]
    best = sum(
        max(profit_of(bid, output[t], data, t) @ data["probability"] for bid in [0, *output[t]])
        for output in bidders
        for t in data["price_da"].index
    )
    assert optimum(data, formulation).objective == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_storage_against_a_search_of_whole_number_plans(seed):
    data = random_case(seed, members=1, periods=2, scenarios=2)
    size, start = int(data["storage_capacity"].iloc[0]), int(data["initial_soc"].iloc[0])

    def best_recourse(bids, s):
        best = -np.inf
        for levels in itertools.product(range(size + 1), repeat=2):
            total = 0.0
            for t, bid, before, after in zip((1, 2), bids, (start, levels[0]), levels, strict=True):
                output = data["generation"]["m0", t, s]
                net = output - bid - (after - before)
                if net > output or (net < 0 and after > before):
                    total = -np.inf
                price = data["price_rt"][t, s] if net > 0 else data["price_penalty"][t]
                total += data["price_da"][t] * bid + price * net
            best = max(best, total)
        return best

    plans = itertools.product(range(12), repeat=2)
    best = max(sum(p * best_recourse(bids, s) for s, p in data["probability"].items()) for bids in plans)
    assert optimum(data, "individual_storage").objective == pytest.approx(best)
    assert optimum(data, "pooled_storage").objective == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("formulation", get_args(Formulation))
def test_the_compact_form_has_the_printed_optimum(formulation, seed):
    data = random_case(seed) | {"risk_weight": 0.5 * (seed % 2)}
    rule = "equal" if seed == 2 else "at_most"
    printed = optimum(data, formulation, form="printed", bid_rule=rule)
    assert optimum(data, formulation, bid_rule=rule).objective == pytest.approx(printed.objective, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("form", ["compact", "printed"])
@pytest.mark.parametrize("formulation", ["settlement", *DRAFTS])
def test_trading_conserves_energy_and_never_beats_the_pool(formulation, form, seed):
    data = random_case(seed + 10, members=3 if form == "compact" else 2)
    result = optimum(data, formulation, form=form)
    value, by_time = result.value, ["period", "scenario"]
    stored = 0 * data["generation"]
    if formulation in DRAFTS:
        level = value("member_stored")
        start = data["initial_soc"].reindex(level.index, level="member")
        stored = level - level.groupby(["member", "scenario"]).shift().fillna(start)
    taken_in = data["generation"] + value("received") + value("settled_shortfall")
    given_out = value("sent") + value("settled_surplus") + stored
    assert (taken_in - given_out).sub(value("member_bid")).abs().max(skipna=False) < 1e-6
    assert (value("sent") - value("received")).groupby(by_time).sum().abs().max() < 1e-6
    pool = (data["generation"] - stored).groupby(by_time).sum() - value("surplus") + value("shortfall")
    assert pool.sub(value("bid")).abs().max(skipna=False) < 1e-6
    assert result.objective <= optimum(data, "pooled_storage" if formulation in DRAFTS else "pooled").objective + 1e-5


def test_settlement_says_who_delivers_to_whom():
    index = pd.MultiIndex.from_product([["a", "b"], [1], ["wind", "sun"]])
    data = {"generation": pd.Series([4, 0, 0, 4], index), "price_da": 10, "price_penalty": 15, "price_rt": 5}
    result = run("der_aggregation", data, {"formulation": "settlement"})
    assert result.value("trade")["a", "b", 1, "wind"] == pytest.approx(2)
    assert result.tables["deliveries"]["delivered"].to_dict() == pytest.approx({("a", "b"): 1, ("b", "a"): 1})
    assert result.metrics["pooling_gain"] == pytest.approx(40 - 2 * 10)  # alone, each earns 10 whatever it bids


def test_risk_weight_trades_expected_profit_for_cvar():
    results = [run("der_aggregation", "three_sites", {"risk_weight": w, "confidence": 0.7}, gap=1e-9) for w in (0, 5)]
    neutral, averse = (result.metrics for result in results)
    assert averse["cvar"] > neutral["cvar"]
    assert averse["expected_profit"] < neutral["expected_profit"]
    assert results[1].objective == pytest.approx(averse["expected_profit"] + 5 * averse["cvar"])


@pytest.mark.parametrize(
    ("change", "formulation", "message"),
    [
        ({"price_da": {1: 5, 2: -10}, "price_penalty": {1: 9, 2: -15}}, "pooled", "period=2.*no limit"),
        ({"initial_soc": 9}, "pooled_storage", "member='m0'"),
        ({"probability": 0.3}, "pooled", "sum to one.*0.6"),
        ({"confidence": 1}, "pooled", "confidence"),
    ],
)
def test_bad_data_is_refused_by_name(change, formulation, message):
    with pytest.raises(DataError, match=message):
        solve(build(formulation), random_case(0) | change)
