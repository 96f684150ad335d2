"""F·r - B·s, for the gradient unit of a core with a front filter."""

import operator
from dataclasses import replace
from functools import partial

from amaranth import Mux, Value

from ipdec.model.plan.front_timing import digit_weights

from ..lib.arithmetic import Term, select, weighted_sum
from ..lib.beats import Control
from ..lib.block import Block
from ..lib.channel_filter import earlier_variables, with_later_variables
from ..lib.pipeline import Staged
from .tap_layouts import from_bank


def cancel(block: Block, control: Control, y: Staged, s: Staged) -> Staged:
    """y - B·s at `cancel_time`. `s` must be zero in lanes without a sample.

    The symbols of neighbouring frames count as 0. B is symmetric, so s[t-k] and s[t+k] are added
    before they are weighted.
    """
    p, words, taps = control.p, block.tables.front, block.tables.tap_set
    assert words and taps
    reach, lanes, one = words.cancel_taps, len(s.values), 1 << words.cancel_fraction
    later, time = with_later_variables(control, s, reach)
    s = p.at(s, time)
    line = [*earlier_variables(control, s, reach), *later]
    sides = [
        [replace(s, values=tuple(line[reach + lead :][:lanes])) for lead in (-lag, lag)]
        for lag in range(1, reach + 1)
    ]
    if words.loadable:
        terms = _loaded_terms(
            block, control, [p.stage("pair", operator.add, *two) for two in sides]
        )
    else:
        terms = [(side, -tap) for two, tap in zip(sides, taps.cancel, strict=True) for side in two]
    return weighted_sum(p, "cancelled", [(y, one), (s, -one), *terms], words.cancel_fraction)


def _loaded_terms(block: Block, control: Control, pairs: list[Staged]) -> list[Term]:
    """-b·pair in base 4, with digits chosen so that each bit of a partial product is one LUT4.

    A product is negated by its complement. The ones that this leaves out are alike in every lane.
    """
    p, words = control.p, block.tables.front
    assert words
    top, products, ones = words.cancel_digits - 1, [], []

    def product(x: Value, digit: Value, is_top: bool) -> Value:
        twice = x.shift_left(1)
        zero = Mux(0, x, 0)
        return select(digit, [x, zero, ~x, ~twice] if is_top else [twice, x, zero, ~x])

    for index, pair in enumerate(pairs):
        held = p.stage(
            f"b{index}", partial(from_bank, block, name="cancel", index=index), control.tag
        )
        for place in range(words.cancel_digits):
            digit = replace(held, values=(held.only.word_select(place, 2),), is_control=False)
            row = p.stage("product", partial(product, is_top=place == top), p.units(pair), digit)
            products.append(replace(row, fraction=pair.fraction))
            negated = p.stage(
                "negated", operator.itemgetter(1) if place == top else Value.all, digit
            )
            ones.append(negated)
    weights = digit_weights(words)
    missing = weighted_sum(p, "missing_ones", list(zip(ones, weights, strict=True)))
    missing = p.wire("missing_ones", lambda count: count.floor(0).units, missing)
    return [(replace(missing, fraction=pairs[0].fraction), 1), *zip(products, weights, strict=True)]
