"""A case as a folder: case.toml, any number of tidy tables and at most one MATPOWER network."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gridform.dsl.cases.delimited import read_sheet, read_text
from gridform.dsl.cases.matpower import read_network
from gridform.dsl.cases.objects import ObjectReader
from gridform.dsl.cases.problems import Problems, warn
from gridform.dsl.cases.schema import Schema
from gridform.dsl.cases.supplied import Supplied
from gridform.dsl.cases.tidy import Table, read_table
from gridform.dsl.errors import DataError

_SETTINGS = "case.toml"
_TABLES = (".csv", ".tsv")
_NETWORK = ".m"
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SAVE_AS_CSV = "Save each sheet as a CSV file in the case's folder."


def read_settings(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The contents of the folder's case.toml, or {} if it has none."""
    file = _settings_file(_files(path))
    return _parse_toml(read_text(file), file) if file else {}


def read_folder(path: str | os.PathLike[str], schema: Schema, ignore: Sequence[str], problems: Problems) -> Supplied:
    files = _files(path)
    settings = _settings_file(files)
    tables = [file for file in files if file.suffix.lower() in _TABLES]
    workbooks = [file for file in files if file.suffix.lower() in _WORKBOOKS]
    networks = [file for file in files if file.suffix.lower() == _NETWORK]
    if len(networks) > 1:
        raise DataError(
            f"a case has one .m file, and this folder has {len(networks)}, such as {networks[0].name!r} and "
            f"{networks[1].name!r}. Keep one, or give that file's own path as the case.",
            os.fspath(path),
        )
    if not tables and not settings and not networks:
        hint = f" Workbooks are not read. {_SAVE_AS_CSV}" if workbooks else ""
        raise DataError(f"this folder is not a case: it has no CSV file and no {_SETTINGS}.{hint}", os.fspath(path))
    for file in workbooks:
        warn(f"workbooks are not read. {_SAVE_AS_CSV}", str(file))
    for file in files:
        if file is not settings and ".toml" in map(str.lower, file.suffixes) and not settings:
            warn(f"this file is not read. Settings belong in {_SETTINGS}.", str(file))

    supplied = Supplied()
    if settings:
        with problems.collecting():
            text = read_text(settings)
            reader = ObjectReader(schema, supplied, problems, untyped=True)
            for name, value in _parse_toml(text, settings).items():
                reader.entry(name, value, ignore, _place_of(name, text, settings))
    for file in tables:
        with problems.collecting(str(file)):
            sheet = read_sheet(file, lambda heading: schema.column(heading) is not None)
            if sheet is None:
                warn("the file is empty.", str(file))
            else:
                table = Table(file.stem, str(file), sheet.headings, sheet.columns, sheet.lines, sheet.separator)
                read_table(table, schema, supplied, problems)
    for file in networks:  # last, since it gives way to some of what the tables say
        try:
            read_network(file, schema, supplied, problems)
        except DataError as error:
            problems.add(error.message, error.place or str(file))
            problems.raise_any()  # without the network, every label in the tables would be reported too
    return supplied


def _files(path: str | os.PathLike[str]) -> list[Path]:
    folder, place = Path(path), os.fspath(path)
    if not place:
        raise DataError("the case's path is empty. Give the folder that holds its tables.")
    try:
        if folder.is_file() and folder.suffix.lower() == _NETWORK:
            return [folder]
        if folder.is_file() and folder.suffix.lower() in _WORKBOOKS:
            raise DataError(f"a workbook cannot be read as a case. {_SAVE_AS_CSV}", place)
        if folder.is_file():
            raise DataError(f"a case is a folder, and this is a file. Did you mean {str(folder.parent)!r}?", place)
        return sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")) and not file.is_dir())
    except FileNotFoundError:
        if folder.suffix.lower() == _NETWORK:
            raise DataError("there is no such file. Give the path of a MATPOWER case.", place) from None
        raise DataError("there is no such folder. A case is a folder of CSV files.", place) from None
    except OSError as error:
        raise DataError(f"cannot read the folder: {error.strerror}.", place) from None


def _settings_file(files: list[Path]) -> Path | None:
    return max((file for file in files if file.name.lower() == _SETTINGS), default=None)


def _parse_toml(text: str, file: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        fault, _, where = str(error).partition(" (at ")
        raise DataError(
            f'this is not valid TOML: {fault}. Write each setting once, as name = 1.5 or name = "text".',
            f"{file}, {where.rstrip(')')}",
        ) from None


def _place_of(name: str, text: str, file: Path) -> str:
    match = re.search(rf"""^[ \t]*\[?["']?{re.escape(name)}["']?[ \t]*[=.\]]""", text, re.MULTILINE)
    return f"{file}, line {text.count(chr(10), 0, match.start()) + 1}" if match else str(file)
