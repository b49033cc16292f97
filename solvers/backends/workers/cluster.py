"""A Dask cluster: connecting to one, and its workers as the hosts of parts."""

from __future__ import annotations

import contextlib
import logging
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import CancelledError
from importlib.metadata import version
from typing import TYPE_CHECKING, cast

import attrs

from gridform.dsl.errors import SolverError, warn
from gridform.solvers.backends.trial import Replies, Trial
from gridform.solvers.backends.workers.hosts import TICK

if TYPE_CHECKING:
    from distributed import Client, Future

_CONNECT_SECONDS = 10


@contextlib.contextmanager
def connected(address: str) -> Iterator[Client]:
    try:
        from distributed import Client
    except ImportError:
        raise SolverError("a scheduler needs Dask. Install it with: pip install 'gridform[dask]'.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SolverError(
            f"no Dask scheduler answers here ({error}). Give the address that it prints, such as tcp://127.0.0.1:8786.",
            address,
        ) from None
    try:
        if not client.nthreads():
            warn("the cluster has no workers yet. The work waits for one.", address)
        yield client
    finally:
        log = logging.getLogger("distributed.client")
        level = log.level
        log.setLevel(logging.CRITICAL)  # closing on a lost scheduler logs tracebacks that say nothing new
        try:
            client.close()  # the scheduler then drops the work that has not begun
        finally:
            log.setLevel(level)


class ClusterFailure(Exception):
    """The text says why the cluster cannot go on."""


class ClusterThreads:
    """Each thread of each Dask worker is a host. Workers may come and go."""

    def __init__(self, client: Client) -> None:
        self._client, self._release = client, version("gridform")
        self._holding: dict[Hashable, Trial] = {}

    def present(self) -> list[Hashable]:
        with self._reaching():
            return [(address, slot) for address, count in self._client.nthreads().items() for slot in range(count)]

    def ask(self, trials: Mapping[Hashable, Trial], tick: Callable[[], None]) -> dict[Hashable, Replies]:
        from distributed import KilledWorker

        self._holding |= {host: trial.dismissal() for host, trial in trials.items()}
        replies, look_at = {}, time.monotonic() + 1
        with self._reaching():
            running = {host: self._submit(host, trial) for host, trial in trials.items()}
            while running:
                tick()
                host = next(iter(running))
                with contextlib.suppress(TimeoutError):
                    with contextlib.suppress(KilledWorker):
                        replies[host] = running[host].result(timeout=20 * TICK if running[host].done() else TICK)
                    del running[host]
                if time.monotonic() > look_at:  # a task for a worker that is gone would wait for ever
                    present, look_at = self.present(), time.monotonic() + 1
                    running = {host: future for host, future in running.items() if host in present}
        return replies

    def close(self) -> None:
        with contextlib.suppress(ClusterFailure), self._reaching():
            for future in [self._submit(host, self._holding[host]) for host in self.present() if host in self._holding]:
                future.exception(timeout=2)

    def _submit(self, host: Hashable, trial: Trial) -> Future:
        address, slot = cast(tuple[str, int], host)
        own = attrs.evolve(trial, name=f"{trial.name}-{slot}")
        with _large_tasks_allowed():
            return self._client.submit(_answer, own, self._release, workers=[address], pure=False)

    @contextlib.contextmanager
    def _reaching(self) -> Iterator[None]:
        if self._client.status != "running":
            raise ClusterFailure("the scheduler is gone")
        try:
            yield
        except (OSError, ImportError, RuntimeError, CancelledError) as error:
            raise ClusterFailure(f"it failed ({type(error).__name__}: {error})") from None


@contextlib.contextmanager
def _large_tasks_allowed() -> Iterator[None]:
    """Dask warns of them, but a part is sent only once."""
    import dask

    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
        yield


def _answer(trial: Trial, release: str) -> Replies:
    """Runs in a thread of a Dask worker."""
    from gridform.solvers.backends.adapters.loaded_parts import answer

    if release != version("gridform"):
        raise ImportError(f"a worker has gridform {version('gridform')}, and needs {release}")
    return answer(trial)
