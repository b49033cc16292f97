"""A sweep from start to end: check what was asked, find what is missing, and solve that."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import attrs

from gridform.dsl.cases.schema import Schema
from gridform.dsl.errors import DataError, GridformError, warn
from gridform.dsl.language.symbols import Parameter
from gridform.dsl.model import Data, Model
from gridform.solvers.backends.checkup import check_solver
from gridform.solvers.backends.workers.cluster import connected
from gridform.solvers.backends.workers.pool import usable_cores
from gridform.solvers.results.summary import jsonable
from gridform.solvers.settings import Settings
from gridform.solvers.studies.model_file import ModelFile
from gridform.solvers.studies.running import chosen_options
from gridform.solvers.sweeps.cluster import run_on_cluster
from gridform.solvers.sweeps.folder import SweepFolder
from gridform.solvers.sweeps.grid import Grid, parameter_value
from gridform.solvers.sweeps.inputs import CaseSource, ModelSource, plain
from gridform.solvers.sweeps.keeping import NOT_KEPT, Keep
from gridform.solvers.sweeps.local import run_here
from gridform.solvers.sweeps.points import Job, Row, Runner, keeps_the_sets
from gridform.solvers.sweeps.progress import progress_bar
from gridform.solvers.sweeps.table import as_table, kept_table

if TYPE_CHECKING:
    import pandas as pd

_MOST_LEADERS = 8  # they run one after another, and a study remembers only so much
_PASSED_ON = ("solver", "time_limit", "gap", "decompose", "options", "threads", "seed", "relax")
Found = TypeVar("Found")


@attrs.define(eq=False)
class Sweep:
    runner: Runner
    grid: Grid
    model: Model  # at `point`
    point: dict[str, Any]  # one at which the model builds and takes the case
    description: str  # of the case
    settings: dict[str, Any]
    shares_work_over: str | None  # a key along which the study remembers its work from one point to the next
    rows: dict[int, Row] = attrs.field(factory=dict)
    resumed: int = 0  # how many of the rows an earlier run left

    @classmethod
    def prepare(
        cls,
        source: ModelSource,
        file: ModelFile,
        case: Data,
        grid: Grid,
        settings: Mapping[str, object],
        how: Settings,
        keep: Keep,
        shares_work_over: str | None = None,
    ) -> Sweep:
        """Reads the case, and refuses whatever would fail at every point."""
        for key in filter(settings.__contains__, grid.values):
            raise DataError(f"{key} is both set and swept. Keep one.")
        grid, held = grid.with_options(file.options), CaseSource.read(case)
        with held.opened() as data:
            options, values = chosen_options(file, data, settings)
        check_solver(how)
        asked = {name: getattr(how, name) for name in _PASSED_ON}
        runner = Runner(Job(source, held, options, values, asked, keep), file)
        grid = grid.with_parameters(Schema([_at_some_point(grid, runner.model)], file.variants), options)
        point, context = _at_some_point(grid, lambda point: (point, runner.context(point)))
        model = cast(Model, context.model)
        keep.require_in(itertools.chain([model], _variants(grid, file, options)))
        given = {name: options.get(name, value) for name, value in settings.items()}
        for name, value in values.items():  # so that "1" from the terminal and 1 from Python make the same sweep
            if isinstance(value, str) and name in model and isinstance(model[name], Parameter):
                with suppress(DataError):
                    given[name] = parameter_value(value)
        return cls(runner, grid, model, point, context.dataset.description, given, shares_work_over)

    def run(self, out: Path | None, jobs: int | None, scheduler: str | None) -> pd.DataFrame:
        """However this ends, the folder has every point that was finished."""
        if jobs is not None and (not isinstance(jobs, numbers.Integral) or jobs < 1):
            raise DataError(f"jobs is the number of points at a time, from 1 up, not {jobs!r}.")
        job = self.runner.job
        with ExitStack() as stack:
            client = None if scheduler is None else stack.enter_context(connected(scheduler))
            folder, earlier = None, {}
            if out is not None:
                folder = SweepFolder.open(out, self._inputs(), self.model.name, job.release, job.keep)
                job = self.runner.job = attrs.evolve(job, keep=folder.keep)
                # An error may have been the machine's, such as a lack of memory, so that point is still missing.
                earlier = {n: row for n, row in folder.rows(self.grid.size).items() if row.status != "error"}
                self.rows = {n: row for n, row in earlier.items() if row.is_finished(job.keep)}
                self.resumed = len(self.rows)
            show = stack.enter_context(progress_bar(self.resumed, self.grid.size))
            said: set[str] = set()

            def on_row(number: int, row: Row) -> None:
                self.rows[number] = row if folder is None else folder.save(number, self.grid.point(number), row)
                for note in row.notes:
                    if note.startswith(NOT_KEPT) and note not in said:
                        said.add(note)
                        warn(note)

            def tick() -> None:
                show(len(self.rows))

            try:
                if client is not None:
                    run_on_cluster(client, job, self._missing(), jobs, on_row, tick)
                else:
                    for number in self._leaders():
                        on_row(number, self.runner.run(self.grid.point(number), tick))
                    at_a_time = jobs or max(1, usable_cores() // (job.how["threads"] or 1))
                    run_here(self.runner, self._missing(), at_a_time, on_row, tick)
            finally:
                rows = earlier | self.rows
                table = as_table(self.grid, rows)
                if folder is not None:
                    folder.save_table(table)
                    for name in job.keep.names:
                        folder.save_table(kept_table(self.grid, rows, name), name)
        return table

    def _missing(self) -> dict[int, dict[str, Any]]:
        """From neighbour to neighbour, so that the keys that cost most to change do so least often."""
        file, keys = self.runner.file, self.grid.values
        options = file.options
        slow = [key for key in file.model_options if key in keys]
        slow += [key for key in keys if key not in options and not keeps_the_sets(self.model, key)]
        return {number: self.grid.point(number) for number in self.grid.path(slow) if number not in self.rows}

    def _leaders(self) -> list[int]:
        """Points to solve before the workers start, so that they inherit the study's work and do not each repeat it."""
        if self.shares_work_over not in self.grid.values:
            return []
        lines: dict[tuple[Any, ...], list[int]] = {}
        for number, point in self._missing().items():
            lines.setdefault(tuple(v for key, v in point.items() if key != self.shares_work_over), []).append(number)
        return [line[0] for line in lines.values() if len(line) > 1] if len(lines) <= _MOST_LEADERS else []

    def _inputs(self) -> dict[str, Any]:
        job = self.runner.job
        return {
            "model": job.model.identity,
            "case": job.case.identity,
            "settings": {name: plain(self.settings[name]) for name in sorted(self.settings)},
            "over": plain(self.grid.values),
            **{name: plain(job.how[name]) for name in ("solver", "time_limit", "gap")},
            **{name: jsonable(own) for name, own in Settings(**job.how).controls.items() if name != "threads"},
        }


def _variants(grid: Grid, file: ModelFile, options: Mapping[str, object]) -> Iterator[Model]:
    swept = Grid({key: values for key, values in grid.values.items() if key in file.model_options})
    for number in range(swept.size if swept.values else 0):
        with suppress(GridformError):  # that will be those points' error
            yield file.build({**options, **swept.point(number)})


def _at_some_point(grid: Grid, attempt: Callable[[dict[str, Any]], Found]) -> Found:
    """One point's fault is a row of the table. A fault at both ends and in the middle is taken to be the input's."""
    errors = []
    for number in dict.fromkeys([0, grid.size - 1, grid.size // 2]):
        try:
            return attempt(grid.point(number))
        except GridformError as error:
            errors.append(error)
    raise errors[0]
