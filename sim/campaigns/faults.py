"""Single faults to plant in a copy of the hardware's source. Each changes its behaviour."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """In `module` of ipdec.hdl, `old` becomes `new`. It shows in the small design `design`."""

    module: str
    kind: str
    old: str
    new: str
    design: str = "paper"

    def __str__(self) -> str:
        return f"{self.module}, {self.kind}: {self.old.strip()} -> {self.new.strip()}"


_FAULTS: dict[str, list[tuple[str, ...]]] = {
    "gradient_unit": [
        ("sign", "Mux(plus, word, ~word)", "Mux(plus, ~word, word)"),
        ("sign", "operator.xor, upper, flipped", "operator.or_, upper, flipped"),
        ("rounding", "truncate(with_half(y) + b, 1)", "truncate(y * 2 + b, 1)"),
        ("rounding", " + half_unit(dropped)", "", "feedback"),
        ("saturation", "saturate(g, self.words.gradient_bits)", "g[: self.words.gradient_bits]"),
        ("saturation", "saturate_evenly(v, ", "saturate(v, ", "feedback"),
        (
            "delay",
            "last_error, self.timing.period",
            "last_error, self.timing.period - 1",
            "feedback",
        ),
    ],
    "hessian_unit": [
        ("sign", "Mux(a > b, a, b)", "Mux(a < b, a, b)"),
        (
            "saturation",
            "saturate_unsigned((most - term)[: len(most)], ",
            "(lambda v, bits: v[:bits])(most - term, ",
        ),
        ("logic", "round_.curvature_offset", "round_.reciprocal_offset"),
        ("delay", "self.timing.derivative_latency,", "self.timing.derivative_latency + 1,"),
    ],
    "jacobi_solver": [
        ("sign", "operator.sub, target, gram", "operator.add, target, gram"),
        ("rounding", "truncate(d, OMEGA_FRACTION)", "truncate(d + 32, OMEGA_FRACTION)"),
        ("rounding", "with_half(coarse(d))", "coarse(d) * 2"),
        ("saturation", "saturate(d, words.step_bits)", "d[: words.step_bits]"),
        ("saturation", "saturate(d, self.words.step_bits)", "d[: self.words.step_bits]"),
        ("delay", "start + sweep.weight_time", "start + sweep.weight_time + 1"),
    ],
    "feasibility_checker": [
        ("tie", "Cat(~edges.place[unit], ", "Cat(edges.place[unit], "),
        ("tie", "(u[-1] | ~u.any())", "u[-1]"),
        ("tie", " | ~x[:bits].any()", ""),
        ("sign", "old.odd ^ word.upper", "old.odd | word.upper"),
        ("logic", "with p.m.If(edges.bounding[unit])", "with p.m.If(edges.valid)"),
        ("logic", "outside_box.eq(so_far | stray)", "outside_box.eq(so_far)"),
    ],
    "min_sum_decoder": [
        ("sign", "odd ^ signs[slot]", "odd"),
        ("tie", "v[-1] & valid", "(v <= 0) & valid"),
        ("tie", "active & last[:-1].any() & ", "active & ", "feedback"),
        ("saturation", "saturate_unsigned(magnitude, bits)", "magnitude[:bits]", "feedback"),
        ("logic", "new.second.eq(old.least)", "new.second.eq(old.second)"),
        ("logic", "old.syndrome ^ word.decision", "old.syndrome"),
        ("delay", "last_llr, timing.period", "last_llr, timing.period + 1"),
    ],
    "controller": [
        ("count", "old.halvings_left != 0", "old.halvings_left > 1"),
        (
            "count",
            "old.sweeps == old.header.sweep_limit",
            "old.sweeps == old.header.sweep_limit[:8]",
        ),
        ("count", "old.newton_steps + 1", "old.newton_steps | 1"),
        ("logic", "new.tag.accept.eq(passed)", "new.tag.accept.eq(1)"),
        ("logic", "with m.Elif(passed)", "with m.Elif(1)"),
        ("logic", " & self.pages.available", ""),
        ("logic", "status.decoded.eq(passed)", "status.decoded.eq(1)"),
        ("delay", "phase == timing.slot - 1", "phase == timing.slot - 2"),
        (
            "reset",
            "Signal(timing.frames_in_flight)",
            "Signal(timing.frames_in_flight, reset_less=True)",
        ),
    ],
    "line_search": [
        ("rounding", " | half_unit(guard)", ""),
        ("sign", "truncate(old, 1)", "old.as_unsigned() >> 1"),
    ],
    "soft_symbols": [("rounding", " | half_unit(GAIN_FRACTION)", "", "feedback")],
    "box_distance": [("tie", "x[-1] & x[:-1].any()", "x[-1]")],
    "sample_buffer": [
        ("stream", "Mux(padding, 0, samples)", "samples"),
        ("stream", "with m.If(beat == 0)", "with m.If(1)"),
        ("stream", "~padding & ~self.s_axis_tlast", "0"),
        ("reset", "padding = Signal()", "padding = Signal(reset_less=True)"),
    ],
    "result_buffer": [
        ("stream", "Cat(beat, oldest), advance", "Cat(beat, oldest)"),
        ("stream", "release = final & advance", "release = final"),
        ("reset", "finished = Signal(pages)", "finished = Signal(pages, reset_less=True)"),
    ],
    "tanner_graph": [("stale RAM", "Mux(edge, word, 0)", "word")],
}

FAULTS = tuple(Fault(module, *row) for module, rows in _FAULTS.items() for row in rows)
