"""Between the signs of the code's bits and those of the line's."""

from amaranth import Mux, Value

from ..lib.fixed_point import Fixed, negate_if


def flipped(value: Fixed, flip: Value) -> Fixed:
    """-value or value. It must not be its word's lowest."""
    return Fixed(negate_if(flip, value.units.as_unsigned()).as_signed(), value.fraction)


def favour_flip(llr: Value, size: Value, flip: Value | None = None) -> Value:
    """An LLR of `size` 0 goes to the line's 0 and not the code's: silence is then no codeword."""
    return llr if flip is None else Mux(flip & ~size.any(), -1, llr)
