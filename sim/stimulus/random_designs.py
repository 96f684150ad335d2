"""Small designs drawn from a seed, leaning towards the awkward ones."""

import random
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from math import gcd
from typing import Any

import numpy as np

from ipdec.model.channels.channel import NAMED_TAPS, LinearChannel, PartialResponse, parse_channel
from ipdec.model.channels.models import complex_taps, mimo, two_dimensional
from ipdec.model.channels.noise import correlated_noise
from ipdec.model.codes.code import Code
from ipdec.model.codes.lifting import lift
from ipdec.model.design.config import Config
from ipdec.model.design.formats import Formats
from ipdec.model.design.given import SCHEDULES, TRELLIS_STATES
from ipdec.model.errors import IpdecError
from ipdec.model.plan.circulant_routing import CirculantRouting
from ipdec.model.plan.plan import plan_for
from ipdec.model.plan.timing import Timing

from .ranges import RANGES

_SIZES = ("column weight", "row weight", "channel length", "lanes")
_REPEATS, _MOST_REPEATS = ("newton_steps", "sweeps", "first_sweeps"), 20
"""More of these only widen a counter, and a frame that fails would take hours."""
_FORMAT_RANGES = {item.name: item.metadata["range"] for item in fields(Formats)}


def random_config(seed: int) -> Config:
    """The same design for the same seed. Its schedule is short, so it simulates in seconds."""
    rng, far = random.Random(seed), random.Random(f"range {seed}")
    gears = random.Random(f"gear {seed}")
    while True:
        with suppress(IpdecError):  # The draw is one that the product refuses.
            graph = rng.choice((_banked, _wired, _circulant, _circulant))(rng)
            graph = _geared(gears) if gears.random() < 0.15 else graph
            config = Config(
                channel=PartialResponse(_taps(rng, graph["code"].n_sent)),
                formats=_formats(rng),
                soft_output=rng.random() < 0.5,
                **graph,
                **_schedule(rng),
            )
            config = replace(config, **_line(random.Random(f"link {seed}"), config))
            config = _stretched(far, config)
            config = _perhaps_on_a_matrix(random.Random(f"matrix {seed}"), config)
            Timing(config)
            return config


def _stretched(rng: random.Random, config: Config) -> Config:
    """Every second design takes one of its numbers from anywhere in that number's range."""
    if rng.random() < 0.5:
        return config
    name = rng.choice(_SIZES if rng.random() < 0.6 else list(RANGES))
    span = replace(RANGES[name], high=_MOST_REPEATS) if name in _REPEATS else RANGES[name]
    return span.given_to(config, span.draw(rng))


def _banked(rng: random.Random) -> dict[str, Any]:
    code = _with_unsent_bits(rng, _code(rng), 1)
    return {"graph": "banked", "code": code, "lanes": _lanes(rng, code.n)}


