"""The flags and keys that describe a channel, and the keys that store one."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ..channels.channel import NAMED_TAPS, Channel, LinearChannel, PartialResponse, parse_channel
from ..channels.models import MODULATIONS, complex_taps, mimo, two_dimensional
from ..channels.noise import CorrelatedNoise, correlated_noise
from ..errors import IpdecError
from ..io.channels.channel_files import load_channel
from ..io.channels.gain_files import gains_of, listed, load_gains, parse_gains
from ..io.channels.tap_files import ComplexChannel
from ..io.text_files import naming
from ..limits import MAX_LENGTH
from .settings import Setting

CHANNEL_FILE_SETTINGS = (
    Setting("symbol_rate", float, None, "symbols a second, such as 10.6e9", (1, 1e13), None),
    Setting(
        "pulse_samples_per_symbol",
        float,
        None,
        "of an oversampled pulse response in --channel",
        (1, 1e5),
        None,
    ),
    Setting("channel_ports", str, None, "of S-parameters, in:out, as 1:2 or 1,3:2,4", None, None),
)
"""How the channel's file is read: the keywords of `load_channel`."""
ARRAYS = {
    "mimo": "gains, a row for each receive antenna: as '1,0.5j;0.2,1', or a file",
    "kernel": "what blurs a page of bits: as '0,0.2,0;0.2,1,0.2;0,0.2,0', or a file",
    "noise_correlation": "at lags 1, 2, ..., as 0.7 or 0.6,0.2, or a file; 0 is white noise",
}
MODULATION = Setting(
    "modulation", str, None, "of --mimo, or of taps: one bit a symbol, or two", None, MODULATIONS
)
PAGE_WIDTH = Setting("page_width", int, None, "bits in a row of the page", (1, MAX_LENGTH), None)
CHANNEL_SETTINGS = (MODULATION, PAGE_WIDTH, *CHANNEL_FILE_SETTINGS)
KINDS = ("channel", "mimo", "kernel")
"""A design has one of these."""

_WRITTEN_OUT = r"[-+\d.,;eE\s\[\]()]*|(?=.*\d)[-+\d.,;eEijJ\s\[\]()]*"


def relative_to(folder: Path, name: str) -> Path:
    """A file written on Windows may part its folders with backslashes."""
    path = folder / os.path.expanduser(name)
    slashed = folder / name.replace("\\", "/")
    return slashed if not os.path.exists(path) and os.path.exists(slashed) else path


def channel_source(text: str, folder: Path) -> str | Path:
    """A Path if `text` means a file. Names and lists of numbers win over files so named."""
    text = text.strip()
    if text.lower() in NAMED_TAPS or re.fullmatch(_WRITTEN_OUT, text):
        return text
    path = relative_to(folder, text)
    looks_like_path = re.search(r"\.[A-Za-z]\w*$|^[^,]*[/\\]", text)
    exists = os.path.exists(path) and not os.path.isdir(path)
    return path if looks_like_path or exists else text


def channel_value(value: Any, folder: Path) -> Any:
    """The key `channel` of a file in `folder`, as `channel_of` takes it."""
    if isinstance(value, dict):
        return _stored_matrix(value)
    if isinstance(value, str) and value.isprintable():
        source = channel_source(value, folder)
        return source if isinstance(source, Path) else _taps(source)
    if isinstance(value, list) and all(type(tap) in (int, float) for tap in value):
        return PartialResponse(tuple(value))
    if isinstance(value, list) and any(isinstance(tap, str) and _is_complex(tap) for tap in value):
        with naming("channel"):
            return gains_of([value])
    raise IpdecError(
        f"channel must be a name or a file name in quotes, or taps such as [1, -1], not {value!r}"
    )


def array_value(key: str, value: Any, folder: Path) -> Any:
    """The same for one of `ARRAYS`."""
    if isinstance(value, str) and value.isprintable():
        return channel_source(value, folder)
    rows = value if isinstance(value, list) else [value]
    with naming(key):
        return gains_of(rows if all(isinstance(row, list) for row in rows) else [rows])


def channel_of(settings: Mapping[str, Any], n: int) -> Channel | None:
    """The channel that the settings describe for frames of n bits, if they describe one."""
    given = {s.name: s.checked(settings[s.name]) for s in CHANNEL_SETTINGS if s.name in settings}
    kinds = [kind for kind in KINDS if kind in settings]
    if len(kinds) > 1:
        raise IpdecError(f"{' and '.join(map(_named, kinds))} each give the channel; keep one")
    reading = {s.name: given[s.name] for s in CHANNEL_FILE_SETTINGS if s.name in given}
    if reading and not isinstance(settings.get("channel"), Path):
        raise IpdecError(
            f"{_named(next(iter(reading)))} says how to read a channel's file; "
            "give one with --channel"
        )
    if ("kernel" in settings) != (PAGE_WIDTH.name in given):
        raise IpdecError(f"a page needs both {_named('kernel')} and {_named(PAGE_WIDTH.name)}")
    channel = _white_channel(settings, reading, given.get(MODULATION.name), n)
    if "noise_correlation" in settings:
        with naming(_named("noise_correlation")):
            if (lags := _array(settings["noise_correlation"]).squeeze()).any():
                return correlated_noise(channel or parse_channel("dicode"), lags, n)
    return channel


