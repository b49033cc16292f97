"""The report of one solve."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from gridform.cli.reports import checks
from gridform.cli.reports.page import (
    MOST_ROWS,
    Figure,
    Formulation,
    Page,
    Plot,
    Table,
    cell,
    cut_table,
    formulation_of,
    label,
)
from gridform.cli.summary import first_sentences, has_open_gap, loose_metrics, meaning_of, size_of
from gridform.dsl.cases.fingerprint import fingerprint
from gridform.dsl.language.registry import objective_of
from gridform.solvers.results.record import solution_of, units_of
from gridform.solvers.results.result import Result
from gridform.solvers.results.storage import file_name
from gridform.solvers.results.tidy_tables import tidy_tables
from gridform.solvers.studies.model_file import ModelFile

Writer = Callable[[Path], object]

_TONES = {"optimal": "good", "feasible": "doubtful"}
_HEADINGS = {
    "table": "",
    "variable": "Variables",
    "worst_case": "Worst case",
    "expression": "Expressions",
    "dual": "Duals",
    "reduced_cost": "Reduced costs",
}
_MOST_OPEN = 6
_MOST_METRICS = 200


def plots_and_report(file: ModelFile, result: Result, fix_integers: bool) -> dict[str, Writer]:
    """The attachments of a result folder. The report comes last, and embeds the plots that were saved before it."""
    saved: list[Plot] = []

    def save_plot(name: str, save: Writer, path: Path) -> None:
        save(path)
        saved.append(Plot(name.removesuffix(".png"), path.read_bytes()))

    def save_report(path: Path) -> None:
        path.write_bytes(_page(file, result, saved, _shown_tables(result, fix_integers, path.parent)).html())

    plots = {} if result.interrupted else file.plots(result)
    return {name: partial(save_plot, name, save) for name, save in plots.items()} | {"report.html": save_report}


def _page(file: ModelFile, result: Result, plots: list[Plot], tables: dict[str, list[Table]]) -> Page:
    formulations = _formulations(file, result)
    metrics = [
        Figure(label(name), cell(value), units_of(result).get(name, "")) for name, value in loose_metrics(result)
    ]
    more = len(metrics) - _MOST_METRICS
    other_model = "These checks are of the model that the study solved for this solution, below the formulation."
    return Page(
        title=result.model.name,
        subtitle=first_sentences(solution_of(result).dataset.description),
        status=str(result.status),
        tone=_TONES.get(result.status, "bad"),
        meaning="interrupted; " * result.interrupted + meaning_of(result),
        figures=list(_figures(result)),
        metrics=metrics[:_MOST_METRICS],
        notes=[*result.notes, *[f"{more:,} more metrics are in result.json."] * (more > 0)],
        plots=plots,
        tables=tables,
        checks=list(checks.passed(result)),
        caveats=[*[other_model] * (result.verified and len(formulations) > 1), *checks.caveats(result)],
        formulations=formulations,
        facts={name: value for name, value in _facts(file, result) if value},
    )


def _figures(result: Result) -> Iterator[Figure]:
    if (goal := objective_of(solution_of(result).solved)) is None:
        return
    if result.objective is not None:
        yield Figure(
            "Objective", cell(result.objective), goal.unit, f"{goal.sense}d" + f": {goal.doc}" * bool(goal.doc)
        )
    if has_open_gap(result):
        yield Figure("Bound", cell(result.bound), goal.unit, f"gap {100 * result.gap:.2g} %" if result.gap else "")


def _shown_tables(result: Result, fix_integers: bool, folder: Path) -> dict[str, list[Table]]:
    """By heading, the tables that have been written to `folder`, named as storage names them."""
    taken: dict[str, str] = {}
    shown: dict[str, list[Table]] = {}
    main = ("table",) if result.tables else ("variable", "worst_case")
    for place, (name, kind, units, frame) in enumerate(tidy_tables(result, fix_integers)):
        file = file_name(name, ".csv", taken)
        declared = kind in ("variable", "worst_case", "expression")
        table = cut_table(
            name,
            frame,
            file if (folder / file).exists() else None,
            units=units,
            remark=result.model[name].doc if declared else "",
            is_open=place == 0 or (kind in main and place < _MOST_OPEN and len(frame) <= MOST_ROWS),
            labels=0 if kind == "table" else frame.shape[1] - 1,
        )
        if len(frame):
            shown.setdefault(_HEADINGS.get(kind, ""), []).append(table)
    return shown


def _formulations(file: ModelFile, result: Result) -> list[Formulation]:
    solved = formulation_of(solution_of(result).solved)
    asked = formulation_of(file.build(result.settings["options"])) if "study" in file.hooks else solved
    if asked == solved:
        return [solved]
    return [asked, Formulation(solved.remark or "The model that the study solved for this result", solved.html)]


def _facts(file: ModelFile, result: Result) -> Iterator[tuple[str, str]]:
    dataset, settings = solution_of(result).dataset, result.settings
    yield "Model", file.doc.partition("\n")[0]
    yield "Case", dataset.description
    yield "Options", ", ".join(f"{name}={value}" for name, value in settings["options"].items())
    yield "Values set", ", ".join(f"{name}={value}" for name, value in settings["values"].items())
    yield "Size", size_of(result.size)
    yield "Solver", f"{result.solver} {solution_of(result).answer.version}".strip()
    own = settings.get("solver_options", {}) | {
        name: settings[name] for name in ("threads", "seed") if name in settings
    }
    yield "Solver options", ", ".join(f"{name}={value}" for name, value in own.items())
    yield "Method", result.method
    yield "Gap asked for", f"{settings['gap']:g}"
    yield "Time limit", f"{settings['time_limit']:g} s" if settings["time_limit"] else ""
    yield "Time", ", ".join(f"{phase} {seconds:.2f} s" for phase, seconds in result.timings.items())
    yield "Hash of the inputs", fingerprint(dataset)