def _wired(rng: random.Random) -> dict[str, Any]:
    code = _with_unsent_bits(rng, _code(rng), 1)
    lanes = min(code.n // rng.choice((1, 1, 2, 2, 3, 5, 7)) + rng.choice((0, 1)), 12)
    return {"graph": "wired", "code": code, "lanes": lanes}


def _circulant(rng: random.Random) -> dict[str, Any]:
    size = rng.choice(
        (2, 3, 4, 5, 6, 8, 10, 19)
    )  # The last has deep check states, on its one lane.
    columns = min(rng.randint(3, 6), 60 // size)
    base = np.full((min(rng.randint(1, 5), columns - 1), columns), -1)
    for row in base:
        for column in rng.sample(range(columns), rng.randint(1, columns)):
            row[column] = rng.randrange(size)
    checks = list(Code.from_matrix(lift(base, size)).checks)
    rng.shuffle(checks)
    return {
        "graph": "circulant",
        "code": _with_unsent_bits(rng, Code(size * columns, tuple(checks)), size),
        "lanes": rng.choice([lanes for lanes in range(1, 11) if size % lanes == 0]),
        "edges_per_lane": rng.choice((None, 1, 1, 2, 2, 5)),
    }


def _geared(rng: random.Random) -> dict[str, Any]:
    """Sockets that would often idle, on lanes that leave room for a gear."""
    gear, lanes = rng.choice((2, 3, 4, 4)), rng.choice((1, 1, 2))
    size, rows = gear * lanes * rng.choice((1, 2, 4)), gear + rng.choice((1, 1, 2))
    base = np.full((rows, rng.randint(4, 7)), -1)
    for column in base.T:
        for row in rng.sample(range(rows), rng.choice((1, 2, 3, rows, rows))):
            column[row] = rng.randrange(size)
    code = _with_unsent_bits(rng, Code.from_matrix(lift(base, size)), size)
    edges = gear * rng.choice((1, 1, 1, 2))
    return {"graph": "circulant", "code": code, "lanes": lanes, "edges_per_lane": edges}


def _with_unsent_bits(rng: random.Random, code: Code, block: int) -> Code:
    """Punctures and shortens whole blocks of columns, or none."""
    blocks = np.arange(code.n).reshape(-1, block).tolist()
    rng.shuffle(blocks)
    most = max(1, len(blocks) // 4)

    def some() -> tuple[int, ...]:
        count = rng.randint(1, most) if rng.random() < 0.3 else 0
        return tuple(column for _ in range(count) for column in blocks.pop())

    return replace(code, punctured=some(), shortened=some())


def _code(rng: random.Random) -> Code:
    n = rng.randint(3, 5) if rng.random() < 0.3 else rng.randint(8, 40)
    m, heaviest = rng.randint(1, max(2, n // 2)), min(n, rng.choice((3, 4, 6, 6, 12)))
    lightest = rng.choice((1, 2, 3, 3, heaviest))
    checks = [set(rng.sample(range(n), rng.randint(lightest, heaviest))) for _ in range(m)]
    if rng.random() < 0.3:
        checks.append(rng.choice(checks) ^ rng.choice(checks) or checks[0])
    return Code(n=n, checks=tuple(tuple(sorted(check)) for check in checks))


def _taps(rng: random.Random, n: int) -> tuple[float, ...]:
    def drawn(count: int) -> tuple[float, ...]:
        return tuple(round(rng.gauss(0, 0.9**lag), 2) for lag in range(count))

    return rng.choice(
        [
            NAMED_TAPS["dicode"],
            NAMED_TAPS["epr4"],
            (1.0, 2.0, 3.0, 2.0, 1.0),
            drawn(1),
            drawn(2),
            drawn(3),
            (0.0, *drawn(2)),
            tuple(-abs(tap) for tap in drawn(2)),
            drawn(n + 2 if n < 10 else rng.randint(5, 17)),
        ]
    )


def _formats(rng: random.Random) -> Formats:
    pick = rng.choice([None, None, rng.choice, lambda ends: rng.randint(*ends), min, max])
    if pick is None:
        return Formats()
    values = {name: pick(ends) for name, ends in _FORMAT_RANGES.items()}
    for word in ("sample", "message"):
        values[f"{word}_fraction"] = min(values[f"{word}_fraction"], values[f"{word}_bits"] - 2)
    return Formats(**values)


def _lanes(rng: random.Random, n: int) -> int:
    return rng.choice((1, 2, 3, n, n + 1) if n < 8 else (1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 4, 9))


def _schedule(rng: random.Random) -> dict[str, Any]:
    schedule, lean = rng.choice((*SCHEDULES, "feedback")), rng.random() < 0.6
    settings = {
        "schedule": schedule,
        "rounds": rng.randint(1, 3 if schedule == "paper" else 2),
        "newton_steps": 0 if lean and schedule == "feedback" else rng.choice((1, 2, 2)),
        "sweeps": rng.randint(1, 3),
        "first_sweeps": rng.randint(1, 3),
        "halvings": rng.choice((0, 1, 2, 3)),
        "jacobi_sweeps": rng.choice((1, 2, 2, 3)),
    }
    unusual = {
        "t0": (0.01, 0.5, 40.0, 1e5),
        "alpha": (1.0, 1.3, 20.0),
        "omega": (0.01, 0.3, 1.0, 1.4, 1.999),
        "factor": (0.01, 0.4, 0.875, 1.0),
        "damping": (0.01, 0.3, 0.7, 1.0),
        "posterior_scale": (0.01, 0.7, 2.0, 16.0),
    }
    return settings | {k: rng.choice(values) for k, values in unusual.items() if rng.random() < 0.3}


def _line(rng: random.Random, config: Config) -> dict[str, Any]:
    if rng.random() < 0.7:
        return {}
    settings: dict[str, Any] = {
        "continuous": rng.random() < 0.7,
        "line_scrambler": rng.random() < 0.6,
        "cancel_taps": rng.choice((None, 1, 2, 5)),
        "front_lanes": rng.choice((None, 1, 2)),
    }
    if config.newton_steps == 0:
        settings["equalizer"] = rng.choice(("matched", "mmse", "mmse", "trellis", "trellis"))
        settings["trellis_states"] = rng.choice(TRELLIS_STATES)
        settings["trellis_window"] = rng.choice((1, 2, 3, 3, 4, 16))
        settings["loadable_taps"] = rng.choice((0, len(_taps_of(config)) + rng.randint(0, 2)))
        # It goes by the window, so that a seed keeps its other settings.
        settings["front_taps"] = {1: 9, 3: 12}.get(settings["trellis_window"])
        settings["fold_trellis"] = settings["trellis_states"] != 4 or not settings["loadable_taps"]
    return settings


def _perhaps_on_a_matrix(rng: random.Random, config: Config) -> Config:
    if rng.random() < 0.75 or len(_taps_of(config)) > 4:
        return config
    n, draws = config.code.n_sent, np.random.default_rng(rng.getrandbits(32))
    if plan_for(config).front:
        return _on_complex_stream(rng, config, draws) if config.continuous else config
    width = rng.choice([width for width in range(1, 7) if n % width == 0])
    samples = n + rng.choice((0, 0, 1, n // 2, n))
    slant = np.arange(samples)[:, None] - np.arange(n) * samples // n
    band = draws.normal(size=slant.shape) * (np.abs(slant) <= rng.randint(0, 2))
    channels = [
        mimo(draws.normal(size=(min(width, 4) + rng.randint(0, 1), gcd(width, 4))), n),
        two_dimensional(draws.normal(size=(rng.randint(1, 3), 2)), n // width, width),
        complex_taps(draws.normal(size=(2, 2)) @ (1, 1j), n, "bpsk" if n % 2 else "qpsk"),
        correlated_noise(parse_channel("dicode"), rng.uniform(-0.8, 0.8), n),
        LinearChannel(band, draws.normal(size=samples) / 4),
        LinearChannel.bipolar(band),
    ]
    if config.newton_steps == 0 and rng.random() < 0.3:
        bits = gcd(n, config.lanes, 4)
        gains = draws.normal(size=(bits + rng.randint(0, 2), bits))
        return replace(config, channel=mimo(gains, n), loadable_gains=True)
    return replace(config, channel=rng.choice(channels))


def _on_complex_stream(rng: random.Random, config: Config, draws: np.random.Generator) -> Config:
    n = config.code.n_sent
    modulation = "bpsk" if n % 2 or rng.random() < 0.3 else "qpsk"
    delay, taps = rng.choice((0, 0, 2)), draws.normal(size=(rng.randint(1, 4), 2)) @ (1, 1j)
    channel = complex_taps(np.pad(taps, (delay, 0))[-(n // 2) :], n, modulation)
    return replace(config, channel=channel, equalizer=None, loadable_taps=0)


def _taps_of(config: Config) -> tuple[float, ...]:
    """A matrix has none."""
    return config.channel.taps if isinstance(config.channel, PartialResponse) else ()


def _has_format_at(config: Config, end: int) -> bool:
    return any(getattr(config.formats, k) == ends[end] for k, ends in _FORMAT_RANGES.items())


def _is_on(config: Config, graph: str, folded: bool = False) -> bool:
    routing = Timing(config).routing
    return (routing.name, routing.folded) == (graph, folded)


def _has_whole_circulant_words(config: Config) -> bool:
    routing = Timing(config).routing
    return isinstance(routing, CirculantRouting) and routing.circulants.size == config.lanes


def _has_deep_states(config: Config) -> bool:
    routing = Timing(config).routing
    return isinstance(routing, CirculantRouting) and not routing.shallow


TRAITS: dict[str, Callable[[Config], object]] = {
    "irregular code": lambda c: len(set(c.code.row_weights)) > 1,
    "rank-deficient code": lambda c: c.code.rank < c.code.m,
    "column of weight 0": lambda c: 0 in c.code.column_weights,
    "column of weight 1": lambda c: 1 in c.code.column_weights,
    "column of weight 9 or more": lambda c: max(c.code.column_weights) >= 9,
    "check of weight 17 or more": lambda c: max(c.code.row_weights) >= 17,
    "check of weight 1": lambda c: 1 in c.code.row_weights,
    "check of weight 2": lambda c: 2 in c.code.row_weights,
    "punctured": lambda c: c.code.punctured,
    "shortened": lambda c: c.code.shortened,
    "fewer beats in than round the ring": lambda c: Timing(c).input_beats < Timing(c).beats,
    "more beats out than round the ring": lambda c: Timing(c).output_beats > Timing(c).beats,
    "banked graph": lambda c: _is_on(c, "banked"),
    "wired graph": lambda c: _is_on(c, "wired"),
    "circulant graph": lambda c: _is_on(c, "circulant"),
    "folded circulant graph": lambda c: _is_on(c, "circulant", folded=True),
    "geared circulant graph": lambda c: Timing(c).routing.gear > 1,
    "a whole circulant a beat": _has_whole_circulant_words,
    "check states in block RAM": _has_deep_states,
    "slot of 2 clocks": lambda c: Timing(c).slot == 2,
    "one lane": lambda c: c.lanes == 1,
    "17 lanes or more": lambda c: c.lanes >= 17,
    "lanes do not divide n": lambda c: c.code.n % c.lanes,
    "one-beat frames": lambda c: c.lanes >= c.code.n,
    "more lanes than n": lambda c: c.lanes > c.code.n,
    "one tap": lambda c: len(_taps_of(c)) == 1,
    "leading zero tap": lambda c: _taps_of(c)[:1] == (0,),
    "all taps negative": lambda c: max(_taps_of(c), default=0) < 0,
    "8 taps or more": lambda c: len(_taps_of(c)) >= 8,
    "33 taps or more": lambda c: len(_taps_of(c)) >= 33,
    "more taps than n": lambda c: len(_taps_of(c)) > c.code.n,
    "square matrix": lambda c: plan_for(c).operator_name == "banded",
    "matrix behind a front filter": lambda c: plan_for(c).operator_name == "gram",
    "stream of complex samples": lambda c: plan_for(c).operator_name == "complex-stream",
    "more samples than bits": lambda c: c.samples_per_frame > c.code.n_sent,
    "a narrowest format": lambda c: _has_format_at(c, 0),
    "a widest format": lambda c: _has_format_at(c, 1),
    "paper schedule": lambda c: c.schedule == "paper",
    "feedback schedule": lambda c: c.schedule == "feedback",
    "no Newton blocks": lambda c: not plan_for(c).has_newton,
    "damped feedback": lambda c: "damping" in plan_for(c).equalizer.gain_names,
    "omega above 1": lambda c: plan_for(c).omega > 1,
    "no halvings": lambda c: c.halvings == 0,
    "one Jacobi iteration": lambda c: c.jacobi_sweeps == 1,
    "continuous": lambda c: c.continuous,
    "line scrambler": lambda c: c.line_scrambler,
    "MMSE filter": lambda c: plan_for(c).equalizer.name == "mmse",
    "trellis": lambda c: c.equalizer == "trellis",
    "loadable taps": lambda c: c.loadable_taps,
    "soft output": lambda c: c.soft_output,
}
"""What a run over many seeds must meet."""


def traits_of(config: Config) -> list[str]:
    return [name for name, holds in TRAITS.items() if holds(config)]
