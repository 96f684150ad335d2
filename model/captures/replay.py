"""How a code and a decoder would have done on a recording of known, uncoded bits.

Any bits on a line are a scrambled codeword. So each frame gets a random codeword, and as its
scrambling sequence the difference from the bits that were sent. That sequence is itself random,
and tells a decoder nothing about the samples.
"""

import hashlib
import json
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..channels.channel import noise_sigma
from ..decoders import Decoder, make_decoder
from ..design.config import Config
from ..errors import IpdecError
from ..io.text_files import warn
from ..plan.adaptation import AdaptationPlan
from ..rates.error_counter import check_whole
from ..rates.error_counts import Point, frame_counts
from ..rates.error_rates import Progress, empty_points
from ..rates.results import (
    JSON_NAME,
    ErrorRates,
    describe,
    ipdec_version,
    load_results,
    prepare_folder,
)
from .adapting import AdaptingDecoder, adapting_design, training_frames
from .estimate import Estimate

_BLOCK_SAMPLES = 1 << 19
_SAME_SNR_DB = 0.25
"""An SNR this little above the estimate means the recording as it is."""

_BURST_EDGE = 16
"""How far the estimate may miss the end of a burst, beyond the length of the taps."""

Reals = NDArray[np.float64]
Bits = NDArray[np.uint8]


def replay_recording(
    config: Config,
    samples: ArrayLike,
    sent: ArrayLike | str,
    estimate: Estimate,
    decoders: str | Iterable[str] = ("float", "fixed"),
    snrs_db: float | Iterable[float] | None = None,
    *,
    max_frames: int | None = None,
    seed: int = 0,
    make: Callable[[str, Config, float], Decoder] | None = None,
    progress: Progress | None = None,
    engine: str = "auto",
    adapt: bool = False,
) -> ErrorRates:
    """Run each decoder on the frames that the recording holds, each of which counts once.

    `estimate` is that of these `samples` and `sent` bits. It replaces the design's channel, and
    the design becomes continuous and scrambled. White noise is added down to each of `snrs_db`.

    With `adapt`, the `fixed` decoder learns its taps as a receiver does: from the first frames,
    which no decoder counts, and then from those that it decodes.
    """
    make = make or partial(make_decoder, engine=engine)
    check_whole("seed", seed, 0)
    if max_frames is not None:
        check_whole("max_frames", max_frames, 1)
    config = replace(config, channel=estimate.channel, continuous=True, line_scrambler=True)
    training = 0
    if adapt:
        config = adapting_design(config)
        training = training_frames(AdaptationPlan(config))
    recorded = round(estimate.snr_db, 2)
    points = empty_points(config, recorded if snrs_db is None else snrs_db, decoders, make)
    points = _within_reach(points, recorded)
    if adapt and not any(point.decoder == "fixed" for point in points):
        raise IpdecError("only the fixed decoder adapts (--adapt); add it to --decoder")
    bits = estimate.bits if isinstance(sent, str) else sent
    if bits is None:
        raise IpdecError(f"the estimate was not made from {sent!r}; give the same bits to both")
    recording = _Recording(config, estimate.symbols(samples), bits, estimate, seed)
    if recording.frames <= training:
        raise IpdecError(
            f"the recording holds {recording.frames:,} frames, and adapting (--adapt) takes "
            f"{training:,} before any counts; record more"
        )
    frames = min(recording.frames - training, max_frames or recording.frames)

    def report() -> None:
        if progress:
            progress(points, [point.frames / frames for point in points])

    report()
    for index, point in enumerate(points):
        sigma = math.sqrt(noise_sigma(point.snr_db) ** 2 - noise_sigma(recorded) ** 2)
        decode = make(point.decoder, config, point.snr_db)
        if adapt and point.decoder == "fixed":
            decode = adapting = AdaptingDecoder(config, estimate.main_tap, engine)
            for words, flips, windows in recording.blocks(range(training), sigma):
                adapting.train(windows, config.line_bits(words, flips))
        for words, flips, windows in recording.blocks(range(training, training + frames), sigma):
            started = time.thread_time()
            counts = frame_counts(config.code, words, decode(windows, flips))
            points[index] = points[index].plus(counts, time.thread_time() - started)
            report()
    found = estimate.summary()
    design = describe(config) | {"channel": f"recorded at {recorded:.1f} dB", "recording": found}
    # Not the design's own fingerprint, or `ipdec ber` would go on from these counts.
    identity = hashlib.sha256(json.dumps([config.fingerprint(), found]).encode()).hexdigest()
    if adapt:
        design["training_frames"] = training
    return ErrorRates(
        ipdec_version(), identity, design, int(seed), tuple(points), frame_generator="recording"
    )


