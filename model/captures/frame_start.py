"""Where frames start, found from the code alone: there the parity checks hold most often."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..channels.channel import Convolutional
from ..codes.code import Code
from ..errors import IpdecError
from ..io.samples.sample_files import Frames
from .received import Capture, Reals, is_loud, swing

_SEARCH_SYMBOLS = 1 << 14
_MOST_PRODUCTS = 400_000_000
_HEAVIEST = 64
_CANDIDATES = 6
_NOISE_SHARES = (0.5, 0.15, 0.05, 0.015, 0.005)
"""Of the signal's power. The equaliser that leaves the clearest two levels is used."""


def likely_starts(capture: Capture, samplings: list[Frames]) -> list[Frames]:
    """The few best placements, each from its first frame that is more than silence."""
    config, length = capture.config, capture.frames.length
    if not isinstance(config.channel, Convolutional):
        raise IpdecError(
            "--start auto needs a channel given by taps, in white noise; give --start a number"
        )
    blocks = config.channel.blocks * config.channel.scale
    _, samples, bits = blocks.shape
    if capture.flips is not None and len(capture.flips) > 1:
        raise IpdecError(
            "--start auto needs the same --flips in every frame; give --start a number"
        )
    signs = 1.0 - 2.0 * config.flips(capture.flips)[0]
    span = max(5 * length, _SEARCH_SYMBOLS)
    first, middle = (max(capture.loud[at] - 1, 0) * length for at in (0, len(capture.loud) // 2))
    # A long preamble may fill the first stretch.
    stretches = (first, middle) if middle - first > span // 2 else (first,)
    budget = _MOST_PRODUCTS // (len(samplings) * len(stretches))
    checks, found = _checks_on_sent_bits(config.code), []
    for frames in samplings:
        parts = [frames.symbols(at, at + span) for at in stretches]
        if len(parts[0]) < length:
            continue
        soft = [_soft_bits(part, blocks) for part in parts if len(part) >= length]
        scores = np.sum([_scores(part, checks, signs, budget) for part in soft], axis=0)[::bits]
        for place in np.argsort(-scores)[:_CANDIDATES].tolist():
            shift = place * samples
            symbol = first + shift + length * _silent_frames(parts[0][shift:], length)
            start = round(frames.phase + symbol * frames.step)
            found.append((scores[place], replace(frames, start=start, phase=0)))
    found.sort(key=lambda pair: -pair[0])
    return [frames for _, frames in found if frames.count][:_CANDIDATES]


def _silent_frames(symbols: Reals, length: int) -> int:
    """How many come first."""
    swings = swing(symbols[: len(symbols) // length * length].reshape(-1, length))
    return int(np.argmax(is_loud(swings, swings.max()))) if swings.size else 0


def _checks_on_sent_bits(code: Code) -> list[list[int]]:
    """Lightest first. Adding two checks on a punctured bit gives one without it."""
    checks = [set(check) for check in code.as_decoded.checks]
    holders: dict[int, set[int]] = {bit: set() for bit in code.as_decoded.punctured}
    for row, check in enumerate(checks):
        for bit in check & holders.keys() if holders else ():
            holders[bit].add(row)
    for bit, rows in holders.items():
        live = sorted((row for row in rows if bit in checks[row]), key=lambda row: len(checks[row]))
        for row in live[1:]:
            merged = checks[row] ^ checks[live[0]]
            checks[row] = merged if len(merged) <= _HEAVIEST else set()
            for other in checks[row] & holders.keys():
                holders[other].add(row)
        if live:
            checks[live[0]] = set()
    return sorted((sorted(check) for check in checks if check), key=len)


def _soft_bits(samples: Reals, blocks: Reals) -> Reals:
    """Each bit's expected sign, after a linear MMSE equaliser. Both parts count as one sample."""
    _, parts, bits = blocks.shape
    units = np.array([1, 1j])[:parts]
    centred = (samples - samples.mean()) / (np.ptp(samples) or 1.0)
    symbols = centred[: len(centred) // parts * parts].reshape(-1, parts) @ units
    taps = blocks[:, :, 0] @ units
    size = len(symbols) + 2 * len(taps) + 64
    spectrum, response = np.fft.fft(symbols, size), np.fft.fft(taps, size)

    def equalised(noise: float) -> Reals:
        weights = response.conj() / (np.abs(response) ** 2 + noise * (np.abs(taps) ** 2).sum())
        estimates = np.fft.ifft(spectrum * weights)[: len(symbols)]
        values = estimates.view(np.float64).reshape(-1, 2)[:, :bits].ravel()
        return values / (values.std() or 1.0)

    best = min(map(equalised, _NOISE_SHARES), key=lambda values: float(np.mean(values**4)))
    # Levels ±a in Gaussian noise, of unit power together, have a fourth moment of 3 - 2a⁴.
    power = np.sqrt(np.clip((3 - np.mean(best**4)) / 2, 0.5, 0.9))
    return np.tanh(np.sqrt(power) / (1 - power) * best)


def _scores(soft: Reals, checks: list[list[int]], signs: Reals, budget: int) -> Reals:
    """For each shift within a frame, how well the checks hold in the frames from there on."""
    length = len(signs)
    places = len(soft) - length + 1
    shifted = sliding_window_view(soft.astype(np.float32), places)
    by_parity = np.zeros((2, places), np.float32)
    for check in checks:
        by_parity[len(check) % 2] += shifted[check].prod(axis=0) * np.float32(signs[check].prod())
        if (budget := budget - places * len(check)) < 0:
            break
    folded = np.pad(by_parity, ((0, 0), (0, -places % length))).reshape(2, -1, length).sum(axis=1)
    # Inverted polarity turns the sign of the checks of odd weight.
    return (folded[0] + np.abs(folded[1])).astype(np.float64)
