"""Checks of the built-in models' options, so that all five refuse or pass over a value in the same words."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Literal, ParamSpec, get_args, get_origin, get_type_hints

import numpy as np

from gridform.dsl import DataError, Model, ModelError
from gridform.solvers import Study

Options = ParamSpec("Options")


def checks_choices(build: Callable[Options, Model]) -> Callable[Options, Model]:
    """Holds a call from Python to the `Literal` annotations, as `--set` is."""
    choices = {name: get_args(hint) for name, hint in get_type_hints(build).items() if get_origin(hint) is Literal}

    @functools.wraps(build)
    def checked(*args: Options.args, **kwargs: Options.kwargs) -> Model:
        for name, value in inspect.signature(build).bind(*args, **kwargs).arguments.items():
            if name in choices and value not in choices[name]:
                meant = "".join(f" Did you mean {other}={value!r}?" for other in choices if value in choices[other])
                raise ModelError(f"{name} cannot be {value!r}. Choose from {', '.join(choices[name])}.{meant}")
        return build(*args, **kwargs)

    return checked


def require_whole(least: int, **numbers: object) -> None:
    for name, number in numbers.items():
        if isinstance(number, bool) or not isinstance(number, int | np.integer) or number < least:
            raise DataError(f"{name} must be a whole number from {least} up, not {number!r}.")


def without_effect(run: Study, is_so: bool, when: str, **defaults: object) -> list[str]:
    """If `is_so`, a note for each of these options that is not at its default."""
    changed = [name for name, default in defaults.items() if is_so and run.options[name] != default]
    return [f"{name}={run.options[name]} has no effect {when}." for name in changed]
