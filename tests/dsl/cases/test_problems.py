import re

import pytest

from gridform.dsl import DataError, Model
from gridform.models.blocks import dc_flow

SOUND = {
    "buses": "bus\na\nb\nc\nd\n",
    "lines": "line,from_bus,to_bus\n1,a,b\n2,b,c\n3,c,a\n4,d,c\n",
    "scenarios": "scenario,probability\nlow,0.5\nhigh,0.5\n",
    "stores": "store,efficiency,least,most\nx,0.9,0,1\ny,0.8,1,2\n",
}
FAULTS = [
    ("stores", "y,0.8", "y,1.2", r"stores\.csv, row 3, column 2 \('efficiency'\).*at most 1"),
    ("lines", "3,c,a", "3,c,z", r"lines\.csv, row 4, column 3 \('to_bus'\).*'z' is not a member"),
    ("scenarios", "high,0.5", "high,0.4", r"scenarios\.csv, column 2 \('probability'\).*do not sum to one.*0\.9"),
    ("stores", ",1,2", ",3,2", r"stores\.csv, row 3, column 3 \('least'\).*store='y'.*row 3, column 4 \('most'\)"),
    ("buses", "d\n", "d\ne\n", r"buses\.csv, row 6, column 1 \('bus'\).*island.*bus 'e' to bus 'a'"),
]


@pytest.fixture
def m():
    model = Model()
    n, l, s = model.set("bus"), model.set("line"), model.set("store")
    model.scenarios()
    model.param("efficiency", s, upper=1)
    model.require("sensible", model.param("least", s, default=9)[s] <= model.param("most", s)[s])
    ends = model.map("from_bus", l, to=n), model.map("to_bus", l, to=n)
    for prefix in ("", "second_"):
        dc_flow(model, *ends, susceptance=1, limit=1, prefix=prefix)
    return model


def problems(m, case):
    with pytest.raises(DataError) as caught:
        m.read(case)
    return str(caught.value).splitlines()


@pytest.mark.parametrize("chosen", [(0, 1, 2, 3, 4), (2, 3, 4), (0,), (1,), (2,), (3,), (4,)])
def test_every_problem_is_reported_once_with_its_place(m, folder, chosen):
    files = dict(SOUND)
    for name, old, new, _ in (FAULTS[k] for k in chosen):
        files[name] = files[name].replace(old, new)
    lines = problems(m, folder(**files))
    assert [sum(bool(re.search(FAULTS[k][3], line)) for line in lines) for k in chosen] == [1] * len(lines)


@pytest.mark.parametrize(
    "change",
    [
        {"stores": SOUND["stores"].replace("0.9,0", "0.9,none")},  # the default of 9 would break the requirement
        {"scenarios": SOUND["scenarios"] + "high,0.5\n"},
        {"scenarios": SOUND["scenarios"].replace("high,0.5", "high,half")},
    ],
)
def test_a_faulty_cell_does_not_also_fail_the_requirements_that_use_it(m, folder, change):
    assert len(problems(m, folder(**SOUND | change))) == 1


def test_networks_that_are_whole_or_have_no_lines_pass(m, folder):
    assert m.read(folder(**SOUND))["bus"] == list("abcd")
    for buses in (["a"], ["a", "b"]):
        assert m.read({"bus": buses, "scenario": [1]})["bus"] == buses
    ends = {"from_bus": {1: "a", 2: "c", 3: "d"}, "to_bus": {1: "b", 2: "d", 3: "e"}, "scenario": [1]}
    [line] = problems(m, ends)
    assert "from bus 'a', 'b' to bus 'c'" in line
