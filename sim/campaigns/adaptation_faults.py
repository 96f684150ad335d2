"""Single faults to plant in the tap adaptation."""

from .faults import Fault


def _in(file: str, *edits: tuple[str, str, str]) -> list[Fault]:
    return [Fault(f"hdl/receiver/{file}.py", *edit, "adaptation", "usual") for edit in edits]


# fmt: off
ADAPTATION_FAULTS = (
    *_in("block_lms",
        ("sign", "ring[0] - slope", "ring[0] + slope"),
        ("order", "own[: memory + 1][::-1]", "own[: memory + 1]"),
        ("saturation", "saturate(e, bits)", "narrow(e, bits)"),
        ("saturation", 'saturate(p.let("moved", ring', 'narrow(p.let("moved", ring'),
        ("gain", "GEARS - 1 - gear)", "GEARS - 1 - min(gear, 2))"),
        ("edge", "Mux(i.first, window - 1,", "Mux(i.first, window,"),
        ("reset", 'name=f"sum{lane}")', 'name=f"sum{lane}", reset_less=True)'),
    ),
    *_in("tap_transfer",
        ("rounding", ".units + 1)[1:]", ".units + 0)[1:]"),
        ("logic", "Mux(is_less, square, least)", "square"),
        ("handshake", "writes & ~self.hold &", "writes &"),
        ("logic", "self.cancel & committing & ~bus.write.owned", "self.cancel & committing"),
        ("gain", "shift_right(INPUT_GAIN_FRACTION + 1)", "shift_right(INPUT_GAIN_FRACTION)"),
    ),
    *_in("shared_bus",
        ("handshake", "Mux(awaited, answered, ~offered)", "Mux(awaited, answered, 1)"),
        ("handshake", "Mux(awaited, answered, ~offered)", "~awaited & ~offered"),
        ("logic", "Mux(writing, 0b1111, self.s_axil_wstrb)", "self.s_axil_wstrb"),
    ),
    *_in("adaptation",
        ("logic", "obeying | self.freeze & i.valid", "obeying"),
        ("logic", "lms.clear.eq(obeying)", "lms.clear.eq(0)"),
        ("count", "Mux(resuming, GEARS - 1, 0)", "0"),
    ),
)
# fmt: on
