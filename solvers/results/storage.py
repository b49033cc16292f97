"""Result folders: `result.json` and a tidy CSV file per table. docs/results.md describes the format."""

from __future__ import annotations

import json
import math
import numbers
import os
import re
from collections.abc import Callable, Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from gridform.dsl.cases.export import fingerprint
from gridform.dsl.errors import DataError, ModelError, SolverError
from gridform.dsl.language.statements import Constraint
from gridform.dsl.language.symbols import NamedExpression, Uncertain, Variable
from gridform.solvers.checking.duals import has_integers
from gridform.solvers.results.csv_tables import read_table, write_table
from gridform.solvers.results.result import Result, Status
from gridform.solvers.results.swapping import INDEX, recover, scratch_folder, stored_file, swap
from gridform.solvers.results.workbook import Sheet, write_workbook

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
Attachments = Mapping[str, bytes | Callable[[Path], object]]
_SUMMARY = (
    "status",
    "objective",
    "bound",
    "gap",
    "verified",
    "solver",
    "metrics",
    "size",
    "timings",
    "notes",
    "interrupted",
)
_DEVICE_NAMES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


@attrs.frozen(eq=False)
class StoredResult:
    """A result folder read back. `summary` is its result.json; `tables` has a tidy DataFrame per stored table."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def summary(result: Result) -> dict[str, Any]:
    """The result without its tables, as strict JSON can hold it."""
    return _jsonable({name: getattr(result, name) for name in _SUMMARY})


def summary_of_failure(reason: str, interrupted: bool) -> dict[str, Any]:
    """The same keys for a run that ended before it had a result."""
    status = Status.LIMIT if interrupted else Status.ERROR
    known = {"status": status, "verified": False, "notes": [reason], "interrupted": interrupted}
    return dict.fromkeys(_SUMMARY) | {"metrics": {}, "size": {}, "timings": {}} | known


def write_result(
    result: Result,
    folder: str | os.PathLike[str],
    *,
    fix_integers: bool = False,
    attachments: Attachments | None = None,
    workbook: bool = True,
) -> None:
    """`attachments` maps a file name to its content, or to a function that writes it, such as a plot's."""
    target = Path(folder)
    try:
        recover(target)
        earlier = check_folder(target, result._problem.context.dataset.source)
        target.mkdir(parents=True, exist_ok=True)
        with scratch_folder(target) as scratch:
            names = _write_files(result, scratch, fix_integers, attachments or {}, workbook)
            for name in names:
                if name not in earlier and (target / name).exists():
                    raise DataError(
                        f"{name} is there already and is not gridform's. Choose another folder.", str(target)
                    )
            swap(scratch, earlier, names)
    except OSError as error:
        raise DataError(f"the result cannot be written: {error.strerror or error}.", str(target)) from None


