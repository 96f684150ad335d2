"""The five blocks of one design, bit for bit what the hardware computes."""

from ..design.config import Config
from .feasibility_checker import FeasibilityChecker
from .gradient_unit import GradientUnit
from .hessian_unit import HessianUnit
from .jacobi_solver import JacobiSolver
from .min_sum_decoder import MinSumDecoder
from .ring import Ring


class FixedBlocks(Ring):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.gradient_unit = GradientUnit(config)
        self.hessian_unit = HessianUnit(config)
        self.jacobi_solver = JacobiSolver(config)
        self.feasibility_checker = FeasibilityChecker(config)
        self.min_sum_decoder = MinSumDecoder(config)
