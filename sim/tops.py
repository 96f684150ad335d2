"""The testbench of each top but the decoder, which has many: see `simulate` and `stress`."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ipdec.model.design.config import Config

from .run.receiving import simulate_link, simulate_receiver
from .run.sending import simulate_encoder, simulate_transmitter
from .run.tester import simulate_tester
from .run.top_run import Run

if TYPE_CHECKING:
    from .bench.job import Outcome

TESTBENCHES: dict[str, Callable[[Config, Run], "Outcome"]] = {
    "encoder": simulate_encoder,
    "transmitter": simulate_transmitter,
    "receiver": simulate_receiver,
    "link": simulate_link,
    "tester": simulate_tester,
}
"""Each refuses a design or a `Run` that it cannot serve. Its outcome's `figures` have `frames`."""
