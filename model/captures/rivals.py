"""Other readings of frames that decoded. A word counts only if none explains the samples better.

A quasi-cyclic word that is read a sample off is another codeword, each block of it rotated, but
for one bit a block. And the complement of a word may lie as near to another.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..codes.code import Code
from .fit import SURE, Verdict, clean_output, evidence_for
from .gain import fits_inverted
from .received import Batch, Bits, Capture, Reals, Scale

_TRIAL_FRAMES = 8


class Rivals:
    """Strikes out, batch by batch, the frames that another polarity or start fits better."""

    def __init__(self, capture: Capture, scale: Scale) -> None:
        self._frames, self._scale = capture.frames, scale
        self._samples_a_bit = capture.config.samples_per_frame / capture.config.code.n_sent
        self._inverted: bool | None = None
        self._any_kept = False
        self.better_gain: float | None = None
        self.better_start: float | None = None
        self.advice = ""

    def strike(self, batch: Batch, first: int, words: Bits, verdict: Verdict) -> Verdict:
        """`first` is the number of the batch's first frame."""
        varied = verdict.explained & ~verdict.flat
        if self._inverted is None and varied.any():
            self._inverted = fits_inverted(batch, self._scale, verdict)
        if self._inverted:
            self.better_gain = -self._scale.gain
            self.advice = (
                "the capture fits better inverted; pass "
                f"--gain {self.better_gain:.4g} or --gain auto"
            )
            return replace(verdict, explained=np.zeros_like(varied))
        kept = verdict.explained.copy()
        for size in _block_sizes(batch.config.code, words[varied][:2]):
            shifted = _Shifted(batch, words, verdict, size)
            for direction in (-1, 1):
                outdone = np.flatnonzero(varied & _in_winning_runs(shifted.lead(direction)))
                kept[outdone] = False
                if len(outdone) and self.better_start is None:
                    late = self._any_kept or varied[: outdone[0]].any()
                    shift = shifted.best(direction, outdone[:_TRIAL_FRAMES])
                    self._advise(shift, first + int(outdone[0]) if late else 0)
        self._any_kept |= bool((kept & varied).any())
        return replace(verdict, explained=kept)

    def _advise(self, shift: int, frame: int) -> None:
        frames = self._frames
        moved = frames.start + (frame * frames.length + shift * self._samples_a_bit) * frames.step
        self.better_start = start = replace(frames, start=moved).first_sample
        self.advice = (
            f"from frame {frame:,} on another start fits better, as when samples are "
            f"{'lost' if shift < 0 else 'repeated'}; decode the rest with --start {start}"
            if frame
            else f"start {start} fits better than {frames.first_sample}; pass --start {start} or "
            "--start auto"
        )


def _rotated(words: Bits, size: int, shift: int) -> Bits:
    return np.roll(words.reshape(len(words), -1, size), shift, axis=2).reshape(words.shape)


def _block_sizes(code: Code, words: Bits) -> list[int]:
    """The sizes of block in which these codewords can be rotated into codewords."""
    sizes = [size for size in range(2, code.n + 1) if len(words) and code.n % size == 0]
    return [size for size in sizes if not code.syndrome(_rotated(words, size, 1)).any()]


class _Shifted:
    """What was on the line if the frames start elsewhere, and so their words came out rotated."""

    def __init__(self, batch: Batch, words: Bits, verdict: Verdict, size: int) -> None:
        self._batch, self._words, self._verdict, self._size = batch, words, verdict, size

    def lead(self, shift: int) -> Reals:
        """For each frame, the log-likelihood ratio of a start `shift` symbols later to its own."""
        config, flips, verdict = self._batch.config, self._batch.flips, self._verdict
        own = config.line_bits(self._words, flips)
        sent = config.line_bits(_rotated(self._words, self._size, -shift), flips)
        # At a frame's edge lie bits of its neighbour, which are known only if that decoded.
        padded = np.pad(np.where(verdict.explained[:, None], sent + 1, 0).ravel(), abs(shift))
        moved = padded[abs(shift) - shift :][: own.size].reshape(own.shape)
        clean = clean_output(config, np.where(moved > 0, moved - 1, own))
        lead = evidence_for(verdict.tamed, clean) - verdict.evidence
        return np.where(verdict.explained, lead, 0.0)

    def best(self, direction: int, frames: NDArray[np.intp]) -> int:
        """The shift that fits `frames` best. Each step towards it mends a bit in every block."""
        shift, lead = direction, self.lead(direction)[frames].sum()
        while abs(shift) < self._size // 2:
            if (further := self.lead(shift + direction)[frames].sum()) <= lead:
                break
            shift, lead = shift + direction, further
        return shift


def _in_winning_runs(leads: Reals) -> NDArray[np.bool_]:
    """The frames that the rival wins, if each change of start between frames costs `SURE`."""

    def carried(values: Reals) -> Reals:
        totals = [-SURE / 2]
        for value in values[:-1].tolist():
            totals.append(min(max(totals[-1] + value, -SURE), SURE))
        return np.array(totals)

    return carried(leads) + leads + carried(leads[::-1])[::-1] > 0
