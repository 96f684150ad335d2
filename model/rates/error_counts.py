"""The counts of one decoder at one SNR, and their confidence intervals."""

import math
import zlib
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..codes.code import Code
from ..decoded import Decoded
from .source import SOURCE

KEPT_FAILURES = 1000
WITNESS_FRAMES, WITNESS_FAILURES = 64, 16
CONFIDENCE = 0.95


def frame_counts(code: Code, words: NDArray[np.uint8], out: Decoded) -> NDArray[np.int32]:
    """A row for each frame.

    Wrong bits, flagged as decoded, Newton steps, feasibility checks, sweeps, wrong message bits.
    """
    errors = out.bits != words
    failed, (wrong, in_message) = np.flatnonzero(errors.any(axis=1)), np.zeros((2, len(words)), int)
    wrong[failed] = np.count_nonzero(errors[failed], axis=1)
    in_message[failed] = np.count_nonzero(errors[failed][:, code.information_bits], axis=1)
    columns = wrong, out.success, out.newton_steps, out.feasibility_checks, out.sweeps, in_message
    return np.stack(columns, axis=1).astype(np.int32)


def witness_of(counts: NDArray[np.int32], so_far: int = 0) -> int:
    """Without the message bits, as in the checksums that are stored."""
    return zlib.crc32(counts[:, :5].astype("<i4").tobytes(), so_far)


def snr_over_ebn0_db(k: int, n_sent: int) -> float:
    """10·log10(2R), as Eb = Σh²/R and N0 = 2σ². Rounded like an SNR, so Eb/N0 comes back exact."""
    return round(10 * math.log10(2 * k / n_sent), 6)


