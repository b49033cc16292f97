"""Turns Python's complaint about a call's arguments into an error that shows the call that works."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from gridform.dsl.errors import ModelError

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def usage(example: str) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        @functools.wraps(function)
        def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
            try:
                return function(*arguments, **keywords)
            except TypeError:
                try:
                    inspect.signature(function).bind(*arguments, **keywords)
                except TypeError as mismatch:
                    raise ModelError(f"{function.__name__}(...): {mismatch}. Write it as in {example}.") from None
                raise

        return checked

    return decorate
