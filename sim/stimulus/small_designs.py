"""The designs that the stress tests, the planted faults and the coverage run on.

They are small, but between them they build every part of the core.
"""

from dataclasses import replace

import numpy as np

from ipdec.model.channels.channel import LinearChannel, PartialResponse
from ipdec.model.channels.models import complex_taps, mimo, two_dimensional
from ipdec.model.codes.code import Code
from ipdec.model.codes.lifting import lift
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
# Heavy and light block columns, and a block row that only min-sum sees.
_BASE = np.array(
    [
        [0, 1, -1, 2, 0, -1],
        [3, -1, 5, 0, -1, 0],
        [1, 4, 2, -1, -1, -1],
        [5, -1, -1, -1, 1, -1],
    ]
)
# One lane meets a check of the first block row again after two clocks, and another after one.
_REVISITING = np.array([[0, 1, 2, 5, -1], [2, -1, -1, 4, 0]])
# Some checks are met at the end of one block column, and again at the start of the next.
_LOCKSTEP = np.array([[0, 1, 7, -1, 4], [3, 6, 1, 2, -1]])
# Light columns come first, so the ring's beats must go ahead of the graph's cycles.
_GEARED = np.array(
    [[13, -1, 8, 4], [4, 0, -1, 0], [2, -1, 10, 14], [-1, 9, 15, 11], [-1, 8, -1, 14]]
)


def quasi_cyclic_code(size: int) -> Code:
    return Code.from_matrix(lift(_BASE, size), "small-qc")


PAPER = Config(
    code=Code(19, _CHECKS, "small"),
    channel=PartialResponse((1.0, -0.75, 0.25)),
    # Loud enough to saturate the gradient, with messages narrow enough to saturate too.
    formats=Formats(sample_bits=10, message_bits=6),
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
LEAN = replace(FEEDBACK, newton_steps=0, damping=None)
"""No Newton blocks."""

_PAGE = two_dimensional([[0.1, 0.3, 0.0], [0.25, 1.0, -0.4], [0.0, 0.3, 0.1]], 4, 6)


def _fading(samples: int, bits: int) -> LinearChannel:
    """Three samples see each bit. No two columns are alike, and each sample has an offset."""
    rng, columns = np.random.default_rng(0), np.arange(bits)
    matrix = np.zeros((samples, bits))
    for lag in range(3):
        matrix[(columns * samples // bits + lag) % samples, columns] = rng.normal(size=bits)
    return LinearChannel(np.tril(matrix.round(2)), rng.normal(size=samples).round(2))


SMALL_DESIGNS = {
    "paper": PAPER,
    "feedback": FEEDBACK,
    "wired": replace(PAPER, lanes=5),
    "circulant": replace(PAPER, code=quasi_cyclic_code(4), edges_per_lane=4),
    "folded": replace(FEEDBACK, code=quasi_cyclic_code(4), lanes=4, edges_per_lane=2),
    # The shortest slot, and a frame that leaves in more beats than it came.
    "lean-wired": replace(
        LEAN, code=replace(PAPER.code, punctured=(0, 4, 9), shortened=(2, 5)), lanes=9
    ),
    "lean-folded": replace(
        LEAN,
        code=replace(quasi_cyclic_code(6), punctured=(*range(6),), shortened=(*range(12, 18),)),
        lanes=3,
        edges_per_lane=2,
        soft_output=False,
    ),
    # More checks on a socket than distributed RAM holds.
    "lean-deep": replace(
        LEAN, code=Code.from_matrix(lift(_REVISITING, 9), "small-deep"), lanes=1, edges_per_lane=1
    ),
    # Long enough to afford the idle cycles of lockstep.
    "lean-lockstep": replace(
        LEAN, code=Code.from_matrix(lift(_LOCKSTEP, 18), "small-long"), lanes=2, edges_per_lane=1
    ),
    # A graph of 4 lanes behind a gearbox, whose queues hold each of its beats in two words.
    "lean-geared": replace(
        LEAN, code=Code.from_matrix(lift(_GEARED, 16), "small-geared"), lanes=1, edges_per_lane=4
    ),
    # The front filter takes two steps a beat, and a frame's last step is short.
    "continuous": replace(FEEDBACK, continuous=True, line_scrambler=True, lanes=4, front_lanes=2),
    "loadable": replace(
        LEAN, continuous=True, line_scrambler=True, loadable_taps=3, cancel_taps=2, lanes=3
    ),
    "page": replace(
        FEEDBACK,
        code=quasi_cyclic_code(4),
        channel=LinearChannel(_PAGE.matrix, _PAGE.offset + np.arange(24) % 5 / 4),
    ),
    # Three samples for two bits, so beats begin in two places. The last lanes are punctured, and a
    # step of the front filter takes three clocks.
    "gains": replace(
        LEAN,
        code=replace(PAPER.code, punctured=(0,)),
        channel=mimo([[1, 0.5], [-0.25, 0.75], [0.5, 0.25]], 18),
        loadable_gains=True,
        lanes=6,
        line_scrambler=True,
    ),
    "tall": replace(
        FEEDBACK,
        code=replace(PAPER.code, punctured=(0, 4)),
        channel=_fading(26, 17),
        line_scrambler=True,
    ),
    # F takes one sample a step, so its lane has real and imaginary parts in turn.
    "complex": replace(
        FEEDBACK,
        code=replace(PAPER.code, punctured=(0,)),
        channel=complex_taps([1, 0.5 - 0.3j, 0.25j], 18),
        continuous=True,
        line_scrambler=True,
        lanes=3,
    ),
    # The windows straddle the beats.
    "trellis": replace(
        LEAN,
        code=replace(PAPER.code, punctured=(0, 4)),
        equalizer="trellis",
        continuous=True,
        line_scrambler=True,
        loadable_taps=3,
        lanes=4,
    ),
    # The detector has 3 lanes, so its beats straddle the ring's.
    "trellis-folded": replace(
        LEAN,
        code=quasi_cyclic_code(4),
        equalizer="trellis",
        trellis_states=2,
        fold_trellis=True,
        loadable_taps=3,
        front_taps=9,
        lanes=4,
        edges_per_lane=1,
    ),
}
