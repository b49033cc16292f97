"""A user's options for SCIP. MathOpt wants each under its type and cannot tell the types, so they are tried."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping
from typing import Any

from ortools.math_opt import callback_pb2, model_parameters_pb2, model_pb2, parameters_pb2
from ortools.math_opt.core.python import solver

from gridform.solvers.backends.adapters.options import converted, refused, unknown
from gridform.solvers.backends.task import Option, Refusal

_KINDS = {"int": int, "real": float, "bool": bool, "long": int, "char": str, "string": str}
_NO_SUCH_NAME = "SCIP error code -12"


def set_scip_options(parameters: Any, options: Mapping[str, Option]) -> None:
    for name, value in options.items():
        kind, typed = _accepted(name, value)
        getattr(parameters, f"{kind}_params")[name] = typed


@functools.lru_cache(maxsize=256, typed=True)
def _accepted(name: str, value: Option) -> tuple[str, Option]:
    for kind, python_type in _KINDS.items():
        parameters = parameters_pb2.SolveParametersProto()
        with contextlib.suppress(Refusal, ValueError):  # the value is not of this kind
            typed = getattr(parameters.gscip, f"{kind}_params")[name] = converted("scip", name, value, python_type)
            if not (rejection := _rejection(parameters)):
                return kind, typed
            if _NO_SUCH_NAME in rejection:
                break
    else:
        raise refused("scip", name, value)
    raise unknown("scip", name)


def _rejection(parameters: Any) -> str:
    try:
        solver.solve(
            model_pb2.ModelProto(),
            parameters_pb2.SOLVER_TYPE_GSCIP,
            parameters_pb2.SolverInitializerProto(),
            parameters,
            model_parameters_pb2.ModelSolveParametersProto(),
            None,
            callback_pb2.CallbackRegistrationProto(),
            None,
            None,
        )
    except Exception as error:
        return f"{error} {error.__context__}"
    return ""
