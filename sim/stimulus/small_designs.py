"""The two designs that the stress tests, the planted faults and the coverage run on.

They are small, but between them they build every part of the core.
"""

from dataclasses import replace

from ipdec.model.channels.channel import PartialResponse
from ipdec.model.codes.code import Code
from ipdec.model.design.config import Config
from ipdec.model.design.formats import Formats

# Uneven weights, a check that only min-sum sees, and a last beat that is short.
_CHECKS = (
    (0, 3, 7, 12, 16),
    (1, 4, 8, 13, 18),
    (2, 5, 9, 14),
    (6, 10, 11, 15, 17),
    (0, 4, 5, 10, 13),
    (1, 6, 12, 14, 17),
    (3, 8, 9, 15),
    (2, 11, 16),
    (4, 7),
)

PAPER = Config(
    code=Code(19, _CHECKS, "small"),
    channel=PartialResponse((1.0, -0.75, 0.25)),
    formats=Formats(sample_bits=10),  # Loud enough to saturate the gradient.
    lanes=2,
    rounds=3,
    newton_steps=2,
    sweeps=3,
    halvings=2,
    jacobi_sweeps=2,
)
FEEDBACK = replace(
    PAPER, schedule="feedback", rounds=2, first_sweeps=2, sweeps=4, damping=0.75, soft_output=True
)
SMALL_DESIGNS = {"paper": PAPER, "feedback": FEEDBACK}
