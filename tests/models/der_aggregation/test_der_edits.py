"""An edited model is the one that is solved, shared out and valued."""

import pytest
from support.command import gridform
from support.der_cases import random_case
from support.edits import as_written, at_the_end, copied, noted, replacing, wrapped

from gridform.dsl import ModelError
from gridform.dsl.scenarios import select
from gridform.models import run
from gridform.models.catalogue import find_model
from gridform.models.der_aggregation import build
from gridform.solvers import scenario_value, solve

NAME = "der_aggregation"
DATA = random_case(2, scenarios=3)
CAP = 'm.constraint("cap", m["bid"][m["period"]] <= 2)'
AIM = 'm.maximize(m["worth"] - 15 * Sum(m["period"], m["bid"][m["period"]]))'
PAPER_EDITS = {
    "'cap'": at_the_end("pooled.py", CAP),
    "'surplus_or_shortfall'": ("pooled.py", "    m.either(", "    # m.either("),
    "'balance'": ("pooled.py", "output - alpha[t] ==", "0.5 * output - alpha[t] =="),
    "'bid'": ("pooled.py", "upper=Max(s, output)", "upper=2"),
    "the objective": (
        "pooled.py",
        "worth_to_the_pool(m, earned)",
        "worth_to_the_pool(m, earned) - 15 * Sum(t, alpha[t])",
    ),
}
COMPACT_EDITS = {
    "'cap'": at_the_end("compact.py", CAP),
    "'surplus_or_shortfall'": ("compact_blocks.py", "    m.either(", "    # m.either("),
    "'balance'": ("compact_blocks.py", "bidder.output - at.bid ==", "0.5 * bidder.output - at.bid =="),
    "'bid'": ("compact_blocks.py", "upper=highest", "upper=2"),
    "the objective": ("compact.py", "m.maximize(worth,", "m.maximize(worth - 15 * Sum(t, at.bid),"),
}
OPEN = 't, s = m["period", "scenario"]; short, sold = m["shortfall"][t, s], m["surplus"][t, s]'
AROUND = {
    "'cap'": [CAP],
    "'sells'": [OPEN, 'm.constraint("sells", sold >= 0.2 * Sum(m["member"], m["generation"][m["member"], t, s]))'],
    "'surplus_or_shortfall'": replacing("surplus_or_shortfall", ""),
    "'balance'": [OPEN, *replacing("balance", 'm.constraint("balance", 3 - m["bid"][t] == sold - short)')],
    "'bid'": ['object.__setattr__(m["bid"], "upper", 0.3 * m["bid"].upper)'],
    "the objective": ["m._objective = None", AIM],
}


def der(file, data=DATA, **settings):
    return run(file, data, settings, gap=1e-9)


def worth(model, *members, data=DATA):
    return solve(model, select(model, data, "member", members), gap=1e-9).objective


