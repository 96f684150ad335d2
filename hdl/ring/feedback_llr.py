"""The LLRs of the feedback schedule, which the gradient unit makes from its y."""

import operator
from dataclasses import replace

from amaranth import Const, Mux, Value, signed

from ipdec.model.plan.passes import Operation
from ipdec.model.plan.tables import GAIN_FRACTION
from ipdec.model.plan.timing import MULTIPLY_LATENCY

from ..lib.arithmetic import floor, gain_terms, multiply, weighted_sum
from ..lib.beats import Control
from ..lib.block import Block
from ..lib.fixed_point import Fixed, saturate_evenly
from ..lib.pipeline import Staged
from ..link.tap_layouts import gain_of_round


def feedback_llr(block: Block, control: Control, s: Staged, half_y: Staged) -> Staged:
    """e = y/2 + momentum·e, and LLR = s·diag(CᵀC)/2 + e, both rounded to messages."""
    p, formats = control.p, block.formats
    # B's sum can be deep, and e waits more cheaply in the ring's RAM than beside it.
    due = max(1, half_y.time - block.timing.momentum_latency) if block.tables.front else 1
    last_e = p.carried(
        "last_e", block.beats.message, block.config.lanes, due, formats.message_fraction
    )
    e = p.stage("e", operator.add, half_y, _momentum_term(block, control, last_e))

    def as_message(value: Fixed) -> Value:
        return saturate_evenly(value.floor(formats.message_fraction).units, formats.message_bits)

    control.carry(p.stage("e_message", as_message, e), last_e)
    return p.stage("llr", lambda own, rest: as_message(own + rest), _own_term(block, control, s), e)


def without_echo(block: Block, control: Control, s: Staged, last_llr: Staged) -> Staged:
    """s + extrinsic·(s - the last LLR), rounded to the narrow word that B multiplies."""
    assert block.tables.front
    p, fraction = control.p, block.tables.front.symbol_fraction
    s = floor(p, s, max(fraction, block.formats.message_fraction))
    excess = p.stage("excess", operator.sub, s, last_llr)
    rounding = p.stage("s_and_half", lambda value: value + Fixed(Const(1), fraction + 1), s)
    share = _sweep_gain(block, control, "extrinsic")
    terms = gain_terms(p, "extrinsic", excess, share, [0, *block.tables.gains("extrinsic")])
    total = weighted_sum(p, "no_echo", [*terms, (rounding, 1 << GAIN_FRACTION)], GAIN_FRACTION)
    return p.stage(
        "narrow_s",
        lambda value: Fixed(saturate_evenly(value.floor(fraction).units, fraction + 2), fraction),
        total,
    )


def _sweep_gain(block: Block, control: Control, name: str) -> Staged:
    """The round's gain in a SWEEP, and 0 in the pass that starts an attempt."""
    return control.p.stage(
        name,
        lambda sweeping, tag: Mux(sweeping, gain_of_round(block, tag, name), 0),
        control.doing(Operation.SWEEP),
        control.tag,
    )


def _momentum_term(block: Block, control: Control, last_e: Staged) -> Staged:
    """momentum·e in a SWEEP, and the half unit that makes both messages round to nearest."""
    p, formats = control.p, block.formats
    momentum, momenta = _sweep_gain(block, control, "momentum"), block.tables.gains("momentum")
    terms = gain_terms(p, "momentum", last_e, momentum, [0, *momenta])
    if formats.message_fraction < formats.gradient_fraction:
        ones = [Const(1, signed(2))] * block.config.lanes
        half_unit = p.input("half_unit", ones, last_e.time, formats.message_fraction)
        terms.append((half_unit, 1 << GAIN_FRACTION - 1))
    return floor(p, weighted_sum(p, "momentum_e", terms, GAIN_FRACTION), formats.gradient_fraction)


def _own_term(block: Block, control: Control, s: Staged) -> Staged:
    """s·diag(CᵀC)/2. Only a lane whose diagonal changes needs a multiplier."""
    p, formats, lanes, beats = control.p, block.formats, block.config.lanes, block.timing.beats
    if block.tables.front:  # B has a unit diagonal.
        return floor(p, s, min(s.fraction or 0, formats.gradient_fraction))
    diagonal, halved = block.tables.gram_diagonal, formats.tap_fraction + 1
    columns = [diagonal[lane::lanes] or (0,) for lane in range(lanes)]
    columns = [(*column, column[-1])[:beats] for column in columns]
    entries = p.timetable("diagonal", columns, p.beat_index(control.valid, beats))
    s = p.at(s, entries.time)
    products: list[Value] = []
    for symbol, entry in zip(s.values, entries.values, strict=True):
        lane = replace(s, values=(symbol,))
        if isinstance(entry, Const):
            product = weighted_sum(p, "own", [(lane, entry.value)], halved)
        else:
            factor = p.input("diagonal", [entry], entries.time, halved)
            product = multiply(p, "own", lane, factor, formats.gradient_fraction)
        products += p.at(
            floor(p, product, formats.gradient_fraction), entries.time + MULTIPLY_LATENCY
        ).values
    return p.input("own", products, entries.time + MULTIPLY_LATENCY, formats.gradient_fraction)
