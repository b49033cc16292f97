import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from gridform.dsl import GridformError
from gridform.models.sweeping import sweep

OVER = {"size": "small,large", "least": [0.5, 30]}
pytestmark = pytest.mark.filterwarnings("ignore:.*begun by gridform")


@pytest.fixture
def stored(tmp_path):
    """A format 1 folder that lacks its last point, with its model and case. Never edit or regenerate these files."""
    return Path(shutil.copytree(Path(__file__).with_name("stored"), tmp_path / "stored"))


def resume(stored, over=OVER, settings=None, **others):
    settings = settings or {"tax": 1}
    return sweep(stored / "shop.py", over, stored / "case", settings, out=stored / "version_1", jobs=1, **others)


def contents(folder):
    return {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in folder.rglob("*") if file.is_file()}


def test_a_version_1_folder_resumes(stored):
    points = stored / "version_1" / "points"
    (points / "00002.json").write_text('{"sweep": "cut sho')
    before = contents(points)
    table = resume(stored)
    assert list(table["status"]) == ["optimal", "infeasible", "optimal", "optimal"]
    assert list(table["objective"].dropna()) == [60, 120, 120]
    assert {file.name for file, now in contents(points).items() if before.get(file) != now} == {
        "00002.json",
        "00003.json",
    }
    written = pd.read_csv(stored / "version_1" / "sweep.csv")
    assert list(written.columns[:5]) == ["size", "least", "status", "objective", "verified"]
    assert written["objective"].equals(table["objective"])


def append(file, text):
    file.write_text(file.read_text() + text)


def edit_json(file, **changes):
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))


@pytest.mark.parametrize(
    ("edit", "arguments", "message"),
    [
        (lambda at: append(at / "shop.py", "LIMIT = 3\n"), {}, "another model"),
        (lambda at: append(at / "case/items.csv", "pie,4\n"), {}, "another case"),
        (None, {"settings": {"tax": 2}}, "other settings"),
        (None, {"over": OVER | {"least": [0.5, 31]}}, "other keys or values"),
        (None, {"over": dict(reversed(OVER.items()))}, "other keys or values"),
        (None, {"solver": "glop"}, "another solver"),
        (None, {"gap": 0.1}, "another gap"),
        (None, {"time_limit": 5}, "another time limit"),
        (lambda at: (at / "version_1/sweep.json").unlink(), {}, "not a sweep's folder"),
        (lambda at: (at / "version_1/sweep.json").write_text("[]"), {}, "not written by gridform"),
        (lambda at: edit_json(at / "version_1/sweep.json", format_version=2), {}, "later gridform"),
        (lambda at: edit_json(at / "version_1/points/00001.json", sweep="0"), {}, "belongs to another sweep"),
    ],
)
def test_a_foreign_folder_is_left_as_it_is(stored, edit, arguments, message):
    if edit:
        edit(stored)
    before = contents(stored / "version_1")
    with pytest.raises(GridformError, match=message):
        resume(stored, **arguments)
    assert contents(stored / "version_1") == before


def test_an_edited_neighbour_is_another_model(stored):
    append(stored / "shop.py", "def metrics(result):\n    from .rates import RATE\n    return {'rate': RATE}\n")
    (stored / "rates.py").write_text("RATE = 1\n")
    shutil.rmtree(stored / "version_1")
    assert list(resume(stored, {"least": [0]})["rate"]) == [1]
    (stored / "rates.py").write_text("RATE = 2\n")
    with pytest.raises(GridformError, match="another model"):
        resume(stored, {"least": [0]})


def test_a_refusal_says_in_the_command_s_terms_what_the_folder_holds(stored):
    with pytest.raises(GridformError) as refusal:
        resume(stored, {"least": [1]}, {"tax": 2}, time_limit=5)
    assert "other settings (tax=1)" in str(refusal.value)
    assert "(size=small,large least=0.5,30)" in str(refusal.value)
    assert "another time limit (none)" in str(refusal.value)
