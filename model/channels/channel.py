"""Channels: convolutions given by taps, and r = Ax + b + z for any matrix A.

The decoders see both in one form, r' = C·s + z' with s = 1 - 2x, scaled so that a bit's energy
is 2. The SNR is a bit's energy over the noise variance.
"""

import hashlib
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ..errors import IpdecError

ENERGY = 2.0
"""sum(h²) after scaling. t0 and every number format assume it."""

MAX_TAPS = 256
MAX_GRAM_ENTRIES = 50_000_000
"""The most non-zero entries of AᵀA, which the float decoders hold in memory."""

_UNIT_RANGE = (1e-280, 1e280)
_MAX_SNR_DB = 400

# fmt: off
NAMED_TAPS: dict[str, tuple[float, ...]] = {
    "awgn": (1.0,),
    "dicode": (1.0, -1.0),
    "epr4": (1.0, 1.0, -1.0, -1.0),
    "deg3": (1.0, 1.0, 1.0, -1.0),
    "longtail": (1.0, 0.253, -0.293, 0.084, -0.057, 0.992, -1.438, -0.910, 0.106,
                 -0.600, -0.844, 0.018, 0.197, -0.743, 0.490, -0.070, 1.43),
}
# fmt: on


def noise_sigma(snr_db: float) -> float:
    """The noise's standard deviation after scaling. An infinite SNR means no noise."""
    if not snr_db >= -_MAX_SNR_DB:
        raise IpdecError(f"an SNR of {snr_db} dB makes no sense; give a number such as 6")
    return math.sqrt(ENERGY) * 10 ** (-snr_db / 20)


def _check_units(largest: float, what: str) -> None:
    if largest == 0:
        raise IpdecError(f"{what} are all zero, so nothing is received; one must be non-zero")
    if not _UNIT_RANGE[0] <= largest <= _UNIT_RANGE[1]:
        raise IpdecError(
            f"{what} reach {largest:g}, too near the limits of floating point; "
            "give them and the samples in other units"
        )


def _tap_value(position: int, tap: Any) -> float:
    try:
        if isinstance(tap, bool) or np.iscomplexobj(tap):
            raise TypeError
        value = float(tap)
    except (TypeError, ValueError, OverflowError):
        raise IpdecError(
            f"tap {position} is {str(tap)[:40]!r}, not a real number; give taps such as 1,-0.5"
        ) from None
    if not math.isfinite(value):
        raise IpdecError(f"tap {position} is {value}; every tap must be a finite number")
    return value + 0.0  # -0.0 and 0.0 are one channel, and must be written alike


