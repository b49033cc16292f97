"""The status of a result under a bound that did not come from its own solve."""

from __future__ import annotations

import math
from typing import TypeVar

import attrs

from gridform.solvers.arrays.objective import sense_of, value_and_size
from gridform.solvers.checking.by_arrays import TOLERANCE
from gridform.solvers.checking.duality_gap import objective_unit
from gridform.solvers.checking.judge import Status
from gridform.solvers.results.record import Record, solution_of

Found = TypeVar("Found", bound=Record)
UNCHECKED_BOUND = "The bound is the one that was given, and has not been checked."


def with_claimed_bound(result: Found, bound: float | None, gap: float | None = None) -> Found:
    """The claim counts only as far as the result's own solve has proven it."""
    if bound is None or not math.isfinite(bound):
        return _unproven(result, None)
    own = solution_of(result).proven_bound
    if _is_beaten(result, bound):
        return _unproven(result, None, f"The bound of {bound:.10g} that was given is beaten by this solution.")
    if own is None or not result.verified or gain(result, own, over=bound) > 0:
        return _unproven(result, bound, UNCHECKED_BOUND)
    return _judged(result, bound, gap)


def with_proven_bound(result: Found, bound: float) -> Found:
    """For a verified result, and a bound that is known to hold for its model and data."""
    if _is_beaten(result, bound):
        return _unproven(result, None, f"A solver's bound of {bound:.10g} is beaten by this solution.")
    found, solution = _judged(result, bound, None), solution_of(result)
    if solution.fixed or not solution.answer.is_placed:  # its answer is the judge's, with duals that belong to it
        return found
    answer = attrs.evolve(solution.answer, status=found.status, bound=found.bound)
    return attrs.evolve(found, solution=attrs.evolve(solution, answer=answer))


def gain(result: Record, value: float, over: float) -> float:
    """By how much one value of the result's objective is better than another. Zero if that is only rounding."""
    problem, x = solution_of(result).problem, solution_of(result).point()
    better = sense_of(problem) * (over - value)
    if better and abs(better) > 1e-2 * TOLERANCE * max(value_and_size(problem, x)[1], objective_unit(problem)):
        return better
    return 0.0


def _is_beaten(result: Record, bound: float) -> bool:
    found = result.objective
    return found is not None and gain(result, found, over=bound) > TOLERANCE * abs(found)


def _judged(result: Found, bound: float, gap: float | None) -> Found:
    assert result.objective is not None
    is_open = gain(result, bound, over=result.objective) > 0
    found = _unproven(result, bound if is_open else result.objective)
    allowed = (solution_of(result).settings.gap if gap is None else gap) + TOLERANCE
    return attrs.evolve(found, status=Status.OPTIMAL) if found.gap is not None and found.gap <= allowed else found


def _unproven(result: Found, bound: float | None, *notes: str) -> Found:
    status = {Status.OPTIMAL: Status.FEASIBLE, Status.INFEASIBLE: Status.LIMIT}.get(result.status, result.status)
    kept = [note for note in result.notes if note != UNCHECKED_BOUND]
    return attrs.evolve(result, status=status, bound=bound, notes=(*kept, *notes))
