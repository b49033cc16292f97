import math
import subprocess
import sys

import pytest

from gridform.dsl import DataError, GridformWarning, Model
from gridform.dsl.cases.readers.from_folder import read_settings

PLAIN = "generator,cost\nSüd,20.5\ngas,1234\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace("ü", "u\u0308"),
        "sep=;\ngenerator;cost\nSüd;20.5\ngas;1234",
        "generator;cost\nSüd;20,5\ngas;1.234,0\n",
        'generator,cost\nSüd,"20,5"\ngas,1 234\n',
        'generator,cost\nSüd,20.5\ngas,"1,234.0"\n',
        " Cost ($/MWh) , GENERATOR \n20.5 , Süd \n1.234e3,gas\n",
        "\n,generator,,cost,\n,,,,\n,Süd,,20.5,\n\n,gas,,1234,\n",
        "Generator\n" + PLAIN,
        PLAIN.replace("cost\n", "cost\n,$/MWh\n"),
        PLAIN.replace("cost\n", "cost\n[-],[$/MWh]\n"),
        "Plants, as of May\n\n" + PLAIN,
    ],
)
def test_every_way_of_saving_gives_the_same_values(m, folder, read, content):
    assert read(m, folder(plants=content))["cost"] == {"Süd": 20.5, "gas": 1234}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('generator,cost\na,"1,234"\n', ["row 2, column 2", "'cost' at generator 'a'", "1.234 or 1234"]),
        ("generator;cost\na;1.234\n", ["1.234 or 1234"]),
        ("generator;cost;capacity\na;1.234;0,5\n", ["1,234 or 1234"]),
        ("generator;cost\na;1.5\nb;2,5\n", ["row 2", "decimal mark"]),
        ("Title\n\ngenerator,cost\n\na,NaN\n", ["row 5, column 2", "not a number"]),
        ('generator,cost\n"a\nb",1\nc,1_0\n', ["row 4", "'1_0'"]),
        ("generator,cost\na,n/a\nb,1\n", ["row 2", "not a number"]),
        ("period,demand\n1,n/a\n2,1\n", ["row 2", "not a number"]),
        ("generator,cost\na,5%\n", ["not a number"]),
        ("generator,cost\na,1,5\n", ["row 2", "3 cells"]),
        ("generator,cost,\na,1,5\n", ["row 2", "3 cells"]),
        ("generator,cost,capacity\na,1\n", ["row 2", "2 cells"]),
        ('generator,cost\n"a,1\nb,2\n', ["row 2", "quotation"]),
        ("generator,cost\n,1\n", ["row 2, column 1", "blank"]),
        ("generator,cost\na,1\nb,2\na,3\n", ["row 4", "'a' is given twice, first in row 2"]),
        ("period,demand\n1,1\n01,2\n", ["row 3", "twice"]),
        ("generator,cost,Cost\na,1,2\n", ["two columns"]),
        ("generator,capacity\na,-1\n", ["row 2, column 2", "at least 0"]),
        ("generator,perod,output\na,1,1\n", ["'output' needs", "Did you mean 'period'?"]),
        ("generator,growth\na,1\n", ["case.toml"]),
        ("cost\n1\n", ["no key column"]),
        (b"PK\x03\x04", ["workbook"]),
    ],
)
def test_bad_tables_are_refused_with_their_place(m, folder, refusal, content, expected):
    text = refusal(m, folder(plants=content))
    assert [part for part in ["plants.csv", *expected] if part not in text] == []


def test_a_proven_decimal_mark_settles_three_decimals(m, folder, read):
    assert read(m, folder(a="generator;cost\na;1,234\nb;0,5\n"))["cost"] == {"a": 1.234, "b": 0.5}
    assert read(m, folder(a="generator;cost\na;1.234\nb;0.5\n"))["cost"] == {"a": 1.234, "b": 0.5}


def test_blanks_infinity_booleans_and_null_like_labels(m, folder, read):
    data = read(m, folder(a="generator,cost\nNA,\nnull,inf\nnan,TRUE\n"))
    assert data["generator"] == ["NA", "null", "nan"]
    assert data["cost"] == {"null": math.inf, "nan": 1}


