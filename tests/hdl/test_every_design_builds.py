"""Every design that the settings allow is built. Elaboration holds each block to its latency."""

import random
from contextlib import suppress
from dataclasses import replace

import pytest
from amaranth import Fragment

from ipdec.hdl.decoder import Decoder
from ipdec.model.channels.channel import NAMED_TAPS, parse_channel
from ipdec.model.channels.models import mimo
from ipdec.model.codes.code import Code
from ipdec.model.codes.standards import list_standard_codes, standard_code
from ipdec.model.design.config import SETTINGS, Config
from ipdec.model.design.formats import Formats
from ipdec.model.errors import IpdecError
from ipdec.model.plan.timing import Timing
from ipdec.sim.stimulus.ranges import RANGES
from ipdec.sim.stimulus.small_designs import quasi_cyclic_code

slow = pytest.mark.slow

# The least of everything, since time goes with size. The narrow x leaves room for the smallest t0.
PAPER = Config(
    code=Code(6, ((0, 1, 2), (2, 3, 4, 5))),
    formats=Formats(x_fraction=6),
    graph="banked",
    lanes=1,
    rounds=1,
    newton_steps=1,
    sweeps=1,
    jacobi_sweeps=2,
)
FEEDBACK = replace(PAPER, schedule="feedback", first_sweeps=1)
LEAN = replace(FEEDBACK, newton_steps=0)
FOLDED = replace(LEAN, code=quasi_cyclic_code(2), graph="circulant", edges_per_lane=2)
BASES = [
    FEEDBACK,
    replace(PAPER, graph="wired"),
    replace(FOLDED, continuous=True, line_scrambler=True),
    replace(LEAN, loadable_taps=2),
]
GRAPHS = {
    "banked": PAPER,
    "wired": replace(PAPER, graph="wired"),
    "circulant": replace(PAPER, code=FOLDED.code, graph="circulant", edges_per_lane=64),
    "folded": replace(PAPER, code=FOLDED.code, graph="circulant", edges_per_lane=1),
}


LARGE = {"lanes", "front_lanes", "edges_per_lane", "cancel_taps", "front_taps"}
"""Ranges whose upper end takes seconds."""


def build(config):
    Timing(config)  # A refusal comes here, and leaves no half-made component to warn of.
    Fragment.get(Decoder(config), None)


def build_first(designs):
    """Builds the first that the product does not refuse, and there must be one."""
    for design in designs[:-1]:
        with suppress(IpdecError):
            return build(design())
    return build(designs[-1]())


def with_value(name, value, bases):
    return [lambda base=base: RANGES[name].given_to(base, value) for base in bases]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        pytest.param(name, value, marks=[slow] * (name in LARGE and value > span.low))
        for name, span in RANGES.items()
        for value in (span.low, span.high)
    ],
)
def test_both_ends_of_every_range(name, value):
    build_first(with_value(name, value, [LEAN] if "lanes" in name else BASES))


@slow
@pytest.mark.parametrize("name", RANGES)
def test_values_between_the_ends_on_unlike_designs(name):
    rng = random.Random(name)
    for first in range(len(BASES)):
        build_first(with_value(name, RANGES[name].draw(rng), BASES[first:] + BASES[:first]))


@pytest.mark.parametrize(
    ("name", "choice"),
    [
        (name, choice)
        for name, setting in SETTINGS.items()
        for choice in setting.choices or [True] * (setting.kind is bool)
    ],
)
def test_every_choice(name, choice):
    bases = [
        FEEDBACK,
        LEAN,
        FOLDED,
        replace(LEAN, channel=mimo([[1, 0.5], [-0.25, 0.75]], 6), lanes=2),
    ]
    build_first([lambda base=base: replace(base, **{name: choice}) for base in bases])


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("name", ["column weight", "row weight"])
@slow
def test_every_weight_up_to_17_and_33_on_every_graph(name, graph):
    for weight in (*range(1, 18), 33):
        build(RANGES[name].given_to(GRAPHS[graph], weight))


@pytest.mark.parametrize("weight", [11, 14, 15])
def test_column_weights_whose_sum_is_no_full_tree(weight):
    config = RANGES["column weight"].given_to(PAPER, weight)
    assert config.code.column_weights.max() == weight
    build(config)


@slow
@pytest.mark.parametrize(
    "base",
    [FEEDBACK, replace(FEEDBACK, continuous=True), replace(LEAN, equalizer="mmse"), BASES[-1]],
    ids=["convolution", "matched filter", "mmse filter", "loadable"],
)
def test_channel_lengths_under_every_channel_operator(base):
    for length in (1, 2, 3, 4, 5, 8, 9, 33, RANGES["channel length"].high):
        build(RANGES["channel length"].given_to(replace(base, lanes=2), length))


QUICK_CODES = ["wifi-1944-r12", "nr-bg2-z6"]
WIFI_CODES = [code["name"] for code in list_standard_codes() if code["name"].startswith("wifi")]
# The default lanes divide Z or not, which picks the graph. The last is the longest.
NR_CODES = ["nr-bg1-z2", "nr-bg1-z6", "nr-bg2-z2", "nr-bg2-z13", "nr-bg1-z384"]


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[slow] * (name not in QUICK_CODES))
        for name in dict.fromkeys([*QUICK_CODES, *WIFI_CODES, *NR_CODES, "pon-50g"])
    ],
)
def test_named_codes_with_default_settings(name):
    build(Config(code=standard_code(name)))


@slow
@pytest.mark.parametrize("name", NAMED_TAPS)
def test_named_channels_with_default_settings(name):
    build(Config(channel=parse_channel(name)))
