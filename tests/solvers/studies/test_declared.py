"""Whatever a study returns, the answer is one of the declared model.

The shop sells up to 6 chairs at 3 and 6 tables at 5, within a budget of 8 pieces: 2 chairs and 6 tables earn 36.
"""

import json
import pickle
import textwrap

import pytest

from gridform import read_result, run

SHOP = """
import gridform
from gridform import Model

def shop(name="shop", capped=True, extra=None, chair_price=3, least=0):
    m = Model(name)
    chairs, tables = m.var("chairs", lower=least, upper=6), m.var("tables", lower=0, upper=6)
    if capped:
        m.constraint("cap", chairs + tables <= m.param("budget", default=100))
    if extra is not None:
        m.constraint("extra", tables <= extra)
    m.metric("pieces", chairs + tables)
    m.maximize(chair_price * chairs + 5 * tables)
    return m

def build(dear: bool = False):
    return shop(chair_price=7 if dear else 3)

def study(run):
"""


@pytest.fixture
def answer(tmp_path):
    def answer(body, budget=8, source=SHOP):
        (tmp_path / "shop.py").write_text(source + textwrap.indent(body, "    "))
        return run(tmp_path / "shop.py", {"budget": budget})

    return answer


STAND_INS = {
    "lacks a row": "shop(capped=False)",
    "lacks a row, under another name": "shop('quick', capped=False)",
    "has an extra row": "shop(extra=4)",
    "is infeasible": "shop(extra=-1)",
    "has another objective": "shop(chair_price=9)",
}
CLAIMS = {
    "as it is": "found",
    "bounded": "found.bounded_by(found.objective)",
    "judged": "found.judged_by(run.model, 99, 99, proven=True) if found.verified else found",
}


@pytest.mark.parametrize("claim", CLAIMS)
@pytest.mark.parametrize("stand_in", STAND_INS)
def test_a_wrong_stand_in_gives_way_to_the_declared_model(answer, stand_in, claim):
    result = answer(
        f"found = run.solve({STAND_INS[stand_in]})\nreturn ({CLAIMS[claim]}).extended(metrics={{'own': 1}})"
    )
    assert (result.status, result.objective, result.bound) == ("optimal", pytest.approx(36), pytest.approx(36))
    assert result.metrics == {"pieces": pytest.approx(8)}
    assert any("the declared one" in note for note in result.notes)


@pytest.mark.parametrize("claim", CLAIMS)
def test_a_right_stand_in_is_proven_and_keeps_what_the_study_adds(answer, claim):
    result = answer(f"found = run.solve(shop(chair_price=1))\nreturn ({CLAIMS[claim]}).extended(metrics={{'own': 1}})")
    assert (result.status, result.objective, result.bound) == ("optimal", pytest.approx(36), pytest.approx(36))
    assert result.metrics["own"] == 1 and not result.notes
    assert result.dual("cap") == pytest.approx(3)
    assert pickle.loads(pickle.dumps(result)).value("chairs") == pytest.approx(2)


@pytest.mark.parametrize("variant", ["run.build(dear=True)", "build(dear=True)"])
def test_a_study_may_choose_other_options_and_the_result_says_so(answer, variant):
    result = answer(f"return run.solve({variant})")
    assert (result.status, result.objective) == ("optimal", pytest.approx(52))
    assert "other options" in result.notes[-1] and "changes the objective" in result.notes[-1]
    judged = answer(f"return run.solve({variant}).judged_by(run.model, 52, 52, proven=True)")
    assert (judged.status, judged.objective) == ("optimal", pytest.approx(36))


def test_the_note_names_the_declaration_that_the_stand_in_lacks(answer):
    assert any("adds 'cap'" in note for note in answer("return run.solve(shop(capped=False))").notes)


def test_a_model_that_was_changed_after_it_was_built_is_a_stand_in(answer):
    result = answer("m = build()\nm.constraint('extra', m['tables'] <= 4)\nreturn run.solve(m)")
    assert (result.status, result.objective) == ("optimal", pytest.approx(36))


