from datetime import datetime

import pytest

from gridform.dsl import GridformWarning, Model


@pytest.mark.parametrize(
    ("name", "cells", "members"),
    [
        ("period", "10 9 01 2.5", [1, 2.5, 9, 10]),
        ("period", "2024-01-02 2024-01-01T05:00", [datetime(2024, 1, 1, 5), datetime(2024, 1, 2)]),
        ("period", "02/01/2024 01/02/2024", ["02/01/2024", "01/02/2024"]),
        ("period", "1E+05 2 1e-05", [0.00001, 2, 100000]),
        ("generator", "10 9", [10, 9]),
        ("generator", "007 8", ["007", "8"]),
        ("generator", "1.1 1.10", ["1.1", "1.10"]),
        ("generator", "1 hub", ["1", "hub"]),
    ],
)
def test_labels_from_files(m, folder, read, name, cells, members):
    assert read(m, folder(a="\n".join([name, *cells.split()])))[name] == members


def test_spellings_of_a_number_are_one_member(m, folder, read):
    data = read(m, folder(a="generator,period,output\na,1,1\nb,01,2\nc,1.0,3\n"))
    assert data["period"] == [1]
    assert data["output"] == {("a", 1): 1, ("b", 1): 2, ("c", 1): 3}


def test_a_listing_holds_other_tables_to_its_members(m, folder, read, refusal):
    listing = "generator,cost\ncoal,1\ngas,2\n"
    assert read(m, folder(a="generator,capacity\ngas,1\n", b=listing))["generator"] == ["coal", "gas"]
    text = refusal(m, folder(a="generator,capacity\ncola,1\n", b=listing))
    assert "a.csv, row 2" in text and "Did you mean 'coal'?" in text and "b.csv" in text


def test_text_takes_the_one_order_that_all_rows_agree_on(m, folder, read, refusal):
    head = "generator,period,output\n"
    sparse = head + "a,Feb,1\na,Mar,1\nb,Jan,1\nb,Feb,1\n"
    assert read(m, folder(a=sparse))["period"] == ["Jan", "Feb", "Mar"]
    crossed = head + "a,Jan,1\na,Feb,1\nb,Feb,1\nb,Jan,1\n"
    assert "disagree" in refusal(m, folder(a=crossed))
    assert read(m, folder(a=crossed, b="period\nFeb\nJan\n"))["period"] == ["Feb", "Jan"]
    assert "do not settle" in refusal(m, folder(a=head + "a,Jan,1\nb,Feb,1\n"))


def test_written_members_are_fixed(read, refusal):
    m = Model()
    m.param("cost", m.set("plant", members=["a", "b"]))
    assert read(m, {"cost": {"b": 1}}) == {"cost": {"b": 1}}
    assert "'c' is not a member" in refusal(m, {"cost": {"c": 1}})
    assert "'c' is not a member" in refusal(m, {"plant": ["a", "c"]})


def test_no_data_is_an_error_but_an_absent_table_is_an_empty_set(m, read, refusal):
    assert "Pass a case" in refusal(m, None)
    assert read(m, {}) == {"generator": [], "period": []}


def test_aliases_name_the_columns(folder, read, refusal):
    m = Model()
    i = m.set("city")
    m.param("distance", i, m.alias("to", i))
    assert read(m, folder(a="to,city,distance\nb,a,3\n"))["distance"] == {("a", "b"): 3}
    assert "alias" in refusal(m, folder(a="city,city,distance\nb,a,3\n"))


@pytest.fixture
def grid():
    m = Model()
    g, n = m.set("plant"), m.set("bus")
    thermal, hub = m.subset("thermal", g), m.subset("hub", n)
    m.param("fuel", thermal)
    m.param("size", m.subset("site", g, n))
    m.map("home", g, to=n)
    m.map("slack", to=hub)
    return m


def test_subsets_take_the_keys_that_have_values(grid, folder, read):
    data = read(grid, folder(a="plant,fuel,home\na,1,7\nb,,8\n", b="bus,plant,size\n8,a,1\n7,b,\n", case="slack = 8"))
    assert (data["thermal"], data["site"], data["hub"]) == (["a"], [("a", 8)], [8])
    assert data["home"] == {"a": 7, "b": 8}


