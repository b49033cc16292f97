"""The methods in order of preference, and the way from a compiled problem to its verdict."""

from __future__ import annotations

import numpy as np

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.checking.judge import Answer
from gridform.solvers.methods import direct, parts, plans
from gridform.solvers.methods.bilevel import searching, staircases
from gridform.solvers.methods.method import Plan
from gridform.solvers.methods.running import run_first
from gridform.solvers.methods.two_stage import generation
from gridform.solvers.settings import Settings

METHODS: dict[str, Plan] = {
    "column-and-constraint generation": generation.plan,
    "plan by plan": plans.plan,
    "price staircases": staircases.plan,
    "local and exact search": searching.plan,
    "independent parts": parts.plan,
    "direct": direct.plan,
}


def find_answer(problem: Problem, settings: Settings, start: np.ndarray | None = None) -> Answer:
    return run_first(METHODS, problem, settings, start)
