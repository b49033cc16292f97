"""Running a model file on a case: one solve, or the several that its `study` function asks for."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import attrs

from gridform.dsl.cases.dataset import Dataset
from gridform.dsl.cases.readers.from_folder import read_settings
from gridform.dsl.compiling.context import Context
from gridform.dsl.errors import ModelError, blame
from gridform.dsl.language.registry import declarations_of
from gridform.dsl.model import Data, Model
from gridform.solvers.backends.workers.side_by_side import side_by_side
from gridform.solvers.results.placing import inputs_of
from gridform.solvers.results.result import Result
from gridform.solvers.settings import Settings, Update
from gridform.solvers.solving import solve_changed, solve_loaded
from gridform.solvers.studies.declared import declared_answer
from gridform.solvers.studies.model_file import SET_ASIDE, ModelFile, users_code


@attrs.define(eq=False)
class Study:
    """What a model file's `study` function gets. Its solves share the user's solver, gap and time limit."""

    options: dict[str, Any]
    _file: ModelFile
    _context: Context
    _settings: Settings
    _step: str = ""
    _main: Result | None = None  # what Ctrl-C leaves: the solve of the case as given, or else the first of its kind
    _timings: dict[str, float] = attrs.field(factory=lambda: {"read": 0.0, "compile": 0.0, "solve": 0.0})
    _bounds: list[tuple[Model, Dataset, float]] = attrs.field(factory=list)  # that solves on the case have proven
    # In a sweep: an earlier solve of this model as given, and the parameters whose values have changed since.
    _compiled: tuple[Result, Mapping[str, Any]] | None = None

    @property
    def model(self) -> Model:
        """The model under the chosen options."""
        return cast(Model, self._context.model)

    @cached_property
    def data(self) -> dict[str, Any]:
        """The case with every setting applied, as `Model.read` gives it."""
        from gridform.dsl.cases.to_python import as_objects

        return as_objects(self.model, self._context.dataset)

    @property
    def gap(self) -> float:
        """The relative gap that the user asked for."""
        return self._settings.gap

    @property
    def time_left(self) -> float | None:
        """The seconds that remain of the user's time limit, if there is one."""
        deadline = self._settings.started().deadline
        return None if deadline is None else max(0.0, deadline - time.monotonic())

    def build(self, **changes: Any) -> Model:
        """The model with some options changed."""
        return self._file.build(self.options | changes)

    def step(self, text: str) -> None:
        """Say what the study is doing, for the progress display."""
        self._step = text
        self._settings.listener(Update(text))

    def solve(
        self,
        model: Model | None = None,
        data: Data = None,
        *,
        gap: float | None = None,
        time_limit: float | None = None,
        fixed: Mapping[str, Any] | None = None,
        start: Result | None = None,
    ) -> Result:
        """Solve the study's model on its case, or another model, or other data. Ctrl-C ends the whole study."""
        as_given = model is None and data is None
        model, own_data, data_is_case = model or self.model, data is None or model is None, data is None
        context = self._bound(model, data)
        settings = self._during_step()
        settings = settings if gap is None else attrs.evolve(settings, gap=gap)
        if time_limit is not None:  # in place of what is left of the user's
            settings = attrs.evolve(settings, time_limit=max(time_limit, 1e-3), deadline=None)
        is_plain = as_given and not fixed and start is None
        if is_plain and self._compiled is not None and self._compiled[0]._known == declarations_of(model).keys():
            result = solve_changed(*self._compiled, settings)
        else:
            result = solve_loaded(context, settings, fixed=fixed, start=start)
        if data_is_case and not fixed and result.bound is not None:
            self._bounds.append((model, context.dataset, result.bound))
        if is_plain:
            self._compiled = result, {}
        if model.name == self.model.name and not fixed and (as_given or (self._main is None and own_data)):
            self._main = result
        return self._counted(result, result.timings)

    def solve_each(self, result: Result, changes: Iterable[Mapping[str, Any]]) -> Iterator[Result]:
        """Solve a result's compiled problem again for each set of new parameter values, on all cores and in order."""
        settings = attrs.evolve(self._during_step(), listener=lambda update: None, gap=result._how.gap)
        with closing(side_by_side(lambda values: solve_changed(result, values, settings), changes)) as results:
            asked = time.perf_counter()
            for each in results:  # they overlap, so it is the wait for each that counts
                yield self._counted(each, {"solve": time.perf_counter() - asked})
                asked = time.perf_counter()

    def keep(self, result: Result) -> None:
        """Name the result that the study ends with if Ctrl-C cuts it short."""
        self._main = result

    def _bound(self, model: Model, data: Data) -> Context:
        if model is self.model and data is None:
            return self._context.checked()
        if data is None:  # another variant need not declare all of the case
            data = inputs_of(model, self.data)
        context = Context.load(model, data)
        context.dataset.description = self._context.dataset.description
        return context

    def _during_step(self) -> Settings:
        self._settings = self._settings.started()
        return self._settings.during(self._step) if self._step else self._settings

    def _counted(self, result: Result, timings: Mapping[str, float]) -> Result:
        for phase, seconds in timings.items():
            self._timings[phase] += seconds
        if result.interrupted:
            raise KeyboardInterrupt
        return result


