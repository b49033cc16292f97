"""Copying, removing and declaring again. A changed model must be the one that would have been written afresh."""

import pickle
import random
import subprocess
import sys
import warnings

import pytest

from gridform import Expectation, GridformWarning, Model, ModelError, Sum, read_result, solve
from gridform.dsl.language.differences import Differences
from gridform.models.blocks import dc_flow

SHOP = """
i = m.set("item", members=["a", "b"])
value = m.param("value", i, default={"a": 3, "b": 2})
x = m.var("x", i, lower=0, upper=4)
total = m.metric("total", Sum(i, x[i]))
room = m.constraint("room", total <= 6)
m.maximize(Sum(i, value[i] * x[i]))
"""
MARKET = """
s = m.scenarios("s", members=[1, 2])
cap = m.var("cap", lower=0, upper=2)
f = m.follower("f", s)
y = f.var("y", s, lower=0, upper=9)
row = f.constraint("row", y[s] <= cap + s.value)
f.maximize(y[s])
m.maximize(Expectation(s, y[s]))
"""
ROBUST = """
u = m.uncertain("u", lower=1, upper=3)
z = m.recourse("z", lower=0, affine_in=u)
m.constraint("meet", z >= u)
m.minimize(z)
"""


class Prompt:
    def __init__(self, cell=""):
        self.m = Model()
        self.names = {"m": self.m, "Sum": Sum, "Expectation": Expectation}
        self.run(cell)

    def run(self, cell, source="<console>"):
        """Returns what it said."""
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("default", GridformWarning)
            exec(compile(cell, source, "exec"), self.names)
        return [str(warning.message) for warning in said]

    def __getitem__(self, name):
        return self.names[name]

    def optimum(self):
        return pytest.approx(solve(self.m).objective)


def test_a_copy_takes_the_same_python_variables_and_goes_its_own_way():
    shop = Prompt(SHOP)
    m, twin, x = shop.m, shop.m.copy(), shop["x"]
    twin.constraint("less", x[shop["i"]] <= 1)
    m.remove("room")
    assert (solve(twin).objective, solve(m).objective, "room" in twin, "less" in m) == (5, 20, True, False)
    for owner, other in ((m, twin), (twin, m)):
        with pytest.raises(ModelError, match="another model"):
            other.constraint("mixed", owner.var("later") <= x["a"])


def test_followers_and_blocks_of_a_copy_leave_the_original_alone():
    market = Prompt(MARKET)
    n, line = market.m.set("bus", members=[1, 2]), market.m.set("line", members=[1])
    ends = market.m.map("from", line, to=n, default=1), market.m.map("to", line, to=n, default=2)
    before, twin = market.m.copy(), market.m.copy()
    twin["f"].constraint("tight", market["y"][market["s"]] <= 1)
    dc_flow(twin, *ends, susceptance=1, limit=1)
    assert (solve(twin).objective, market.optimum()) == (1, 3.5)
    assert not Differences.between(before, market.m, every_part=True)


@pytest.mark.parametrize(
    ("cell", "name", "message"),
    [
        (SHOP, "x", "used by 'total', the objective"),
        (SHOP, "total", "used by 'room'"),
        (SHOP, "item", "used by 'value', 'x'"),
        (SHOP, "rom", "Did you mean 'room'"),
        (SHOP, 3, "takes the name"),
        (MARKET, "probability", "part of 's'"),
        (MARKET, "cap", "used by 'row'"),
        (MARKET, "f", "used by the objective"),
        (ROBUST, "u", "used by 'z'"),
    ],
)
def test_what_is_in_use_stays(cell, name, message):
    m = Prompt(cell).m
    before = m.copy()
    with pytest.raises(ModelError, match=message):
        m.remove(name)
    assert not Differences.between(before, m, every_part=True)


@pytest.mark.parametrize(
    ("cell", "names"),
    [(SHOP, "item value x total room"), (MARKET, "s cap f"), (ROBUST, "u z meet")],
)
def test_a_declaration_goes_with_all_its_parts(cell, names):
    prompt = Prompt(cell)
    optimum = prompt.optimum()
    prompt.m.remove(*names.split(), "objective")
    assert not Differences.between(Model(), prompt.m, every_part=True)
    prompt.run(cell, "model.py")
    assert solve(prompt.m).objective == optimum


def test_what_was_removed_cannot_be_used():
    m = Model()
    x = m.var("x")
    m.remove(x)
    m.var("x")
    with pytest.raises(ModelError, match=r"was removed.*m\['x'\]"):
        m.constraint("c", x <= 1)


def test_cuts_are_numbered_and_go_together():
    shop = Prompt(SHOP + "m.var('cap_2')")
    cuts = [shop.m.cut("cap", shop["total"] <= most) for most in (5, 4, 3)]
    assert ([cut.name for cut in cuts], shop.optimum()) == (["cap_1", "cap_3", "cap_4"], 9)
    shop.m.remove(cuts[-1])
    assert shop.optimum() == 12
    shop.m.remove("cap")
    assert (shop.optimum(), "cap_2" in shop.m) == (16, True)


@pytest.mark.parametrize(
    ("line", "name"), [("m.constraint('room', total <= 1)", "room"), ("m.minimize(total)", "objective")]
)
def test_in_a_file_it_is_an_error_with_a_remedy_that_works(line, name):
    shop = Prompt(SHOP)
    with pytest.raises(ModelError, match=rf"m\.remove\('{name}'\)"):
        shop.run(line, "model.py")
    shop.m.remove(name)
    assert shop.run(line, "model.py") == []


