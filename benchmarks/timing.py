"""What the benchmarks share."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def timed(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[float, Any]:
    """The seconds that a call took, and what it returned."""
    began = time.perf_counter()
    returned = work(*arguments, **keywords)
    return time.perf_counter() - began, returned


def shared_case(name: str) -> Path:
    """A case beside the checkout. Without it the benchmark ends, as skipped."""
    path = Path(__file__).resolve().parents[2] / "shared" / "cases" / name
    if not path.exists():
        print(f"skipped: ../shared/cases/{name} is not here, and its data is not ours to bundle")
        sys.exit(0)
    return path
