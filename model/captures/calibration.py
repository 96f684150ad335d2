"""Settling a capture's start, phase, gain and offset, and saying why nothing decodes."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Literal, TypeAlias

from ..channels.channel import Channel, PartialResponse
from ..errors import IpdecError
from ..io.samples.sample_files import Frames, Layout
from .fit import Fit
from .frame_start import likely_starts
from .gain import fit_scale, level, plainly_disagrees
from .received import Capture, Scale
from .symptoms import has_four_levels, sampling_advice

Given: TypeAlias = float | Literal["auto"] | None

_TRIAL_FRAMES = 8
_CHECK = "check --code, --channel, --gain, --offset and where the frames start"


def check_scale(gain: Given, offset: Given) -> None:
    numbers = (value for value in (gain, offset) if value is not None and value != "auto")
    if gain == 0 or not all(map(math.isfinite, numbers)):
        raise IpdecError("the gain and the offset must be finite numbers, and the gain not zero")


def calibrate(
    capture: Capture, layout: Layout, gain: Given, offset: Given
) -> tuple[Capture, Scale]:
    """With `gain` auto the offset is fitted too, unless given. None is 1, if that is plausible."""
    check_scale(gain, offset)
    known_gain = None if gain == "auto" else gain or 1.0
    known_offset = None if (gain if offset is None else offset) == "auto" else float(offset or 0)
    may_fit = _scale_can_be_fitted(capture.config.channel)
    if (known_gain is None or known_offset is None) and not may_fit:
        raise IpdecError(
            "estimating the gain or the offset needs white noise, and samples that centre on zero; "
            "give --gain and --offset as numbers"
        )
    if layout.start == "auto" or len(capture.frames.samplings(layout.phase)) > 1:
        placed, fit = _place(capture, layout)
        if layout.start == "auto" and not fit.varied:
            raise IpdecError(f"found no start at which a frame decodes; {diagnose(capture, False)}")
        capture = placed
    probe, scale = capture.sample(capture.loud), Scale(known_gain or 1.0, known_offset or 0.0)
    if not probe.own.any() and not any(block.any() for _, block in capture.frames.blocks()):
        raise IpdecError("every sample is zero; check the capture, or --column")
    if known_gain is None or known_offset is None:
        fit = fit_scale(probe, known_gain, known_offset)
        scale = fit.fitted(known_gain is None, known_offset is None) if fit.frames else fit.scale
        if known_gain is None and not fit.frames:
            raise IpdecError(
                f"none of {len(probe.rows)} frames decodes at the gain of about {scale.gain:.3g} "
                f"and the offset of about {scale.offset:.3g} that their level suggests; "
                f"{diagnose(capture)}. For frames of the zero word, give --offset a number"
            )
    ratio = level(capture.config, probe.own - scale.offset)
    if gain is None and plainly_disagrees(probe, scale.offset):
        one_sided = ratio > 1 and probe.own.min() >= scale.offset
        estimate = "--gain auto to estimate the gain and the offset, or " * may_fit
        raise IpdecError(
            f"the samples' scale disagrees with the taps: they are {ratio:.3g} times as large as "
            f"the channel's output. Pass {estimate}--gain with its value (1 takes them as they are)"
            + "; none is negative, so they may need --offset too"
            * bool(one_sided)
        )
    if not ratio / abs(scale.gain) < 1e12:
        raise IpdecError(f"at a gain of {scale.gain:g} the samples are out of range; check --gain")
    return capture, scale


def _scale_can_be_fitted(channel: Channel) -> bool:
    """The fit takes one offset for all samples, which neither a b nor a whitener may reshape."""
    if isinstance(channel, PartialResponse):
        return True
    return channel.has_white_noise and bool(abs(channel.centre).max() * channel.scale < 1e-6)


def _place(capture: Capture, layout: Layout) -> tuple[Capture, Fit]:
    """Of the likely starts and phases, the one at which most frames decode, and then best.

    A quasi-cyclic code also decodes one sample off, to other words that fit less well.
    """
    samplings = [frames for frames in capture.frames.samplings(layout.phase) if frames.count]
    candidates = likely_starts(capture, samplings) if layout.start == "auto" else samplings
    may_fit = _scale_can_be_fitted(capture.config.channel)

    def trial(frames: Frames) -> tuple[Capture, Fit]:
        moved = replace(capture, frames=frames)
        passed = round((frames.start - capture.frames.start) / frames.step / frames.length)
        numbers = [n - passed for n in capture.loud if 0 <= n - passed < frames.count]
        probe = moved.sample(numbers or [0], _TRIAL_FRAMES)
        return moved, fit_scale(probe, None, None) if may_fit else fit_scale(probe, 1.0, 0.0)

    trials = [trial(frames) for frames in candidates or [capture.frames]]
    most = max(fit.frames for _, fit in trials)
    if not most:
        return trials[0]
    return max(
        (pair for pair in trials if 2 * pair[1].frames > most), key=lambda pair: pair[1].snr_db
    )


def refuse_hidden_signal(capture: Capture) -> None:
    """For a capture that decoded to flat words alone: a signal on an offset does that too."""
    if _scale_can_be_fitted(capture.config.channel):
        fit = fit_scale(capture.sample(capture.loud, _TRIAL_FRAMES), None, None)
        if fit.varied:
            raise IpdecError(
                f"it has two readings: words of one repeated bit, or {_scale_advice(fit)}"
            )


def _scale_advice(fit: Fit) -> str:
    scale = fit.fitted()
    return (
        f"frames that decode at a gain of {scale.gain:.4g} and an offset of {scale.offset:.4g}; "
        "pass --gain auto, or --offset auto to fit the offset alone"
    )


def diagnose(capture: Capture, try_start: bool = True) -> str:
    """Advice on a capture of which nothing decodes. One that ipdec cannot serve is refused."""
    channel = capture.config.channel
    if not _scale_can_be_fitted(channel):
        return _CHECK
    probe = capture.sample(capture.loud, _TRIAL_FRAMES)
    here, frames = fit_scale(probe, None, None), capture.frames
    # The start comes first, because frames may decode a sample off too.
    with suppress(IpdecError):
        if try_start:
            from_zero = replace(capture, frames=replace(frames, start=0))
            placed, fit = _place(from_zero, Layout(start="auto"))
            shift = round((placed.frames.start - frames.start - frames.phase) / frames.step)
            moved = shift % frames.length if here.varied else placed.frames.start != frames.start
            if fit.varied and moved:
                first = placed.frames.first_sample
                return f"frames decode from sample {first:,} on; pass --start auto"
    if here.varied:
        return f"it holds {_scale_advice(here)}"
    if not isinstance(channel, PartialResponse):
        return _CHECK
    if has_four_levels(probe.own, channel.scaled_taps):
        raise IpdecError(
            "nothing decodes, and the samples have the four levels of PAM4, whereas signalling "
            "must be binary; if it is, the taps of --channel are wrong"
        )
    return sampling_advice(probe.own, channel.scaled_taps) or _CHECK
