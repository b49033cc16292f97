"""A result as a person wants to read it: the answer first, then the tables that fit on a screen."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence

from rich.console import RenderableType
from rich.text import Text

from gridform.cli.tables import table
from gridform.cli.terminal import console, counted, facts, number, text
from gridform.dsl.language.registry import objective_of
from gridform.solvers.results.overview import Listing, main_listings
from gridform.solvers.results.record import solution_of, units_of
from gridform.solvers.results.result import Result
from gridform.solvers.studies.model_file import ModelFile

_MOST_ROWS = 30
_MOST_COLUMNS = 8
_MOST_DESCRIPTION = 200
_SENTENCE_END = re.compile(r"(?<!\bal)(?<!\b\w)[.!?](?= [A-Z])")  # not the stop of "et al." or of an initial
_COLOURS = {"optimal": "green", "feasible": "yellow"}
MEANINGS = {
    "optimal": "verified against the model as written",
    "feasible": "verified against the model as written, but not proven optimal",
    "infeasible": "no solution exists",
    "unbounded": "the objective has no limit",
    "limit": "stopped before a solution was found",
    "error": "no solution passed the checks",
}


def print_summary(file: ModelFile, result: Result, fix_integers: bool) -> None:
    screen = console()
    for place, part in enumerate(_parts(file, result, fix_integers)):
        if place:
            screen.print()
        screen.print(part)


def first_sentences(description: str) -> str:
    """As many whole sentences as fit on two lines, or the start of the first."""
    whole = " ".join(description.split())
    if len(whole) <= _MOST_DESCRIPTION:
        return whole
    ends = [found.end() for found in _SENTENCE_END.finditer(whole) if found.end() <= _MOST_DESCRIPTION]
    return (whole[: ends[-1]] if ends else textwrap.wrap(whole, _MOST_DESCRIPTION)[0]) + " ..."


def loose_metrics(result: Result) -> list[tuple[str, object]]:
    """The metrics that no short table shows."""
    short = [frame for frame in result.tables.values() if len(frame) <= _MOST_ROWS]
    in_tables = {f"{column}_{label}" for frame in short for column in frame.columns for label in frame.index}
    return [(name, value) for name, value in result.metrics.items() if name not in in_tables]


def has_open_gap(result: Result) -> bool:
    return result.bound is not None and (result.gap is None or result.gap > 1e-8)


def size_of(size: Mapping[str, int]) -> str:
    integers = f" ({size['integer_variables']:,} integer)" * bool(size["integer_variables"])
    return f"{counted(size['variables'], 'variable')}{integers}, {counted(size['constraints'], 'constraint')}"


def _parts(file: ModelFile, result: Result, fix_integers: bool) -> Iterator[RenderableType]:
    yield facts(_headline(file, result))
    if metrics := loose_metrics(result):
        shown = metrics[: 2 * _MOST_ROWS]
        yield facts((name, f"{number(value)} {units_of(result).get(name, '')}".strip()) for name, value in shown)
        if len(shown) < len(metrics):
            yield text(f"... and {len(metrics) - len(shown)} more metrics, in --json", "dim")
    large = []
    for name, frame in result.tables.items():
        tidy = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
        if len(tidy) <= _MOST_ROWS and len(tidy.columns) <= _MOST_COLUMNS:
            headers = [_with_unit(str(column), units_of(result).get(column, ""), "\n") for column in tidy.columns]
            keys = max(1, len(tidy.columns) - len(frame.columns))
            yield table(headers, tidy.astype(object).itertuples(index=False), name, keys)
        else:
            large.append(f"{name} ({counted(len(tidy), 'row')}, {counted(len(tidy.columns), 'column')})")
    if large:
        yield text(f"Too large to show here: {', '.join(large)}.", "dim")
    if result.verified and (fix_integers or not result.tables):
        yield from _listings(list(main_listings(result, fix_integers)))


def meaning_of(result: Result) -> str:
    if not result.relaxed:
        return MEANINGS[result.status]
    return "for the continuous relaxation, not the model as written"


def _headline(file: ModelFile, result: Result) -> Iterator[tuple[str, Text | str]]:
    chosen = result.settings["options"]  # the first option names the variant; the others matter if they were changed
    shown = [name for place, name in enumerate(chosen) if not place or chosen[name] != file.options[name].default]
    options = " ".join(f"{name}={chosen[name]}" for name in shown)
    yield "Model", f"{result.model.name}  {options}".strip()
    if description := solution_of(result).dataset.description:
        yield "Case", first_sentences(description)
    status = text(result.status, f"bold {_COLOURS.get(result.status, 'red')}")
    yield "Status", status + text(f" ({'interrupted; ' * result.interrupted}{meaning_of(result)})")
    objective = objective_of(solution_of(result).solved)
    unit = objective.unit if objective else ""
    if result.objective is not None and objective is not None:
        aim = f"{objective.sense}d{f': {objective.doc}' * bool(objective.doc)}"
        yield "Objective", text(f"{number(result.objective)} {unit}".strip(), "bold") + text(f" ({aim})")
    if has_open_gap(result):
        gap = "" if result.gap is None else f" (gap {100 * result.gap:.2g} %)"
        yield "Bound", f"{number(result.bound)} {unit}".strip() + gap
    yield "Size", size_of(result.size)
    yield "Solver", f"{result.solver}, {result.timings['solve']:.2f} s"
    if result.method:  # none is needed for a plain contradiction
        yield "Method", result.method
    for note in result.notes:
        yield "Note", note


def _listings(listings: Sequence[Listing]) -> Iterator[RenderableType]:
    """Short listings in full, side by side where they share their labels, and a line for each of the rest."""
    groups: dict[tuple, list[Listing]] = {}
    for listing in listings:
        if 0 < len(listing.values) <= _MOST_ROWS:
            groups.setdefault((listing.sets, tuple(listing.labels())), []).append(listing)
    for (sets, labels), group in groups.items():
        if not sets:
            shown = group[:_MOST_ROWS]
            yield facts((item.name, f"{number(float(item.values[0]))} {item.unit}".strip()) for item in shown)
            continue
        for start in range(0, len(group), _MOST_COLUMNS - 2):
            shown = group[start : start + _MOST_COLUMNS - 2]
            rows = ([*map(str, key), *(float(item.values[row]) for item in shown)] for row, key in enumerate(labels))
            headers = [*sets, *(_with_unit(item.name, item.unit) for item in shown)]
            yield table(headers, rows, " and ".join(dict.fromkeys(item.kind for item in shown)), len(sets))
    long = [item for item in listings if len(item.values) > _MOST_ROWS]
    if long:
        yield table(
            ["name", "over", "entries", "least", "mean", "most"],
            (
                [_with_unit(item.name, item.unit), ", ".join(item.sets), float(len(v := item.values))]
                + [float(figure) for figure in (v.min(), v.mean(), v.max())]
                for item in long[:_MOST_ROWS]
            ),
            "too long to list in full",
        )


def _with_unit(name: str, unit: str, between: str = " ") -> str:
    return f"{name}{between}[{unit}]" if unit else name
