"""Small files have the shapes of real downloads and made-up numbers: each value is its period's place in the day."""

import csv
import datetime
import itertools
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from gridform.dsl import DataError, GridformWarning, Model
from gridform.dsl.cases.readers.from_folder import read_settings

SHARED = Path(__file__).resolve().parents[4] / "shared" / "data"
real = pytest.mark.skipif(not (SHARED / "raw_exports").is_dir(), reason="the real downloads are not in ../shared")
BERLIN, NEW_YORK = 'timezone = "Europe/Berlin"\n', 'timezone = "America/New_York"\n'
END, HOURLY = 'stamps = "end"\n', 'minutes = 60\ncombine = "mean"\n'


@pytest.fixture
def m():
    model = Model()
    t, z = model.set("period", ordered=True), model.set("zone")
    model.param("price", t)
    model.param("load", t)
    model.param("zonal", z, t)
    model.param("size", z)
    model.param("peak")
    return model


def day(date, zone="Europe/Berlin", minutes=60):
    """pandas knows the clock changes independently of the reader."""
    end = pd.Timestamp(date) + pd.Timedelta(days=1)
    return list(pd.date_range(date, end, freq=f"{minutes}min", tz=zone, inclusive="left"))


def counted(stamps):
    return [(stamp.isoformat(), k) for k, stamp in enumerate(stamps)]


def spelled(values):
    return [(stamp.isoformat(), value) for stamp, value in values.items()]


def smard(stamps):
    rows = [f"{s:%d.%m.%Y %H:%M};{s:%d.%m.%Y} 00:00;1.234,50;{k},00\n" for k, s in enumerate(stamps)]
    return "\ufeffDatum von;Datum bis;Preis alt [€/MWh] Original;Preis [€/MWh] Original\n" + "".join(rows)