def assert_shared_as(result, model, name):
    total, first, second = worth(model, "m0", "m1"), worth(model, "m0"), worth(model, "m1")
    assert total != pytest.approx(worth(build(), "m0", "m1"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(total))
    assert result.metrics["share_m0"] == pytest.approx((total + first - second) / 2)
    assert noted(result, name, "each coalition")


@pytest.mark.parametrize("name", PAPER_EDITS)
def test_an_edit_of_the_papers_form_is_solved_by_default(tmp_path, name):
    file = copied(tmp_path, NAME, PAPER_EDITS[name])
    result = der(file)
    assert_shared_as(result, as_written(file, "pooled"), name)
    assert noted(result, "Only the printed form", name)


@pytest.mark.parametrize("name", COMPACT_EDITS)
def test_an_edit_of_the_compact_form_is_solved_whichever_is_asked_for(tmp_path, name):
    file = copied(tmp_path, NAME, COMPACT_EDITS[name])
    default, printed = der(file), der(file, form="printed")
    assert_shared_as(default, as_written(file, "compact", "pooled"), name)
    assert printed.metrics == default.metrics and noted(printed, "Only the compact form", name)


@pytest.mark.parametrize("name", AROUND)
def test_an_edit_around_build_is_solved_as_the_paper_prints_it(tmp_path, name):
    file = wrapped(tmp_path, NAME, *AROUND[name])
    assert_shared_as(der(file), find_model(file).build({"form": "printed"}), name)


def test_an_edited_settlement_is_not_valued_as_the_pool(tmp_path):
    file = wrapped(tmp_path, NAME, 'm.constraint("own", m["member_bid"][m["member", "period"]] <= 1)')
    model = find_model(file).build({"formulation": "settlement", "form": "printed"})
    assert_shared_as(der(file, formulation="settlement"), model, "'own'")


def test_the_compact_form_is_kept_only_under_rules_on_the_bids(tmp_path):
    assert "surplus_limit" not in der(wrapped(tmp_path, NAME, CAP)).model
    file = wrapped(tmp_path, NAME, *AROUND["'sells'"])
    result = der(file)
    assert noted(result, "'sells'", "solved as printed")
    # The compact form would sell and fall short at once.
    assert solve(find_model(file).build({}), DATA).objective > result.objective + 1


@pytest.mark.parametrize("formulation", ["pooled_storage", "pooled_scheduled"])
def test_with_storage_a_cap_on_bids_reaches_the_coalitions(tmp_path, formulation):
    file, data = wrapped(tmp_path, NAME, CAP), random_case(2, periods=1)
    result = der(file, data, formulation=formulation, sharing="shapley")
    model = find_model(file).build({"formulation": formulation, "form": "printed"})
    assert result.objective == pytest.approx(worth(model, "m0", "m1", data=data))
    assert result.tables["members"]["alone"]["m1"] == pytest.approx(worth(model, "m1", data=data))


def test_the_pool_with_a_cap_on_bids(tmp_path):
    who = '[m["member"]] if options.get("formulation") == "individual" else []'
    file = wrapped(tmp_path, NAME, f'm.constraint("cap", m["bid"][*({who}), m["period"]] <= 1)')
    case = find_model(NAME).cases / "default"
    pool, alone = der(file, case), der(file, case, formulation="individual")
    assert pool.metrics["pooling_gain"] == pytest.approx(pool.objective - alone.objective)
    assert pool.metrics["pooling_gain"] == pytest.approx(-157.78, abs=0.01)


def test_new_data_and_metrics_of_the_papers_form_reach_every_command(tmp_path):
    lines = 'm.constraint("cap", alpha[t] <= m.param("most", default=99))', 'm.metric("offered", Sum(t, alpha[t]))'
    file = copied(tmp_path, NAME, at_the_end("pooled.py", *lines))
    assert der(file, DATA | {"most": 1}).metrics["offered"] == pytest.approx(2)
    assert gridform("export", file, "--case", tmp_path / "case", "--out", tmp_path / "a.lp").exit_code == 0
    assert "cap" in (tmp_path / "a.lp").read_text()
    assert "offered" in der(copied(tmp_path / "other", NAME, at_the_end("pooled.py", lines[1]))).metrics


def test_different_edits_of_the_two_forms_are_named(tmp_path):
    file = copied(tmp_path, NAME, PAPER_EDITS["'cap'"], COMPACT_EDITS["'balance'"])
    assert noted(der(file), "Only the printed form adds 'cap'", "left out")
    assert noted(der(file, form="printed"), "Only the compact form changes 'balance'", "left out")


def test_of_two_rules_of_one_name_the_papers_is_solved(tmp_path):
    result = der(copied(tmp_path, NAME, PAPER_EDITS["'cap'"], at_the_end("compact.py", CAP.replace("2", "5"))))
    assert result.value("bid").max() == pytest.approx(2) and noted(result, "'cap'", "solved as printed")


def test_a_slip_in_the_papers_form_is_not_passed_over(tmp_path):
    with pytest.raises(ModelError, match="declares no 'bids'"):
        der(copied(tmp_path, NAME, at_the_end("pooled.py", CAP.replace('"bid"', '"bids"'))))


def test_an_edit_of_another_formulation_changes_nothing(tmp_path):
    result = der(copied(tmp_path, NAME, PAPER_EDITS["'cap'"]), formulation="settlement")
    installed = der(NAME, formulation="settlement")
    assert (result.metrics, result.notes) == (pytest.approx(installed.metrics), installed.notes)


@pytest.mark.parametrize(
    "rule",
    [
        'm["member_bid"]["m0", 2] >= 3',
        'm["member_bid"][i, 2] >= 3, where=i == "m0"',
        'm["member_bid"]["m0", t] + m["member_bid"]["m1", t] <= 99',
    ],
)
def test_a_rule_that_names_a_member_does_not_bind_coalitions_without_it(tmp_path, rule):
    data = random_case(2, members=3)
    file = wrapped(tmp_path, NAME, 'i, t = m["member", "period"]', f'm.constraint("own", {rule})')
    result, unedited = der(file, data, formulation="settlement"), der(NAME, data)
    members = result.tables["members"]
    assert members["share"].sum() == pytest.approx(result.objective) and noted(result, "names m0")
    assert list(members["alone"][1:]) == pytest.approx(list(unedited.tables["members"]["alone"][1:]))


def test_an_absent_member_pays_no_fee(tmp_path):
    fee = 'm.param("fee", i, default={"m0": 5, "m1": 7})[i]'
    file = wrapped(
        tmp_path,
        NAME,
        'i = m["member"]; m._objective = None',
        f'm.maximize(m["worth"] - Sum(i, {fee}) - m["fee"]["m0"])',
    )
    saved = der(NAME).tables["members"] - der(file).tables["members"]
    assert list(saved["share"]) == pytest.approx([10, 7])


def test_a_coalition_that_cannot_meet_an_edit_is_named(tmp_path):
    most = DATA["generation"].groupby(["period", "scenario"]).sum()[1].max()
    result = der(wrapped(tmp_path, NAME, f'm.constraint("contract", m["bid"][1] >= {most})'))
    assert result.status == "optimal" and "share_m0" not in result.metrics and noted(result, "ended as infeasible.")


def test_members_alone_get_no_shares_of_an_objective_that_is_not_their_sum(tmp_path):
    edit = "individual.py", "worth_to_a_member(m, earned))", "worth_to_a_member(m, earned)) - 10"
    result = der(copied(tmp_path, NAME, edit), formulation="individual")
    assert result.objective == pytest.approx(der(NAME, formulation="individual").objective - 10)
    assert "share_m0" not in result.metrics and noted(result, "the objective", "not known")


@pytest.mark.parametrize(("sign", "form"), [("<=", "printed"), (">=", "compact")])
def test_a_draft_takes_an_edit_that_builds_in_no_other_formulation(tmp_path, sign, form):
    file, data = (
        wrapped(tmp_path, NAME, f'm.constraint("own", m["member_bid"]["m0", 1] {sign} 3.5)'),
        random_case(6, periods=1),
    )
    options = {"formulation": "bilateral_storage", "form": form}
    general = solve(find_model(file).build(options | {"form": "printed"}), data, gap=1e-9)
    assert der(file, data, **options).objective == pytest.approx(general.objective)


def test_scenario_value_holds_a_new_day_ahead_decision_too(tmp_path):
    # Output is 0 or 2, and cover bought a day ahead at 4 replaces a penalty of 15. Best: bid 2 and cover it, for
    # 20 - 8 + 2. The mean plan bids 1 with no cover, for 10 + 1 - 7.5. Foresight earns 0 or 20.
    edits = [
        (
            "pooled.py",
            "    earned = Sum(t, ",
            '    cover = m.var("cover", lower=0, upper=2)\n    earned = Sum(t, -4 * cover + ',
        ),
        ("pooled.py", "output - alpha[t] ==", "output + cover - alpha[t] =="),
    ]
    data = {"generation": {"a": {1: {"low": 0, "high": 2}}}, "price_da": 10, "price_penalty": 15, "price_rt": 2}
    for risk_weight in (0, 1):
        result = der(
            copied(tmp_path / str(risk_weight), NAME, *edits), data, scenario_value=True, risk_weight=risk_weight
        )
        assert (result.metrics["vss"], result.metrics["evpi"]) == pytest.approx((14 - 3.5, 10 - 14))


def test_scenario_value_is_that_of_the_edited_model(tmp_path):
    file = wrapped(tmp_path, NAME, *AROUND["the objective"])
    general = scenario_value(solve(find_model(file).build({"form": "printed"}), DATA, gap=1e-9)).metrics
    found = der(file, scenario_value=True, risk_weight=1, sharing="none").metrics
    assert (found["vss"], found["evpi"]) == pytest.approx((general["vss"], general["evpi"]))


def test_an_edit_that_names_a_scenario_keeps_the_bid(tmp_path):
    result = der(wrapped(tmp_path, NAME, 'm.constraint("safe", m["shortfall"][1, 2] <= 0)'), scenario_value=True)
    assert result.status == "optimal" and "vss" not in result.metrics and noted(result, "'safe'", "VSS")
