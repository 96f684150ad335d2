"""The channel operators of a matrix."""

import operator
from dataclasses import replace
from functools import partial

from amaranth import Value

from ipdec.model.plan import loadable_gains
from ipdec.model.plan import matrix_operators as planned

from ..lib.arithmetic import Term, floor, weighted_sum
from ..lib.beats import Control
from ..lib.block import Block
from ..lib.pipeline import Staged, exactly
from .band import ring_product
from .banks import FromBanks
from .operator import ChannelOperator


class Banded(ChannelOperator):
    """C and then Cᵀ, in every pass."""

    @property
    def _planned(self) -> planned.Banded:
        assert isinstance(self.plan.channel, planned.Banded)
        return self.plan.channel

    def half_y(self, control: Control, samples: Staged, s: Staged) -> Staged:
        p, formats, channel = control.p, self.formats, self._planned
        r, offsets = (samples, 1 << formats.tap_fraction), formats.sample_fraction
        residual = ring_product(control, "residual", channel.residual, s, r, bias_fraction=offsets)
        y = ring_product(control, "y", channel.y, floor(p, residual, formats.symbol_fraction))
        return p.wire("half_y", lambda value: value.half().floor(formats.gradient_fraction), y)

    def jacobi_residual(self, control: Control, g: Staged, d: Staged) -> Staged:
        p, channel, fraction = control.p, self._planned, self.formats.gradient_fraction
        filtered = floor(p, ring_product(control, "filtered", channel.there, d), fraction)
        gram = floor(p, ring_product(control, "gram", channel.back, filtered), fraction)
        own = floor(p, ring_product(control, "own", channel.own, d), fraction)
        target = p.stage("target", operator.add, g, own)
        # g comes just when it is wanted, so only the products can show a latency to be too long.
        exactly(gram if gram.time > own.time else replace(own, time=own.time + 1), target.time)
        return p.stage("residual", operator.sub, target, gram)


class Gram(ChannelOperator):
    """The samples are F·r, and y/2 is F·r - B·s."""

    @property
    def _planned(self) -> planned.Gram:
        assert isinstance(self.plan.channel, planned.Gram)
        return self.plan.channel

    def half_y(self, control: Control, samples: Staged, s: Staged) -> Staged:
        product = self._planned.y
        left = ring_product(control, "cancelled", product, s, (samples, 1 << product.fraction))
        return control.zero_unless_sent(floor(control.p, left, self.formats.gradient_fraction))

    def jacobi_residual(self, control: Control, g: Staged, d: Staged) -> Staged:
        p, fraction = control.p, self.formats.gradient_fraction
        coupling = floor(p, ring_product(control, "coupling", self._planned.coupling, d), fraction)
        return p.stage("residual", operator.sub, g, coupling)


class LoadableGram(FromBanks):
    """The same with one use's B in registers. Each bit of a symbol lets B into a sum."""

    def __init__(self, block: Block) -> None:
        super().__init__(block)
        self._held: dict[int, Value] = {}
        """The pass's entries of B, a clock after its beat."""

    @property
    def _planned(self) -> loadable_gains.LoadableGram:
        assert isinstance(self.plan.channel, loadable_gains.LoadableGram)
        return self.plan.channel

    def sent(self, control: Control, s: Staged) -> Staged:
        return control.zero_unless_sent(s)

    def half_y(self, control: Control, samples: Staged, s: Staged) -> Staged:
        p, channel = control.p, self._planned
        bits, lanes = channel.use_bits, range(len(s.values))
        terms = [(samples, 1 << self.formats.symbol_fraction)]
        for column in range(bits):
            others = replace(s, values=tuple(s.values[n - n % bits + column] for n in lanes))
            entries = [channel.cancel_index[n % bits, column] for n in lanes]
            terms += [(term, -weight) for term, weight in self._times(control, others, entries)]
        left = weighted_sum(p, "cancelled", terms, self.formats.symbol_fraction)
        return control.zero_unless_sent(floor(p, left, self.formats.gradient_fraction))

    def own_part(self, control: Control, s: Staged) -> Staged:
        channel, lanes = self._planned, range(len(s.values))
        entries = [channel.cancel_index.diagonal()[n % channel.use_bits] for n in lanes]
        terms = self._times(control, s, entries)
        own = weighted_sum(control.p, "own", terms, self.formats.symbol_fraction)
        return floor(control.p, own, self.formats.gradient_fraction)

    def jacobi_residual(self, control: Control, g: Staged, d: Staged) -> Staged:
        raise AssertionError("a core with loadable gains has no Newton steps")

    def _times(self, control: Control, s: Staged, entries: list[int]) -> list[Term]:
        """The terms of each lane's symbol times its entry of B."""
        p = control.p
        for entry in sorted(set(entries) - self._held.keys()):
            in_bank = partial(self.tap, name="cancel", index=int(entry))
            self._held[entry] = p.stage(f"b{entry}", in_bank, control.tag).only
        b = p.input("b", (self._held[entry] for entry in entries), 1)

        def if_set(symbol: Value, entry: Value, place: int) -> Value:
            # A multiplexer would become the register's reset. An ECP5's registers share theirs,
            # and so many different ones stall the placer.
            return entry & symbol.shift_right(place)[0].as_signed()

        rows = (
            (p.stage("row", partial(if_set, place=place), p.units(s), b), weight)
            for place, weight in enumerate(self._planned.bit_weights)
        )
        return [
            (replace(row, fraction=self._planned.cancel_fraction), weight) for row, weight in rows
        ]