def describes_matrix(settings: Mapping[str, Any]) -> bool:
    """Whether a file's own keys make its channel a matrix, whatever the files that it names."""
    is_held = isinstance(settings.get("channel"), np.ndarray | LinearChannel)
    return is_held or bool(settings.keys() & {*ARRAYS, MODULATION.name})


def channel_keys(channel: Channel) -> dict[str, Any]:
    """The keys of a file from which `channel` loads again, with no other file."""
    if isinstance(channel, PartialResponse):
        return {"channel": list(channel.taps)}
    if isinstance(channel, CorrelatedNoise):
        return channel_keys(channel.source) | {"noise_correlation": list(channel.correlation)}
    if channel.recipe:
        return {k: listed(v) if isinstance(v, np.ndarray) else v for k, v in channel.recipe.items()}
    matrix, lines = channel.matrix, []
    for row, offset in enumerate(channel.offset.tolist()):
        span = slice(*matrix.indptr[row : row + 2])
        entries = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
        lines.append(" ".join([repr(offset), *(f"{at}:{entry}" for at, entry in entries)]) + "\n")
    table = {"bits": channel.shape[1], "complex": channel.is_complex, "rows": "".join(lines)}
    return {"channel": table}


def _stored_matrix(table: dict[str, Any]) -> LinearChannel:
    try:
        bits, lines = table["bits"], [line.split() for line in table["rows"].strip().split("\n")]
        entries = [(row, *word.split(":")) for row, line in enumerate(lines) for word in line[1:]]
        rows, columns, values = zip(*entries, strict=True)
        places = rows, list(map(int, columns))
        matrix = sparse.coo_array((list(map(float, values)), places), shape=(len(lines), bits))
        offset, is_complex = [float(line[0]) for line in lines], table.get("complex", False)
        if table.keys() - {"bits", "complex", "rows"} or bits > MAX_LENGTH:
            raise KeyError
        if type(is_complex) is not bool or len(lines) % (1 + is_complex):
            raise TypeError
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError):
        raise IpdecError(
            "the table [channel] must hold bits, complex and rows, and no other setting. rows is a "
            "text with a line for each sample: its b, and then column:entry for each entry of A"
        ) from None
    channel = LinearChannel(matrix, offset)
    channel.is_complex = is_complex
    return channel


def _white_channel(
    settings: Mapping[str, Any], reading: dict[str, Any], modulation: str | None, n: int
) -> Channel | None:
    if "mimo" in settings:
        with naming(_named("mimo")):
            gains = _array(settings["mimo"])
            channel = mimo(gains, n, modulation or "bpsk")
        return _from_file(channel, settings["mimo"])
    source = _page(settings, n) if "kernel" in settings else _given(settings, reading)
    if not isinstance(source, np.ndarray) and modulation != "qpsk":
        return source
    if isinstance(source, LinearChannel):
        raise IpdecError(f"{_named(MODULATION.name)} qpsk is for --mimo and for taps only")
    taps = source if isinstance(source, np.ndarray) else (source or parse_channel("dicode")).taps
    with naming(_named("channel")):
        channel = complex_taps(np.squeeze(taps), n, modulation or "qpsk")
    return _from_file(channel, settings.get("channel"))


def _page(settings: Mapping[str, Any], bits: int) -> LinearChannel:
    width = settings[PAGE_WIDTH.name]
    if bits % width:
        widths = sorted(
            (w for w in range(1, bits + 1) if not bits % w), key=lambda w: abs(w - width)
        )
        raise IpdecError(
            f"{bits} bits do not fill rows of {width}; give a {_named(PAGE_WIDTH.name)} that "
            f"divides them, such as {widths[0]}"
        )
    with naming(_named("kernel")):
        page = two_dimensional(np.atleast_2d(_array(settings["kernel"])), bits // width, width)
    return _from_file(page, settings["kernel"])


def _given(settings: Mapping[str, Any], reading: dict[str, Any]) -> Any:
    """What `channel` gives: a channel, an array of complex taps, or None."""
    source = settings.get("channel")
    if not isinstance(source, Path):
        return _taps(source) if isinstance(source, str) else source
    try:
        return load_channel(source, **reading)
    except IpdecError as error:
        if reading or not ComplexChannel.caused(error):
            raise
    return load_gains(source)


def _taps(text: str) -> Any:
    if not _is_complex(text):
        return parse_channel(text)
    with naming(_named("channel")):
        return parse_gains(text)


def _is_complex(text: str) -> bool:
    return bool(re.search(r"[\d.,+-][ijJ]\b", text))


def _array(source: Any) -> np.ndarray:
    if isinstance(source, Path):
        return load_gains(source)
    return parse_gains(source) if isinstance(source, str) else source


def _from_file(channel: LinearChannel, source: Any) -> LinearChannel:
    channel.file = source.name if isinstance(source, Path) else ""
    return channel


def _named(key: str) -> str:
    return f"{key} (--{key.replace('_', '-')})"