@dataclass(frozen=True)
class Point:
    """Totals over the first `frames` frames of a seed. A frame error is any wrong bit of its n.

    `undetected_errors` were flagged as decoded. `seconds` is CPU time in the decoder, over all
    workers. `failures` numbers the first 1,000 wrong frames. `info_bit_errors` are among the `k`
    message bits. None stands for what an earlier release did not store.

    `source` names the code that counted. For other code to check itself against, `witness` is a
    checksum of the counts of the first 64 frames and the first 16 wrong ones, if one was kept.

    A point that a board counted has that board's frames. `tester` names them by the version of its
    registers and its source's lanes, as "1/17".
    """

    decoder: str
    snr_db: float
    n: int
    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    squared_bit_errors: int = field(default=0, repr=False)
    undetected_errors: int = 0
    newton_steps: int = 0
    feasibility_checks: int = 0
    sweeps: int = 0
    seconds: float = field(default=0.0, compare=False)
    failures: tuple[int, ...] = field(default=(), repr=False)
    source: str = field(default=SOURCE, compare=False, repr=False)
    witness: int | None = field(default=0, compare=False, repr=False)
    k: int | None = None
    n_sent: int | None = None
    info_bit_errors: int | None = 0
    squared_info_bit_errors: int = field(default=0, repr=False)
    tester: str | None = field(default=None, repr=False)

    @classmethod
    def empty(cls, decoder: str, snr_db: float, code: Code) -> "Point":
        return cls(decoder, snr_db, code.n, k=code.k, n_sent=code.n_sent)

    def plus(self, counts: NDArray[np.int32], seconds: float) -> "Point":
        """With the `frame_counts` of the next frames."""
        wrong, success, newton_steps, checks, sweeps, _ = counts.astype(np.int64).T
        failed = np.flatnonzero(wrong)
        kept = failed[: KEPT_FAILURES - len(self.failures)] + self.frames
        witnessed = np.arange(len(counts)) < WITNESS_FRAMES - min(self.frames, WITNESS_FRAMES)
        witnessed[failed[: max(0, WITNESS_FAILURES - self.frame_errors)]] = True
        return replace(
            self.plus_message_errors(counts),
            witness=None if self.witness is None else witness_of(counts[witnessed], self.witness),
            frames=self.frames + len(counts),
            frame_errors=self.frame_errors + len(failed),
            bit_errors=self.bit_errors + int(wrong.sum()),
            squared_bit_errors=self.squared_bit_errors + int(wrong @ wrong),
            undetected_errors=self.undetected_errors + int(success[failed].sum()),
            newton_steps=self.newton_steps + int(newton_steps.sum()),
            feasibility_checks=self.feasibility_checks + int(checks.sum()),
            sweeps=self.sweeps + int(sweeps.sum()),
            seconds=self.seconds + seconds,
            failures=self.failures + tuple(kept.tolist()),
        )

    def plus_message_errors(self, counts: NDArray[np.int32]) -> "Point":
        if self.info_bit_errors is None:
            return self
        wrong = counts[:, 5].astype(np.int64)
        return replace(
            self,
            info_bit_errors=self.info_bit_errors + int(wrong.sum()),
            squared_info_bit_errors=self.squared_info_bit_errors + int(wrong @ wrong),
        )

    @property
    def ebn0_db(self) -> float | None:
        if not self.k or not self.n_sent:
            return None
        return round(self.snr_db - snr_over_ebn0_db(self.k, self.n_sent), 6) + 0.0

    @property
    def fer(self) -> float:
        return self.frame_errors / max(self.frames, 1)

    @property
    def ber(self) -> float:
        return self.bit_errors / max(self.frames * self.n, 1)

    @property
    def info_ber(self) -> float | None:
        """Of the message bits alone."""
        if not self.k or self.info_bit_errors is None:
            return None
        return self.info_bit_errors / max(self.frames * self.k, 1)

    @property
    def fer_interval(self) -> tuple[float, float]:
        """95% confidence."""
        return _clopper_pearson(self.frame_errors, self.frames)

    @property
    def ber_interval(self) -> tuple[float, float]:
        return self._bit_interval(self.bit_errors, self.squared_bit_errors, self.n)

    @property
    def info_ber_interval(self) -> tuple[float, float] | None:
        if not self.k or self.info_bit_errors is None:
            return None
        return self._bit_interval(self.info_bit_errors, self.squared_info_bit_errors, self.k)

    def _bit_interval(self, errors: int, squared: int, bits: int) -> tuple[float, float]:
        """95% confidence. Wrong bits come in bursts, so a typical burst counts as one event."""
        if not errors:
            return _clopper_pearson(0, self.frames)
        burst = squared / errors
        return _clopper_pearson(errors / burst, self.frames * bits / burst)

    def summary(self) -> dict[str, Any]:
        """One row of the CSV file, and one point of the command's JSON."""
        (fer_low, fer_high), (ber_low, ber_high) = self.fer_interval, self.ber_interval
        info_low, info_high = self.info_ber_interval or (None, None)
        frames = max(self.frames, 1)
        return {
            "decoder": self.decoder,
            "snr_db": self.snr_db,
            "frames": self.frames,
            "frame_errors": self.frame_errors,
            "bit_errors": self.bit_errors,
            "undetected_errors": self.undetected_errors,
            "fer": self.fer,
            "fer_low": fer_low,
            "fer_high": fer_high,
            "ber": self.ber,
            "ber_low": ber_low,
            "ber_high": ber_high,
            "mean_newton_steps": self.newton_steps / frames,
            "mean_feasibility_checks": self.feasibility_checks / frames,
            "mean_sweeps": self.sweeps / frames,
            "seconds": self.seconds,
            "ebn0_db": self.ebn0_db,
            "info_bit_errors": self.info_bit_errors,
            "info_ber": self.info_ber,
            "info_ber_low": info_low,
            "info_ber_high": info_high,
        }


def _clopper_pearson(events: float, trials: float) -> tuple[float, float]:
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(events, trials - events + 1, tail) if events > 0 else 0.0
    high = betaincinv(events + 1, trials - events, 1 - tail) if events < trials else 1.0
    return float(low), float(high)