def test_a_table_about_a_subset_does_not_list_the_base_set(grid, folder, read):
    assert read(grid, folder(a="plant,fuel\na,1\n", b="plant,bus,size\nb,n,1\n"))["plant"] == ["a", "b"]


def test_listed_subsets_hold_keys_and_map_values(grid, folder, read, refusal):
    assert read(grid, folder(a="bus,plant\nn,a\n", b="thermal\nb\n"))["site"] == [("a", "n")]
    assert "not a member of 'thermal'" in refusal(grid, {"thermal": ["a"], "fuel": {"b": 1}})
    assert "not a member of 'site'" in refusal(grid, {"site": [("a", 1), ("b", 2)], "size": {("a", 2): 1}})
    assert "not a member of 'hub'" in refusal(grid, {"hub": [1], "slack": 2})
    assert "not a member of 'bus'" in refusal(grid, {"bus": [1], "home": {"a": 2}})


def test_two_tuple_sets_over_the_same_sets_need_named_files(grid, folder, read, refusal):
    grid.subset("banned", grid["plant"], grid["bus"])
    assert "any of" in refusal(grid, folder(a="plant,bus\na,n\n"))
    data = read(grid, folder(banned="plant,bus\na,n\n"))
    assert (data["banned"], data["site"]) == ([("a", "n")], [])


def test_written_subset_members_join_the_base_set_unless_it_is_listed(read, refusal):
    m = Model()
    g = m.set("plant")
    m.subset("green", g, members=["wind"])
    m.param("cost", g)
    assert read(m, {"cost": {"coal": 1}})["plant"] == ["coal", "wind"]
    assert "'wind' is not a member" in refusal(m, {"plant": ["coal"]})


def test_default_tables_go_under_the_data(read):
    m = Model()
    m.param("cost", m.set("plant"), default={"a": 1, "b": 2, "c": 3})
    assert read(m, None)["cost"] == {"a": 1, "b": 2, "c": 3}
    assert read(m, {"cost": {"b": 5}}) == {"plant": ["b"], "cost": {"b": 5}}
    assert read(m, {"plant": ["a", "b"], "cost": {"b": 5}})["cost"] == {"a": 1, "b": 5}
    assert read(m, {"cost": 7})["cost"] == 7


def test_a_default_table_does_not_carry_a_subset_beyond_its_parent(read):
    m = Model()
    thermal = m.subset("thermal", m.set("plant"))
    m.param("ash", m.subset("solid", thermal), default={"a": 1, "b": 2})
    data = read(m, {"plant": ["a", "b"], "thermal": ["a"]})
    assert (data["solid"], data["ash"]) == (["a"], {"a": 1})


def test_ranges_are_asked_for_in_turn(read, refusal):
    m = Model()
    k = m.range("step", 1, m.param("count"))
    m.param("width", k)
    m.param("height", m.range("piece", 1, k.size))
    seen = []

    def range_of(declared, dataset):
        seen.append((declared.name, sorted(dataset.entries)))
        return range(1, int(dataset.entries["count"].values[0]) + 1)

    assert read(m, {"count": 2, "width": {2: 5}, "height": {1: 6}}, range_of=range_of)["height"] == {1: 6}
    assert seen == [("step", ["count"]), ("piece", ["count", "width"])]
    assert "3 is not a member" in refusal(m, {"count": 2, "width": {3: 5}}, range_of=range_of)


def test_settings_replace_values_and_leave_sets_alone(grid, read, refusal):
    data = {"size": {("a", 1): 1, ("b", 2): 2}, "hub": [1, 2], "slack": 1}
    changed = read(grid, data, settings={"size": "1.5", "slack": "2"})
    assert (changed["size"], changed["slack"], changed["site"]) == (1.5, 2, [("a", 1), ("b", 2)])
    assert "--set slack" in refusal(grid, data, settings={"slack": "3"})


def test_labels_that_differ_only_in_capitals_draw_a_warning_unless_they_are_listed():
    m = Model("twins")
    n = m.set("node")
    m.param("supply", n, default=0), m.param("demand", n, m.set("hour"), default=0)
    data = {"demand": {("n5", 1): 3, ("N5", 2): 4}}
    with pytest.warns(GridformWarning, match="'n5' and 'N5' are taken as two members of 'node'"):
        m.read(data)
    assert m.read(data | {"node": ["n5", "N5"]})["node"] == ["n5", "N5"]
