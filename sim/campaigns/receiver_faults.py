"""Single faults to plant in the receiver."""

from .faults import Fault


def _in(file: str, design: str, *edits: tuple[str, str, str]) -> list[Fault]:
    return [Fault(f"hdl/receiver/{file}.py", *edit, "receiver", design) for edit in edits]


# fmt: off
RECEIVER_FAULTS = (
    *_in("level", "dicode",
        ("rounding", "(x.shift_right(shift - 1) + 1)", "(x.shift_right(shift - 1) + 0)"),
    ),
    *_in("correlator", "dicode",
        ("sign", "u[-1] ^ v[-1]", "v[-1]"),
    ),
    *_in("synchroniser", "dicode",
        ("edge", "wins == WINS_TO_LOCK - 1", "wins == WINS_TO_LOCK - 2"),
    ),
    *_in("aligner", "dicode",
        ("edge", "width - lanes - marks.lane", "width - lanes - marks.lane - 1"),
    ),
    *_in("frame_buffer", "dicode",
        ("edge", "stored.eq(words != 1)", "stored.eq(words != 0)"),
    ),
    *_in("message_store", "dicode",
        ("logic", "(has_data | is_idle)", "has_data"),
    ),
    *_in("deframer", "dicode",
        ("logic", "header.number + left.any()", "header.number + 2"),
    ),
    *_in("packer", "dicode",
        ("logic", "i.last | (lane == OUTPUT_BYTES - 1)", "lane == OUTPUT_BYTES - 1"),
    ),
    *_in("trainer", "adaptive",
        ("sign", "byte.bit_select(bit_at, 1) ^ known_bits[0]", "byte.bit_select(bit_at, 1)"),
    ),
)
# fmt: on
