"""Single faults to plant in the encoder and the transmitter."""

from .faults import Fault


def _in(file: str, bench: str, design: str, *edits: tuple[str, str, str]) -> list[Fault]:
    return [Fault(f"hdl/{file}.py", *edit, bench, design) for edit in edits]


# fmt: off
SENDING_FAULTS = (
    *_in("lib/gearbox", "encoder", "whole blocks",
        ("edge", "units <= plan.most_to_take // unit", "units <= plan.most_to_take // unit + 1"),
        ("delay", "units <= plan.most_to_take // unit", "units < plan.most_to_take // unit"),
        ("handshake", "Mux(taking, packed, 0)", "Mux(i.valid, packed, 0)"),
        ("reset", "Signal(plan.capacity)", "Signal(plan.capacity, reset_less=True)"),
    ),
    *_in("encoders/encoder", "encoder", "matrix",
        ("logic", "Mux(padding, 0, self.s_axis_tdata)", "self.s_axis_tdata"),
        ("handshake", "status.w_rdy & ~padding)", "status.w_rdy)"),
        ("logic", "~padding & ~self.s_axis_tlast", "~self.s_axis_tlast"),
        ("handshake", "self.m_axis_tvalid & self.m_axis_tready &", "self.m_axis_tvalid &"),
    ),
    *_in("encoders/matrix", "encoder", "matrix",
        ("stale RAM", "self._columns(m, next_index)", "self._columns(m, index)"),
        ("handshake", "(o.ready & (beats_left == 1))", "(beats_left == 1)"),
        ("delay", "(o.ready & (beats_left == 1))", "0"),
        ("reset", "Signal(range(max(2, plan.words)))", "Signal(4, reset_less=True)"),
    ),
    *_in("encoders/circulant", "encoder", "whole blocks",
        ("sign", "window.rotate_right(1 << bit)", "window.rotate_left(1 << bit)"),
        ("stale RAM", "(~reading | (load_address != address))", "1"),
        ("handshake", "reading | fetched | o.valid", "reading | fetched"),
        ("logic", "is_term | fetched", "1"),
        ("reset", "reset_less=not reset", "reset_less=True"),
    ),
    *_in("encoders/circulant", "encoder", "parts of blocks",
        ("edge", "within >= plan.block_words", "within > plan.block_words"),
        ("delay", "running & (phase >= filling)", "running"),
    ),
    *_in("transmitter/payload_buffer", "transmitter", "wide",
        ("edge", "held_bytes > Mux(at_tail", "held_bytes >= Mux(at_tail"),
        ("logic", "keep[lane] & (before[lane] == place)", "before[lane] == place"),
        ("logic", "begun.eq(has_more)", "begun.eq(0)"),
        ("handshake", "m.Elif(~full.bit_select(page, 1))", "m.Else()"),
        ("edge", "ending & (held_bytes == 0)", "ending & (held_bytes == 0) & begun"),
    ),
    *_in("transmitter/framer", "transmitter", "wide",
        ("count", "number + payload.waiting", "number + ~idle"),
        ("logic", "Mux(idle, 0, number)", "number"),
        ("edge", "bytes_left > lane", "bytes_left >= lane"),
        ("count", "place != EMPTY_EVERY - 1", "place != 0"),
        ("stale RAM", "Mux(stepping, index, index - 1)", "index"),
        ("logic", "payload.done.eq(has_bytes)", "payload.done.eq(payload.waiting)"),
    ),
    *_in("transmitter/transmitter", "transmitter", "wide",
        ("handshake", "queue.w_en & queue.w_rdy", "queue.w_en"),
        ("handshake", "self.m_axis_tready & started", "self.m_axis_tready"),
    ),
    *_in("transmitter/transmitter", "transmitter", "punctured",
        ("delay", "depth=plan.line_queue_words", "depth=2"),
    ),
)
# fmt: on
