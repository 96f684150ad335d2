"""Chooses the encoder for a code, and predicts its clocks.

An encoder is a parity unit between two gearboxes. The unit either multiplies by the generator
matrix, which is fast and grows with the square of the code, or runs a `ParityProgram`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..codes.code import Code
from ..design.config import Config
from ..errors import IpdecError
from ..integers import ceil_div, tree_depth
from .graph_choice import plan_routing
from .parity_program import MOST_TERMS, ParityProgram, parity_program
from .regrouping import Lanes, Regrouping, RegroupingClocks

MOST_MATRIX_LENGTH = 4096
"""Every code up to this length has an encoder."""
MOST_FRAMES_INSIDE = 8
STORE_CLOCKS = 5
"""From the read of a sum's last word to the first read that sees the sum."""

_MOST_PRODUCTS = 1 << 15
"""Of a message bit and an entry of the generator matrix, in one clock."""
_BLOCK_RAM_LUTS, _BLOCK_RAM_WIDTH, _BLOCK_RAM_BITS = 400, 36, 18 << 10
"""An ECP5 has 400 LUTs for each block RAM, which sets the price of one in the other."""
_FRAMES_TO_SETTLE = 5
_DECODER_PASSES = 4
"""Those of a frame that takes three sweeps, which is fewer than any shipped design's mean."""
_LEAST_SIZE = 16
"""Of circulants that are worth their program in any design."""


class BeatClocks(NamedTuple):
    """The clock of every beat, with a row for each frame."""

    taken: NDArray[np.int64]
    given: NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class EncoderPlan(ABC):
    """The streams are `width` bits wide, and the parity unit works on a `word` a clock."""

    code: Code
    width: int
    word: int

    @property
    def beats_in(self) -> int:
        return ceil_div(self.code.k, self.width)

    @property
    def beats_out(self) -> int:
        return ceil_div(self.code.n_sent, self.width)

    @property
    def period(self) -> int:
        """Clocks a frame, back to back."""
        return int(np.diff(self._settled.given[:, -1]).max())

    @property
    def latency(self) -> int:
        """From the first input beat to the last output beat, of a frame that waits for no other."""
        return int(self._settled.given[0, -1]) + 1

    def predict(self, frames: int) -> BeatClocks:
        """For frames back to back from clock 0, with no stall on either stream."""

        def has_room(beat: int) -> int:
            gone = beat // self.beats_in - MOST_FRAMES_INSIDE + 1
            return words_out.given[gone * self.beats_out - 1] + 1 if gone > 0 else 0

        words_in, words_out = RegroupingClocks(self.input, has_room), RegroupingClocks(self.output)
        unit = self._frames(words_in, words_out)
        for frame in range(1, frames + 1):
            next(unit)
            while len(words_out.given) < frame * self.beats_out:
                words_out.give(0)
        sides = words_in.taken, words_out.given
        return BeatClocks(*(np.reshape(clocks, (frames, -1)) for clocks in sides))

    @cached_property
    def _settled(self) -> BeatClocks:
        return self.predict(_FRAMES_TO_SETTLE)

    @property
    @abstractmethod
    def input(self) -> Regrouping:
        """From the message's beats to the parity unit's words."""

    @property
    @abstractmethod
    def output(self) -> Regrouping:
        """From the parity unit's words to the beats sent."""

    @property
    @abstractmethod
    def least_period(self) -> int:
        """A bound that is quick to work out."""

    @property
    @abstractmethod
    def cost(self) -> float:
        """Roughly, in LUTs. It only ranks the plans of one code."""

    @property
    @abstractmethod
    def description(self) -> str: ...

    @abstractmethod
    def _frames(self, words_in: RegroupingClocks, words_out: RegroupingClocks) -> Iterator[None]:
        """Moves one frame's words through both gearboxes at each step."""


