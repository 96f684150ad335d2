"""The receiver's register map. The hardware, the C header and the data sheet come from this."""

from ..plan.registers import COMMIT, CONTROL, STATUS_REGISTERS, Registers, register_map
from .receiver_plan import ADC_BITS, FIRST_GAIN, GAINS, ReceiverPlan

COMMAND_BITS = {"clear": 1, "relock": 2, "restart": 4, "resume": 8}
STATE_BITS = {"locked": 1, "inverted": 2, "trained": 4}
OWN_BLOCK = range(0x40, 0x80)
"""The map of a core with loadable taps leaves these addresses free."""

_COUNTERS = {
    "frames": "frames that the decoder has ended, idle ones too; each counter is modulo 2^32",
    "failures": "those of them that did not decode, or had no sync word",
    "sweeps": "the sum of their min-sum sweeps",
    "lost": "frames with bytes that never came, by the gaps in their numbers",
    "overflows": "frames that found the buffer full",
    "unlocks": "times that the lock was lost",
}
COUNTERS = tuple(_COUNTERS)


def own_registers(plan: ReceiverPlan) -> list[Registers]:
    """Those that the receiver's own bank holds."""
    commands = "write 1: clear the counters; 2: look for the frames again"
    state = "1: locked; 2: the line is inverted"
    if plan.adapts:
        commands += "; 4: learn the taps from nothing; 8: go on from the set that was loaded"
        state += "; 4: the taps are trained"
    gain = f"of the level; a signal with an RMS of 2,900 counts gets about {FIRST_GAIN}"
    offsets = range(-1 << ADC_BITS, 1 << ADC_BITS)
    block = [
        ("command", "command", f"{commands}. Reads 0", range(16)),
        ("state", "status", state, range(8)),
        *((name, "status", meaning, range(1 << 32)) for name, meaning in _COUNTERS.items()),
        ("fill", "status", "frames in the buffer", range(plan.buffer_frames + 1)),
        ("level_gain", "status", gain, range(GAINS.stop)),
        ("level_offset", "status", "the ADC's offset, in counts", offsets),
        *[("freeze", "setting", "1 stops the adaptation", range(2))] * plan.adapts,
    ]
    return [
        *(group for group in STATUS_REGISTERS if group.address < CONTROL),
        *(
            Registers(name, address, *rest)  # type: ignore[arg-type]
            for address, (name, *rest) in zip(OWN_BLOCK[::4], block, strict=False)
        ),
    ]


def receiver_registers(plan: ReceiverPlan) -> list[Registers]:
    """The whole map: those, and the taps at the addresses that a decoder gives them."""
    groups = own_registers(plan)
    if plan.core.is_loadable:
        commit = f"write {COMMIT}: commit the set. Reads 1 while it waits for its first frame"
        groups += [Registers("control", CONTROL, "command", commit), *register_map(plan.core)]
    return sorted(groups, key=lambda group: group.address)
