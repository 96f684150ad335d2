"""The five blocks of one design, bit for bit what the hardware computes."""

from ..design.config import Config
from ..plan.plan import fixed_point_plan
from ..plan.tap_set import TapSet
from .channel_operators import ChannelOperator, Convolution, Prefiltered
from .equalizers import Equalizer, LogOdds, Matched, Mmse
from .feasibility_checker import FeasibilityChecker
from .gradient_unit import GradientUnit
from .hessian_unit import HessianUnit
from .jacobi_solver import JacobiSolver
from .matrix_operators import Banded, Gram
from .min_sum_decoder import MinSumDecoder
from .ring import Ring
from .trellis import Trellis

_EQUALIZERS: dict[str, type[Equalizer]] = {
    "log-odds": LogOdds,
    "matched": Matched,
    "mmse": Mmse,
    "trellis": Trellis,
}

_OPERATORS: dict[str, type[ChannelOperator]] = {
    "convolution": Convolution,
    "prefiltered": Prefiltered,
    "loadable": Prefiltered,
    "banded": Banded,
    "gram": Gram,
    "complex-stream": Gram,
    "loadable-gram": Gram,
}


class FixedBlocks(Ring):
    def __init__(self, config: Config, taps: TapSet | None = None) -> None:
        super().__init__(plan := fixed_point_plan(config), taps)
        self.channel = _OPERATORS[plan.operator_name](plan, taps)
        self.equalizer = _EQUALIZERS[plan.equalizer.name](plan, self.channel)
        self.gradient_unit = GradientUnit(plan, self.channel)
        self.hessian_unit = HessianUnit(plan)
        self.jacobi_solver = JacobiSolver(plan, self.channel)
        self.feasibility_checker = FeasibilityChecker(plan)
        self.min_sum_decoder = MinSumDecoder(plan)