def run_file(file: ModelFile, case: Data, changes: Mapping[str, Any], settings: Settings) -> Result:
    """`changes` holds options and values for parameters; they win over those of the case."""
    began = time.perf_counter()
    settings.listener(Update("reading the case"))
    options, values = chosen_options(file, case, changes)
    study = Study(options, file, bind_case(file, file.build(options), case, values), settings)
    study._timings["read"] = time.perf_counter() - began
    try:
        result = conduct(file, study)
    except KeyboardInterrupt:
        if study._main is None:
            raise
        result = attrs.evolve(declared_answer(study, study._main, may_solve=False), interrupted=True)
    timings = study._timings | {"total": time.perf_counter() - began}
    asked = {"solver": settings.solver, "time_limit": settings.time_limit, "gap": settings.gap}  # not a step's own
    return attrs.evolve(result, timings=timings, settings=asked | {"options": options, "values": values})


def chosen_options(
    file: ModelFile, case: Data, changes: Mapping[str, Any], defaults: Mapping[str, Any] | None = None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Every option (from `changes`, else the case, else its default), and the rest of `changes`, which is data."""
    known = file.options
    stored = {} if case is None else case if isinstance(case, Mapping) else read_settings(Path(case))
    options = {name: option.default for name, option in known.items()} | dict(defaults or {})
    for given in (stored, changes):
        for name in filter(known.__contains__, given):
            with blame(f"--set {name}" if given is changes else "case.toml", ""):
                options[name] = known[name].parse(given[name], known.values())
    return options, {name: value for name, value in changes.items() if name not in known}


def bind_case(file: ModelFile, model: Model, case: Data, values: Mapping[str, Any]) -> Context:
    """The requirements wait for a solve, since a study may choose another variant for data that this one refuses."""
    known = file.options
    data = {name: value for name, value in case.items() if name not in known} if isinstance(case, Mapping) else case
    return Context.bind(model, data, settings=values, other_variants=file.variants, ignore=list(known))


def conduct(file: ModelFile, study: Study) -> Result:
    if "study" not in file.hooks:
        result = study.solve()
    else:
        with users_code(file.path):
            result = file.hooks["study"](study, **{name: study.options[name] for name in file.study_options})
        if not isinstance(result, Result):
            raise ModelError(f"study() must return a Result, not {result!r}.", file.path.name)
        result = declared_answer(study, result)
    if result.verified and "metrics" in file.hooks and SET_ASIDE not in result.notes:
        with users_code(file.path):
            return result.extended(metrics=file.hooks["metrics"](result))
    return result
