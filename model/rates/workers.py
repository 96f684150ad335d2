"""Places to run tasks: this process, or one child process for each core.

The standard pools cannot both stop a running task at Ctrl-C and notice a killed worker.
"""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Hashable, Iterator
from contextlib import closing, contextmanager, suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any

from ..errors import IpdecError
from .tasks import POLL_SECONDS, Task, Workers

MAX_JOBS = 1024


@contextmanager
def start_workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """`jobs` processes, one for each core by default, or the Dask cluster at `scheduler`."""
    workers: Workers
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise IpdecError(f"jobs (--jobs) must be from 1 to {MAX_JOBS}, not {jobs}")
    if scheduler is not None:
        from .cluster import Cluster

        workers = Cluster(scheduler, jobs)
    else:
        jobs = jobs or usable_cores()
        workers = _ThisProcess() if jobs == 1 else _ChildProcesses(jobs)
    with closing(workers):
        yield workers


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _ThisProcess:
    def __init__(self) -> None:
        self._waiting: list[tuple[Hashable, Task]] = []

    @property
    def idle(self) -> int:
        return 1 - len(self._waiting)

    def submit(self, key: Hashable, task: Task) -> None:
        self._waiting.append((key, task))

    def collect(self) -> list[tuple[Hashable, Any]]:
        key, task = self._waiting.pop()
        return [(key, task())]

    def close(self) -> None:
        self._waiting.clear()


class _ChildProcesses:
    """Children start as tasks need them, so a short run on many cores starts few."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._children: dict[Connection, BaseProcess] = {}
        self._busy: dict[Connection, Hashable] = {}

    @property
    def idle(self) -> int:
        return self._jobs - len(self._busy)

    def submit(self, key: Hashable, task: Task) -> None:
        pipe = next((pipe for pipe in self._children if pipe not in self._busy), None)
        pipe = pipe or self._start_child()
        self._busy[pipe] = key
        with self._noticing_death():
            pipe.send(task)

    def collect(self) -> list[tuple[Hashable, Any]]:
        ready = wait(list(self._busy), POLL_SECONDS)
        results = []
        for pipe in [pipe for pipe in self._busy if pipe in ready]:
            with self._noticing_death():
                result = pipe.recv()
            key = self._busy.pop(pipe)
            if isinstance(result, Exception):
                raise result
            results.append((key, result))
        return results

    def close(self) -> None:
        for child in self._children.values():
            child.kill()
        for pipe, child in self._children.items():
            child.join()
            pipe.close()

    def _start_child(self) -> Connection:
        # Forking costs no imports, and works in a script that has no `__main__` guard.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        ours, theirs = context.Pipe()
        child = context.Process(target=_serve, args=(theirs,), daemon=True)
        child.start()
        self._children[ours] = child
        theirs.close()
        return ours

    @contextmanager
    def _noticing_death(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, ConnectionError):
            raise IpdecError(
                "a worker process died, perhaps for lack of memory; run again with fewer --jobs "
                "(with -o, the run goes on where it stopped)"
            ) from None


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        while True:
            task = pipe.recv()
            try:
                result = task()
            except Exception as error:
                error.add_note(f"In the worker:\n{traceback.format_exc()}")
                result = error
            pipe.send(result)


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
