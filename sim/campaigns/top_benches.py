"""What the campaigns need of each top but the decoder."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..bench.job import Outcome
from ..run.adaptation import simulate_adaptation
from ..run.receiving import simulate_receiver_plan
from ..run.sending import simulate_encoder_plan, simulate_transmitter
from ..run.tester import simulate_tester
from ..run.top_run import Run
from ..stimulus import sending_designs as sending
from ..stimulus.adaptation_designs import SMALL_ADAPTATIONS, random_adaptation
from ..stimulus.receiver_designs import SMALL_RECEIVERS, random_receiver
from ..stimulus.tester_designs import SMALL_TESTERS, random_tester


@dataclass(frozen=True)
class TopBench:
    simulate: Callable[[Any, Run], Outcome]
    """Its module imports the hardware by name, so that a faulty copy can take its place."""
    small_designs: Mapping[str, Callable[[], Any]]
    random_design: Callable[[int], Any]
    frames: int
    """Enough, under stress, to meet what the bench looks for."""

    def outcomes(self, design: Any, seed: int = 0) -> list[Outcome]:
        """With no stalls and then, unless that fails, under stress. Icarus shows an X."""
        calm = self.simulate(design, Run(frames=self.frames // 3, seed=seed, simulator="icarus"))
        stress = Run(frames=self.frames, seed=seed, simulator="icarus", stress=True)
        return [calm] if calm.mismatches else [calm, self.simulate(design, stress)]


TOP_BENCHES = {
    "adaptation": TopBench(simulate_adaptation, SMALL_ADAPTATIONS, random_adaptation, 12),
    "encoder": TopBench(simulate_encoder_plan, sending.SMALL_ENCODERS, sending.random_encoder, 30),
    "receiver": TopBench(simulate_receiver_plan, SMALL_RECEIVERS, random_receiver, 90),
    "transmitter": TopBench(
        simulate_transmitter, sending.SMALL_TRANSMITTERS, sending.random_transmitter, 30
    ),
    "tester": TopBench(simulate_tester, SMALL_TESTERS, random_tester, 8),
}
