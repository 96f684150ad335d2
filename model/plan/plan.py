"""The plan: every choice that follows from a configuration, made once.

The hardware and both models build what it names: one equaliser, one channel operator and the
line's signs. They share its constants, and nothing else.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial

from ..channels.channel import LinearChannel
from ..design.config import Config
from ..design.formats import Words
from ..design.front_end import equalizer_name, front_filter
from ..design.schedule import jacobi_omega, plan_rounds
from .blocks.gradient_unit import GradientPlan
from .blocks.hessian_unit import HessianPlan
from .blocks.jacobi_solver import JacobiPlan
from .blocks.min_sum_decoder import scaled_magnitudes
from .channel_operators import ChannelOperator, Convolution, Loadable, Prefiltered
from .equalizers import LogOdds, Matched, Mmse
from .loadable_gains import LoadableGram
from .logarithms import Logarithms
from .matrix_operators import matrix_operator
from .rounding import Table
from .routing import edge_sockets
from .tap_set import FrontWords, TapSet, gains_only
from .trellis import Trellis

_EQUALIZERS = {kind.name: kind for kind in (LogOdds, Matched, Mmse, Trellis)}


class Plan:
    """What only fixed point needs is worked out on first use, since a design may have none."""

    def __init__(self, config: Config) -> None:
        self.config, self.formats, self.code = config, config.formats, config.code.as_decoded
        self.words = Words(config.formats, edge_sockets(self.code))
        self.rounds, self.omega = plan_rounds(config), jacobi_omega(config)
        self.has_newton = any(round_.newton_steps for round_ in self.rounds)
        self.line = config.line_signs
        self.equalizer = _EQUALIZERS[equalizer_name(config)](config, self.rounds, self.line)
        self.front = front_filter(config)
        """F and B in floating point, if there is a front filter."""
        self.operator_name, self._make_operator = self._choose_operator()

    def _choose_operator(self) -> tuple[str, Callable[[], ChannelOperator]]:
        config, front = self.config, self.front
        if front is not None:
            filtered = Loadable if config.loadable_taps else Prefiltered
            return filtered.name, partial(
                filtered, config, front, self.equalizer.front_words(front)
            )
        kind: type[ChannelOperator] = Convolution
        if config.loadable_gains:
            kind = LoadableGram
        elif isinstance(config.channel, LinearChannel):
            kind = matrix_operator(config.channel, config.continuous)
        return kind.name, partial(kind, config)

    @cached_property
    def channel(self) -> ChannelOperator:
        return self._make_operator()

    @property
    def front_words(self) -> FrontWords:
        assert isinstance(self.channel, Prefiltered), "only a front filter has these"
        return self.channel.words

    @cached_property
    def taps(self) -> TapSet:
        """For the design's own channel."""
        return self.equalizer.own_set(self.channel.own_set(gains_only(self.rounds)), self.front)

    @cached_property
    def logarithms(self) -> Logarithms:
        return Logarithms(self.words)

    @cached_property
    def gradient_unit(self) -> GradientPlan:
        return GradientPlan(self.logarithms, [round_.t for round_ in self.rounds])

    @cached_property
    def hessian_unit(self) -> HessianPlan:
        ts = [round_.t for round_ in self.rounds]
        omega, diagonal = self.jacobi_solver.omega, self.channel.jacobi_diagonal
        return HessianPlan(self.logarithms, ts, omega, diagonal)

    @cached_property
    def jacobi_solver(self) -> JacobiPlan:
        return JacobiPlan(self.omega, self.config.jacobi_sweeps, self.channel.gram_latency)

    @cached_property
    def scaled_magnitudes(self) -> list[Table]:
        """For each round, min-sum's factor times each magnitude."""
        return [scaled_magnitudes(r.factor, self.words.message_limit) for r in self.rounds]


@lru_cache(maxsize=16)
def plan_for(config: Config) -> Plan:
    return Plan(config)


def fixed_point_plan(config: Config) -> Plan:
    """The plan of a design that has a fixed-point form. Any other is refused."""
    plan = plan_for(config)
    _ = plan.channel, plan.gradient_unit  # These are the parts that may not fit their words.
    return plan
