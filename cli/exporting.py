"""`gridform export`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from gridform.cli import terminal
from gridform.cli.solving import parse_assignments
from gridform.dsl.compiling.compiler import compile_model
from gridform.dsl.compiling.context import Context
from gridform.dsl.errors import DataError
from gridform.dsl.language.model import Data
from gridform.models.catalogue import find_case, find_model
from gridform.solvers.exchange.exporting import check_name, write_problem
from gridform.solvers.studies.model_file import ModelFile
from gridform.solvers.studies.study import bind_case, chosen_options


def export_and_report(model: str, out: Path, case: str | None, assignments: list[str]) -> int:
    """Returns the exit code."""
    try:
        with terminal.plain_warnings():
            check_name(out)
            changes, file = parse_assignments(assignments), find_model(model)
            if out.exists() and out.samefile(file.path):
                raise DataError("this is the file being read. Export under another name.", str(out))
            problem = compile_model(_load(file, find_case(file, case), changes))
            write_problem(problem, out)
    except terminal.FAILURES as failure:
        return terminal.fail(failure)
    if "study" in file.hooks:
        terminal.complain("warning", "the file holds the model alone. `gridform solve` also runs the model's study.")
    counts = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in problem.size.items())
    terminal.console().print(terminal.text(f"Wrote {out}: {counts}."), soft_wrap=True)
    return 0


def _load(file: ModelFile, case: Data, changes: Mapping[str, str]) -> Context:
    options = chosen_options(file, case, changes)
    values = {name: value for name, value in changes.items() if name not in options}
    return bind_case(file, file.build(options), case, values).checked()
