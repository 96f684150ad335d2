"""Workers on a Dask cluster. Dask runs a lost worker's tasks again, to the same counts."""

import logging
import time
from collections.abc import Hashable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from ..errors import IpdecError
from .tasks import POLL_SECONDS, Task

try:
    import distributed
except ImportError:
    raise IpdecError(
        "--scheduler needs Dask; install it with: pip install 'dask[distributed]'"
    ) from None

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 600
_RECOUNT_SECONDS = 2


class Cluster:
    """Keeps two tasks on each thread of the cluster, or `most_tasks` in all if that is given."""

    def __init__(self, address: str, most_tasks: int | None) -> None:
        self._address = address
        self._most_tasks = most_tasks
        self._running: dict[Any, Hashable] = {}
        try:
            if not address.strip():
                raise ValueError("the address is empty")
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise IpdecError(
                f"--scheduler {address}: cannot connect ({error}); give the address that "
                "`dask scheduler` prints, such as tcp://127.0.0.1:8786"
            ) from None
        self._threads = 0
        self._checked: set[str] = set()
        self._said_waiting = False
        self._counted_at = -float("inf")
        self._last_had_workers = time.monotonic()

    @property
    def idle(self) -> int:
        self._count_threads()
        # A task must not wait for a worker, which could die of it before its Dask is checked.
        most = self._threads and (self._most_tasks or 2 * self._threads)
        return max(0, most - len(self._running))

    def submit(self, key: Hashable, task: Task) -> None:
        with self._explaining_failures():
            self._running[self._client.submit(_call, task, pure=False)] = key

    def collect(self) -> list[tuple[Hashable, Any]]:
        deadline = time.monotonic() + POLL_SECONDS
        while not (ended := [future for future in self._running if future.done()]):
            if time.monotonic() > deadline:
                break
            time.sleep(0.01)
        results = []
        with self._explaining_failures():
            for future in ended:
                # A result that died with its worker would block until it is made again.
                with suppress(TimeoutError):
                    result = future.result(timeout=CONNECT_SECONDS)
                    results.append((self._running.pop(future), result))
        return results

    def close(self) -> None:
        self._running.clear()
        # A client that is trying to reconnect logs the end of that with a traceback.
        with _silenced(logging.getLogger("distributed.client")):
            self._client.close()

    def _count_threads(self) -> None:
        """Workers may join and leave at any time."""
        now = time.monotonic()
        if now - self._counted_at < _RECOUNT_SECONDS:
            return
        with self._explaining_failures():
            threads = self._client.nthreads()
            if threads.keys() - self._checked:
                self._check_versions()
        self._threads, self._checked, self._counted_at = sum(threads.values()), set(threads), now
        if self._threads:
            self._last_had_workers, self._said_waiting = now, False
        elif now - self._last_had_workers > NO_WORKER_SECONDS:
            raise IpdecError(
                f"--scheduler {self._address}: no worker for {NO_WORKER_SECONDS} s; "
                f"start some with: dask worker {self._address}"
            )
        elif not self._said_waiting:
            self._said_waiting = True
            logging.getLogger(__name__).warning(
                "waiting for a worker at %s; it needs the same ipdec, and Dask %s",
                self._address,
                distributed.__version__,
            )

    def _check_versions(self) -> None:
        """Dask only warns, although a worker of another release can die of its first task."""
        found: Any = self._client.get_versions()
        hosts = {"the scheduler": found["scheduler"]}
        hosts |= {f"the worker at {address}": host for address, host in found["workers"].items()}
        for name, host in hosts.items():
            if (theirs := host["packages"]["distributed"]) != distributed.__version__:
                raise IpdecError(
                    f"--scheduler {self._address}: {name} has Dask {theirs}, and this process has "
                    f"{distributed.__version__}; install the same release everywhere"
                )

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except distributed.KilledWorker:
            cause = "one task lost several workers in a row; check their memory limit"
        except Exception as error:
            # What a closed client raises differs between releases of Dask.
            if isinstance(error, CancelledError | OSError) or self._client.status != "running":
                cause = "lost the scheduler; start it again"
            elif isinstance(error, ImportError | RuntimeError):
                summary = " ".join(str(error).split()).partition(". ")[0]
                cause = f"{summary}; install the same ipdec on the scheduler and every worker"
            else:
                raise
        else:
            return
        raise IpdecError(
            f"--scheduler {self._address}: {cause} (with -o, the run goes on where it stopped)"
        )


@contextmanager
def _silenced(logger: logging.Logger) -> Iterator[None]:
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _call(task: Task) -> Any:
    return task()