@dataclass(frozen=True, eq=False)
class MatrixPlan(EncoderPlan):
    """Adds the rows of the generator matrix that each word of the message selects."""

    @property
    def words(self) -> int:
        return ceil_div(self.code.k, self.word)

    @cached_property
    def parity_columns(self) -> NDArray[np.intp]:
        """Those that are sent."""
        return np.setdiff1d(self.code.sent, self.code.information_bits)

    def generator(self) -> NDArray[np.uint8]:
        """Shape (words, parity columns, word): whether that message bit adds to that column."""
        rows = self.code.encode(np.eye(self.words * self.word, self.code.k, dtype=np.uint8))
        shape = self.words, self.word, len(self.parity_columns)
        return rows[:, self.parity_columns].reshape(shape).transpose(0, 2, 1)

    @cached_property
    def input(self) -> Regrouping:
        # Spare lanes select rows of zeros, and passing them on keeps the gearbox's steps whole.
        bits = self.words * self.word
        return Regrouping(Lanes.first(self.width, bits), Lanes.first(self.word, bits))

    @cached_property
    def output(self) -> Regrouping:
        beats = Lanes.first(self.width, self.beats_out * self.width)
        return Regrouping(beats, beats)

    @property
    def least_period(self) -> int:
        return max(self.words, self.beats_out)

    @property
    def cost(self) -> float:
        products = self.word * len(self.parity_columns)
        return 0.7 * products + _memory_cost(products, self.words) + self.code.n_sent

    @property
    def description(self) -> str:
        return f"the generator matrix, {self.word} of its {self.code.k} rows a clock"

    def _frames(self, words_in: RegroupingClocks, words_out: RegroupingClocks) -> Iterator[None]:
        handed_over = emptied = 0
        while True:
            for _ in range(self.words):
                added = words_in.give(handed_over)
            handed_over = max(added + 1, emptied)
            for _ in range(self.beats_out):
                emptied = words_out.take(handed_over + 1)
            yield


class Instruction(NamedTuple):
    """Adds the block at address `source`, rotated by `skip` words and `shift` bits, to the sum."""

    source: int = 0
    skip: int = 0
    shift: int = 0
    adds: bool = False
    """Otherwise it waits for a block to be stored, or stores zeros."""
    starts: bool = False
    stores: bool = False
    target: int = 0


@dataclass(frozen=True, eq=False)
class CirculantPlan(EncoderPlan):
    """Keeps the codeword in a RAM, and runs the program on it with one shifter."""

    program: ParityProgram

    @property
    def block_words(self) -> int:
        return self.program.size // self.word

    @property
    def reads(self) -> int:
        """Clocks an instruction. Each word of a rotated block lies across two that are stored."""
        return self.block_words + (self.block_words > 1)

    @property
    def depth(self) -> int:
        return self.program.blocks * self.block_words

    @property
    def first_sent(self) -> int:
        """The address of the first word with a bit that is sent."""
        return int(self.code.sent[0]) // self.word

    @cached_property
    def instructions(self) -> list[Instruction]:
        """Each sum takes its newest terms last, and waits for any that are still on their way."""
        distance, words = ceil_div(self.reads - 1 + STORE_CLOCKS, self.reads), self.block_words
        listed: list[Instruction] = []
        ready: dict[int, int] = {}
        for block, terms in self.program.sums.items():
            steps: list[Instruction] = []
            for source, shift in sorted(terms, key=lambda term: ready.get(term.block, 0)):
                steps += [Instruction()] * (ready.get(source, 0) - len(listed) - len(steps))
                steps.append(Instruction(source * words, *divmod(shift, self.word), adds=True))
            steps = steps or [Instruction()]
            steps[0] = steps[0]._replace(starts=True)
            steps[-1] = steps[-1]._replace(stores=True, target=block * words)
            listed += steps
            ready[block] = len(listed) - 1 + distance
        return listed or [Instruction()]

    @cached_property
    def input(self) -> Regrouping:
        message = Lanes.first(self.width, self.code.k)
        return Regrouping(message, Lanes.at(self.word, self.code.information_bits))

    @cached_property
    def output(self) -> Regrouping:
        words = Lanes.at(self.word, self.code.sent - self.first_sent * self.word)
        return Regrouping(words, Lanes.first(self.width, self.code.n_sent))

    @property
    def least_period(self) -> int:
        return sum(map(len, self.program.sums.values())) * self.reads

    @property
    def cost(self) -> float:
        shifter = self.word * (tree_depth(self.word) + 6)
        steps = self.least_period // self.reads
        table = _memory_cost(2 * tree_depth(self.depth) + tree_depth(self.program.size), steps)
        return 150 + shifter + _memory_cost(self.word, self.depth) + table

    @property
    def description(self) -> str:
        size, steps = self.program.size, len(self.instructions)
        if size == 1:
            return f"back-substitution in H, in {steps:,} steps of one bit"
        return f"{steps:,} steps on circulants of {size} bits, {self.word} bits a clock"

    def _frames(self, words_in: RegroupingClocks, words_out: RegroupingClocks) -> Iterator[None]:
        loads, unloads = self.input.sink.beats, self.output.source.beats
        free, emptied = [0] * loads, 0
        while True:
            for address in range(loads):
                loaded = words_in.give(free[address])
            start = max(loaded, emptied) + 1
            reading = start + len(self.instructions) * self.reads + STORE_CLOCKS + 3
            reads = [reading, reading + 1]
            reads += [words_out.take(reading + 2) for _ in range(unloads)]
            emptied = reads[-1]
            # The next message follows the reads through the RAM.
            free = ([reading] * self.first_sent + [read + 1 for read in reads[:unloads]])[:loads]
            free += free[-1:] * (loads - len(free))
            yield