@pytest.mark.parametrize("cell", [SHOP, MARKET, ROBUST])
def test_any_line_may_be_run_again(cell):
    prompt = Prompt(cell)
    optimum = prompt.optimum()
    for line in cell.strip().splitlines() * 2:
        [said] = prompt.run(line)
        assert "replaces" in said
        assert not Differences.between(Prompt(cell).m, prompt.m, every_part=True)
    assert solve(prompt.m).objective == optimum


EDITS = {
    SHOP: [
        ('["a", "b"]', '["b", "a"]'),
        ('"a": 3', '"a": 1'),
        ("upper=4", "upper=value[i]"),
        ("lower=0", "lower=0, kind='integer'"),
        ("Sum(i, x[i])", "Sum(i, 2 * x[i])"),
        ("<= 6", "<= 5"),
        ("maximize", "minimize"),
    ],
    MARKET: [
        ("[1, 2]", "[1, 5]"),
        ("upper=2", "upper=1"),
        ("upper=9", "upper=3"),
        ("cap + ", "2 * cap + "),
        ('"f", s', '"f", s, doc="new"'),
    ],
    ROBUST: [("upper=3", "upper=4"), ("lower=0", "lower=7"), (", affine_in=u", ""), ("z >= u", "z >= 2 * u")],
}


@pytest.mark.parametrize("seed", range(30))
def test_edited_lines_give_the_edited_model_or_say_what_is_missing(seed):
    chance = random.Random(seed)
    cell = list(EDITS)[seed % 3]
    prompt, edits = Prompt(cell), EDITS[cell]
    for old, new in chance.sample(edits, len(edits)):
        lines = cell.splitlines()
        at = next(number for number, line in enumerate(lines) if old in line)
        cell = cell.replace(old, new, 1)
        [said] = prompt.run(lines[at].replace(old, new, 1))
        if "Declare again" in said:
            with pytest.raises(ModelError, match="incomplete"):
                solve(prompt.m)
            prompt.run("\n".join(lines[at + 1 :]))
        assert not Differences.between(Prompt(cell).m, prompt.m, every_part=True)
    assert solve(prompt.m).objective == Prompt(cell).optimum()


def test_python_variables_from_before_stand_for_the_new_declarations():
    shop = Prompt(SHOP + "twice = 2 * x['a']")
    [said] = shop.run("m.var('x', i, lower=0, upper=5)")
    assert "now used by 'total', 'room', the objective" in said
    assert shop.optimum() == 17
    shop.run("m.constraint('more', twice + total <= 8)")
    result = solve(shop.m)
    assert (result.objective, result.value(shop["twice"])) == pytest.approx((13, 2))
    assert result.dual(shop["room"]) == result.dual("room")


def test_what_no_longer_fits_is_named_until_it_is_dealt_with():
    shop = Prompt(SHOP + "good = m.subset('good', i, where=value[i] > 2)\nm.constraint('few', x[good] <= 1)")
    [said] = shop.run("value = m.param('value', i, default={'a': 1, 'b': 3})")
    assert said.endswith("'good', 'few'.")
    for attempt in (lambda: solve(shop.m), shop.m.show, lambda: shop.run("m.constraint('c', x[good] <= 0)")):
        with pytest.raises(ModelError, match="'good'"):
            attempt()
    shop.m.remove("good", "few")
    assert shop.optimum() == 14


@pytest.mark.parametrize(
    "line", ["m.metric('total', total + 1)", "m.var('x', i, upper=x[i])", "m.constraint('room', 3)"]
)
def test_a_failed_replacement_changes_nothing(line):
    shop = Prompt(SHOP)
    with pytest.raises(ModelError):
        shop.run(line)
    assert not Differences.between(Prompt(SHOP).m, shop.m, every_part=True)


def test_a_variable_over_an_earlier_set_is_told_from_a_slip_of_the_indices():
    shop = Prompt(SHOP + "i = m.set('item', members=['c'])")
    with pytest.raises(ModelError, match="different declarations of the set 'item'"):
        shop.run("x[i]")


def test_earlier_results_stay_as_they_were(tmp_path):
    shop = Prompt(SHOP)
    result, x, room = solve(shop.m), shop["x"], shop["room"]
    shop.run("m.remove('room')\nlater = m.expression('later', 2 * total)")
    shop.run(SHOP.replace('"b"', '"c"').replace("3", "9").replace("maximize", "minimize"))
    assert result.model is shop.m
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert each.value("x").to_dict() == {"a": 4, "b": 2}
        assert (each.dual("room"), each.data["value"].to_dict()) == (2, {"a": 3, "b": 2})
    assert (result.value(x["b"]), result.dual(room), result.value(shop["later"])) == (2, 2, 12)
    with pytest.raises(ModelError, match=r"declared after this solve.*by its name"):
        result.value(shop["x"])
    result.save(tmp_path)
    assert {"x", "dual_room"} <= set(read_result(tmp_path).tables)


def test_at_the_real_prompt_but_not_in_the_file_that_it_began_with(tmp_path):
    (tmp_path / "start.py").write_text("from gridform import Model\nm = Model()\nm.var('x')\nm.var('x')\n")
    typed = "m.var('x', lower=1)\nm.var('x', lower=2)\nprint('lower', m['x'].lower)\n"
    done = subprocess.run([sys.executable, "-i", "start.py"], input=typed, cwd=tmp_path, capture_output=True, text=True)
    assert (done.stderr.count("already taken"), done.stderr.count("'x' replaces")) == (1, 2)
    assert "lower 2" in done.stdout
