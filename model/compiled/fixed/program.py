"""The C of one design: its files, and a header of its constants and its sizes of integer.

Each size comes from a bound on every value that the C gives that type, whatever the samples.
A new equaliser or channel operator is a C file, and an entry in the table of its kind below.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...plan import channel_operators as operators
from ...plan import equalizers, matrix_operators
from ...plan.band import Band
from ...plan.blocks.jacobi_solver import OMEGA_FRACTION
from ...plan.constant_gains import GAIN_FRACTION
from ...plan.core_input import input_offset
from ...plan.loadable_gains import LoadableGram
from ...plan.plan import Plan
from ...plan.rounding import Table
from ...plan.tap_set import INPUT_GAIN_FRACTION, TapSet
from ...plan.trellis import Trellis
from ..compiler import Program, find_compiler
from ..engine import NotCovered
from ..header import Header

_NEWTON_FILES = ("feasibility_checker.c", "gradient_unit.c", "hessian_unit.c", "jacobi_solver.c")
_FACTOR_FRACTION = 8
_MOST_LOG_SHARES = (1 << 15) - 1
"""The Hessian unit sums its shares in 16 bits."""
_MOST_EDGES_FOR_64_LANES = 10_000
"""Beyond this, 32 lanes are as fast, and waste less on the last frames of a round."""


@dataclass(frozen=True)
class Operator:
    """What the other blocks need to know of a channel operator. Sizes are in units."""

    file: str
    """Has `struct Channel`, and channel_receive, _half_y, _diagonal, _gram and _own_step."""
    samples: int
    """Of a frame, as the ring holds them."""
    reach: int
    """How far it reads beyond either end of the bits sent."""
    largest_half_y: int
    largest_diagonal: int
    diagonal_fraction: int
    gram_gain: int
    """A bound on every sum of `channel_gram`, over the largest entry of d."""


def _moved(bound: int, fraction: int, to: int) -> int:
    """A bound on a value once it has `to` bits after the point, whichever way it is rounded."""
    return bound << to - fraction if to >= fraction else (bound >> fraction - to) + 1


def _gain(taps: Sequence[int]) -> int:
    return sum(abs(int(tap)) for tap in taps)


def _reduced(taps: Sequence[int], fraction: int) -> tuple[Table, int]:
    """The same numbers with as few bits after the point as they need. Taps of ±1 need none."""
    common = int(np.bitwise_or.reduce(taps)) | 1 << fraction
    spare = (common & -common).bit_length() - 1
    return tuple(int(tap) >> spare for tap in taps), fraction - spare


class FixedProgram:
    """`line_fraction` and `largest_on_line` are of the symbols that go through the channel."""

    def __init__(self, plan: Plan, taps: TapSet) -> None:
        if plan.has_newton and len(plan.hessian_unit.log_shares) > _MOST_LOG_SHARES:
            raise NotCovered(f"Newton step for a column of weight {plan.words.column_weight}")
        self.plan, self.taps, self.header = plan, taps, Header()
        self.formats, self.words, self.code = plan.formats, plan.words, plan.code
        self.line_fraction = self.formats.symbol_fraction
        self.largest_on_line = 1 << self.line_fraction
        if isinstance(plan.equalizer, equalizers.Mmse):
            self.line_fraction = plan.front_words.symbol_fraction
            self.largest_on_line = (2 << self.line_fraction) - 1

        self._sizes()
        self.operator = OPERATORS[plan.operator_name](self)
        self._operator_sizes()
        equalizer = EQUALIZERS[plan.equalizer.name](self)
        self._min_sum()
        files = [
            "arithmetic.h",
            "tables.h",
            "state.h",
            self.operator.file,
            equalizer,
            "min_sum_decoder.c",
        ]
        if plan.has_newton:
            self._newton()
            files += ["newton.h", *_NEWTON_FILES]
        files = [f"fixed/{name}" for name in (*files, "ring.c")]
        self.program = Program(str(self.header), (*files, "controller.c"))

    def _sizes(self) -> None:
        plan, header, formats, words = self.plan, self.header, self.formats, self.words
        is_short = self.code.edges <= _MOST_EDGES_FOR_64_LANES
        header.define(
            LANES=64 if is_short and find_compiler().has_long_vectors else 32,
            VARIABLES=self.code.n,
            SENT=self.code.n_sent,
            CHECKS=self.code.m,
            EDGES=self.code.edges,
            WINDOW=plan.config.samples_per_frame + 2 * plan.config.margin,
            MIDDLE=float(input_offset(plan.config)),
            SCRAMBLED=plan.line.name == "scrambled",
            HAS_NEWTON=plan.has_newton,
            SAMPLE_BITS=formats.sample_bits,
            SAMPLE_FRACTION=formats.sample_fraction,
            X_FRACTION=formats.x_fraction,
            SYMBOL_FRACTION=formats.symbol_fraction,
            LINE_FRACTION=self.line_fraction,
            GRADIENT_FRACTION=formats.gradient_fraction,
            LOG_FRACTION=formats.log_fraction,
            SLACK_BITS=words.slack_bits,
            MESSAGE_FRACTION=formats.message_fraction,
            MESSAGE_LIMIT=words.message_limit,
            GAIN_FRACTION=GAIN_FRACTION,
        )
        header.integer("input_t", (1 << formats.sample_bits - 1) - 1)
        header.integer("sample_t", (1 << plan.channel.sample_bits - 1) - 1)
        header.integer("point_t", 1 << formats.x_fraction, least_bits=16)
        header.integer("symbol_t", 1 << formats.symbol_fraction, self.largest_on_line)
        header.integer("message_t", words.message_limit)
        header.integer("posterior_t", words.posterior_limit)
        header.integer("total_t", min(3 * words.message_limit, words.posterior_limit))
        header.table("LOG_MANTISSA", plan.logarithms.mantissa)

    def _operator_sizes(self) -> None:
        operator, header = self.operator, self.header
        header.define(
            SAMPLES=operator.samples,
            REACH=operator.reach,
            DIAGONAL_FRACTION=operator.diagonal_fraction,
        )
        header.integer("half_y_t", operator.largest_half_y)
        # Jacobi's residual is g + 2d - CᵀC·d.
        gradient, d = 1 << self.words.gradient_bits - 1, 2 << self.formats.gradient_fraction
        self.largest_residual = gradient + 2 * d + 1 + operator.gram_gain * d
        header.integer("gram_t", self.largest_residual, least_bits=16)

    def _min_sum(self) -> None:
        header, rounds, tables = self.header, self.plan.rounds, self.plan.scaled_magnitudes
        lines = [_line_through(table) for table in tables]
        header.define(
            MOST_ROW_WEIGHT=int(self.code.row_weights.max()),
            IS_EVER_SELF_CORRECTED=any(round_.self_corrected for round_ in rounds),
            FACTORS_ARE_LINEAR=all(lines),
            FACTOR_FRACTION=_FACTOR_FRACTION,
        )
        header.table("SELF_CORRECTED", [round_.self_corrected for round_ in rounds])
        if all(lines):
            header.table("FACTOR_SLOPE", [line[0] for line in lines if line])
            header.table("FACTOR_BIAS", [line[1] for line in lines if line])
        else:
            header.table("SCALED_MAGNITUDES", [size for table in tables for size in table])

    def _newton(self) -> None:
        plan, header, formats, words = self.plan, self.header, self.formats, self.words
        gradient, hessian, solver = plan.gradient_unit, plan.hessian_unit, plan.jacobi_solver
        one_less_omega = (1 << OMEGA_FRACTION) - solver.omega
        header.define(
            MOST_HALVINGS=plan.config.halvings,
            WEIGHT_LEVELS=len(hessian.weight) - max(hessian.starts),
            SOCKETS=words.column_weight,
            GRADIENT_BITS=words.gradient_bits,
            WEIGHT_FRACTION=words.weight_fraction,
            STEP_BITS=words.step_bits,
            STEP_FRACTION=words.step_fraction,
            JACOBI_ITERATIONS=solver.iterations,
            OMEGA_FRACTION=OMEGA_FRACTION,
            ONE_LESS_OMEGA=one_less_omega,
        )
        octaves, places = np.divmod(np.arange(gradient.levels), plan.logarithms.resolution)
        reciprocals = np.take(gradient.mantissa, places) << octaves >> gradient.shift
        for name, table in {
            "RECIPROCALS": reciprocals,
            "GRADIENT_BOTH_BOUNDS": gradient.both_bounds,
            "GRADIENT_OFFSETS": gradient.offsets,
            "HESSIAN_BOTH_BOUNDS": hessian.both_bounds,
            "HESSIAN_OFFSETS": hessian.offsets,
            "SHARE": hessian.share,
            "LOG_SHARES": hessian.log_shares,
            "WEIGHT": hessian.weight,
            "WEIGHT_STARTS": hessian.starts,
        }.items():
            header.table(name, table)

        x_one, step = 1 << formats.x_fraction, 1 << words.step_bits - 1
        barrier = (words.column_weight + 1) * (2 * int(reciprocals.max()) + 1)
        product = max(hessian.weight) * self.largest_residual
        fraction = words.weight_fraction + formats.gradient_fraction
        largest_gradient = (1 << words.gradient_bits - 1) - 1
        header.integer(
            "slack_t", x_one * (int(self.code.row_weights.max()) + 2) // 2, least_bits=16
        )
        header.integer(
            "barrier_t", barrier + 2 * self.operator.largest_half_y + 1, largest_gradient
        )
        header.integer("gradient_t", largest_gradient)
        header.integer("weight_t", max(hessian.weight), least_bits=16)
        header.integer("step_t", step - 1, least_bits=16)
        header.integer("trial_t", 2 * step, least_bits=16)
        header.integer(
            "product_t",
            product,
            step << OMEGA_FRACTION,
            _moved(product, fraction, words.step_fraction) + step,
            least_bits=32,
        )


def _line_through(table: Table) -> tuple[int, int] | None:
    """A slope and a bias that give `table` exactly within 16 bits, if there are any."""
    magnitudes, floors = np.arange(len(table)), np.array(table) << _FACTOR_FRACTION
    slopes = np.arange((1 << _FACTOR_FRACTION) + 1)
    gaps = floors - np.outer(slopes, magnitudes)
    biases = gaps.max(axis=1)
    exact = biases - gaps.min(axis=1) < 1 << _FACTOR_FRACTION
    found = np.flatnonzero(exact & (slopes * magnitudes[-1] + biases < 1 << 16))
    return (int(found[0]), int(biases[found[0]])) if len(found) else None


def _by_taps(design: FixedProgram, file: str, reach: int, largest_half_y: int) -> Operator:
    """With the constants of taps.h."""
    channel, formats, header = design.plan.channel, design.formats, design.header
    assert isinstance(channel, operators.TapOperator)
    diagonal, diagonal_fraction = _reduced(
        channel.diagonal[: design.code.n_sent], formats.tap_fraction
    )
    taps, fraction = _reduced(channel.jacobi_taps, formats.jacobi_tap_fraction)
    header.table("DIAGONAL", diagonal)
    header.table("JACOBI_TAPS", taps)
    header.define(JACOBI_TAP_FRACTION=fraction)
    gram_gain = _gain(taps) * _moved(_gain(taps), fraction, 0)
    reach = max(reach, len(taps) - 1)
    return Operator(
        file, design.code.n_sent, reach, largest_half_y, max(diagonal), diagonal_fraction, gram_gain
    )


def _convolution(design: FixedProgram) -> Operator:
    channel, formats, header = design.plan.channel, design.formats, design.header
    assert isinstance(channel, operators.Convolution)
    taps, fraction = _reduced(channel.taps, formats.tap_fraction)
    header.table("TAPS", taps)
    header.define(TAP_FRACTION=fraction)
    product = design.line_fraction + fraction
    exact = max(product, formats.sample_fraction)
    difference = _moved(1 << formats.sample_bits - 1, formats.sample_fraction, exact) + _moved(
        _gain(taps) * design.largest_on_line, product, exact
    )
    y = _gain(taps) * _moved(difference, exact, formats.symbol_fraction)
    half_y = _moved(y, formats.symbol_fraction + fraction + 1, formats.gradient_fraction)
    header.integer("channel_t", difference, y, half_y, least_bits=16)
    return _by_taps(design, "channel_convolution.c", len(taps) - 1, half_y)


def _prefiltered(design: FixedProgram) -> Operator:
    channel, formats, header, taps = design.plan.channel, design.formats, design.header, design.taps
    assert isinstance(channel, operators.Prefiltered)
    words = channel.words
    cancel = (1 << words.cancel_fraction, *taps.cancel)
    header.table("FRONT", taps.front)
    header.table("CANCEL", cancel)
    header.define(
        FRONT_START=design.plan.config.margin + channel.offsets.start,
        FRONT_FRACTION=words.front_fraction,
        FRONT_SUM_BITS=channel.sum_bits,
        FRONT_SUM_FRACTION=channel.sum_fraction,
        INPUT_OFFSET=taps.offset,
        INPUT_GAIN=taps.gain,
        INPUT_GAIN_FRACTION=INPUT_GAIN_FRACTION,
        Z_BITS=words.z_bits,
        Z_FRACTION=words.z_fraction,
        CANCEL_FRACTION=words.cancel_fraction,
    )
    total = _gain(taps.front) * ((1 << formats.sample_bits - 1) + abs(int(taps.offset)))
    filtered = _moved(total, formats.sample_fraction + words.front_fraction, channel.sum_fraction)
    gained = (abs(int(taps.gain)) + 1) << channel.sum_bits
    header.integer("front_t", total, filtered, gained, least_bits=32)

    product = design.line_fraction + words.cancel_fraction
    exact = max(product, words.z_fraction)
    left = _moved(1 << words.z_bits - 1, words.z_fraction, exact) + _moved(
        (cancel[0] + 2 * _gain(taps.cancel)) * design.largest_on_line, product, exact
    )
    half_y = _moved(left, exact, formats.gradient_fraction)
    header.integer("channel_t", left, half_y, least_bits=16)
    return _by_taps(design, "channel_prefiltered.c", len(taps.cancel), half_y)


def _by_matrices(
    design: FixedProgram, file: str, largest_half_y: int, diagonal: Table, **bands: Band
) -> Operator:
    """With the constants of matrix.h."""
    channel, formats, header = design.plan.channel, design.formats, design.header
    for name, band in bands.items():
        # A last entry that no row reaches keeps a table from being empty.
        header.table(f"{name}_FIRST", band.units.indptr)
        header.table(f"{name}_COLUMN", [*band.units.indices, 0])
        header.table(f"{name}_ENTRY", [*band.units.data, 0])
    header.table("DIAGONAL", diagonal)
    header.define(JACOBI_TAP_FRACTION=formats.jacobi_tap_fraction)
    largest = max(map(abs, diagonal)), formats.tap_fraction
    return Operator(file, design.code.n_sent, 0, largest_half_y, *largest, channel.gram_gain)


def _banded(design: FixedProgram) -> Operator:
    channel, formats, header = design.plan.channel, design.formats, design.header
    assert isinstance(channel, matrix_operators.Banded)
    matrix, coarse = channel.matrix, channel.jacobi_matrix
    header.table("OFFSETS", channel.sample_offsets)
    own = (round(value * 2**coarse.fraction) for value in channel.jacobi_diagonal)
    header.table("JACOBI_DIAGONAL", own)
    header.define(TAP_FRACTION=matrix.fraction)
    product = design.line_fraction + matrix.fraction
    exact = max(product, formats.sample_fraction)
    difference = _moved(1 << formats.sample_bits, formats.sample_fraction, exact) + _moved(
        matrix.gain * design.largest_on_line, product, exact
    )
    y = matrix.transpose.gain * _moved(difference, exact, formats.symbol_fraction)
    half_y = _moved(y, formats.symbol_fraction + matrix.fraction + 1, formats.gradient_fraction)
    header.integer("channel_t", difference, y, half_y, least_bits=16)
    bands = {"MATRIX": matrix, "TRANSPOSE": matrix.transpose, "THERE": coarse}
    return _by_matrices(
        design, "channel_banded.c", half_y, channel.diagonal, **bands, BACK=coarse.transpose
    )


def _gram(design: FixedProgram) -> Operator:
    channel, formats, header = design.plan.channel, design.formats, design.header
    assert isinstance(channel, matrix_operators.Gram | LoadableGram)
    front, cancel, diagonal = channel.matrices(design.taps)
    bits, fraction = channel.sample_bits, channel.sample_fraction
    header.table("FRONT_BIAS", front.units @ np.array(channel.sample_offsets))
    header.define(Z_BITS=bits, Z_FRACTION=fraction)
    header.define(FRONT_FRACTION=front.fraction, CANCEL_FRACTION=cancel.fraction)
    product = design.line_fraction + cancel.fraction
    left = _moved(1 << bits - 1, fraction, product) + cancel.gain * design.largest_on_line
    half_y = _moved(left, product, formats.gradient_fraction)
    header.integer("channel_t", left, half_y, least_bits=16)
    bands = {"FRONT": front, "CANCEL": cancel}
    if isinstance(channel, matrix_operators.Gram):
        bands["COUPLING"] = channel.jacobi_matrix
    return _by_matrices(design, "channel_gram.c", half_y, diagonal, **bands)


def _log_odds(design: FixedProgram) -> str:
    design.header.table("LOG_ODDS", equalizers.LogOdds.table(design.plan.logarithms))
    return "equalizer_log_odds.c"


def _cancellation(design: FixedProgram, *more_bounds: int) -> None:
    """The constants of cancellation.h."""
    equalizer, formats, header = design.plan.equalizer, design.formats, design.header
    taps, words, operator = design.taps, design.words, design.operator
    assert isinstance(equalizer, equalizers.Matched)
    header.table("POSTERIOR_SCALE", equalizer.posterior_scales)
    for name in ("damping", "momentum", "extrinsic"):
        header.table(name.upper(), getattr(taps, name))
    header.define(IS_DAMPED=set(taps.damping) != {1 << GAIN_FRACTION})

    fine, gained = formats.gradient_fraction, GAIN_FRACTION + formats.message_fraction
    scaled = max(equalizer.posterior_scales) * words.posterior_limit
    kept = max(taps.momentum) * words.message_limit
    own = operator.largest_diagonal * design.largest_on_line
    own_fraction = design.line_fraction + operator.diagonal_fraction + 1
    llr = operator.largest_half_y + _moved(kept, gained, fine) + _moved(own, own_fraction, fine)
    header.integer(
        "equalizer_t",
        *(scaled, _moved(scaled, gained, formats.symbol_fraction), kept, own),
        (max(taps.damping) + 1) * (2 << formats.symbol_fraction) + (1 << GAIN_FRACTION),
        llr + (1 << fine),
        _moved(llr, fine, formats.message_fraction),
        *more_bounds,
        least_bits=16,
    )


def _matched(design: FixedProgram) -> str:
    _cancellation(design)
    return "equalizer_matched.c"


def _mmse(design: FixedProgram) -> str:
    formats = design.formats
    fine = max(design.line_fraction, formats.message_fraction)
    gap = (1 << fine) + _moved(design.words.message_limit, formats.message_fraction, fine)
    _cancellation(design, (2 << fine + GAIN_FRACTION) + max(design.taps.extrinsic) * gap)
    return "equalizer_mmse.c"


def _trellis(design: FixedProgram) -> str:
    trellis, header, taps = design.plan.equalizer, design.header, design.taps
    assert isinstance(trellis, Trellis)
    header.define(
        STATES=trellis.states,
        MEMORY=trellis.memory,
        TRELLIS_WINDOW=trellis.window,
        TERM_BITS=trellis.term_bits,
        TARGET_FRACTION=trellis.target_fraction,
        BOUNDARY_LIMIT=trellis.boundary_limit,
    )
    header.table("TARGET", taps.target)
    header.table("ENERGY", [*taps.energy, *taps.energy[::-1]])
    gap = 2 << trellis.metric_bits(trellis.window)
    header.integer("metric_t", gap, design.words.posterior_limit, least_bits=16)
    product = max(map(abs, taps.target)) + (1 << trellis.target_fraction) << trellis.term_bits - 1
    header.integer("target_t", product, least_bits=16)
    return "equalizer_trellis.c"


OPERATORS: dict[str, Callable[[FixedProgram], Operator]] = {
    "convolution": _convolution,
    "prefiltered": _prefiltered,
    "loadable": _prefiltered,
    "banded": _banded,
    "gram": _gram,
    "complex-stream": _gram,
    "loadable-gram": _gram,
}
"""Each adds its constants to the header."""
EQUALIZERS: dict[str, Callable[[FixedProgram], str]] = {
    "log-odds": _log_odds,
    "matched": _matched,
    "mmse": _mmse,
    "trellis": _trellis,
}
"""Each adds its constants to the header, and names its file: `struct Equalizer`, and equalize."""