def test_problems_of_several_files_come_together_and_are_capped(m, folder, refusal):
    text = refusal(m, folder(a="generator,cost\na,x\n", b="generator,period,output\nb,1,1\n", case="growth = nan"))
    assert len(text.splitlines()) == 3
    assert "case.toml, line 1" in text and "'b' is not a member" in text
    assert len(refusal(m, folder(**{f"f{k}": "generator,cost\na\n" for k in range(60)})).splitlines()) == 51


def test_a_parameter_is_given_once(m, folder, refusal):
    text = refusal(m, folder(a="generator,cost\na,1\n", case="cost = 2"))
    assert "a.csv" in text and "case.toml" in text


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a": "generator,cots\na,1\n"}, r"a\.csv.*Did you mean 'cost'"),
        ({"a": "generatr\na\n"}, "Did you mean 'generator'"),
        ({"a": "generator,capacity (kW)\na,1\n"}, "is in MW, not 'kW'"),
        ({"a": "generator,cost\na,1\nTotal,1\n"}, "row 3.*totals"),
        ({"a": "generator,capacity\n,kW\na,1\n"}, "is in MW, not 'kW'"),
        ({"a": ""}, "empty"),
        ({"a": "generator\nуголь\n".encode("cp1251")}, "Save it as UTF-8"),
        ({"a": "period\n2\n1\n1O\n"}, "'1O' is not a number"),
        ({"case": "grwoth = 2"}, "Did you mean 'growth'"),
    ],
)
def test_doubtful_input_draws_a_warning(m, folder, read, files, message):
    with pytest.warns(GridformWarning, match=message):
        read(m, folder(**files))


def test_other_variants_are_built_only_for_unknown_names(m, folder, read):
    other = Model()
    other.param("size", other.set("store"))
    other.param("ramp", other.set("generator"))
    other.param("voltage")
    case = folder(a="generator,cost,ramp\na,1,2\n", b="store,period,size\ns,9,1\n", case='voltage = 1\nstage = "x"')
    data = read(m, case, other_variants=lambda: [other], ignore=["stage"])
    assert data == {"generator": ["a"], "period": [], "cost": {"a": 1}}
    assert read(m, folder(a=PLAIN), other_variants=lambda: pytest.fail("not needed"))["cost"]


def test_case_toml_gives_members_single_values_and_tables(m, folder, read):
    case = folder(case='\ufeffgenerator = ["b", "a"]\ncost = 3\n[demand]\n10 = 1\n9 = 2\n')
    assert read(m, case) == {"generator": ["b", "a"], "period": [9, 10], "cost": 3, "demand": {9: 2, 10: 1}}
    assert read_settings(case)["cost"] == 3
    assert read_settings(folder(a=PLAIN)) == {}
    with pytest.raises(DataError, match=r"case\.toml, line 2"):
        read_settings(folder(case="a = 1\nb = 1,5\n"))


def test_which_files_are_read(m, folder, read, refusal):
    case = folder()
    assert "no CSV file" in refusal(m, case)
    assert "no such folder" in refusal(m, case / "absent")
    for name in ("A.CSV", ".hidden.csv", "~$A.csv", "book.xls"):
        (case / name).write_text(PLAIN, encoding="utf-8")
    assert "this is a file" in refusal(m, case / "A.CSV")
    assert "workbook" in refusal(m, case / "book.xls")
    with pytest.warns(GridformWarning, match=r"book\.xls"):
        assert len(read(m, case)["cost"]) == 2


def test_files_and_dicts_do_not_import_pandas(folder):
    script = f"""
import sys
from gridform.dsl import Model
from gridform.dsl.cases.binding import bind
m = Model()
m.param("cost", m.set("generator"))
bind(m, {str(folder(a=PLAIN))!r}, range_of=None)
bind(m, dict(cost=dict(a=1)), range_of=None)
sys.exit("pandas" in sys.modules or "openpyxl" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
