"""Damaged cases end in data or in an error that names a file, and no case runs code."""

import random
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest

from gridform.dsl import DataError, Model
from gridform.models.blocks import dc_flow

pytestmark = pytest.mark.filterwarnings("ignore::gridform.dsl.GridformWarning")
ROUNDS = 40
NETWORK = Path(__file__).resolve().parents[3] / "examples" / "dc_opf_case" / "three_bus.m"
FILES = {
    "case.toml": """description = "x"
growth = 1.5
[price]
file = "raw.txt"
column = "Preis"
where = { Zone = "A" }
timezone = "Europe/Berlin"
from = 2024-10-27T01:00:00
to = 2024-10-27T04:00:00
first_period = 1
minutes = 60
combine = "mean"
[other]
file = ["omie.*"]
column = { a = "Spain" }
to = "2024-10-27 04:00"
from = "2024-10-27 01:00"
first_period = 1
""",
    "raw.txt": "Zeit;Zone;Preis [€]\n" + "".join(f"27.10.2024 0{h}:00;A;1.00{h},5\n" for h in (0, 1, 2, 2, 3, 4)),
    "omie.1": "MARGINALPDBC;\n" + "".join(f"2024;10;27;{k};1.5;2;\n" for k in range(1, 26)) + "*\n",
    "plants.csv": "Title\nplant,cost (EUR),site\n,EUR,\na,1.5,1\nb,2,2\n",
    "output.csv": "period;a;b\n1;1,5;2\n2;3;4\n",
    "days.csv": "day,weight\n13.01.2024 00:00,1\n02.01.2024 00:00,2\n",
}
PIECES = [
    *",;\t\n\r\"'=.-+:/[]{}()*#%\\ \0",
    *("", "0", "-1", "24", "99", "0000", "9999", "1e999", "nan", "inf", "true", "9" * 5000, "[" * 2000, "²", "٣", "∞"),
    *("\ufeff", "sep=", "period", "plant", "output", "file", "[]", "{}", '"x"', "1,234", "0001-01-01", "+23:59", "Z"),
]


@pytest.fixture(scope="module")
def m():
    model = Model()
    g, t, n, l = model.set("plant"), model.set("period", ordered=True), model.set("bus"), model.set("line")
    model.require("cheap", model.param("cost", g, lower=0)[g] <= 50 * model.param("growth", default=1))
    model.map("site", g, to=n)
    for name, over in {"price": [t], "other": [g, t], "output": [g, t], "size": [g]}.items():
        model.param(name, *over)
    model.param("weight", model.set("day", ordered=True))
    dc_flow(model, model.map("from_bus", l, to=n), model.map("to_bus", l, to=n), susceptance=1, limit=1)
    return model


def write_workbook(path, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.create_sheet("case").append(["name", "value"])
    book.save(path)


def damaged(text, rng):
    tokens = re.findall(r"\w+|\W", text)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, other = rng.randrange(len(tokens)), rng.randrange(len(tokens))
        options = [
            [],
            [rng.choice(PIECES)],
            [tokens[at], rng.choice(PIECES)],
            [tokens[other]],
            tokens[other : other + 20],
        ]
        tokens[at : at + 1] = rng.choice(options)
    return "".join(tokens[: rng.randrange(len(tokens))] if rng.random() < 0.05 else tokens)


def damage(path, sound, rng):
    path.write_bytes(sound)
    if rng.random() < 0.15:
        at = rng.randrange(len(sound))
        path.write_bytes(sound[:at] + rng.randbytes(3) + sound[at + 3 :])
    elif path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        name = rng.choice(["xl/worksheets/sheet1.xml", "xl/worksheets/sheet2.xml", "xl/workbook.xml"])
        parts[name] = damaged(parts[name].decode(), rng).encode()
        with zipfile.ZipFile(path, "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, part)
    else:
        path.write_bytes(damaged(sound.decode(), rng).encode(rng.choice(["utf-8", "utf-8", "utf-16"])))


@pytest.mark.parametrize("name", [*FILES, "grid.m", "book.xlsx"])
def test_damaged_files_end_in_data_or_a_clear_error(m, tmp_path, name):
    for file, text in (FILES | {"grid.m": NETWORK.read_text(encoding="utf-8")}).items():
        (tmp_path / file).write_bytes(text.encode())
    if name == "book.xlsx":
        write_workbook(tmp_path / name, ["plant", "size"], ["a", 1.5], ["b", "2"])
    assert m.read(tmp_path)["price"].tolist() == [1001.5, 1002.5, 1002.5, 1003.5]
    sound, rng, refused = (tmp_path / name).read_bytes(), random.Random(name), []
    for _ in range(ROUNDS):
        damage(tmp_path / name, sound, rng)
        try:
            m.read(tmp_path)
        except DataError as error:
            refused.append(str(error))
    assert refused
    assert [text for text in refused if str(tmp_path) not in text] == []


@pytest.mark.parametrize("name", ["case.toml", "plants.csv", "book.xlsx", "grid.m", "pointer"])
def test_a_case_never_runs_code(m, tmp_path, name):
    code = f"__import__('pathlib').Path({(tmp_path / 'ran').as_posix()!r}).touch()"
    for script in ("case.py", "__init__.py", "conftest.py"):
        (tmp_path / script).write_text(code, encoding="utf-8")
    texts = {
        "case.toml": f'growth = "{code}"',
        "plants.csv": f'plant,cost\na,"{code}"\n',
        "grid.m": NETWORK.read_text(encoding="utf-8") + f"\nsystem('touch {tmp_path / 'ran'}');\n",
    }
    if name == "book.xlsx":
        write_workbook(tmp_path / name, ["plant", "size"], ["a", f"={code}"])
    elif name == "pointer":
        (tmp_path / "raw.txt").write_text(FILES["raw.txt"], encoding="utf-8")
        pointer = f'[price]\nfile = "raw.txt"\ncolumn = "Preis"\nwhere = {{ Zone = "{code}" }}'
        (tmp_path / "case.toml").write_text(pointer, encoding="utf-8")
    else:
        (tmp_path / name).write_text(texts[name], encoding="utf-8")
    with pytest.raises(DataError, match=r"not a number|no stored value|never run|no row has"):
        m.read(tmp_path)
    assert not (tmp_path / "ran").exists()
