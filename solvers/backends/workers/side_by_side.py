"""Several solves at once: a thread per core, each waiting on a solver process of its own."""

from __future__ import annotations

import itertools
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from gridform.solvers.backends.workers.pool import free_cores, take_one_core

Item = TypeVar("Item")
Made = TypeVar("Made")


def side_by_side(work: Callable[[Item], Made], items: Iterable[Item]) -> Generator[Made]:
    """Yields in order, and runs only a little ahead, which bounds the memory. Leaving early stops the solvers."""
    waiting, cores, stop = iter(items), free_cores(), threading.Event()
    first = list(itertools.islice(waiting, 2 * cores))
    if len(first) < 2:  # alone, a solve has all the cores for its independent parts
        yield from map(work, first)
        return
    with ThreadPoolExecutor(cores, initializer=take_one_core, initargs=(stop,)) as threads:
        running = deque(threads.submit(work, item) for item in first)
        try:
            while running:
                made = running.popleft().result()
                running.extend(threads.submit(work, item) for item in itertools.islice(waiting, 1))
                yield made
        finally:
            stop.set()
            threads.shutdown(cancel_futures=True)
