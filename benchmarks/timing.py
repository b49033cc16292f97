"""What the benchmarks share."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil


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


def measured_command(
    model: str, case: Path | str, settings: list[str], *flags: str
) -> tuple[float, float, dict[str, Any]]:
    """Seconds, peak megabytes of the command and its workers together, and the JSON result of `gridform solve`."""
    arguments = [word for setting in settings for word in ("--set", setting)]
    command = [sys.executable, "-m", "gridform.cli", "solve", model, "--case", str(case), "--json", *arguments, *flags]
    began, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):  # a worker may end between being listed and being measured
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            time.sleep(0.05)
        seconds = time.perf_counter() - began
        output.seek(0)
        return seconds, peak / 1e6, json.load(output)
