"""Single faults to plant in the tester."""

from .faults import Fault


def _in(file: str, design: str, *edits: tuple[str, str, str]) -> list[Fault]:
    return [Fault(f"hdl/tester/{file}.py", *edit, "tester", design) for edit in edits]


# fmt: off
TESTER_FAULTS = (
    *_in("random_words", "plain",
        ("logic", "tap(b, 82) & tap(b, 83)", "tap(b, 82) | tap(b, 83)"),
        ("count", "block.eq(block + 1)", "block.eq(block)"),
        ("edge", "left.eq(self._words - 1)", "left.eq(self._words - 2)"),
    ),
    *_in("noise", "plain",
        ("sign", "size ^ negative.replicate(len(size))", "size"),
        ("logic", "Mux(chunk[-1], count, total)", "count"),
    ),
    *_in("channel", "plain",
        ("edge", "Mux(self.last, 0, symbol)", "symbol"),
        ("rounding", "(halves + 1)", "halves"),
        ("saturation", ".saturated(", ".narrowed("),
    ),
    *_in("frame_source", "plain",
        ("handshake", "waiting.level <= self.depth - self._under_way", "waiting.w_rdy"),
        ("edge", "taken.only & is_wanted,", "taken.only,"),
        ("stale RAM", "part.eq(0)", "part.eq(part)"),
    ),
    *_in("frame_source", "unsent",
        ("handshake", "random.ready & ~shortened", "random.ready"),
        ("sign", "lambda a, b: a ^ b, bits, flipped", "lambda a, b: a, bits, flipped"),
    ),
    *_in("error_counter", "plain",
        ("logic", "lambda a, b: a & b, wrong, mask", "lambda a, b: a, wrong, mask"),
        ("logic", 'counted & steps["frame_errors"] &', "counted &"),
    ),
    *_in("error_counter", "one beat",
        ("edge", "ended & self.running", "ended & self.enable"),
        ("logic", "a & b, failed", "b, failed"),
    ),
    *_in("tester", "plain",
        ("logic", "(enable | restart) & ~stop", "enable | restart"),
        ("logic", "bank.settings[field.name], restart)", "bank.settings[field.name], ~stop)"),
        ("reset", "ResetInserter(restart)", 'ResetInserter(restart & (name != "source"))'),
    ),
)
# fmt: on
