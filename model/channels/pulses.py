"""Symbol-spaced taps from a frequency response, and the part of a long response that matters."""

import math

import numpy as np
from numpy.typing import NDArray

from ..errors import IpdecError

KEPT_ENERGY = 0.999

_OVERSAMPLING = 64
_SYMBOLS = 2048
"""The period of the computed pulse: eight times the most taps, so that its tail does not wrap."""

Reals = NDArray[np.floating]


def shortest_span(energies: Reals, least: float) -> slice:
    """The shortest run whose energies add up to `least`, and of those the strongest."""
    totals = np.concatenate([[0.0], np.cumsum(energies)])
    for length in range(1, len(energies)):
        sums = totals[length:] - totals[:-length]
        if sums.max() >= least:
            return slice(int(sums.argmax()), int(sums.argmax()) + length)
    return slice(0, len(energies))


def taps_from_response(
    frequencies: Reals, response: NDArray[np.complex128], symbol_rate: float
) -> Reals:
    """The response to a rectangle of one symbol, sampled at its peak and scaled to unit energy.

    `frequencies` rise, in Hz. Above the last one nothing passes.
    """
    nyquist = symbol_rate / 2
    if nyquist > frequencies[-1] * (1 + 1e-9):
        raise IpdecError(
            f"it ends at {frequencies[-1] / 1e9:g} GHz, and {symbol_rate:g} symbols a second need "
            f"it up to {nyquist / 1e9:g} GHz; lower --symbol-rate, or measure further"
        )
    if nyquist < frequencies[1]:
        raise IpdecError(
            f"it has under two frequencies below {nyquist:g} Hz, half the symbol rate; "
            "--symbol-rate is in symbols a second, such as 10.6e9"
        )
    grid = np.fft.rfftfreq(_SYMBOLS * _OVERSAMPLING, 1 / (symbol_rate * _OVERSAMPLING))
    spectrum = _without_delay(frequencies, response, grid) * np.sinc(grid / symbol_rate)
    pulse = np.fft.irfft(spectrum)
    peak = int(np.abs(pulse).argmax())
    if pulse[peak] == 0:
        raise IpdecError("nothing passes from its input to its output; check the ports")
    taps = np.roll(pulse, len(pulse) // 2 - peak)[::_OVERSAMPLING] / pulse[peak]
    taps = taps[shortest_span(taps**2, KEPT_ENERGY * (taps @ taps))]
    # Rounded, so that a design has the same fingerprint on every machine.
    return np.round(taps / np.linalg.norm(taps), 6)


def _without_delay(frequencies: Reals, response: NDArray[np.complex128], grid: Reals) -> NDArray:
    """The response on `grid`. A long line turns the phase too fast to interpolate it as it is."""
    steps = np.diff(frequencies)
    finest = steps <= 1.5 * steps.min()
    turn = np.angle((response[1:] * response[:-1].conj())[finest].sum()) / (2 * math.pi)
    # A line delays, so a turn that looks well forward has gone backward by the rest of a circle.
    delay = -(turn if turn < 0.1 else turn - 1) / steps[finest].mean()
    magnitude = np.abs(response)
    phase = np.unwrap(np.angle(response * np.exp(2j * math.pi * frequencies * delay)))
    if frequencies[0] > 0:
        # Analysers cannot measure at DC, where the response is real.
        near = slice(max(2, int(np.searchsorted(frequencies, 2 * frequencies[0], "right"))))
        level, angle = (
            np.polynomial.Polynomial.fit(frequencies[near], values[near], 1)(0)
            for values in (magnitude, phase)
        )
        frequencies = np.append(0, frequencies)
        magnitude = np.append(max(level, 0), magnitude)
        phase = np.append(math.pi * round(angle / math.pi), phase)
    magnitude = np.interp(grid, frequencies, magnitude, right=0)
    return magnitude * np.exp(1j * np.interp(grid, frequencies, phase))
