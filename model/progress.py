"""Progress on standard error: a live bar on a terminal, and plain lines in a log."""

import sys
import time

from tqdm import tqdm

LOG_SECONDS = 30


class _Bar(tqdm):
    # Workers are forked while the bar is up, which is unsafe beside tqdm's monitor thread.
    monitor_interval = 0


class Progress:
    def __init__(self) -> None:
        self._bar: _Bar | None = None
        self._logged_at = time.monotonic()

    def status(self, share_done: float, text: str) -> None:
        """Where the work stands. A log gets it only when nothing else was said for a while."""
        if not sys.stderr.isatty():
            if time.monotonic() - self._logged_at > LOG_SECONDS:
                self.line(f"{share_done:.0%} done: {text}")
            return
        if self._bar is None:
            layout = "{percentage:3.0f}% |{bar:20}| {elapsed} {desc}"
            self._bar = _Bar(total=1, leave=False, miniters=0, bar_format=layout, desc=text)
        self._bar.set_description_str(text, refresh=False)
        self._bar.update(share_done - self._bar.n)

    def frames(self, done: int, total: int | None = None) -> None:
        """The status of work that is counted in frames."""
        self.status(done / total if total else 0.0, f"{done:,} frames")

    def line(self, text: str) -> None:
        self._logged_at = time.monotonic()
        _Bar.write(text, file=sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
