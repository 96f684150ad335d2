"""Tap adaptations with short gears, which commit a set every few hundred clocks."""

import random
from dataclasses import replace

from ipdec.model.design.formats import Formats
from ipdec.model.design.given import TRELLIS_STATES
from ipdec.model.plan.adaptation import AdaptationPlan

from .small_designs import SMALL_DESIGNS

_CORE = replace(SMALL_DESIGNS["trellis"], front_taps=9)

SMALL_ADAPTATIONS = {"usual": lambda: AdaptationPlan(_CORE, gear_blocks=2)}


def random_adaptation(seed: int) -> AdaptationPlan:
    rng = random.Random(seed)
    sample_bits, message_bits = rng.randint(3, 16), rng.randint(3, 10)
    formats = Formats(
        sample_bits=sample_bits,
        sample_fraction=rng.randint(0, min(sample_bits - 2, 13)),
        tap_fraction=rng.randint(2, 10),
        message_bits=message_bits,
        message_fraction=rng.randint(0, min(message_bits - 2, 7)),
    )
    states, taps = rng.choice(TRELLIS_STATES), rng.choice((None, 9, 10, 16, 17, 40))
    core = replace(_CORE, formats=formats, trellis_states=states, front_taps=taps)
    return AdaptationPlan(core, gear_blocks=rng.randint(1, 4))
