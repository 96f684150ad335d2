"""Constructors for the linear vector channels that the paper names. Bit x is sent as 1 - 2x."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, sparse

from ..errors import IpdecError
from .channel import Channel, LinearChannel, real_array


def _dense(values: Any, what: str) -> NDArray[np.float64]:
    array = real_array(values, what)
    return array.toarray() if sparse.issparse(array) else array


def mimo(gains: ArrayLike, n: int) -> LinearChannel:
    """Flat fading with one bit on each transmit antenna at each use of the channel.

    `gains` has shape (receive, transmit), or (uses, receive, transmit) if it changes within the
    frame. With complex gains, each antenna receives two samples: real part, then imaginary.
    """
    blocks = np.asarray(gains)
    if blocks.ndim not in (2, 3) or 0 in blocks.shape:
        raise IpdecError(
            f"the MIMO gains have shape {blocks.shape}; give (receive, transmit) "
            "or (uses, receive, transmit)"
        )
    antennas = blocks.shape[-1]
    if np.iscomplexobj(blocks):
        parts = np.stack([blocks.real, blocks.imag], axis=-2)
        blocks = parts.reshape(*blocks.shape[:-2], -1, antennas)
    blocks = _dense(blocks, "the MIMO gains")
    uses, spare = divmod(n, antennas)
    if spare or uses < 1:
        raise IpdecError(
            f"{n} bits do not divide among {antennas} transmit antennas; "
            "use a code whose length is a multiple of the antennas"
        )
    if blocks.ndim == 3 and len(blocks) != uses:
        raise IpdecError(
            f"{n} bits on {antennas} antennas take {uses} uses, and the gains cover "
            f"{len(blocks)}; give one matrix for each use, or one for all"
        )
    every_use = np.broadcast_to(blocks, (uses, *blocks.shape[-2:]))
    return LinearChannel.bipolar(sparse.block_diag([sparse.coo_array(b) for b in every_use]))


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
    return LinearChannel.bipolar(matrix)


def whiten(channel: Channel, covariance: ArrayLike) -> tuple[LinearChannel, NDArray[np.float64]]:
    """For noise of this covariance: the equivalent channel with white noise, and the filter W.

    Decode `samples @ W.T` on the new channel. Its noise has variance 1 if `covariance` is exact,
    but decoding needs the covariance only up to a factor.
    """
    noise = _dense(covariance, "the noise covariance")
    if noise.ndim != 2 or noise.shape[0] != noise.shape[1] or not noise.size:
        raise IpdecError(f"the noise covariance has shape {noise.shape}; give a square matrix")
    if not isinstance(channel, LinearChannel):
        channel = LinearChannel.bipolar(channel.scaled_matrix(len(noise)) / channel.scale)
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