def burst_matrix(blocks: NDArray[np.float64], n: int) -> sparse.csr_array:
    """C of n bits that go through `Convolutional.blocks`, to the end of the last one's response."""
    lags, samples, bits = blocks.shape
    lag, sample, bit = blocks.nonzero()
    symbols = np.arange(n // bits)[:, None]
    places = ((symbols + lag) * samples + sample).ravel(), (symbols * bits + bit).ravel()
    shape = (len(symbols) + lags - 1) * samples, n
    return sparse.csr_array((np.tile(blocks[lag, sample, bit], len(symbols)), places), shape=shape)


class Convolutional(ABC):
    """A channel of real or complex taps, which can carry a stream."""

    @property
    @abstractmethod
    def blocks(self) -> NDArray[np.float64]:
        """Shape (taps, samples a symbol, bits a symbol): each tap as a real matrix."""

    @property
    @abstractmethod
    def scale(self) -> float: ...

    @abstractmethod
    def response(self, bits: NDArray[np.uint8]) -> NDArray[np.float64]:
        """Noiseless samples of one vector of bits, and then the `tail`."""

    @property
    def tail(self) -> int:
        """Samples that a symbol reaches after its own."""
        taps, samples, _ = self.blocks.shape
        return (taps - 1) * samples

    def transmit_burst(
        self, bits: NDArray[np.uint8], snr_db: float, rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """Noisy samples of one vector of bits, to the end of the last bit's response."""
        clean = self.response(bits) if len(bits) else np.zeros(0)
        return clean + noise_sigma(snr_db) / self.scale * rng.standard_normal(len(clean))


@dataclass(frozen=True)
class PartialResponse(Convolutional):
    """r = h * s + z, with s = 0 before the frame. The taps are in the user's own units."""

    taps: tuple[float, ...]
    file: str = field(default="", compare=False, repr=False, kw_only=True)
    """The name of the file that it came from, for headings."""
    is_complex: ClassVar[bool] = False
    whitening_gain: ClassVar[float] = 1.0

    def __post_init__(self) -> None:
        if isinstance(self.taps, str | bytes) or not np.iterable(self.taps):
            raise IpdecError(f"taps must be a list of numbers such as (1, -1), not {self.taps!r}")
        given = tuple(self.taps)
        if not given:
            raise IpdecError("the channel has no taps; give at least one, such as 1,-1")
        if len(given) > MAX_TAPS:
            raise IpdecError(
                f"the channel has {len(given)} taps and the limit is {MAX_TAPS}; "
                "drop the smallest taps of its tail"
            )
        taps = tuple(_tap_value(position, tap) for position, tap in enumerate(given, start=1))
        _check_units(max(map(abs, taps)), "the taps")
        object.__setattr__(self, "taps", taps)

    @property
    def name(self) -> str:
        """Text that `parse_channel` turns back into this channel."""
        names = (name for name, taps in NAMED_TAPS.items() if taps == self.taps)
        return next(names, ",".join(repr(tap).removesuffix(".0") for tap in self.taps))

    @property
    def description(self) -> str:
        return self.name

    @property
    def scale(self) -> float:
        """What taps and samples are multiplied by, so that sum(h²) = 2."""
        return math.sqrt(ENERGY) / math.hypot(*self.taps)

    @property
    def scaled_taps(self) -> NDArray[np.float64]:
        return np.array(self.taps) * self.scale

    @property
    def spectral_peak(self) -> float:
        """max|C(f)|² / sum(h²): 1 without interference, 2 on dicode."""
        return float(np.abs(np.fft.rfft(self.scaled_taps, 4096)).max() ** 2 / ENERGY)

    def samples_per_frame(self, n: int) -> int:
        return n

    def scaled_matrix(self, n: int) -> sparse.csr_array:
        """H, cut off after sample n."""
        taps = self.scaled_taps[:n]
        return sparse.diags_array(list(taps), offsets=-np.arange(len(taps)), shape=(n, n)).tocsr()

    def scaled_samples(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        return samples * self.scale

    def transmit(
        self, words: NDArray[np.uint8], snr_db: float, rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """Noisy samples, in the user's units, for words of shape (frames, n)."""
        symbols = 1.0 - 2.0 * np.asarray(words)
        samples = rng.standard_normal(out=np.empty(symbols.shape))
        samples *= noise_sigma(snr_db) / self.scale
        n = symbols.shape[-1]
        for lag, tap in enumerate(self.taps[:n]):
            samples[..., lag:] += tap * symbols[..., : n - lag]
        return samples

    @property
    def blocks(self) -> NDArray[np.float64]:
        return np.reshape(self.taps, (-1, 1, 1))

    def response(self, bits: NDArray[np.uint8]) -> NDArray[np.float64]:
        return np.convolve(1.0 - 2.0 * bits, self.taps)


def real_array(values: Any, what: str) -> Any:
    """`values` in double precision, sparse if it was, after checking that it is real and finite."""
    try:
        array = sparse.csr_array(values) if sparse.issparse(values) else np.asarray(values)
    except ValueError:
        raise IpdecError(f"{what} has rows of different lengths; give a rectangle") from None
    if array.dtype.kind == "c":
        raise IpdecError(f"{what} is complex; give real and imaginary parts as separate entries")
    if array.dtype.kind not in "biuf":
        raise IpdecError(f"{what} does not hold numbers; give an array of real numbers")
    if not np.isfinite(array.data if sparse.issparse(array) else array).all():
        raise IpdecError(f"{what} holds NaN or infinity; every entry must be a finite number")
    return array.astype(np.float64)


class LinearChannel:
    """r = Ax + b + z for bits x in {0, 1}: A is dense or sparse, one row for each sample.

    Without `offset`, b is zero. A bit's energy is the mean squared column norm of A/2.
    """

    has_white_noise = True
    whitening_gain = 1.0
    """Its square is the SNR behind the `whitener` over the SNR before it."""
    is_complex = False
    """Whether the samples are the real and imaginary parts of complex ones, in turn."""

    def __init__(self, matrix: Any, offset: ArrayLike | None = None, *, file: str = "") -> None:
        self.file = file
        matrix = real_array(matrix, "the channel matrix A")
        if matrix.ndim != 2 or 0 in matrix.shape:
            raise IpdecError(
                f"the channel matrix A has shape {matrix.shape}; "
                "give one row for each sample and one column for each bit"
            )
        self._matrix = sparse.csr_array(matrix)
        self._matrix.sum_duplicates()
        self._matrix.eliminate_zeros()
        _check_units(np.abs(self._matrix.data).max(initial=0), "the entries of A")
        rows, n = matrix.shape
        overlaps = (np.diff(self._matrix.indptr).astype(np.float64) ** 2).sum()
        if min(overlaps, n * n) > MAX_GRAM_ENTRIES:
            raise IpdecError(
                f"AᵀA could have {min(overlaps, n * n):,.0f} non-zero entries and the limit is "
                f"{MAX_GRAM_ENTRIES:,}; set the smallest entries of A to zero"
            )
        b: Any = np.zeros(rows) if offset is None else real_array(offset, "the channel offset b")
        b = b.toarray() if sparse.issparse(b) else b
        if b.shape not in ((rows,), (rows, 1), (1, rows)):
            raise IpdecError(
                f"the channel offset b has shape {b.shape}; give one number for each of A's "
                f"{rows} rows"
            )
        self._offset = b.ravel() + 0.0
        self.description = self.name
        self.recipe: dict[str, Any] = {}
        """The settings that make this channel, if any do."""

    @classmethod
    def bipolar(cls, matrix: Any) -> "LinearChannel":
        """The channel r = C·(1 - 2x) + z, where C is the given matrix."""
        checked = cls(matrix).matrix
        return cls(-2 * checked, checked.sum(axis=1))

    @property
    def matrix(self) -> sparse.csr_array:
        """A copy of A."""
        return self._matrix.copy()

    @property
    def offset(self) -> NDArray[np.float64]:
        """A copy of b."""
        return self._offset.copy()

    @cached_property
    def centre(self) -> NDArray[np.float64]:
        """The samples for x = 1/2, which is s = 0."""
        return self._offset + self._matrix.sum(axis=1) / 2

    @cached_property
    def swing(self) -> NDArray[np.float64]:
        """How far each sample strays from `centre`. A long sum hardly passes 3 times its RMS."""
        rows = abs(self._matrix) * (self.scale / 2)
        rms = np.sqrt(rows.multiply(rows).sum(axis=1))
        return np.minimum(rows.sum(axis=1), 3 * rms) / self.scale

    @property
    def whitener(self) -> sparse.csr_array:
        """What scaled samples are multiplied by, so that their noise is white."""
        return sparse.eye_array(self.shape[0], format="csr")

    @property
    def shape(self) -> tuple[int, int]:
        """Samples and bits in a frame."""
        return self._matrix.shape

    @property
    def name(self) -> str:
        return "{}x{} matrix".format(*self.shape)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of A and b, the same whether A came dense or sparse."""
        digest = hashlib.sha256()
        for integers in (self.shape, self._matrix.indptr, self._matrix.indices):
            digest.update(np.asarray(integers, dtype="<i8").tobytes())
        for reals in (self._matrix.data, self._offset):
            digest.update(reals.astype("<f8").tobytes())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LinearChannel) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"LinearChannel({self.name}, {self.digest[:12]})"

    @cached_property
    def scale(self) -> float:
        """What A, b and the samples are multiplied by, so that a bit's energy is 2."""
        largest = np.abs(self._matrix.data).max()
        norm = largest * np.linalg.norm(self._matrix.data / largest)
        return float(2 * math.sqrt(ENERGY * self.shape[1]) / norm)

    @cached_property
    def spectral_peak(self) -> float:
        """The top eigenvalue of CᵀC with its diagonal scaled to 1, which bounds Jacobi's ω."""
        from scipy.sparse.linalg import LinearOperator, eigsh

        n = self.shape[1]
        if n == 1:
            return 1.0
        h = self.scaled_matrix(n)
        norms = np.sqrt(h.multiply(h).sum(axis=0))
        unit = h @ sparse.diags_array(1 / np.where(norms > 0, norms, 1))
        gram = LinearOperator((n, n), matvec=lambda v: unit.T @ (unit @ v), dtype=np.float64)
        start = np.random.default_rng(0).standard_normal(n)
        top = eigsh(gram, k=1, which="LA", v0=start, tol=1e-4, return_eigenvectors=False)
        # Rounded, so that the defaults derived from it are the same on every machine.
        return round(float(top[0]), 3)

    @cached_property
    def suits_gram(self) -> bool:
        """Whether a core should hold CᵀC. Two products with a square C are cheaper than one with
        CᵀC, whose edges differ, unless CᵀC is no fuller than C, as on MIMO."""
        if self.shape[0] != self.shape[1] or not self.has_white_noise:
            return True
        pattern = abs(self._matrix * self.scale)
        return bool(4 * (pattern.T @ pattern).nnz <= 5 * pattern.nnz)

    def samples_per_frame(self, n: int) -> int:
        if n != self.shape[1]:
            raise IpdecError(
                f"the channel matrix has {self.shape[1]} columns but the code has {n} bits; "
                "give a matrix with one column for each bit that is sent"
            )
        return self.shape[0]

    def scaled_matrix(self, n: int) -> sparse.csr_array:
        self.samples_per_frame(n)
        return self._matrix * (-self.scale / 2)

    def scaled_samples(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        return (samples - self._offset - self._matrix.sum(axis=1) / 2) * self.scale

    def transmit(
        self, words: NDArray[np.uint8], snr_db: float, rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """Noisy samples of shape (frames, rows of A), for words of shape (frames, n)."""
        clean = self.noiseless(words)
        return (
            noise_sigma(snr_db) / self.scale * self.coloured(rng.standard_normal(clean.shape))
            + clean
        )

    def coloured(self, white: NDArray[np.float64]) -> NDArray[np.float64]:
        """The channel's noise, a row for each frame, from white noise of the same variance."""
        return white

    def noiseless(self, words: NDArray[np.uint8]) -> NDArray[np.float64]:
        """Ax + b."""
        bits = np.asarray(words, dtype=np.float64)
        self.samples_per_frame(bits.shape[-1])
        return (self._matrix @ bits.T).T + self._offset


Channel: TypeAlias = PartialResponse | LinearChannel


def require_taps(channel: Channel, purpose: str) -> PartialResponse:
    """`channel`, if it has real taps. `purpose` is what needs them, such as "a trellis"."""
    if isinstance(channel, PartialResponse):
        return channel
    raise IpdecError(
        f"{purpose} needs a channel given by real taps, and not {channel.description}; "
        "give real taps with --channel, in white noise"
    )


def require_stream(channel: Channel, purpose: str = "a stream of samples") -> Convolutional:
    """The same for real or complex taps."""
    if isinstance(channel, Convolutional):
        return channel
    raise IpdecError(
        f"{purpose} needs a channel given by taps, real or complex, in white noise, and not "
        f"{channel.description}; send it frame by frame, without --continuous"
    )


def parse_channel(text: str) -> PartialResponse:
    """A channel from its name, or from taps separated by commas or by spaces."""
    cleaned = text.strip().replace("\N{MINUS SIGN}", "-")
    if cleaned.lower() in NAMED_TAPS:
        return PartialResponse(NAMED_TAPS[cleaned.lower()])
    if cleaned[:1] + cleaned[-1:] in ("[]", "()"):
        cleaned = cleaned[1:-1].strip()
    # Never both separators at once: "0,5 1,5" has decimal commas, and is not four taps.
    fields: list[Any] = cleaned.removesuffix(",").split(",") if "," in cleaned else cleaned.split()
    shown = text if len(text) <= 60 else text[:57] + "..."
    if len(fields) == 1 and cleaned[0].isalpha() and cleaned.lower() not in ("nan", "inf"):
        raise IpdecError(
            f"unknown channel {shown!r}; give one of {', '.join(NAMED_TAPS)}, "
            "or taps such as 1,-0.5"
        )
    try:
        return PartialResponse(tuple(fields))
    except IpdecError as error:
        raise IpdecError(f"channel {shown!r}: {error}") from None