def test_a_feasible_stand_in_does_not_hide_that_there_is_no_solution(answer):
    result = answer("return run.solve(shop(capped=False))", budget=-1)
    assert (result.status, result.verified) == ("infeasible", False)


def test_infeasibility_is_that_of_the_declared_model(answer):
    result = answer("return run.solve(shop(extra=-1)).extended(notes=['mine'])", budget=-1)
    assert result.status == "infeasible" and "extra" not in result.model and "mine" in result.notes


@pytest.mark.parametrize("claim", ["", ".bounded_by(24)", ".bounded_by(float('nan'))"])
def test_fixed_values_prove_nothing_of_the_declared_model(answer, claim):
    result = answer(f"return run.solve(fixed={{'tables': 0}}){claim}")
    assert (result.status, result.objective) == ("feasible", pytest.approx(18))
    assert result.bound is None or any("not been checked" in note for note in result.notes)
    assert "'tables' fixed" in result.notes[-1]


def test_fixed_values_that_do_not_fit_do_not_make_the_model_infeasible(answer):
    result = answer("return run.solve(fixed={'tables': 6, 'chairs': 6})")
    assert result.status == "limit" and "infeasible" in result.notes[-1]


@pytest.mark.parametrize(("tables", "status"), [(6, "optimal"), (5, "feasible")])
def test_a_given_bound_gives_way_to_a_proven_one(answer, tables, status):
    result = answer(
        f"run.solve()\nfound = run.solve(fixed={{'tables': {tables}}})\nreturn found.bounded_by(found.objective)"
    )
    assert (result.status, result.bound) == (status, pytest.approx(36))


def test_a_bound_that_the_solution_beats_is_dropped(answer):
    result = answer("return run.solve().bounded_by(30)")
    assert (result.status, result.bound) == ("feasible", None) and "beaten" in result.notes[-1]


def test_other_data_is_pointed_out(answer):
    assert "other data" in answer("return run.solve(data={'budget': 12})").notes[-1]
    assert not answer("return run.solve(data=run.data)").notes


def test_an_unrelated_result_is_named_as_such(answer):
    result = answer("m = Model('other')\nm.maximize(m.var('z', upper=2))\nreturn run.solve(m, {})")
    assert (result.model.name, result.objective) == ("other", 2) and "'other'" in result.notes[-1]


@pytest.mark.parametrize(
    ("stand_in", "status"), [("capped=False", "error"), ("extra=4", "feasible"), ("extra=-1", "limit")]
)
def test_an_interrupted_study_claims_no_more_than_was_checked(answer, stand_in, status):
    result = answer(f"run.keep(run.solve(shop({stand_in})))\nraise KeyboardInterrupt")
    assert (result.status, result.bound, result.interrupted) == (status, None, True)


def test_what_a_shortcut_established_in_another_run_does_not_count(tmp_path):
    (tmp_path / "capped.py").write_text(
        "import gridform\n"
        "from gridform.models import flexibility\n"
        "def build():\n"
        "    m = flexibility.build(method='rectangular')\n"
        "    m.constraint('never', m['upper'][m['period']] <= -1e3)\n"
        "    return m\n"
        "def study(run):\n"
        "    return gridform.run('flexibility', run.data, {'method': 'rectangular'})\n"
    )
    case = run("flexibility", settings={"method": "outer"}).data
    assert run(tmp_path / "capped.py", case).status == "infeasible"


def test_the_method_is_stored(answer, tmp_path):
    answer("return run.solve(shop(chair_price=1))").save(tmp_path / "out")
    assert read_result(tmp_path / "out").summary["method"] == "shortcut"
    index = json.loads((tmp_path / "out/result.json").read_text())
    del index["method"]  # as in the folders of the first release
    (tmp_path / "out/result.json").write_text(json.dumps(index))
    assert read_result(tmp_path / "out").tables["chairs"].chairs[0] == pytest.approx(2)
