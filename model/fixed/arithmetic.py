"""Rounding, saturation and filtering of the bit-exact model. Arrays are (variables, frames)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]


def truncate(values: Ints, bits: int) -> Ints:
    """Drop `bits` fraction bits, rounding down. A negative count adds bits."""
    return values >> bits if bits >= 0 else values << -bits


def nearest(values: Ints, bits: int) -> Ints:
    """Drop `bits` fraction bits, rounding halves up."""
    return truncate(values + (1 << bits - 1) if bits > 0 else values, bits)


def saturate(values: Ints, bits: int) -> Ints:
    """Clip to a two's-complement word."""
    return clip(values, -(1 << bits - 1), (1 << bits - 1) - 1)


def clip(values: Ints, low: int, high: int) -> Ints:
    return values.clip(values.dtype.type(low), values.dtype.type(high))


def fits(name: str, values: Ints, bits: int, *, signed: bool = True) -> Ints:
    """Pass on values that the hardware keeps in `bits` bits without saturating them."""
    low, high = (-(1 << bits - 1), 1 << bits - 1) if signed else (0, 1 << bits)
    if values.size and not (low <= values.min() and values.max() < high):
        raise AssertionError(f"{name} spans {values.min()}..{values.max()}: over {bits} bits")
    return values


def convolve(taps: Sequence[int], values: Ints) -> Ints:
    """H·v for the convolution matrix H, cut off at the end of the frame."""
    result = values * taps[0]
    for lag, tap in enumerate(taps):
        if lag and tap:
            result[lag:] += tap * values[:-lag]
    return result


def correlate(taps: Sequence[int], values: Ints) -> Ints:
    """Hᵀ·v."""
    return convolve(taps, values[::-1])[::-1]
