"""The parts of a report, and the page that holds them. Every text is escaped by the template."""

from __future__ import annotations

import base64
import math
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote

import attrs
import jinja2
import numpy as np
import pandas as pd

from gridform.cli.terminal import number, numbers, text
from gridform.dsl.errors import GridformError
from gridform.dsl.model import Model

MOST_ROWS = 50
_MOST_COLUMNS = 30


@attrs.frozen
class Figure:
    """A headline number."""

    name: str
    value: str
    unit: str = ""
    remark: str = ""


@attrs.frozen
class Plot:
    name: str
    png: bytes

    @property
    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode("ascii")


@attrs.frozen
class Column:
    name: str
    unit: str
    is_numeric: bool


@attrs.frozen
class Table:
    name: str
    remark: str
    columns: list[Column]
    rows: list[tuple[str, ...]]
    shape: tuple[int, int]  # before it was cut
    file: str | None
    is_open: bool

    @property
    def address(self) -> str:
        return quote(self.file or "")


@attrs.frozen
class Formulation:
    remark: str
    html: str  # from the printer, which escapes users' text itself


@attrs.frozen(kw_only=True)
class Page:
    title: str
    subtitle: str
    status: str
    tone: str  # good, doubtful or bad
    meaning: str
    figures: Sequence[Figure]
    metrics: Sequence[Figure] = ()
    notes: Sequence[str]
    plots: Sequence[Plot]
    has_small_plots: bool = False
    tables: Mapping[str, Sequence[Table]]  # by heading
    checks: Sequence[str]
    caveats: Sequence[str]
    formulations: Sequence[Formulation]
    facts: Mapping[str, str]

    def html(self) -> bytes:
        templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        written = templates.get_template("report.html").render(page=self, version=version("gridform"))
        return written.encode("utf-8", errors="backslashreplace")


def cut_table(
    name: str,
    frame: pd.DataFrame,
    file: str | None,
    *,
    units: Mapping[str, str],
    remark: str = "",
    is_open: bool = False,
    most_rows: int = MOST_ROWS,
    labels: int = 0,
) -> Table:
    """The top left of a table, or all of it if no file has the rest. The first `labels` columns are not rounded."""
    shown = frame if file is None else frame.iloc[:most_rows, :_MOST_COLUMNS]
    columns, cells = [], []
    for place, header in enumerate(shown.columns):
        values = shown.iloc[:, place]
        columns.append(Column(label(header), units.get(str(header), ""), values.dtype.kind in "fiu"))
        plain = values.tolist()
        cells.append(list(map(label, plain if place < labels else numbers(list(map(_plain, plain))))))
    return Table(label(name), remark, columns, list(zip(*cells, strict=True)), frame.shape, file, is_open)


def cell(value: object) -> str:
    return label(number(_plain(value)))


def _plain(value: object) -> object:
    value = value.item() if isinstance(value, np.generic) else value
    return None if value is pd.NA or value is pd.NaT or (isinstance(value, float) and math.isnan(value)) else value


def label(value: object) -> str:
    """A user's label on one line, with its control characters spelled out."""
    return text(f"{value:.12g}" if isinstance(value, float) else value).plain.replace("\n", "\\n")


def formulation_of(model: Model, remark: str = "") -> Formulation:
    try:
        return Formulation(remark, model.show(format="html"))
    except GridformError as error:  # the answer is still worth reporting
        return Formulation(f"The model cannot be printed: {error}", "")