def check_folder(folder: Path, case: str | None = None) -> set[str]:
    """The files of the result stored there, which a new one may replace. Refuses a place that cannot take one."""
    existing = next(path for path in [folder, *folder.absolute().parents] if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise DataError(f"{existing} is not a folder that can be written to. Choose another.", str(folder))
    if (folder / "case.toml").exists() or (case and folder.is_dir() and folder.resolve() == Path(case).resolve()):
        raise DataError(
            "this is a case, and results written here would be read as its data. Choose another folder.", str(folder)
        )
    if not (folder / INDEX).exists():
        return set()
    return {INDEX, *_listed_files(_read_index(folder))}


def _listed_files(index: dict[str, Any]) -> list[str]:
    book = [index["workbook"]] if index.get("workbook") else []
    return [*index["attachments"], *book, *(table["file"] for table in index["tables"].values())]


def read_result(folder: str | os.PathLike[str]) -> StoredResult:
    """Open a folder written by `Result.save` or `gridform solve --out`."""
    index = _read_index(Path(folder))
    tables = {
        name: read_table(stored_file(Path(folder), table["file"]), table["columns"])
        for name, table in index["tables"].items()
    }
    return StoredResult(index, tables)


def _read_index(folder: Path) -> dict[str, Any]:
    path = stored_file(folder, INDEX)
    try:
        index = json.loads(path.read_text(encoding="utf-8"))
        if index["format_version"] > FORMAT_VERSION:
            raise DataError("this result was written by a later gridform. Upgrade to use it.", str(path))
        files = _listed_files(index)
        if any(Path(name).name != name or name in ("", "..") for name in files):
            raise ValueError(files)
        if not all(isinstance(table["columns"], dict) for table in index["tables"].values()):
            raise ValueError(files)
    except OSError as error:
        raise DataError(f"no result can be read here: {error.strerror}.", str(path)) from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DataError(
            "this is not a result written by gridform. Move it, or use another folder.", str(path)
        ) from None
    return index


def _write_files(
    result: Result, folder: Path, fix_integers: bool, attachments: Attachments, workbook: bool
) -> list[str]:
    taken: dict[str, str] = {}
    sheets = []
    tables: dict[str, Any] = {}
    for name, kind, units, table in stored_tables(result, fix_integers):
        file = file_name(name, ".csv", taken)
        key = name if name not in tables else file
        tables[key] = {"file": file, "kind": kind, "units": units, "columns": write_table(table, folder / file)}
        sheets.append(Sheet.of(key, file, table))
    book = file_name("result", ".xlsx", taken) if workbook and sheets else None
    attached = []
    for name, content in attachments.items():
        stem, _, suffix = name.rpartition(".")
        attached.append(file_name(stem, f".{suffix}", taken))
        if isinstance(content, bytes):
            (folder / attached[-1]).write_bytes(content)
        else:
            content(folder / attached[-1])
    dataset, objective = result._problem.context.dataset, result._goal
    index = {
        "format_version": FORMAT_VERSION,
        "gridform_version": version("gridform"),
        "model": result.model.name,
        "description": dataset.description,
        **summary(result),
        "solver_version": result._answer.version,
        "settings": _jsonable(result.settings),
        "input_hash": fingerprint(dataset),
        "units": {"objective": objective.unit if objective else ""}
        | {m: result._units.get(m, "") for m in result.metrics},
        "tables": tables,
        "attachments": attached,
        "workbook": book,
    }
    if book:
        write_workbook(index, sheets, folder / book)
    (folder / INDEX).write_text(json.dumps(index, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    return [*taken.values(), INDEX]


def stored_tables(result: Result, fix_integers: bool) -> Iterator[tuple[str, str, dict[str, str], pd.DataFrame]]:
    """(name, kind, units by column, tidy table) for everything that the result can show."""
    for name, table in result.tables.items():
        tidy = table.reset_index(drop=not any(table.index.names), allow_duplicates=True)
        yield name, "table", {str(c): result._units[c] for c in tidy.columns if result._units.get(c)}, tidy
    if not result.verified:
        return
    # The model may have grown since it was solved.
    variables = [variable for variable in result.model._all(Variable) if variable in result._problem.context.columns]
    rows = [row for row in result.model._all(Constraint) if row in result._problem.rows]
    for variable in variables:
        yield variable.name, "variable", {variable.name: variable.unit}, _tidy(variable.name, result.value(variable))
    for moved in result.model._all(Uncertain):
        if moved in result._problem.context.columns:
            yield moved.name, "worst_case", {moved.name: moved.unit}, _tidy(moved.name, result.value(moved))
    for named in result.model._all(NamedExpression):
        if named.degree and not (named.is_metric and not named.domain.indices):
            try:
                yield named.name, "expression", {named.name: named.unit}, _tidy(named.name, result.value(named))
            except (DataError, ModelError):
                continue  # newer than the solve, or defined only where it is used, as with a guarded lag
    if fix_integers or (result.status == Status.OPTIMAL and not has_integers(result._problem)):
        try:
            result._priced(fix_integers)
        except SolverError:
            if fix_integers:
                raise
            return  # quadratic rows have no duals, and none were asked for
        for row in rows:
            name = f"dual_{row.name}"
            yield name, "dual", {}, _tidy(name, result.dual(row, fix_integers=fix_integers))
        for variable in variables:
            name = f"reduced_cost_{variable.name}"
            yield name, "reduced_cost", {}, _tidy(name, result.reduced_cost(variable, fix_integers=fix_integers))


def _tidy(name: str, value: Any) -> pd.DataFrame:
    import pandas as pd

    return (
        pd.DataFrame({name: [value]})
        if isinstance(value, float)
        else value.rename(name).reset_index(allow_duplicates=True)
    )


def file_name(name: str, suffix: str, taken: dict[str, str]) -> str:
    """A name that is legal on every system, and unlike those `taken` even where letter case is ignored."""
    stem = re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "table"
    stem += "_" * bool(_DEVICE_NAMES.fullmatch(stem))
    file, copy = stem + suffix, 1
    while file.casefold() in taken:
        copy += 1
        file = f"{stem}_{copy}{suffix}"
    taken[file.casefold()] = file
    return file


def _jsonable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else None
    return str(value)
