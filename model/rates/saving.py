"""What long runs need to keep their counts in a folder."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import IpdecError
from .results import prepare_folder

SAVE_SECONDS = 2.0


class Autosave:
    def __init__(self, save: Callable[[], None]) -> None:
        self._save, self._next = save, 0.0

    def if_due(self) -> None:
        if (started := time.monotonic()) >= self._next:
            self._save()
            # A slow disk or a great many points must not take over the run.
            self._next = started + max(SAVE_SECONDS, 20 * (time.monotonic() - started))


@contextmanager
def locked(folder: Path, name: str) -> Iterator[None]:
    """Two runs in one folder would overwrite each other's counts."""
    from filelock import FileLock, Timeout

    prepare_folder(folder)
    lock = FileLock(folder / f".{name}.lock", timeout=2)
    try:
        lock.acquire()
    except Timeout:
        raise IpdecError(
            f"{folder}: another run is writing there; wait for it, or give another folder with -o"
        ) from None
    try:
        yield
    finally:
        lock.release()
