"""Sweep folders: `sweep.json`, a file per finished point and `sweep.csv`. docs/sweeps.md describes the format."""

from __future__ import annotations

import json
import os
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from gridform.dsl.errors import DataError, warn
from gridform.solvers.results.csv_tables import write_table
from gridform.solvers.sweeps.inputs import digest, plain
from gridform.solvers.sweeps.points import Row

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_INDEX = "sweep.json"
_POINTS = "points"
_MOST_LISTED = 8
_ROW_TYPES: dict[str, Any] = {"status": str, "verified": bool, "metrics": dict, "notes": list}
_ROW_TYPES |= dict.fromkeys(("objective", "bound", "gap"), float | int | None)
_DIFFERENCES = {
    "model": "another model, or this one before an edit",
    "case": "another case, or this one before an edit",
    "settings": "other settings",
    "over": "other keys or values to sweep",
    "solver": "another solver",
    "time_limit": "another time limit",
    "gap": "another gap",
}


@attrs.frozen
class SweepFolder:
    path: Path
    stamp: str  # in every point's file, so that one from another sweep is never taken
    release: str

    @classmethod
    def open(cls, path: Path, inputs: Mapping[str, object], title: str, release: str) -> SweepFolder:
        """Start a sweep in a new or empty folder, or take up the one there if it has these very inputs."""
        try:
            if not (path / _INDEX).exists():
                _refuse_other_files(path)
                path.mkdir(parents=True, exist_ok=True)
                index = {"format_version": FORMAT_VERSION, "gridform_version": release, "title": title}
                _write_json(path / _INDEX, index | {"inputs": inputs})
            _compare(path, inputs, release)
            (path / _POINTS).mkdir(exist_ok=True)
        except OSError as error:
            raise DataError(f"a sweep cannot be kept here: {error.strerror}. Choose another.", str(path)) from None
        return cls(path, digest(inputs), release)

    def rows(self, count: int) -> dict[int, Row]:
        """The finished points by number. A damaged file counts as missing."""
        rows, names = {}, {file.name for file in (self.path / _POINTS).iterdir()}
        for number in range(count):
            if (file := self._file(number)).name not in names:
                continue
            try:
                stored = json.loads(file.read_text(encoding="utf-8"))
                if stored["sweep"] != self.stamp or stored["number"] != number:
                    raise DataError("this point belongs to another sweep or has been renamed. Move it.", str(file))
                if all(isinstance(stored[name], kind) for name, kind in _ROW_TYPES.items()):
                    rows[number] = Row(**{name: stored[name] for name in attrs.fields_dict(Row) if name in stored})
            except (OSError, ValueError, KeyError, TypeError):
                continue
        return rows

    def save(self, number: int, point: Mapping[str, object], row: Row) -> None:
        at = {key: plain(value) for key, value in point.items()}
        head = {"sweep": self.stamp, "number": number, "at": at, "gridform_version": self.release}
        _write_json(self._file(number), head | attrs.asdict(row))

    def save_table(self, table: pd.DataFrame) -> None:
        _replace(self.path / "sweep.csv", lambda aside: write_table(table, aside))

    def _file(self, number: int) -> Path:
        return self.path / _POINTS / f"{number:05}.json"


def _refuse_other_files(path: Path) -> None:
    if not path.exists():
        return
    if found := sorted(file.name for file in path.iterdir() if not file.name.startswith(".")):
        raise DataError(
            f"this is not a sweep's folder, and it holds {found[0]!r}. Choose a new or empty one.", str(path)
        )


def _compare(path: Path, inputs: Mapping[str, object], release: str) -> None:
    try:
        index = json.loads((path / _INDEX).read_text(encoding="utf-8"))
        if index["format_version"] > FORMAT_VERSION:
            raise DataError("this sweep was written by a later gridform. Upgrade to use it.", str(path))
        stored, began_with = {name: index["inputs"][name] for name in _DIFFERENCES}, index["gridform_version"]
        found = [
            text + _as_typed(name, stored[name]) for name, text in _DIFFERENCES.items() if stored[name] != inputs[name]
        ]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DataError(f"this {_INDEX} was not written by gridform. Choose another folder.", str(path)) from None
    if found:
        raise DataError(
            f"this folder holds a sweep made with {' and '.join(found)}. Choose another folder, or delete this one.",
            str(path),
        )
    if began_with != release:
        warn(f"this sweep was begun by gridform {began_with}. Its finished points are kept.", str(path))


def _as_typed(name: str, stored: Any) -> str:
    """In brackets, what the folder's sweep was given, in the command line's terms."""
    if name in ("model", "case"):
        return ""
    if name == "settings":
        said = " ".join(f"{key}={'a table' if isinstance(value, list) else value}" for key, value in stored.items())
    elif name == "over":
        said = " ".join(f"{key}={_listed(values)}" for key, values in stored)
    else:
        said = "" if stored is None else f"{stored}{' s' * (name == 'time_limit')}"
    return f" ({said or 'none'})"


def _listed(values: list[Any]) -> str:
    return ",".join(map(str, values if len(values) <= _MOST_LISTED else [*values[:2], "...", values[-1]]))


def _write_json(path: Path, content: Mapping[str, object]) -> None:
    _replace(path, lambda aside: aside.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8"))


def _replace(path: Path, write: Callable[[Path], object]) -> None:
    """Whenever the process ends, the file is either as it was or whole."""
    aside = path.with_name(f".writing-{os.getpid()}-{uuid.uuid4().hex[:8]}")
    try:
        try:
            write(aside)
            aside.replace(path)
        finally:
            aside.unlink(missing_ok=True)
    except OSError as error:
        raise DataError(f"this cannot be written: {error.strerror or error}.", str(path)) from None
