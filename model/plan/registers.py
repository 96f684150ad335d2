"""The register map of a core with loadable taps, and the writes that load a set."""

from dataclasses import dataclass, replace
from typing import Any

from ..design.config import Config
from ..errors import IpdecError
from .tables import tables_for
from .tap_set import GAIN_FRACTION, INPUT_GAIN_BITS, INPUT_GAIN_FRACTION, LOADABLE_GAINS, TapSet

ADDRESS_BITS = 12
MAP_VERSION = 1
VERSION, DESIGN, CONTROL, FRAMES, FAILURES, SWEEPS = range(0, 24, 4)
COMMIT, CLEAR = 1, 2
"""The bits of CONTROL."""

STATUS_REGISTERS = {
    "VERSION": (VERSION, "read", f"the version of this map, {MAP_VERSION}"),
    "DESIGN": (DESIGN, "read", "the first 32 bits of the design's fingerprint"),
    "CONTROL": (CONTROL, "both", "write 1: commit the set; write 2: clear the counters. "
                "Reads 1 while a committed set waits for its first frame"),
    "FRAMES": (FRAMES, "read", "frames that have left, modulo 2^32"),
    "FAILURES": (FAILURES, "read", "those of them that did not decode"),
    "SWEEPS": (SWEEPS, "read", "the sum of their min-sum sweeps"),
}  # fmt: skip
"""Name -> byte address, access and meaning."""


@dataclass(frozen=True)
class Registers:
    """The field `name` of a `TapSet`: `count` registers 4 bytes apart, or None for just one."""

    name: str
    address: int
    count: int | None
    values: range
    fraction: int
    meaning: str

    @property
    def addresses(self) -> range:
        return range(self.address, self.address + 4 * (self.count or 1), 4)

    def of(self, taps: TapSet) -> tuple[int, ...]:
        held = getattr(taps, self.name)
        return (held,) if self.count is None else tuple(held)


def register_map(config: Config) -> list[Registers]:
    """The registers that hold a set."""
    tables = tables_for(config)
    if not (tables.front and tables.front.loadable):
        raise IpdecError("this design's taps are fixed; build it with --loadable-taps N")
    front, rounds = tables.front, len(tables.rounds)

    def signed(bits: int) -> range:
        return range(-(1 << bits - 1), 1 << bits - 1)

    def per_round(name: str, address: int, meaning: str) -> Registers:
        return Registers(name, address, rounds, LOADABLE_GAINS[name], GAIN_FRACTION, meaning)

    gains, samples = range(1 << INPUT_GAIN_BITS), signed(config.formats.sample_bits)
    taps, reach = len(front.offsets), front.cancel_taps
    registers = [
        Registers("gain", 0x20, None, gains, INPUT_GAIN_FRACTION, "multiplies the output of F"),
        Registers("offset", 0x24, None, samples, 0, "the input sample that means silence"),
        per_round("momentum", 0x80, "the momentum of round i"),
    ]
    if tables.has_extrinsic:
        registers.append(per_round("extrinsic", 0x100, "round i's extrinsic share"))
    if tables.is_damped:
        registers.append(per_round("damping", 0x180, "the damping of round i"))
    cancel = "B: the weight of the symbols i + 1 places before and after a bit"
    weight = f"F: the weight of the sample i - {-front.offsets.start} places after a bit's tap 0"
    return [
        *registers,
        Registers("cancel", 0x200, reach, front.cancel_range, front.cancel_fraction, cancel),
        Registers("front", 0x800, taps, signed(front.front_bits), front.front_fraction, weight),
    ]


def checked_taps(config: Config, taps: TapSet) -> TapSet:
    """`taps`, if the registers of `config` can hold them."""
    if not isinstance(taps, TapSet):
        raise IpdecError(f"taps cannot be a {type(taps).__name__}; use tap_set(config, channel)")
    for group in register_map(config):
        held = group.of(taps)
        if len(held) != len(group.addresses) or any(value not in group.values for value in held):
            raise IpdecError(
                f"the set's {group.name} does not fit this core, which takes "
                f"{len(group.addresses)} whole numbers from {group.values[0]} to "
                f"{group.values[-1]}; make the set with tap_set(config, channel)"
            )
    return taps


def register_writes(config: Config, taps: TapSet) -> list[tuple[int, int]]:
    """(byte address, 32-bit word) in the order to write them. The last one commits the set."""
    checked_taps(config, taps)
    writes = [
        (address, int(value) % (1 << 32))
        for group in register_map(config)
        for address, value in zip(group.addresses, group.of(taps), strict=True)
    ]
    return [*writes, (CONTROL, COMMIT)]


def after_write(config: Config, taps: TapSet, address: int, word: int) -> TapSet:
    """The set that the registers hold once `word` has been written to `address`."""
    for group in register_map(config):
        if address in group.addresses:
            held, lowest = list(group.of(taps)), group.values.start
            span = 1 << (len(group.values) - 1).bit_length()
            held[group.addresses.index(address)] = (word - lowest) % span + lowest
            value: Any = held[0] if group.count is None else tuple(held)
            return replace(taps, **{group.name: value})
    return taps
