"""A sweep's progress on standard error: a bar in a terminal or a notebook, an occasional plain line in a log."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_REDRAW_SECONDS = 0.1
_LOG_SECONDS = 5.0


@contextmanager
def progress_bar(done: int, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call often with the count of finished points. It starts no thread, as workers are forked."""
    from rich import progress
    from rich.console import Console

    screen, began = Console(stderr=True), time.monotonic()
    is_live = screen.is_terminal or screen.is_jupyter
    bar = progress.Progress(
        progress.BarColumn(),
        progress.TextColumn("{task.completed:,} of {task.total:,} points"),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=screen,
        auto_refresh=False,
        speed_estimate_period=3600,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    task, due = bar.add_task("", total=total, completed=done), 0.0 if is_live else _LOG_SECONDS

    def show(count: int) -> None:
        nonlocal due
        if (seconds := time.monotonic() - began) < due:
            return
        if is_live:
            bar.update(task, completed=count, refresh=True)
        else:
            screen.print(f"{seconds:.0f} s  {count:,} of {total:,} points", highlight=False)
        due = seconds + (_REDRAW_SECONDS if is_live else max(_LOG_SECONDS, seconds / 5))

    if is_live:
        with bar:
            yield show
    else:
        yield show
