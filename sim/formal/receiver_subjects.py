"""What the receiver's proofs are about."""

from amaranth.lib import wiring

from ipdec.hdl.receiver.correlator import match_layout
from ipdec.hdl.receiver.frame_buffer import FrameBuffer
from ipdec.hdl.receiver.synchroniser import Synchroniser
from ipdec.model.design.config import Config
from ipdec.model.integers import tree_depth
from ipdec.model.link.receiver_plan import (
    MISSES_TO_UNLOCK,
    VERDICT_STEP,
    WINS_TO_LOCK,
    ReceiverPlan,
)
from ipdec.model.plan.timing import Timing

from .subjects import Parameters, Subject

_BUFFER_FRAMES = 2
_MOST_STEPS = 24


class Buffer(Subject):
    induction_clocks = 1

    def component(self, config: Config) -> wiring.Component:
        return FrameBuffer(ReceiverPlan(config, buffer_frames=_BUFFER_FRAMES))

    def parameters(self, timing: Timing) -> Parameters:
        return {
            "FRAMES": _BUFFER_FRAMES,
            "BEATS": timing.input_beats,
            "DEPTH": 1 << tree_depth(_BUFFER_FRAMES * timing.input_beats),
            "SAMPLE_BITS": timing.config.lanes * timing.config.formats.sample_bits,
        }

    def clocks(self, timing: Timing) -> int:
        return (_BUFFER_FRAMES + 1) * timing.input_beats + 4


class Sync(Subject):
    """The induction looks back over a whole period, so it needs few lemmas."""

    induction_clocks = _MOST_STEPS + 2 * VERDICT_STEP + 2

    def component(self, config: Config) -> wiring.Component:
        return Synchroniser(ReceiverPlan(config))

    def parameters(self, timing: Timing) -> Parameters:
        plan = ReceiverPlan(timing.config)
        assert plan.steps <= _MOST_STEPS
        return {
            "STEPS": plan.steps,
            "WIDTH": plan.width,
            "PLACE_BITS": tree_depth(plan.steps * plan.width),
            "SCORE_BITS": match_layout(plan)["score"].width,
            "MATCH_BITS": match_layout(plan).size,
            "LEAST": plan.least_score,
            "PIPELINE": tree_depth(plan.width) + VERDICT_STEP,
            "WINS": WINS_TO_LOCK,
            "MISSES": MISSES_TO_UNLOCK,
        }

    def clocks(self, timing: Timing) -> int:
        return self.guide(timing) + 2 * VERDICT_STEP + 4

    def guide(self, timing: Timing) -> int:
        return (2 * WINS_TO_LOCK + MISSES_TO_UNLOCK) * ReceiverPlan(timing.config).steps


RECEIVER_SUBJECTS = {"buffer": Buffer(), "synchroniser": Sync()}
