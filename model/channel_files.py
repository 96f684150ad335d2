"""Channels in files: a vector is taps, and a matrix is the A of r = Ax + b + z."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io as scipy_io
from scipy import sparse

from ipdec.model.channel import Channel, LinearChannel, PartialResponse
from ipdec.model.errors import IpdecError
from ipdec.model.sample_files import load_taps
from ipdec.model.text_files import decode_text, naming, open_bytes, read_whole


def load_channel(path: str | Path) -> Channel:
    """Taps or a matrix, told apart by content. `.npz` and `.mat` files may hold `A` and `b`."""
    with naming(path):
        with open_bytes(path) as stream:
            arrays = _arrays(read_whole(stream))
        matrices = {name: a for name, a in arrays.items() if a.ndim == 2 and min(a.shape) > 1}
        if not matrices:
            return PartialResponse(load_taps(path))
        return LinearChannel(matrices.get("A", next(iter(matrices.values()))), arrays.get("b"))


def _arrays(data: bytes) -> dict[str, Any]:
    stream = io.BytesIO(data)
    try:
        if data.startswith(b"\x93NUMPY"):
            return {"A": np.load(stream)}
        if data.startswith(b"PK"):
            arrays = dict(np.load(stream))
            return {"A": sparse.load_npz(io.BytesIO(data))} if "format" in arrays else arrays
        if data.startswith(b"MATLAB"):
            return {k: v for k, v in scipy_io.loadmat(stream).items() if not k.startswith("__")}
        if data.startswith(b"%%MatrixMarket"):
            return {"A": scipy_io.mmread(stream)}
    except ValueError as error:
        raise IpdecError(f"cannot read it: {error}") from None
    try:
        return {"A": np.loadtxt(decode_text(data).replace(",", " ").splitlines())}
    except ValueError:
        return {}