def _memory_cost(width: int, depth: int) -> float:
    blocks = max(ceil_div(width, _BLOCK_RAM_WIDTH), ceil_div(width * depth, _BLOCK_RAM_BITS))
    return min(width * (depth - 1) / 12, blocks * _BLOCK_RAM_LUTS)


def _divisors(number: int) -> list[int]:
    return [divisor for divisor in range(1, number + 1) if number % divisor == 0]


def encoder_plans(code: Code, width: int) -> list[EncoderPlan]:
    """Every encoder of the code, the smallest first."""
    if code.k == 0:
        raise IpdecError(f"{code.name}: the matrix has full column rank, so it carries no message")
    plans: list[EncoderPlan] = []
    if code.n <= MOST_MATRIX_LENGTH:
        words = (word for word in _divisors(width) if word * code.rank <= _MOST_PRODUCTS)
        plans += [MatrixPlan(code, width, word) for word in words]
    if program := parity_program(code):
        plans += [CirculantPlan(code, width, word, program) for word in _divisors(program.size)]
    if not plans:
        raise IpdecError(
            f"{code.name}: an encoder in hardware takes any code of up to {MOST_MATRIX_LENGTH:,} "
            f"bits, and a longer one if it needs at most {MOST_TERMS:,} sums of bits or of "
            "circulants; this needs more, so use a shorter code, or a quasi-cyclic one"
        )
    return sorted(plans, key=lambda plan: plan.cost)


@lru_cache(maxsize=8)
def plan_encoder(code: Code, width: int, clocks: int = 0) -> EncoderPlan:
    """The smallest that takes at most `clocks` a frame, or else the smallest of the fastest."""
    return _smallest_within(encoder_plans(code, width), clocks)


def encoder_plan_for(config: Config) -> EncoderPlan:
    """As wide as the decoder, and as fast. A quasi-cyclic code is encoded by its circulants."""
    plans = encoder_plans(config.code, config.lanes)
    cyclic = [p for p in plans if isinstance(p, CirculantPlan) and p.program.size >= _LEAST_SIZE]
    return _smallest_within(cyclic or plans, _DECODER_PASSES * plan_routing(config).clocks)


def _smallest_within(plans: Sequence[EncoderPlan], clocks: int) -> EncoderPlan:
    for plan in plans:
        if plan.least_period <= clocks and plan.period <= clocks:
            return plan
    bound = min(plans, key=lambda plan: plan.least_period).period
    return min((plan for plan in plans if plan.least_period <= bound), key=lambda p: p.period)
