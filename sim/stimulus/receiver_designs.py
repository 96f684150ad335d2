"""Small receivers, fixed and random."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ipdec.model.channels.channel import PartialResponse
from ipdec.model.codes.code import Code, generate_code
from ipdec.model.codes.lifting import lift
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.link.receiver_plan import ReceiverPlan

_SHIFTS = (
    (0, 1, 2, 3, 4, 5, 6, 7, 0, 2, 4, 1, 0, -1),
    (0, 3, 6, 1, 4, 7, 2, 5, 1, 5, 3, 0, 0, 0),
    (0, 5, 3, 7, 2, 6, 1, 4, 3, 1, 6, 1, -1, 0),
)
_CODE = Code.from_matrix(lift(np.array(_SHIFTS), 8))


def _small(taps: tuple[float, ...], **settings: Any) -> ReceiverPlan:
    usual: dict[str, Any] = {"code": _CODE, "equalizer": "matched", "lanes": 4, "front_lanes": 2}
    line: dict[str, Any] = {"channel": PartialResponse(taps), "continuous": True}
    config = Config(
        schedule="feedback", rounds=1, first_sweeps=6, sweeps=2, **line, **usual | settings
    )
    return ReceiverPlan(config, gear_blocks=16, buffer_frames=8)


SMALL_RECEIVERS: dict[str, Callable[[], ReceiverPlan]] = {
    "dicode": lambda: _small((1, -1), lanes=8, front_lanes=4, edges_per_lane=3, line_width=2),
    "punctured": lambda: _small(
        (-1, -0.3), code=replace(_CODE, punctured=(1, 100, 111)), line_scrambler=True
    ),
    "adaptive": lambda: _small(
        (0.2, 1, 0.45),
        equalizer="trellis",
        trellis_states=2,
        trellis_window=2,
        loadable_taps=6,
        front_taps=9,
        line_scrambler=True,
    ),
}


def random_receiver(seed: int) -> ReceiverPlan:
    """The first design that is not refused."""
    rng = np.random.default_rng(seed)
    while True:
        n, lanes = 8 * int(rng.integers(14, 24)), int(rng.integers(4, 25))
        code = generate_code(n, int(rng.integers(20, n - 88)), 3, seed)
        unsent = tuple(rng.choice(n, rng.choice([0, 0, 1, 4]), replace=False).tolist())
        equalizer, loadable = rng.choice(["matched", "mmse", "trellis"]), rng.choice([0, 6])
        try:
            return _small(
                tuple(rng.uniform(-1, 1, rng.integers(1, 5)).round(2).tolist()),
                code=replace(code, punctured=unsent),
                equalizer=str(equalizer),
                loadable_taps=int(loadable),
                front_taps=9 if loadable and equalizer == "trellis" else None,
                line_scrambler=bool(rng.integers(2)),
                lanes=lanes,
                front_lanes=int(rng.integers(2, lanes + 1)),
                line_width=int(rng.choice([1, 2, 4])),
            )
        except IpdecError:
            continue
