"""Constructors for the linear vector channels that the paper names. Bit x is sent as 1 - 2x."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, sparse

from ..errors import IpdecError
from .channel import MAX_TAPS, Channel, LinearChannel, real_array
from .complex_taps import ComplexTaps
from .noise import as_matrix

MODULATIONS = ("bpsk", "qpsk")


def _dense(values: Any, what: str) -> NDArray[np.float64]:
    array = real_array(values, what)
    return array.toarray() if sparse.issparse(array) else array


def _described(
    channel: LinearChannel, /, description: str, is_complex: bool = False, **recipe: Any
) -> LinearChannel:
    channel.description, channel.is_complex, channel.recipe = description, is_complex, recipe
    return channel


def _checked_gains(gains: ArrayLike, what: str) -> NDArray[Any]:
    try:
        is_complex = np.iscomplexobj(gains)
    except ValueError:  # Ragged rows, which `_dense` refuses.
        is_complex = False
    if is_complex:
        return _dense(np.real(gains), what) + 1j * _dense(np.imag(gains), what)  # type: ignore[arg-type]
    return _dense(gains, what)


def _real_blocks(gains: NDArray[Any], modulation: str) -> NDArray[np.float64]:
    """For gains of shape (..., outputs, symbols). An output is its real and then its imaginary
    part, and a QPSK symbol is the bit of its real part and then that of the other."""
    if modulation not in MODULATIONS:
        raise IpdecError(f"the modulation must be {' or '.join(MODULATIONS)}, not {modulation!r}")
    if modulation == "qpsk":
        gains = np.stack([gains, 1j * gains], axis=-1).reshape(*gains.shape[:-1], -1)
    if not np.iscomplexobj(gains):
        return gains
    parts = np.stack([gains.real, gains.imag], axis=-2)
    return parts.reshape(*gains.shape[:-2], -1, gains.shape[-1])


def mimo(gains: ArrayLike, n: int, modulation: str = "bpsk") -> LinearChannel:
    """Flat fading with one bit on each transmit antenna at each use, or with "qpsk" two.

    `gains` has shape (receive, transmit), or (uses, receive, transmit) if it changes within the
    frame. With complex gains or QPSK, each antenna receives two samples: real part, then imaginary.
    """
    checked = _checked_gains(gains, "the array of MIMO gains")
    if checked.ndim not in (2, 3) or 0 in checked.shape:
        raise IpdecError(
            f"the MIMO gains have shape {checked.shape}; give (receive, transmit) "
            "or (uses, receive, transmit)"
        )
    blocks, (receive, antennas) = _real_blocks(checked, modulation), checked.shape[-2:]
    uses, spare = divmod(n, blocks.shape[-1])
    if spare or uses < 1:
        raise IpdecError(
            f"{n} bits do not divide among {antennas} transmit antennas; "
            f"use a code whose length is a multiple of {blocks.shape[-1]}"
        )
    if blocks.ndim == 3 and len(blocks) != uses:
        raise IpdecError(
            f"{n} bits on {antennas} antennas take {uses} uses, and the gains cover "
            f"{len(blocks)}; give one matrix for each use, or one for all"
        )
    every_use = np.broadcast_to(blocks, (uses, *blocks.shape[-2:]))
    return _described(
        LinearChannel.bipolar(sparse.block_diag([sparse.coo_array(block) for block in every_use])),
        f"{receive}x{antennas} MIMO, {modulation.upper()}",
        blocks.shape[-2] > receive,
        **({"mimo": checked, "modulation": modulation} if checked.ndim == 2 else {}),
    )


def complex_taps(taps: ArrayLike, n: int, modulation: str = "qpsk") -> LinearChannel:
    """A complex convolution, for frames of n bits. A symbol gives two samples, as in `mimo`."""
    checked = np.atleast_1d(_checked_gains(taps, "the list of taps")).astype(complex)
    if checked.ndim != 1 or not 0 < len(checked) <= MAX_TAPS:
        raise IpdecError(
            f"the complex taps have shape {checked.shape}; give one list of up to {MAX_TAPS}, or "
            "give a matrix of gains with --mimo"
        )
    blocks = _real_blocks(checked[:, None, None], modulation)
    symbols, spare = divmod(n, blocks.shape[-1])
    if spare or symbols < 1:
        raise IpdecError(f"{n} bits make no whole QPSK symbols; use a code of even length")
    channel = ComplexTaps(blocks, n)
    description = f"{len(checked)} complex taps, {modulation.upper()}"
    return _described(channel, description, True, channel=checked, modulation=modulation)


def two_dimensional(kernel: ArrayLike, rows: int, columns: int) -> LinearChannel:
    """Bits written row by row on a page, and read through a 2-D convolution with `kernel`.

    There is one sample for each bit, and nothing outside the page. The kernel's centre is at
    index (size - 1) // 2 on each axis, as in `scipy.signal.convolve2d(..., mode="same")`.
    """
    weights = _dense(kernel, "the kernel")
    if weights.ndim != 2 or 0 in weights.shape:
        raise IpdecError(f"the kernel has shape {weights.shape}; give a two-dimensional array")
    if min(rows, columns) < 1:
        raise IpdecError(f"a page of {rows} by {columns} holds no bits; both must be 1 or more")
    top, left = ((size - 1) // 2 for size in weights.shape)
    matrix = sparse.csr_array((rows * columns, rows * columns))
    for (i, j), weight in np.ndenumerate(weights):
        if abs(top - i) < rows and abs(left - j) < columns:
            shifts = sparse.eye_array(rows, k=top - i), sparse.eye_array(columns, k=left - j)
            matrix += weight * sparse.kron(*shifts)
    description = "a page of {} by {}, {}x{} kernel".format(rows, columns, *weights.shape)
    return _described(
        LinearChannel.bipolar(matrix), description, kernel=weights, page_width=columns
    )


def whiten(channel: Channel, covariance: ArrayLike) -> tuple[LinearChannel, NDArray[np.float64]]:
    """For noise of this covariance: the equivalent channel with white noise, and the filter W.

    Decode `samples @ W.T` on the new channel. Its noise has variance 1 if `covariance` is exact,
    but decoding needs the covariance only up to a factor.
    """
    noise = _dense(covariance, "the noise covariance")
    if noise.ndim != 2 or noise.shape[0] != noise.shape[1] or not noise.size:
        raise IpdecError(f"the noise covariance has shape {noise.shape}; give a square matrix")
    channel = as_matrix(channel, len(noise))
    if len(noise) != channel.shape[0]:
        raise IpdecError(
            f"the noise covariance has {len(noise)} rows and a frame has {channel.shape[0]} "
            "samples; give one row and one column for each sample"
        )
    if np.abs(noise - noise.T).max() > 1e-6 * np.abs(noise).max():
        raise IpdecError("the noise covariance is not symmetric; give the whole matrix")
    try:
        root = linalg.cholesky(noise, lower=True)
    except linalg.LinAlgError:
        raise IpdecError(
            "the noise covariance is not positive definite; add a little to its diagonal"
        ) from None
    whitener = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
    # Autoregressive noise has a banded filter. Rounding errors would make it dense, and slow.
    whitener[np.abs(whitener) < 1e-12 * np.abs(whitener).max(axis=1, keepdims=True)] = 0
    return LinearChannel(whitener @ channel.matrix, whitener @ channel.offset), whitener
