"""Designs for the tester's testbench: small ones that build every part of it, and random ones."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

from ipdec.model.channels.channel import PartialResponse
from ipdec.model.codes.code import Code
from ipdec.model.design.config import Config
from ipdec.model.design.formats import Formats
from ipdec.model.errors import IpdecError
from ipdec.model.tester.plan import plan_source

from .random_designs import random_config
from .small_designs import PAPER


def _plain() -> Config:
    """Three groups a beat, a short last group and beat, and a memory longer than a group."""
    return Config(
        code=PAPER.code,
        channel=PartialResponse((1.0, -0.7, 0.3, 0.2)),
        formats=Formats(sample_bits=6, sample_fraction=4),
        schedule="feedback",
        newton_steps=0,
        rounds=1,
        first_sweeps=2,
        sweeps=3,
        lanes=6,
    )


def _unsent() -> Config:
    code = replace(PAPER.code, punctured=(0, 1, 18), shortened=(4, 5))
    return replace(_plain(), code=code, line_scrambler=True, lanes=4)


def _one_beat() -> Config:
    """Its frames leave as fast as any can, and many are other codewords."""
    code = Code(5, ((0, 1, 3), (1, 2, 4)), "tiny")
    return replace(_plain(), code=code, lanes=5)


def _newton() -> Config:
    return replace(PAPER, rounds=1, jacobi_sweeps=1)


SMALL_TESTERS: dict[str, Callable[[], Config]] = {
    "plain": _plain,
    "unsent": _unsent,
    "one beat": _one_beat,
    "newton": _newton,
}


def random_tester(seed: int) -> Config:
    """The first of the core's random designs, from this seed's own, that a tester can serve."""
    for attempt in count():
        config = random_config(seed + (attempt << 32))
        try:
            plan_source(config)
        except IpdecError:
            continue
        return config
    raise AssertionError
