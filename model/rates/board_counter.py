"""Counts errors on a board's tester, and holds each wrong frame against the model."""

import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..errors import IpdecError
from ..tester.driver import Driver, RegisterBus
from ..tester.frames import tester_frames
from ..tester.plan import check_seed, sigma_word
from ..tester.registers import COUNTER_BITS, COUNTERS, MAP_VERSION, Run
from .error_counter import Limits
from .error_counts import KEPT_FAILURES, WITNESS_FAILURES, Point, frame_counts
from .run_log import RunLog
from .trial import Trial
from .trial_frames import Frames

BOARD = "board"
"""The name of its curve."""
_POLL_SECONDS = 0.1


class BoardCounter:
    """Refuses what the tester cannot do, before anything is counted."""

    def __init__(
        self, trial: Trial, bus: RegisterBus, snrs_db: Sequence[float], limits: Limits
    ) -> None:
        if trial.true_channel is not None:
            raise IpdecError("the tester's channel is the design's own; leave out --true-channel")
        check_seed(trial.seed)
        if BOARD in trial.own_decoders:
            raise IpdecError(f"the tester's curve is called {BOARD}; rename your decoder")
        for snr_db in snrs_db:
            sigma_word(snr_db)
        self._model = trial.decoder("fixed", snrs_db[0])
        self._trial, self._limits, self._driver = trial, limits, Driver(trial.config, bus)
        self._name = f"{MAP_VERSION}/{self._driver.source.lanes}"
        empty = (Point.empty(BOARD, snr_db, trial.config.code) for snr_db in snrs_db)
        self._empty = [replace(point, witness=None, tester=self._name) for point in empty]

    def resumed(self, log: RunLog) -> list[Point]:
        """A point for each SNR, which is the `log`'s if that has one."""
        if log.trial.config != self._trial.config:
            raise IpdecError(
                "the folder's counts are of an older version of the board's design; give another "
                "folder with -o"
            )
        for point in (saved := log.curve(BOARD)):
            self._check_saved(point)
        by_snr = {point.snr_db: point for point in saved}
        return [by_snr.get(point.snr_db, point) for point in self._empty]

    def count(self, points: Sequence[Point]) -> Iterator[list[Point]]:
        """Carry each point on to the limits, yielding all points as they grow."""
        latest = list(points)
        for index, point in enumerate(points):
            for grown in self._grow(point):
                latest[index] = grown
                yield list(latest)

    def _check_saved(self, point: Point) -> None:
        """A curve can grow only on a tester that makes the same frames."""
        if point.tester != self._name:
            theirs = f"tester {point.tester:.20}" if point.tester else "a decoder of your own"
            raise IpdecError(
                f"the folder's {BOARD} counts are of {theirs}, and this board has tester "
                f"{self._name} (version/source lanes), whose frames differ; give another folder "
                "with -o, or build the board with the same --lanes"
            )
        if not self._wrong_bits(point, point.failures[:WITNESS_FAILURES]).all():
            raise IpdecError(
                f"this ipdec decodes frames that the folder's {BOARD} counts at {point.snr_db:g} "
                "dB have as wrong; give another folder with -o"
            )

    def _grow(self, point: Point) -> Iterator[Point]:
        limits, before, most = self._limits, point, (1 << COUNTER_BITS) - 1
        if limits.share_done(point) == 1:
            return
        self._driver.start(
            Run(
                seed=self._trial.seed,
                sigma=sigma_word(point.snr_db),
                sweep_limit=self._trial.sweep_limit,
                first_frame=point.frames,
                max_frames=min(limits.max_frames, most) - point.frames,
                max_errors=min(limits.max_errors or most, most) - point.frame_errors,
            )
        )
        started, earlier = time.monotonic(), len(before.failures)
        while limits.share_done(point) < 1:
            time.sleep(_POLL_SECONDS)
            known = len(point.failures) - earlier
            counts, failures = self._driver.progress(known, KEPT_FAILURES - earlier)
            totals = {n: getattr(before, n) + counts[n] for n in COUNTERS if n != "clocks"}
            grown = replace(
                point,
                **totals,
                failures=(*point.failures, *failures),
                seconds=before.seconds + time.monotonic() - started,
            )
            self._check_new(point, grown)
            yield (point := grown)

    def _check_new(self, point: Point, grown: Point) -> None:
        """A board that misses its timing would else pass for an error floor."""
        failures = grown.failures[len(point.failures) :]
        wrong, counted = self._wrong_bits(point, failures), grown.bit_errors - point.bit_errors
        if not wrong.all():
            what = f"frame {failures[wrong.argmin()]} as wrong, and the model decodes it"
        elif grown.frame_errors <= KEPT_FAILURES and wrong.sum() != counted:
            what = f"{counted} wrong bits, and the model {wrong.sum()}"
        else:
            return
        raise IpdecError(
            f"at {point.snr_db:g} dB the board counted {what}, so its hardware is at fault; check "
            "its supply, or build it again with this ipdec and a lower --clock"
        )

    def _wrong_bits(self, point: Point, failures: Sequence[int]) -> NDArray[np.int32]:
        """Of each of these frames, by the model."""
        if not failures:
            return np.zeros(0, np.int32)
        words, samples = board_frames(self._trial, point, failures)
        return frame_counts(self._trial.config.code, words, self._model(samples))[:, 0]


def board_frames(trial: Trial, point: Point, numbers: Sequence[int]) -> Frames:
    """Those of a point that a tester counted."""
    named = re.fullmatch(rf"{MAP_VERSION}/([1-9][0-9]{{0,3}})", point.tester or "")
    if not named:
        raise IpdecError("these results are of a tester that this ipdec lacks; upgrade ipdec")
    sigma = sigma_word(point.snr_db)
    return tester_frames(trial.config, numbers, seed=trial.seed, sigma=sigma, lanes=int(named[1]))
