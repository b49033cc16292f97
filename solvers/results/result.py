"""The result of a solve: its status, and its values by name."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar, cast

import attrs
import numpy as np

from gridform.dsl.compiling import evaluate
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.families import Family
from gridform.dsl.compiling.frames import Frame
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.errors import ModelError, SolverError, blame
from gridform.dsl.language import checks
from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.expressions import Expression, as_expression
from gridform.dsl.language.followers import Follower, duals_of
from gridform.dsl.language.forms import holds_estimate
from gridform.dsl.language.nodes import walk
from gridform.dsl.language.registry import declarations_of, every, inferred_domain, objective_of
from gridform.dsl.language.statements import Constraint, Objective
from gridform.dsl.language.symbols import NamedExpression, Symbol, Uncertain, Unknown, Variable
from gridform.dsl.model import Model
from gridform.solvers.arrays.restricting import has_integers
from gridform.solvers.checking.by_arrays import TOLERANCE
from gridform.solvers.checking.duality_gap import Duals
from gridform.solvers.checking.duals import solve_for_duals
from gridform.solvers.checking.judge import Answer, Status
from gridform.solvers.methods.completion import with_compilers_columns
from gridform.solvers.results.labelling import in_label_order, label_rows, labelled
from gridform.solvers.results.worst_cases import worst_by_row, worst_point
from gridform.solvers.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

Wanted = TypeVar("Wanted", bound=Declaration)
UNCHECKED_BOUND = "The bound is the one that was given, and has not been checked."


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Result:
    """What a solve found. `objective` is None and `verified` false unless a solution passed every check."""

    status: Status
    objective: float | None
    bound: float | None  # no solution is better than this
    verified: bool
    solver: str
    method: str  # how the problem was solved: "direct", "independent parts" and so on
    interrupted: bool
    notes: tuple[str, ...]  # what a user should know: why there is no solution, what was assumed or tried again
    size: dict[str, int]
    timings: dict[str, float]
    settings: dict[str, Any]
    metrics: dict[str, Any] = attrs.field(factory=dict)
    tables: dict[str, pd.DataFrame] = attrs.field(factory=dict)  # added by a study
    _problem: Problem
    _answer: Answer
    _how: Settings
    _known: frozenset[str]  # the names in the model when it was solved
    _units: dict[str, str] = attrs.field(factory=dict)  # of metrics, and of the columns of `tables`
    _fixed: dict[str, Any] = attrs.field(factory=dict)
    _source: Result | None = None  # of another model, if the solution was found there and then checked in this one
    _vouched: bool = False  # a shortcut has established that the status holds for the declared model
    _worst: list[np.ndarray] = attrs.field(factory=list)  # found on first use
    _duals: list[Duals] = attrs.field(factory=list)  # found on first use

    @classmethod
    def _of(cls, problem: Problem, answer: Answer, settings: Settings, timings: dict[str, float]) -> Result:
        result = cls(
            status=answer.status,
            objective=answer.objective,
            bound=answer.bound,
            verified=answer.x is not None,
            solver=answer.solver,
            method=answer.method,
            interrupted=answer.interrupted,
            notes=answer.notes,
            size=problem.size,
            timings=timings,
            settings={"solver": settings.solver, "time_limit": settings.time_limit, "gap": settings.gap},
            problem=problem,
            answer=answer,
            how=settings,
            known=frozenset(declarations_of(problem.context.model)),
            duals=[answer.duals] if answer.duals else [],
        )
        for declared in every(result.model, NamedExpression) if result.verified else ():
            if declared.is_metric:
                found = result._by_label(declared)
                result.metrics.update(found)
                result._units.update(dict.fromkeys(found, declared.unit))
        if result.verified and (goal := objective_of(result.model)) is not None and holds_estimate(goal.body):
            exact = attrs.evolve(result._solved(), without_estimates=True)
            result.metrics["true_objective"] = float(evaluate.values(exact, goal.body, Frame()))
            result._units["true_objective"] = goal.unit
        return result

    @property
    def model(self) -> Model:
        return cast(Model, self._problem.context.model)

    @property
    def data(self) -> dict[str, Any]:
        """The data that was solved, as `Model.read` gives it."""
        from gridform.dsl.cases.to_python import as_objects

        return as_objects(self.model, self._problem.context.dataset)

    @property
    def gap(self) -> float | None:
        """The distance from the objective to the bound, relative to the larger of their sizes."""
        if self.objective is None or self.bound is None:
            return None
        distance = abs(self.objective - self.bound)
        return 0.0 if distance == 0 else distance / max(abs(self.objective), abs(self.bound))

    def value(self, what: str | Symbol | Expression) -> Any:
        """A variable, parameter or named expression, by name or object, or any formula in them.

        A Series labelled by its sets, or a float if it has none.
        """
        if self._source is not None and isinstance(what, str) and what not in self.model and what in self._source.model:
            return self._source.value(what)
        name, domain, frame, values = self._evaluate(what)
        return labelled(self._problem.context, name, domain.indices, frame, values)

    def dual(self, constraint: str | Constraint, *, fix_integers: bool = False) -> Any:
        """The change in the objective per unit rise of the right-hand side as written.

        A model with integers has duals only with `fix_integers`, which holds them at their values in this solution.
        """
        row = self._declared(constraint, Constraint, "constraint")
        for follower in every(self.model, Follower):
            if row in duals_of(follower):  # its price in the follower's own problem
                return self.value(duals_of(follower)[row])
        if (
            self._source is not None
            and not fix_integers
            and (has_integers(self._problem) or self._problem.is_two_stage)
            and row.name in self._source.model
        ):
            return self._source.dual(row.name)
        return self._labelled(self._problem.rows[row], self._priced(fix_integers).rows)

    def reduced_cost(self, variable: str | Variable, *, fix_integers: bool = False) -> Any:
        """The change in the objective per unit rise of the bound that a variable rests on."""
        family = self._problem.context.columns[self._declared(variable, Variable, "variable")]
        return self._labelled(family, self._priced(fix_integers).columns)

    def worst_case(self, uncertain: str | Uncertain, constraint: str | Constraint | None = None) -> Any:
        """The values of an uncertain parameter that are worst for this solution, in the objective or in each row.

        If the objective does not hold the parameter and no constraint is named, those for its tightest row.
        """
        symbol = self._declared(uncertain, Uncertain, "uncertain parameter")
        if constraint is None:
            return self.value(symbol)
        return worst_by_row(
            self._problem, self._decision(), symbol, self._declared(constraint, Constraint, "constraint")
        )

    def extended(
        self,
        *,
        metrics: Mapping[str, Any] | None = None,
        tables: Mapping[str, pd.DataFrame] | None = None,
        units: Mapping[str, str] | None = None,
        notes: Iterable[str] = (),
    ) -> Result:
        """A copy that also reports these. `units` is keyed by the name of a metric or of a table's column."""
        plain = {str(k): v.item() if isinstance(v, np.generic) else v for k, v in (metrics or {}).items()}
        for name, value in plain.items():
            if value is not None and not isinstance(value, float | int | str):
                raise ModelError(f"metric {name!r} is a {type(value).__name__}. A metric is one number, flag or text.")
        for name, table in (tables or {}).items():
            if not hasattr(table, "columns"):
                raise ModelError(f"table {name!r} is a {type(table).__name__}. Give a pandas DataFrame.")
        return attrs.evolve(
            self,
            metrics={**self.metrics, **plain},
            tables={**self.tables, **(tables or {})},
            units={**self._units, **(units or {})},
            notes=(*self.notes, *([notes] if isinstance(notes, str) else notes)),
        )

    def bounded_by(self, bound: float | None, *, gap: float | None = None) -> Result:
        """This solution as one of a wider problem, whose best objective is said to lie within `bound`.

        It is optimal only if its own solve proved that bound or a tighter one, with nothing fixed, and if it is
        within `gap` of it: by default the gap with which it was solved.
        """
        if self.objective is None:
            status = Status.LIMIT if self.status == Status.INFEASIBLE else self.status
            return attrs.evolve(self, status=status, bound=bound)
        sense = -1.0 if self._problem.maximize else 1.0
        if bound is None or sense * (bound - self.objective) > TOLERANCE * abs(self.objective):
            beaten = [] if bound is None else [f"The bound of {bound:.10g} that was given is beaten by this solution."]
            return attrs.evolve(self, status=Status.FEASIBLE, bound=None).extended(notes=beaten)
        own = None if self._fixed else self._answer.bound
        if own is None or sense * (bound - own) > 0:
            return attrs.evolve(self, status=Status.FEASIBLE, bound=bound).extended(notes=[UNCHECKED_BOUND])
        return self._proven(bound, gap)

    def judged_by(self, model: Model, objective: float, bound: float | None, *, proven: bool) -> Result:
        """This solution put into the variables of another model, by their names, and checked there.

        The objective is computed from that model. Neither `objective` nor `proven` is taken on trust.
        """
        from gridform.solvers.results.placing import moved

        self._decision()
        found = moved(self, model)
        return found.bounded_by(bound) if found.verified else found

    def _proven(self, bound: float, gap: float | None = None) -> Result:
        """With a bound that is known to hold for this model."""
        found = attrs.evolve(self, bound=bound, notes=tuple(note for note in self.notes if note != UNCHECKED_BOUND))
        close = found.gap is not None and found.gap <= (self._how.gap if gap is None else gap) + TOLERANCE
        return attrs.evolve(found, status=Status.OPTIMAL if close else Status.FEASIBLE)

    @property
    def _goal(self) -> Objective | None:
        return objective_of(self.model)

    def save(self, folder: str | os.PathLike[str], *, fix_integers: bool = False) -> None:
        """Write `result.json` and a tidy CSV table per variable, expression and dual. `read_result` opens them."""
        from gridform.solvers.results.storage import write_result

        write_result(self, folder, fix_integers=fix_integers)

    def __getitem__(self, name: object) -> NoReturn:
        if isinstance(name, str) and name in ("status", "objective", "bound", "gap", "metrics", "tables"):
            form = f"result.{name}"
        elif isinstance(name, str) and name not in self.model and (name in self.metrics or name in self.tables):
            form = f"result.{'metrics' if name in self.metrics else 'tables'}[{name!r}]"
        else:
            asked = self.model[name] if isinstance(name, str) and name in self.model else name
            shown = asked.name if isinstance(asked, Declaration) else asked
            form = f"result.{'dual' if isinstance(asked, Constraint) else 'value'}({shown!r})"
        raise ModelError(f"a result takes no square brackets, and is no collection. Write {form}.")

    def __repr__(self) -> str:
        found = "" if self.objective is None else f", objective {self.objective:.10g}, verified"
        return f"<Result of {self.model.name!r}: {self.status}{found}>"

    def _decision(self) -> np.ndarray:
        if self._answer.x is None:
            raise SolverError(" ".join([f"there is no solution to read: the status is {self.status}.", *self.notes]))
        return self._answer.x

    def _solved(self) -> Context:
        """The context in which every formula has a value, with uncertain parameters at their worst."""
        x = self._decision()
        if self._problem.uncertainty is not None and not self._problem.is_two_stage and not self._worst:
            self._worst.append(worst_point(self._problem, x))
        return attrs.evolve(self._problem.context, solution=np.concatenate([x, *self._worst]) if self._worst else x)

    def _declared(self, what: object, kind: type[Wanted], title: str) -> Wanted:
        declared = self.model[what] if isinstance(what, str) else what
        if not isinstance(declared, kind):
            raise ModelError(f"`{declared!r}` is not a {title}. Values are in result.value, prices in result.dual.")
        checks.require_own(self.model, declared)
        self._require_known(declared)
        return declared

    def _require_known(self, what: Declaration | Expression) -> None:
        """A formula may be newer than the solve, but not what it is made of."""
        if isinstance(what, NamedExpression):
            if what.name not in self._known:
                self._require_known(what.body)
        elif isinstance(what, Declaration):
            if what.name not in self._known:
                raise ModelError(f"{what.name!r} was declared after this solve. Solve the model again.")
        else:
            for node in walk(what):
                if isinstance(symbol := getattr(node, "symbol", None), Declaration):
                    self._require_known(symbol)

    def _evaluate(self, what: object) -> tuple[str, Domain, Frame, np.ndarray]:
        if isinstance(what, str | Declaration):
            symbol = self._declared(what, Symbol, "variable, parameter or named expression")
            name, domain, formula = symbol.name, symbol.domain, as_expression(symbol[symbol.domain.indices])
            if isinstance(symbol, Unknown):
                family = self._problem.context.columns[symbol]
                return name, domain, family.frame, self._solved().solution[family.span]  # type: ignore[index]
        else:
            name, formula = "value", as_expression(what)
            domain = inferred_domain(self.model, name, [formula], None, None)
            self._require_known(formula)
        context = self._solved() if formula.degree else self._problem.context
        with blame(f"the value of {name!r}", ""):
            frame = context.frame(domain)
            return name, domain, frame, frame.flat(evaluate.values(context, formula, frame))

    def _by_label(self, symbol: Symbol) -> dict[str, float]:
        name, domain, frame, values = self._evaluate(symbol)
        context = self._problem.context
        codes, values = in_label_order(context, domain.indices, frame, values)
        keys = label_rows(context, domain.indices, codes, len(values))
        return {"_".join(map(str, [name, *key])): float(value) + 0.0 for key, value in zip(keys, values, strict=True)}

    def _priced(self, fix_integers: bool) -> Duals:
        x = self._decision()
        if self._problem.is_two_stage:
            raise SolverError("a model with free recourse has no duals. With affine_in= it is one LP, which has.")
        if has_integers(self._problem):
            if not fix_integers:
                raise SolverError(
                    "a model with integer variables or either-or pairs has no duals. "
                    "Pass fix_integers=True for those of the model with its integers held at this solution."
                )
        elif Status.OPTIMAL not in (self.status, self._answer.status):
            raise SolverError(f"duals belong to an optimal solution, and the status is {self.status}.")
        if not self._duals:
            if self._answer.is_placed:
                x = with_compilers_columns(self._problem, x)
            empty = Duals(np.zeros(len(self._problem.row_lower)), x)
            self._duals.append(solve_for_duals(self._problem, x) if len(x) else empty)
        return self._duals[0]

    def _labelled(self, family: Family, values: np.ndarray) -> Any:
        return labelled(family.context, family.name, family.indices, family.frame, values[family.span])
