"""The five blocks of one design, bit for bit what the hardware computes."""

from ..design.config import Config
from ..plan.tap_set import TapSet
from .feasibility_checker import FeasibilityChecker
from .front_filter import FrontFilter
from .gradient_unit import GradientUnit
from .hessian_unit import HessianUnit
from .jacobi_solver import JacobiSolver
from .min_sum_decoder import MinSumDecoder
from .ring import Ring


class FixedBlocks(Ring):
    def __init__(self, config: Config, taps: TapSet | None = None) -> None:
        super().__init__(config, taps)
        self.front_filter = FrontFilter(config, taps)
        self.gradient_unit = GradientUnit(config, taps)
        self.hessian_unit = HessianUnit(config)
        self.jacobi_solver = JacobiSolver(config)
        self.feasibility_checker = FeasibilityChecker(config)
        self.min_sum_decoder = MinSumDecoder(config)
