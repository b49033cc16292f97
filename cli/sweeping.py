"""`gridform sweep`."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from gridform.cli import terminal
from gridform.cli.solving import parse_assignments
from gridform.dsl.errors import DataError
from gridform.models.sweeping import prepare_sweep
from gridform.solvers.settings import Settings
from gridform.solvers.sweeps.sweep import Sweep
from gridform.solvers.sweeps.table import key_columns

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 30
_MOST_COLUMNS = 7
_MOST_FAILURES = 3


def sweep_and_report(
    model: str,
    over: list[str],
    out: Path,
    case: str | None,
    assignments: list[str],
    solver: str,
    time_limit: float | None,
    gap: float,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    """Returns the exit code."""
    sweep = None
    try:
        with terminal.plain_warnings():
            how = Settings(solver=solver, time_limit=time_limit, gap=gap)
            sweep = prepare_sweep(model, _parse_over(over), case, parse_assignments(assignments), how)
            table = sweep.run(out, jobs, scheduler)
            _print_summary(sweep, table, out)
            _write_report(sweep, table, out, case)
    except KeyboardInterrupt:
        saved = "" if sweep is None else f" with {len(sweep.rows):,} of {sweep.grid.size:,} points saved"
        terminal.complain("error", f"interrupted{saved}. The same command again does the rest.")
        return terminal.INTERRUPTED
    except terminal.FAILURES as failure:
        return terminal.fail(failure)
    return 0 if table["verified"].any() else terminal.NO_SOLUTION


def _parse_over(over: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in over:
        key, _, given = (part.strip() for part in text.partition("="))
        if not key or not given:
            raise DataError(f"--over takes KEY=VALUES, such as budget=0:9 or method=a,b, but got {text!r}.")
        if key in values:
            raise DataError(f"--over gives {key} twice. Put all its values in one list.")
        values[key] = given
    return values


def _print_summary(sweep: Sweep, table: pd.DataFrame, out: Path) -> None:
    screen, keys = terminal.console(), list(key_columns(sweep.grid).values())
    statuses = ", ".join(f"{count:,} {status}" for status, count in Counter(table["status"]).most_common())
    work = f"{len(table) - sweep.kept:,} solved now, {sweep.kept:,} kept from an earlier run"
    screen.print(terminal.facts([("Model", sweep.model.name), ("Points", work), ("Status", statuses)]))
    columns = [name for name in table.columns if name in keys or name not in ("verified", "bound", "gap", "message")]
    shown = table[columns[: max(_MOST_COLUMNS, len(keys) + 2)]].head(_MOST_ROWS).astype(object)
    screen.print()
    screen.print(terminal.table(list(shown.columns), shown.where(shown.notna(), None).itertuples(index=False)))
    screen.print()
    screen.print(terminal.text(f"All rows and columns are in {out / 'sweep.csv'}"), soft_wrap=True)
    failures = [(number, row) for number, row in sorted(sweep.rows.items()) if row.status == "error"]
    for number, row in failures[:_MOST_FAILURES]:
        at = ", ".join(f"{key}={value}" for key, value in sweep.grid.point(number).items())
        terminal.complain("warning", f"the point {at} failed: {' '.join(row.notes)}")


def _write_report(sweep: Sweep, table: pd.DataFrame, out: Path, case: str | None) -> None:
    from gridform.cli.reports.sweep_report import write_sweep_report

    how = sweep.runner.job.how
    facts = {
        "case": case or "",
        "settings": ", ".join(f"{name}={value}" for name, value in sweep.settings.items()),
        "solver": how["solver"],
        "gap": f"{how['gap']:g}",
        "time limit": "" if how["time_limit"] is None else f"{how['time_limit']:g} s per point",
    }
    keys, stated = list(key_columns(sweep.grid).values()), {name: fact for name, fact in facts.items() if fact}
    write_sweep_report(out, table, keys, sweep.model.name, sweep.runner.file, stated)
    terminal.console().print(terminal.text(f"The plots are in {out / 'report.html'}"), soft_wrap=True)
