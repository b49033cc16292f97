"""A case as a folder: case.toml, any number of tables and workbooks, and at most one MATPOWER network."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gridform.dsl.cases.problems import Problems
from gridform.dsl.cases.readers.from_python import ObjectReader
from gridform.dsl.cases.readers.from_tidy_table import Table, read_table
from gridform.dsl.cases.readers.from_wide_table import read_wide
from gridform.dsl.cases.schema import Schema
from gridform.dsl.cases.supplied import Supplied
from gridform.dsl.errors import DataError, warn
from gridform.dsl.formats import workbooks
from gridform.dsl.formats.delimited import read_sheet
from gridform.dsl.formats.downloads.pointers import is_pointer, matches
from gridform.dsl.formats.settings import Setting, by_name, from_sheet, from_toml, is_settings_sheet
from gridform.dsl.formats.sheets import Sheet
from gridform.dsl.language.symbols import Parameter

_SETTINGS = "case.toml"
_TABLES = (".csv", ".tsv")
_NETWORK = ".m"
_OTHER_WORKBOOKS = (".xlsb", ".xls", ".ods")
_SAVE_AS_XLSX = "Of workbooks, only .xlsx and .xlsm are read. Save it as .xlsx."


def read_settings(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The contents of the case's case.toml and of its workbooks' sheets of settings, or {} if it has neither."""
    files = _files(path)
    toml = _settings_file(files)
    settings = from_toml(toml) if toml else []
    for file in _with_suffix(_own_files(files, settings), workbooks.SUFFIXES):
        for grid in workbooks.read_grids(file, is_settings_sheet):
            settings += from_sheet(grid)
    return {name: setting.value for name, setting in by_name(settings).items()}


def read_folder(path: str | os.PathLike[str], schema: Schema, ignore: Sequence[str], problems: Problems) -> Supplied:
    files = _files(path)
    toml = _settings_file(files)
    _check_contents(files, toml, os.fspath(path))
    supplied = Supplied()
    settings: list[Setting] = []
    with problems.collecting():
        settings += from_toml(toml) if toml else []
    files = _own_files(files, settings)
    grids: list[workbooks.Grid] = []
    for file in _with_suffix(files, workbooks.SUFFIXES):
        with problems.collecting():
            for grid in workbooks.read_grids(file):
                if is_settings_sheet(grid.name):
                    settings += from_sheet(grid)
                else:
                    grids.append(grid)
    with problems.collecting():
        reader = ObjectReader(schema, supplied, problems, untyped=True)
        pointers: list[tuple[Parameter, Setting]] = []
        for setting in by_name(settings).values():
            if isinstance(symbol := schema.inputs.get(setting.name), Parameter) and is_pointer(setting.value):
                pointers.append((symbol, setting))
            else:
                reader.entry(setting.name, setting.value, ignore, setting.place)
        if pointers:
            from gridform.dsl.cases.readers.from_download import DownloadReader

            downloads = DownloadReader(Path(path), supplied)
            for symbol, setting in pointers:
                with problems.collecting(setting.place):
                    downloads.read(symbol, setting.value, setting.place)

    def is_known(heading: str) -> bool:
        return schema.column(heading) is not None

    def read(name: str, source: str, sheet: Sheet) -> None:
        table = Table(name, source, sheet.headings, sheet.columns, sheet.lines, sheet.separator)
        if not read_wide(table, schema, supplied, problems):
            read_table(table, schema, supplied, problems)

    for file in _with_suffix(files, _TABLES):
        with problems.collecting(str(file)):
            if sheet := read_sheet(file, is_known):
                read(file.stem, str(file), sheet)
            else:
                warn("the file is empty.", str(file))
    for grid in grids:
        with problems.collecting(grid.source):
            if sheet := grid.sheet(is_known):
                read(grid.name, grid.source, sheet)
    for file in _with_suffix(files, (_NETWORK,)):  # last, since it gives way to some of what the tables say
        from gridform.dsl.cases.readers.from_matpower import read_network

        try:
            read_network(file, schema, supplied, problems)
        except DataError as error:
            problems.add(error.message, error.place or str(file))
            problems.raise_any()  # without the network, every label in the tables would be reported too
    return supplied


def _own_files(files: list[Path], settings: list[Setting]) -> list[Path]:
    """Those that no pointer names, not even a faulty one or one for another variant of the model."""
    pending = [setting.value.get("file") for setting in settings if is_pointer(setting.value)]
    taken: set[str] = set()
    while pending:
        item = pending.pop()
        if isinstance(item, str):
            taken.update(map(os.path.realpath, matches(files[0].parent, item)))
        elif isinstance(item, list | dict):
            pending += item.values() if isinstance(item, dict) else item
    return [file for file in files if not taken or os.path.realpath(file) not in taken]


def _check_contents(files: list[Path], toml: Path | None, place: str) -> None:
    networks, unread = _with_suffix(files, (_NETWORK,)), _with_suffix(files, _OTHER_WORKBOOKS)
    if len(networks) > 1:
        raise DataError(
            f"a case has one .m file, and this folder has {len(networks)}, such as {networks[0].name!r} and "
            f"{networks[1].name!r}. Keep one, or give that file's own path as the case.",
            place,
        )
    if not toml and not _with_suffix(files, (*_TABLES, *workbooks.SUFFIXES, _NETWORK)):
        hint = f" {_SAVE_AS_XLSX}" if unread else ""
        raise DataError(f"this folder is not a case: it has no CSV file, no workbook and no {_SETTINGS}.{hint}", place)
    for file in unread:
        warn(f"this file is not read. {_SAVE_AS_XLSX}", str(file))
    for file in files:
        if not toml and ".toml" in map(str.lower, file.suffixes):
            warn(f"this file is not read. Settings belong in {_SETTINGS}.", str(file))


def _with_suffix(files: list[Path], suffixes: Sequence[str]) -> list[Path]:
    return [file for file in files if file.suffix.lower() in suffixes]


def _files(path: str | os.PathLike[str]) -> list[Path]:
    folder, place = Path(path), os.fspath(path)
    if not place:
        raise DataError("the case's path is empty. Give the folder that holds its tables.")
    try:
        if folder.is_file() and folder.suffix.lower() in (_NETWORK, *workbooks.SUFFIXES):
            return [folder]
        if folder.is_file() and folder.suffix.lower() in _OTHER_WORKBOOKS:
            raise DataError(f"this file cannot be read as a case. {_SAVE_AS_XLSX}", place)
        if folder.is_file():
            raise DataError(f"a case is a folder, and this is a file. Did you mean {str(folder.parent)!r}?", place)
        return sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")) and not file.is_dir())
    except FileNotFoundError:
        if folder.suffix.lower() == _NETWORK:
            raise DataError("there is no such file. Give the path of a MATPOWER case.", place) from None
        if folder.suffix.lower() in workbooks.SUFFIXES:
            raise DataError("there is no such workbook. Check its path.", place) from None
        raise DataError("there is no such folder. A case is a folder of CSV files.", place) from None
    except OSError as error:
        raise DataError(f"cannot read the folder: {error.strerror}.", place) from None


def _settings_file(files: list[Path]) -> Path | None:
    return max((file for file in files if file.name.lower() == _SETTINGS), default=None)
