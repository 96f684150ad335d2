"""What every place that runs tasks offers."""

from collections.abc import Callable, Hashable
from typing import Any, Protocol

POLL_SECONDS = 0.5

Task = Callable[[], Any]


class Workers(Protocol):
    @property
    def idle(self) -> int:
        """How many more tasks would start now."""

    def submit(self, key: Hashable, task: Task) -> None: ...

    def collect(self) -> list[tuple[Hashable, Any]]:
        """The keys and results of tasks that ended. It waits briefly, and may give none."""

    def close(self) -> None: ...
