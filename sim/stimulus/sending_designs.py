"""Small encoders and transmitters: a few by name, and any number drawn from a seed."""

import random
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ipdec.model.codes.code import Code, generate_code
from ipdec.model.codes.lifting import lift
from ipdec.model.codes.standards import standard_code
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.link.transmitter_plan import TransmitterPlan
from ipdec.model.plan.encoders import CirculantPlan, EncoderPlan, MatrixPlan, encoder_plans


def _plan(code: Code, width: int, kind: type[EncoderPlan], word: int) -> EncoderPlan:
    return next(p for p in encoder_plans(code, width) if isinstance(p, kind) and p.word == word)


def _cut_nr(size: int) -> Code:
    """Its puncturing and its shortening both end within a block."""
    code = standard_code(f"nr-bg2-z{size}")
    punctured = (*code.punctured, *range(17 * size - 2, code.n))
    return replace(code, punctured=punctured, shortened=tuple(range(10 * size - 3, 10 * size)))


SMALL_ENCODERS: dict[str, Callable[[], EncoderPlan]] = {
    "matrix": lambda: _plan(_cut_nr(3), 6, MatrixPlan, 3),
    "one beat": lambda: _plan(generate_code(24, 12), 26, MatrixPlan, 26),
    "whole blocks": lambda: _plan(_cut_nr(6), 11, CirculantPlan, 6),
    "parts of blocks": lambda: _plan(_cut_nr(12), 16, CirculantPlan, 4),
    "single bits": lambda: _plan(generate_code(16, 8), 3, CirculantPlan, 1),
}
SMALL_TRANSMITTERS: dict[str, Callable[[], Config]] = {
    "wide": lambda: Config(code=generate_code(201, 60), line_width=16, line_scrambler=True),
    "punctured": lambda: Config(code=_cut_nr(16), line_width=2),
}


def random_encoder(seed: int) -> EncoderPlan:
    """Any of a code's plans, and not only the one that would be chosen."""
    rng = random.Random(f"encoder {seed}")
    while True:
        with suppress(IpdecError):  # The draw is one that the product refuses.
            code = _code(rng, rng.randint(1, 12))
            plans = encoder_plans(code, rng.choice((1, 8, rng.randint(2, 16), rng.randint(2, 128))))
            kind = rng.choice((MatrixPlan, CirculantPlan, CirculantPlan))
            quick = [plan for plan in plans if isinstance(plan, kind) and plan.period < 400]
            if quick:
                return rng.choice(quick)


def random_transmitter(seed: int) -> Config:
    rng = random.Random(f"transmitter {seed}")
    while True:
        with suppress(IpdecError):
            config = Config(
                code=_code(rng, rng.choice((6, 8, 9, 16, 27)), message=rng.choice((80, 120, 280))),
                line_width=1 << rng.randrange(7),
                line_scrambler=rng.random() < 0.5,
            )
            TransmitterPlan(config)
            return config


def _code(rng: random.Random, size: int, message: int = 1) -> Code:
    """Blocks of `size` at random, so its rank may be short and its message lie anywhere."""
    rows = rng.randint(1, 5)
    columns = rows + message // size + rng.randint(1, 6)
    base = np.array(
        [
            [rng.randrange(size) if rng.random() < 0.6 else -1 for _ in range(columns)]
            for _ in range(rows)
        ]
    )
    if rng.random() < 0.6:  # A staircase, as most standards have.
        base[:, 1 - rows or columns :] = (np.eye(rows, dtype=int) + np.eye(rows, k=-1) - 1)[:, :-1]
    code = Code.from_matrix(lift(base, size))
    punctured = _columns(rng, code.n, code.m // 2)
    shortened = _columns(rng, code.n, code.k // 4) - punctured
    return replace(code, punctured=tuple(punctured), shortened=tuple(shortened))


def _columns(rng: random.Random, n: int, most: int) -> set[int]:
    count = rng.randint(0, most)
    start = rng.choice((0, n - count, rng.randint(0, n - count)))
    return set(rng.choice(((), range(start, start + count), rng.sample(range(n), count))))
