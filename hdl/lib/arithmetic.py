"""Rounding, saturation, constant multiplication and logarithms of the hardware."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from amaranth import Cat, Const, Mux, Value, signed

from ipdec.model.plan.tables import Tables
from ipdec.model.plan.timing import (
    MULTIPLY_LATENCY,
    bits_in_use,
    odd_part,
    signed_digits,
    sum_latency,
)

from .pipeline import Pipeline, Staged


def truncate(value: Value, bits: int) -> Value:
    """Drop `bits` fraction bits, rounding down. A negative count adds bits."""
    return value.shift_right(bits)


def half_unit(bits: int) -> int:
    """Added before `truncate(value, bits)`, it makes that round to nearest, halves up."""
    return 1 << bits - 1 if bits > 0 else 0


def with_half(value: Value) -> Value:
    """2·value + 1: one more fraction bit, set so as to undo the bias of rounding down."""
    return Cat(1, value).as_signed()


def narrow(value: Value, bits: int) -> Value:
    """A signed value that is known to fit `bits` bits."""
    return value[:bits].as_signed() if len(value) >= bits else value


def widen(value: Value, bits: int) -> Value:
    """An unsigned value, with zeros above it up to `bits` bits."""
    return Cat(value, Const(0, bits - len(value)))


def saturate(value: Value, bits: int) -> Value:
    """Clip a signed value to a two's-complement word."""
    if len(value) <= bits:
        return value
    top, negative = value[bits - 1 :], value[-1]
    extreme = Cat((~negative).replicate(bits - 1), negative)
    return Mux(top.all() | ~top.any(), value[:bits], extreme).as_signed()


def saturate_evenly(value: Value, bits: int) -> Value:
    """Clip to ±(2^(bits-1) - 1), so that the magnitude fits too."""
    if len(value) < bits:
        return value
    word, lowest = (
        saturate(value, bits),
        value[-1] & ~(value[bits - 1 :].all() & value[: bits - 1].any()),
    )
    return (word.as_unsigned() | lowest).as_signed()


def saturate_unsigned(value: Value, bits: int) -> Value:
    return Mux(value[bits:].any(), (1 << bits) - 1, value[:bits]) if len(value) > bits else value


def select(index: Value, options: Sequence[Value]) -> Value:
    """options[index] as a tree of two-way multiplexers, which maps well to wide LUTs."""
    level = list(options)
    for bit in index:
        pairs = zip(level[::2], [*level[1::2], level[-1]], strict=False)
        level = [low if low is high else Mux(bit, high, low) for low, high in pairs]
    return level[0]


def constant_at(index: Value, table: Sequence[int]) -> Value:
    """table[index] in logic, for a few entries."""
    constants = {entry: Const(entry) for entry in table}
    return select(index, [constants[entry] for entry in table])


@dataclass(frozen=True)
class _Term:
    """sign · value · 2^shift. Signs and shifts are carried along, so they cost no logic."""

    value: Staged
    shift: int
    sign: int


def _add_terms(p: Pipeline, name: str, terms: list[_Term]) -> _Term:
    def add(first: _Term, second: _Term) -> _Term:
        if first.sign < second.sign:
            first, second = second, first
        shift = min(first.shift, second.shift)

        def combine(a: Value, b: Value) -> Value:
            a, b = a.shift_left(first.shift - shift), b.shift_left(second.shift - shift)
            return a + b if first.sign == second.sign else a - b

        return _Term(p.stage(name, combine, first.value, second.value), shift, first.sign)

    while len(terms) > 1:
        terms = sorted(terms, key=lambda term: (term.value.time, term.shift))
        terms = [*terms[2:], add(*terms[:2])]
    return terms[0]


def weighted_sum(p: Pipeline, name: str, terms: Sequence[tuple[Staged, int]]) -> Staged:
    """Σ coefficient·value in shifts and adds, `sum_latency` clocks after the latest value."""
    ready = max(value.time for value, _ in terms) + sum_latency(c for _, c in terms)
    groups = defaultdict(list)
    for value, coefficient in terms:
        if coefficient:
            shift = (coefficient & -coefficient).bit_length() - 1
            groups[odd_part(coefficient)].append(_Term(value, shift, 1 if coefficient > 0 else -1))
    if not groups:
        return p.input(name, [Const(0, signed(1))] * len(terms[0][0].values), ready)
    digits = []
    for odd, members in groups.items():
        shared = _add_terms(p, name, members)
        digits += [
            _Term(shared.value, shared.shift + shift, shared.sign * sign)
            for shift, sign in signed_digits(odd)
        ]
    if all(digit.sign < 0 for digit in digits):
        first = digits[0]
        digits[0] = _Term(p.wire(name, lambda v: -v, first.value), first.shift, 1)
    total = _add_terms(p, name, digits)
    return p.wire(name, lambda v: v.shift_left(total.shift), p.at(total.value, ready))


def multiply(p: Pipeline, name: str, a: Staged, b: Staged, dropped: int) -> Staged:
    """a·b less `dropped` fraction bits, `MULTIPLY_LATENCY` clocks later.

    Hard multipliers lie far from the logic, so the way there and back each get a clock.
    """
    time = max(a.time, b.time)
    a, b = (p.stage(f"{v.name}_operand", lambda value: value, p.at(v, time)) for v in (a, b))
    product = p.stage(name, lambda x, y: truncate(x * y, dropped), a, b)
    return p.at(product, time + MULTIPLY_LATENCY)


def round_gain(
    p: Pipeline, name: str, staged: Staged, round_index: Staged, gains: Sequence[int]
) -> Staged:
    """staged·gains[round] in shifts and adds. `round_index` must come a clock before `staged`."""
    if len(set(gains)) == 1:
        return weighted_sum(p, name, [(staged, gains[0])])
    gain = p.stage(f"{name}_gain", lambda index: constant_at(index, gains), round_index)

    def if_set(value: Value, word: Value, place: int) -> Value:
        return Mux(word[place], value, 0)

    terms = [
        (p.stage(f"{name}_bit{place}", partial(if_set, place=place), staged, gain), 1 << place)
        for place in bits_in_use(gains)
    ]
    return weighted_sum(p, name, terms)


def log_inverse(p: Pipeline, name: str, distance: Staged, tables: Tables) -> Staged:
    """-log2 of a positive distance, two clocks later: count the leading zeros, then a table."""
    bits, mantissa_bits = tables.words.slack_bits, tables.words.formats.log_fraction + 1
    strides = [1 << place for place in reversed(range((bits - 1).bit_length()))]

    def normalize(state: Value, stride: int) -> Value:
        """The state is the value, and above it the count of zeros shifted out so far."""
        value, empty = state[:bits], state[bits - stride : bits] == 0
        return Cat(Mux(empty, value.shift_left(stride)[:bits], value), empty, state[bits:])

    def finish(state: Value) -> Value:
        fraction = constant_at(state[bits - 1 - mantissa_bits : bits - 1], tables.log_mantissa)
        return Cat(widen(fraction, mantissa_bits - 1), state[bits:])

    state = p.wire(f"{name}_distance", lambda value: widen(value, bits), distance)
    for stride in strides:
        # The clock ends after the long strides.
        make = p.stage if stride == 4 else p.wire
        state = make(f"{name}_by{stride}", partial(normalize, stride=stride), state)
    return p.stage(name, finish, state)