def entsoe(stamps):
    rows = [f'"{s:%d.%m.%Y %H:%M} - {s:%d.%m.%Y} 00:00","{k}"\n' for k, s in enumerate(stamps)]
    if stamps[0].month == 3:
        rows.insert(len(stamps) // 23 * 2, f'"{stamps[0]:%d.%m.%Y} 02:00 - {stamps[0]:%d.%m.%Y} 03:00",""\n')
    return '"MTU (CET/CEST)","Preis [EUR/MWh] - BZN|XX"\n' + "".join(rows)


def omie(stamps):
    rows = [f"{s:%Y;%m;%d};{k + 1};9.125;{k};\r\n" for k, s in enumerate(stamps)]
    return "MARGINALPDBC;\r\n" + "".join(rows) + "*\r\n"


def omie_report(stamps):
    numbers = range(len(stamps))
    return (
        f"OMIE - Mercado;Fecha Emisión :01/01/2024 - 13:00;;{stamps[0]:%d/%m/%Y};Precio;;;;\n\n"
        f";{''.join(f'{k + 1};' for k in numbers)}\n"
        f"Precio español (EUR/MWh);{''.join(f'  {k},00;' for k in numbers)}\n;;;\n"
    ).encode("cp1252")


def nyiso(stamps):
    rows = [
        f"{s:%m/%d/%Y %H:%M},{z},{k + extra}\n" for k, s in enumerate(stamps) for z, extra in (("A", 0), ("B", 100))
    ]
    return "Time Stamp,Name,LBMP ($/MWHr)\n" + "".join(rows)


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("date", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize(
    ("shape", "column", "more"),
    [(smard, "Preis", BERLIN), (entsoe, "preis", BERLIN), (omie, "Spain", ""), (omie_report, "Precio español", "")],
)
def test_european_days_of_23_and_25_hours(m, folder, read, shape, column, more, date, minutes):
    stamps = day(date, minutes=minutes)
    case = folder(raw=shape(stamps), case=f'[price]\nfile = "raw.csv"\ncolumn = "{column}"\n{more}')
    assert spelled(read(m, case)["price"]) == counted(stamps)


@pytest.mark.parametrize("date", ["2024-03-10", "2024-11-03"])
def test_filters_and_key_columns(m, folder, read, date):
    stamps = day(date, "America/New_York")
    common = f'file = "raw.csv"\ncolumn = "LBMP"\ndates = "month first"\nfirst_period = 1\n{NEW_YORK}'
    toml = f'[price]\n{common}where = {{ name = "B" }}\n[zonal]\n{common}keys = {{ zone = "Name" }}\n'
    data = read(m, folder(raw=nyiso(stamps), case=toml))
    assert data["price"] == {k + 1: k + 100 for k in range(len(stamps))}
    assert data["zonal"] == {(z, k + 1): k + extra for k in range(len(stamps)) for z, extra in (("A", 0), ("B", 100))}


def test_several_files_a_range_and_newest_first(m, folder, read):
    days = {f"d{n}": day(f"2024-10-{n}") for n in (26, 27, 28)}
    files = {name: smard(stamps) for name, stamps in days.items()}
    header, *rows = files["d27"].splitlines(keepends=True)
    files["d27"] = header + "".join(reversed(rows))
    toml = f'[price]\nfile = "d*.csv"\ncolumn = "Preis"\n{BERLIN}from = 2024-10-26T23:00:00\nto = "2024-10-27"\n'
    assert spelled(read(m, folder(case=toml, **files))["price"]) == counted(days["d26"])[-1:] + counted(days["d27"])


def test_changing_the_length_of_periods(m, folder, read, refusal):
    files = {"q": smard(day("2024-10-27", minutes=15)), "h": smard(day("2024-10-27"))}
    price, load = (
        f'[{n}]\nfile = "{f}.csv"\ncolumn = "Preis"\nfirst_period = 0\n{BERLIN}'
        for n, f in (("price", "h"), ("load", "q"))
    )
    assert "periods of 15 minutes, but 'price'" in refusal(m, folder(case=price + load, **files))
    data = read(m, folder(case=price + load + 'minutes = 60\ncombine = "sum"\nscale = 2', **files))
    assert data["load"] == {k: 2 * (16 * k + 6) for k in range(25)}
    data = read(m, folder(case=price + 'minutes = 15\ncombine = "mean"\n' + load, **files))
    assert data["price"] == {k: k // 4 for k in range(100)}


def test_uneven_rows_that_mark_their_ends_are_weighted_by_time(m, folder, read, refusal):
    raw = "at,price\n" + "".join(
        f"2024/06/01 {t}:00,{v}\n" for t, v in [("00:15", 4), ("00:30", 4), ("00:36", 10), ("00:45", 20), ("01:00", 8)]
    )
    toml = f'[price]\nfile = "raw.csv"\n{END}'
    assert "row 4" in refusal(m, folder(raw=raw, case=toml))
    assert read(m, folder(raw=raw, case=toml + HOURLY))["price"] == {datetime.datetime(2024, 6, 1): pytest.approx(8)}


def test_a_file_per_member_with_a_units_row_an_hour_column_and_a_gap(m, folder, read, refusal):
    def site(hours):
        return "Id,Date,Hour,Output\n,YYYY-MM-DD,hr,kW\n" + "".join(
            f"7,2022-07-0{1 + h // 24},{h % 24},{h}\n" for h in hours
        )

    files = {"a": site(range(1, 25)), "b": site(h for h in range(1, 25) if h != 5)}
    toml = (
        '[zonal]\nfile = { x = "a.csv", y = "b.csv" }\ncolumn = "Output"\ntime = ["Date", "Hour"]\nfirst_period = 1\n'
    )
    assert 'stamps = "end"' in refusal(m, folder(case=toml, **files))
    assert "no row from 2022-07-01 04:00:00 to 2022-07-01 05:00:00" in refusal(m, folder(case=toml + END, **files))
    values = read(m, folder(case=toml + END + "fill = -1", **files))["zonal"]
    assert values == {(z, h): h for z in "xy" for h in range(1, 25)} | {("y", 5): -1}


def test_single_values_members_and_sheets(m, folder, read):
    common = 'file = "raw.xlsx"\nsheet = "years"\nfrom = 2023-01-01\nto = 2023-12-31\n'
    case = folder(case=f'[peak]\n{common}column = "Sun"\n[size]\n{common}column = {{ s = "Sun", w = "Wind" }}\n')
    book = openpyxl.Workbook()
    book.active.title = "case"
    book.active.append(["not", "ours"])
    sheet = book.create_sheet("Years")
    for row in (["Year", "Sun", "Wind"], [datetime.date(2022, 1, 1), "=1/0", 2], [datetime.date(2023, 1, 1), 3.125, 4]):
        sheet.append(row)
    book.save(case / "raw.xlsx")
    data = read(m, case)
    assert (data["peak"], data["size"]) == (3.125, {"s": 3.125, "w": 4})
    assert list(read_settings(case)) == ["peak", "size"]
    assert read(m, folder(case="[size]\nfile = 1\ncolumn = 2"))["size"] == {"file": 1, "column": 2}


AUTUMN, SPRING = day("2024-10-27"), day("2024-03-31")


@pytest.mark.parametrize(
    ("raw", "more", "expected"),
    [
        (smard(AUTUMN), "", "row 5, column 4.*is also in.*row 4.*timezone"),
        (smard(SPRING), "", "no row from 2024-03-31 02:00:00 to.*timezone"),
        (entsoe(AUTUMN), "", "daylight saving.*timezone"),
        (smard(AUTUMN[:3] + AUTUMN[4:]), BERLIN, r"no row from 2024-10-27 02:00:00\+01:00"),
        (smard(AUTUMN[:8] + AUTUMN[9:] + AUTUMN[8:9]), BERLIN, "cannot be told apart"),
        (smard(AUTUMN), BERLIN + "to = 2024-10-28", "no row from 2024-10-28 00:00"),
        (smard(AUTUMN), BERLIN + "from = 2025-01-01", "rows run from 2024-10-27"),
        (smard(AUTUMN[5:]), BERLIN + "first_period = 1", "Say with `from`"),
        (smard(AUTUMN).replace(";7,00", ";-"), BERLIN, "row 9, column 4.*no value.*fill"),
        (smard(AUTUMN), 'timezone = "Europe/Berln"', "line 1.*Did you mean 'Europe/Berlin'"),
        (smard(AUTUMN), "form = 2024-01-01", "Did you mean 'from'"),
        (smard(AUTUMN), "minutes = 60", "combine"),
        (smard(AUTUMN), 'where = { "Datum bis" = "x" }', "no row has 'x'"),
        (smard(AUTUMN).replace("Preis [", "Prize ["), "", "no column 'Preis'"),
        (smard(AUTUMN).replace(" alt", ""), "", "could be any"),
        ("at,Preis\n01/02/2024 00:00,1\n", "", "month first"),
        ("at,Preis\n2024-01-01,1\n2024-01-02,1\n2024-01-04,1\n", "", "missing after 2024-01-02"),
        (omie(AUTUMN[:-1]), "", "has 25 hours"),
    ],
    ids=itertools.count(),
)
def test_what_could_lose_double_or_shift_an_hour_is_refused(m, folder, read, raw, more, expected):
    with pytest.raises(DataError, match=expected):
        read(m, folder(raw=raw, case=f'[price]\nfile = "raw.csv"\ncolumn = "Preis"\n{more}'))


def test_a_value_in_the_skipped_hour_draws_a_warning(m, folder, read):
    case = folder(
        raw=entsoe(SPRING).replace('""', '"99"'), case=f'[price]\nfile = "raw.csv"\ncolumn = "Preis"\n{BERLIN}'
    )
    with pytest.warns(GridformWarning, match="row 4.*does not exist"):
        assert spelled(read(m, case)["price"]) == counted(SPRING)


def cells(path, separator, place, keep=lambda row: True):
    """The numbers of a column in the order of the file, read without the reader."""
    with path.open(encoding="latin-1", newline="") as file:
        texts = [
            row[place] for row in list(csv.reader(file, delimiter=separator))[1:] if len(row) > place and keep(row)
        ]
    return [float(text.replace(".", "").replace(",", ".") if "," in text else text) for text in texts if text]


def on(*prefixes):
    return lambda row: row[0].startswith(prefixes)


WEST = 'column = "LBMP"\nwhere = { Name = "WEST" }\ndates = "month first"\n' + NEW_YORK
CITY = 'column = "{} Zonal LBMP"\n' + NEW_YORK


@real
@pytest.mark.filterwarnings("ignore:.*26.03.2017 02.00' does not exist")
@pytest.mark.parametrize(
    ("pattern", "more", "first", "minutes", "count", "source"),
    [
        ("raw_exports/smard/Gro*", f'column = "Deutschland/Luxemburg"\n{BERLIN}', "2024-01-01", 60, 8784, (";", 2)),
        ("raw_exports/smard/*Erzeugung_2024*", f'column = "Wind Onshore"\n{BERLIN}', "2024-01-01", 60, 8784, (";", 5)),
        (
            "raw_exports/smard/*Viertel*",
            f'column = "Netzlast"\n{BERLIN}from = 2024-10-01',
            "2024-10-01",
            15,
            2980,
            (";", 2, lambda row: ".10." in row[0]),
        ),
        ("raw_exports/entsoe/*Prices_2019*", f'column = "Day-ahead Price"\n{BERLIN}', "2019-01-01", 60, 8760, (",", 1)),
        (
            "raw_exports/entsoe/*Prices_2017*",
            f'column = "Day-ahead Price"\n{BERLIN}',
            "2017-01-01",
            60,
            8760,
            (",", 1, lambda row: not on("26.03.2017 02")(row)),
        ),
        ("raw_exports/entsoe/Total*", f'column = "Actual Total Load"\n{BERLIN}', "2017-01-01", 15, 35040, (",", 2)),
        ("raw_exports/omie/*20240331.1", 'column = "Spain"', "2024-03-31", 60, 23, (";", 5)),
        ("raw_exports/omie/*20241027.1", 'column = "Portugal"', "2024-10-27", 60, 25, (";", 4)),
        ("raw_exports/omie/*20251026.1", 'column = "Spain"', "2025-10-26", 15, 100, (";", 5)),
        ("raw_exports/omie/*20260329.1", 'column = "Spain"', "2026-03-29", 15, 92, (";", 5)),
        ("raw_exports/nyiso/20170312*", WEST, "2017-03-12", 60, 23, (",", 3, lambda row: row[1] == "WEST")),
        ("raw_exports/nyiso/20171105*", WEST, "2017-11-05", 60, 25, (",", 3, lambda row: row[1] == "WEST")),
        ("new_york/OASIS_Day*", CITY.format("DAM"), "2024-06-01", 60, 2208, (",", 4)),
        (
            "new_york/generation/106.csv",
            f'column = "Electricity Generated"\ntime = ["Date", "Hour"]\n{END}{NEW_YORK}',
            "2022-07-01",
            60,
            744,
            (",", 3, lambda row: row[0]),
        ),
    ],
    ids=itertools.count(),
)
def test_real_downloads(m, folder, read, pattern, more, first, minutes, count, source):
    [path] = SHARED.glob(pattern)
    values = read(m, folder(case=f"[price]\nfile = '{path}'\n{more}"))["price"]
    zone = "America/New_York" if NEW_YORK in more else "Europe/Berlin"
    stamps = pd.date_range(first, periods=count, freq=f"{minutes}min", tz=zone)
    assert spelled(values) == list(zip((stamp.isoformat() for stamp in stamps), cells(path, *source), strict=True))


@real
@pytest.mark.parametrize("name", ["20200329", "20223010"])
def test_real_omie_reports(m, folder, read, name):
    path = SHARED / f"raw_exports/omie/PrecioMD_OMIE_{name}.txt"
    toml = f"[price]\nfile = '{path}'\ncolumn = 'Precio marginal en el sistema español'"
    row = path.read_bytes().splitlines()[3].split(b";")[1:-1]
    assert list(read(m, folder(case=toml))["price"].values()) == [float(cell.replace(b",", b".")) for cell in row]


@real
def test_real_end_stamps_utc_stamps_and_yearly_rows(m, folder, read):
    patterns = ("new_york/OASIS_Real*", "raw_exports/opsd/*.csv", "raw_exports/smard/Installierte*")
    rtc, opsd, yearly = (next(SHARED.glob(pattern)) for pattern in patterns)
    values = read(m, folder(case=f"[price]\nfile = '{rtc}'\n{CITY.format('RTC')}{END}to = 2024-06-01"))["price"]
    assert list(values.items()) == list(
        zip(day("2024-06-01", "America/New_York", 15), cells(rtc, ",", 3), strict=False)
    )
    toml = f"[load]\nfile = '{opsd}'\ncolumn = 'DE_load_actual_entsoe_transparency'\n"
    toml += f"from = 2018-10-28\nto = 2018-10-28\n{BERLIN}"
    toml += f"[peak]\nfile = '{yearly}'\ncolumn = 'Biomasse'\nfrom = 2017-01-01\nto = 2017-12-31"
    data = read(m, folder(case=toml))
    assert list(data["load"].values()) == cells(opsd, ",", 2, lambda row: row[1].startswith("2018-10-28"))
    assert [data["peak"]] == cells(yearly, ";", 2, on("01.01.2017"))


@real
def test_real_five_minute_prices_as_hours(m, folder, read):
    path = SHARED / "new_york/price/20220718rt.csv"
    rows = pd.read_csv(path, parse_dates=[0], index_col=0).query("Name == 'WEST'").iloc[:, 2]
    by_second = rows.reindex(pd.date_range("2022-07-18 00:00:01", "2022-07-19", freq="s")).bfill()
    values = read(m, folder(case=f"[price]\nfile = '{path}'\n{WEST}{END}{HOURLY}"))["price"]
    assert list(values.values()) == pytest.approx(by_second.to_numpy().reshape(24, 3600).mean(axis=1))
