"""What a paper's own fast route must do: establish that the declared model is the paper's, and have its answer checked.

The paper's model is always built by the installed package, so that an edit in a copy of its files shows too.
"""

from __future__ import annotations

import importlib
import time
from collections.abc import Mapping

import attrs

from gridform.dsl.compiling.compiler import compile_model
from gridform.dsl.language.differences import Differences
from gridform.dsl.language.followers import Follower, variables_of
from gridform.dsl.language.registry import every
from gridform.dsl.language.symbols import Uncertain
from gridform.dsl.model import Data, Model
from gridform.solvers.arrays.objective import sense_of
from gridform.solvers.results.bounds import UNCHECKED_BOUND, with_proven_bound
from gridform.solvers.results.placing import placed, shared_values
from gridform.solvers.results.record import solution_of
from gridform.solvers.results.result import Result, Status, result_of
from gridform.solvers.studies.options import options_of
from gridform.solvers.studies.study import Study, state_of

__all__ = ["Declared"]

_ROUNDING = 1e-5


@attrs.frozen(eq=False)
class Declared:
    """A model that the user's file declares, and how it differs from the paper's under the same options."""

    run: Study
    model: Model
    edits: Differences  # false if there are none

    @classmethod
    def of(cls, run: Study, paper: str, **changes: object) -> Declared:
        """`paper` names the built-in model. With `changes`, the model under other options than the run's."""
        build = importlib.import_module(f"gridform.models.{paper}").build
        options = run.options | changes
        model = run.model if options == run.options else run.build(**changes)
        state_of(run).equivalents.add(model)
        if state_of(run).file.builder is build:
            return cls(run, model, Differences())
        original = build(**{name: options[name] for name in options_of(build, paper) if name in options})
        return cls(run, model, Differences.between(original, model))

    def note(self, consequence: str) -> str:
        """As in "The model adds 'cap', so it was solved by its optimality conditions."."""
        return f"Beside the paper's, the model {self.edits}, so {consequence}."

    def checked(
        self,
        source: Result,
        values: Mapping[str, object] | None = None,
        *,
        bound: float | None,
        data: Data = None,
        anew: bool = False,
    ) -> Result:
        """A shortcut's solution as a result of the declared model, with the status `error` if it does not hold there.

        Variables take their values from `values`, else from `source` by name, and are otherwise solved for. A row's
        dual in a follower is the variable `<row>.dual`. With recourse the worst scenario is searched for, unless
        `values` holds one that a theorem about the unedited model proves to be worst.
        `bound` must hold for the paper's model, and is kept if the edits only restrict that. `data` replaces the case.
        With `anew`, the followers reply to the leader's values, whatever `source` has for them.
        """
        began, state = time.perf_counter(), state_of(self.run)
        problem = compile_model(state.bind(self.model, data))
        given = shared_values(solution_of(source), problem) | dict(values or {})
        if anew:
            theirs = {variable.name for follower in every(self.model, Follower) for variable in variables_of(follower)}
            given = {name: own for name, own in given.items() if name not in theirs}
        if self.edits and problem.is_two_stage:
            given = {name: own for name, own in given.items() if not isinstance(self.model[name], Uncertain)}
        solution = placed(problem, given, state.during_step(), solution_of(source))
        holds = bound is not None and self.edits.only_restrict and solution.answer.x is not None
        found = result_of(attrs.evolve(solution, by_theorem=holds), {"solve": time.perf_counter() - began})
        state.counted(found, found.timings)
        return self.bounded(found, bound) if found.verified else found

    def bounded(self, found: Result, bound: float | None) -> Result:
        """A solution of the declared model, with a bound that holds for the paper's where that is the tighter."""
        assert found.objective is not None
        sense = sense_of(solution_of(found).problem)
        is_tighter = bound is not None and (found.bound is None or sense * bound > sense * found.bound)
        if bound is not None and is_tighter and self.edits.only_restrict:
            if sense * (bound - found.objective) <= _ROUNDING * max(abs(found.objective), abs(bound), 1.0):
                found = with_proven_bound(found, sense * min(sense * bound, sense * found.objective))
            else:
                found = found.extended(notes=[f"The shortcut gave a bound of {bound:.10g} that its solution beats."])
        return state_of(self.run).vouch(found)

    def unsolved(self, source: Result) -> Result:
        """A shortcut's end without a solution. Its infeasibility carries over only if the edits only restrict."""
        assert not source.verified
        holds = self.edits.only_restrict if source.status == Status.INFEASIBLE else not self.edits
        if not holds:
            return attrs.evolve(source, status=Status.ERROR, bound=None)
        notes = tuple(note for note in source.notes if note != UNCHECKED_BOUND)
        return state_of(self.run).vouch(attrs.evolve(source, notes=notes))
