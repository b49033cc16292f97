"""Saving a result: faults at every step, and the workbook."""

import errno
import itertools
import os
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support.small_models import two_plants

from gridform.dsl import DataError, Model
from gridform.solvers import read_result, solve
from gridform.solvers.results import csv_tables
from gridform.solvers.results.storage import check_folder, write_result
from gridform.solvers.results.workbook import MOST_CELLS


def result_with(**values):
    m = Model()
    m.minimize(sum(m.var(name, lower=value) for name, value in values.items()))
    return solve(m)


@pytest.fixture(scope="module")
def old():
    return result_with(shared=1, gone=2)


@pytest.fixture(scope="module")
def new():
    return result_with(shared=10, added=20)


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def values(folder):
    stored = read_result(folder)
    found = {name: table.iloc[0, 0] for name, table in stored.tables.items() if "cost" not in name}
    return stored.summary["objective"], found


OLD, NEW = (3, {"shared": 1, "gone": 2}), (30, {"shared": 10, "added": 20})


@pytest.mark.parametrize(
    ("owner", "step", "fault"),
    [
        (Path, "replace", KeyboardInterrupt()),
        (os, "fsync", OSError(errno.ENOSPC, "No space left on device")),
        (Path, "write_text", OSError(errno.ENOSPC, "No space left on device")),
        (Path, "write_bytes", OSError(errno.ENOSPC, "No space left on device")),
    ],
)
def test_a_fault_right_after_any_step_leaves_one_whole_result(tmp_path, monkeypatch, old, new, owner, step, fault):
    old.save(tmp_path)
    before, honest = contents(tmp_path), getattr(owner, step)
    for failing in itertools.count():
        calls = itertools.count()

        def fail_once(*arguments, calls=calls, failing=failing, **options):
            honest(*arguments, **options)
            if next(calls) == failing:
                raise fault

        with monkeypatch.context() as patch:
            patch.setattr(owner, step, fail_once)
            try:
                write_result(new, tmp_path, attachments={"report.html": b"<p>"})
            except (DataError, KeyboardInterrupt):
                if contents(tmp_path) == before:
                    continue
        break
    assert failing > 1
    assert values(tmp_path) == NEW
    assert (tmp_path / "report.html").read_bytes() == b"<p>"
    assert not list(tmp_path.glob(".*")) + list(tmp_path.glob("*gone*"))


def test_a_kill_at_any_move_is_recovered_from(tmp_path, monkeypatch, old, new):
    out, honest, states = tmp_path / "out", Path.replace, []
    old.save(out)

    def photograph(source, destination):
        states.append(shutil.copytree(out, tmp_path / str(len(states))))
        honest(source, destination)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", photograph)
        new.save(out)
    assert len(states) == 12
    for state in states:
        assert values(state) == OLD
        check_folder(shutil.copytree(state, state.with_suffix(".copy")), None, ["result.xlsx"])
        new.save(state)
        assert values(state) == NEW
        assert contents(state).keys() == contents(out).keys()


def test_the_earlier_result_survives_when_moving_it_back_fails_too(tmp_path, monkeypatch, old, new):
    old.save(tmp_path)
    honest, calls = Path.replace, itertools.count()

    def fail_from_now_on(source, destination):
        if next(calls) > 7:
            raise OSError(errno.EIO, "Input/output error")
        honest(source, destination)

    monkeypatch.setattr(Path, "replace", fail_from_now_on)
    with pytest.raises(DataError, match="Input/output"):
        new.save(tmp_path)
    assert values(tmp_path) == OLD


def saved_workbook(folder, tables):
    solve(two_plants()).extended(tables=tables, metrics={"=sum": 2.5}).save(folder)
    book = openpyxl.load_workbook(folder / "result.xlsx")
    return book, {row[0]: row[1] for row in book["Tables"].values}


def test_text_stays_text_in_the_workbook(tmp_path):
    texts = ["=1+1", "#N/A", "007", "-5", "@x", "two\nlines"]
    others = ["bell\a", np.inf, np.nan, 2**60, pd.Timestamp("2025-10-26T02:00+02:00"), 0.25]
    book, _ = saved_workbook(tmp_path, {"odd": pd.DataFrame({"=label": texts, "other": others})})
    assert [(cell.value, cell.data_type) for cell in book["odd"]["A"]] == [(text, "s") for text in ["=label", *texts]]
    stored = [cell.value for cell in book["odd"]["B"]][1:]
    assert stored == ["bell_x0007_", "inf", None, str(2**60), "2025-10-26T02:00:00+02:00", 0.25]
    assert list(book["a"].values) == [("a",), (100,)]
    facts = {row[0]: row[1] for row in book["Summary"].values}
    assert (facts["objective"], facts["verified"], facts["=sum"]) == (2500, True, 2.5)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_sheet_names_are_legal_and_distinct(tmp_path):
    names = ["x/y", "x:y", "[?*\\]", "'q'", "A", "summary", "History", "l" * 40, "l" * 41, "😀" * 31, " "]
    book, sheets = saved_workbook(tmp_path, {name: pd.DataFrame({"k": [k]}) for k, name in enumerate(names)})
    assert [book[sheets[name]]["A2"].value for name in names] == list(range(len(names)))
    assert len({title.casefold() for title in book.sheetnames} - {"history"}) == len(book.sheetnames)
    assert all(len(title.encode("utf-16-le")) <= 62 and not set(title) & set("[]:*?/\\'") for title in book.sheetnames)


def test_a_large_table_is_left_to_its_csv_file(tmp_path):
    book, sheets = saved_workbook(tmp_path, {"big": pd.DataFrame({"k": range(MOST_CELLS)})})
    assert "big" not in book.sheetnames and sheets["a"] == "a"
    assert sheets["big"] == "too large for this workbook: see big.csv"
    assert len(read_result(tmp_path).tables["big"]) == MOST_CELLS


@pytest.mark.parametrize("names", ["xnfbt", "x", "t"])
def test_a_csv_file_is_as_pandas_would_write_it(names, tmp_path, monkeypatch):
    monkeypatch.setattr(csv_tables, "_ROWS_AT_ONCE", 2)
    columns = {
        "x": [-0.0, 1e16, np.nan, 0.1 + 0.2, np.inf],
        "n": pd.array([1, None, -3, 2**60, 0], "Int64"),
        "f": np.float32([0.1, 2.7, 1e-5, np.nan, 3]),
        "b": [True, False, True, True, False],
        "t": ["a,b", 'say "é"', "two\nlines", None, ""],
    }
    table = pd.DataFrame(columns)[list(names)]
    csv_tables.write_table(table, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes() == table.to_csv(index=False, lineterminator="\r\n").encode()