def check_replay_folder(folder: Path) -> None:
    """A replay takes the place of an earlier one, but never of the counts of `ipdec ber`."""
    prepare_folder(folder)
    if (folder / JSON_NAME).exists() and "recording" not in load_results(folder).design:
        raise IpdecError(f"{folder}: holds results of `ipdec ber`; give another folder with -o")


def _within_reach(points: Sequence[Point], recorded: float) -> list[Point]:
    beyond = sorted({point.snr_db for point in points if point.snr_db > recorded + _SAME_SNR_DB})
    why = f"the recording has an SNR of {recorded:.1f} dB, and noise can only be added"
    if all(point.snr_db in beyond for point in points):
        raise IpdecError(f"{why}; give --snr a lower value, or leave it out")
    if beyond:
        warn(f"{why}, so it is taken as it is for {beyond[0]:g} dB and above")
    reached = (replace(point, snr_db=min(point.snr_db, recorded)) for point in points)
    return list(dict.fromkeys(reached))


class _Recording:
    """The frames in a recording. A seed gives every decoder and SNR the same words and noise."""

    def __init__(
        self, config: Config, samples: ArrayLike, sent: ArrayLike, estimate: Estimate, seed: int
    ) -> None:
        self._config, self._seed, self._offset = config, seed, estimate.offset
        self._samples = np.ravel(samples)
        self._pattern = np.ravel(sent)[: estimate.period].astype(np.uint8)
        self._origin = estimate.start - estimate.main_tap
        usable, length = self._usable(estimate), config.samples_per_frame
        self.frames, spare = divmod(len(usable), length)
        if not self.frames:
            raise IpdecError(
                f"the recording holds {len(usable):,} of the sent bits, and a frame takes "
                f"{length:,}; record more, or choose a shorter code"
            )
        self._first = usable.start + min(spare // 2, config.margin)

    def _usable(self, estimate: Estimate) -> range:
        """Of the samples that hold a known bit's first tap, those whose whole response is there."""
        taps = len(estimate.channel.taps)

        def burst_edge(sample: int) -> int:
            edge = self._origin + estimate.period * round((sample - self._origin) / estimate.period)
            return edge if abs(edge - sample) <= taps + _BURST_EDGE else sample

        start, stop = map(burst_edge, (estimate.matched.start, estimate.matched.stop))
        return range(max(start, 0), min(stop, len(self._samples) - taps + 1))

    def blocks(self, frames: range, sigma: float) -> Iterator[tuple[Bits, Bits, Reals]]:
        """Codewords, flips and windows. `sigma` is of the noise to add, in scaled units."""
        config, length, margin = self._config, self._config.samples_per_frame, self._config.margin
        size = max(1, _BLOCK_SAMPLES // length)
        for first in frames[::size]:
            count, low = min(size, frames.stop - first), self._first + first * length
            high = low + count * length
            word_rng, noise_rng = np.random.default_rng([self._seed, first]).spawn(2)
            words = config.code.random_codewords(size, word_rng)[:count]
            on_line = self._pattern[(np.arange(low, high) - self._origin) % len(self._pattern)]
            flips = words[:, config.code.sent] ^ on_line.reshape(count, length)

            lead = min(low, margin)
            received = self._samples[low - lead : high + margin] - self._offset
            received = received + sigma / config.channel.scale * noise_rng.standard_normal(
                len(received)
            )
            before, own, after = np.split(received, [lead, lead + high - low])
            yield words, flips, config.windows(own, before, after)
