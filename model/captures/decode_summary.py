"""What decoding a file reports."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class DecodeSummary:
    """`fitted_gain`, `fitted_offset` and `snr_db` are those of the frames that decoded, or NaN.

    `unexplained` counts the failed frames whose word meets every check but not the samples.
    `start` is the sample at which the first frame starts, and `dropped` counts the symbols after
    the last. `read` tells what was taken from the file, and `advice` what may cure the failures.
    `better_start` and `better_gain` are None, unless frames failed because those fit better.
    """

    frames: int
    failed: int
    gain: float
    fitted_gain: float
    snr_db: float
    status_file: Path | None
    unexplained: int
    offset: float
    fitted_offset: float
    start: float
    dropped: int
    shows_polarity: bool
    read: str
    advice: str
    better_start: float | None = None
    better_gain: float | None = None
    posteriors_file: Path | None = None
