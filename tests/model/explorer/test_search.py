import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from ipdec.model.channels.channel import LinearChannel, PartialResponse
from ipdec.model.codes.code import generate_code
from ipdec.model.design.config import SETTINGS, Config
from ipdec.model.design.config_file import load_config
from ipdec.model.design.formats import Formats
from ipdec.model.errors import IpdecError
from ipdec.model.explorer.knobs import KNOBS, knob_values, notch_below, turned
from ipdec.model.explorer.report import exploration_figure, save_exploration
from ipdec.model.explorer.search import explore
from ipdec.model.fixed.decoder import FixedDecoder
from ipdec.model.rates.error_counter import Block
from ipdec.model.rates.error_rates import measure_error_rates
from ipdec.model.rates.loss import loss_at

CONFIG = Config(code=generate_code(48, 24), rounds=2, newton_steps=3, sweeps=8)
QUICK = {"fer": 0.15, "errors": 80, "jobs": 1}
VARIED = ["sample_bits", "sample_fraction", "x_fraction", "sweeps"]


@pytest.fixture(scope="module")
def found():
    return explore(CONFIG, max_loss_db=0.3, vary=VARIED, **QUICK)


def test_every_format_and_limit_is_a_knob_with_its_derived_value():
    counts = {name for name in SETTINGS if name.endswith(("rounds", "steps", "sweeps", "halvings"))}
    assert set(KNOBS) == set(asdict(Formats())) | counts
    for config, unused in (
        (Config(), {"first_sweeps"}),
        (Config(rounds=1, sweeps=1, first_sweeps=4), {"first_sweeps"}),
        (Config(schedule="feedback"), set()),
        (Config(schedule="feedback", channel=PartialResponse((1,) * 12)), set()),
    ):
        values = knob_values(config)
        assert set(KNOBS) - set(values) == unused
        assert turned(config, values).fingerprint() == config.fingerprint()


@pytest.mark.parametrize("name", KNOBS)
def test_each_knob_changes_what_the_decoder_does(name):
    channel, rng = PartialResponse((1, -0.83, 0.29)), np.random.default_rng(0)
    config = replace(CONFIG, channel=channel, schedule="feedback", first_sweeps=3)
    samples = config.transmit(config.code.random_codewords(40, rng), 2, rng)
    samples[::2] *= 4  # Loud frames reach the ends of the words, and the cap on halvings.

    def outcome(design):
        decoded = FixedDecoder(design)(samples)
        return decoded.posterior.tolist(), decoded.passes.tolist()

    value, lowest = knob_values(config)[name], None
    while design := turned(config, {name: (value := notch_below(name, value))}):
        assert knob_values(design).get(name, value) == value
        lowest = design
    assert outcome(lowest) != outcome(config)


def test_an_interrupted_exploration_goes_on_to_the_same_result(tmp_path, monkeypatch):
    request = {"max_loss_db": 0.5, "vary": "sweeps", **QUICK, "errors": 20}
    decode, blocks = Block.__call__, []
    monkeypatch.setattr(Block, "__call__", lambda block: blocks.append(block) or decode(block))

    def interrupt(what, share):
        if what.startswith("confirming"):
            raise KeyboardInterrupt

    unbroken = explore(CONFIG, **request)
    in_one_go = len(blocks)
    with pytest.raises(KeyboardInterrupt):
        explore(CONFIG, **request, folder=tmp_path, progress=interrupt)
    assert in_one_go < len(blocks) < 2 * in_one_go
    assert explore(CONFIG, **request, folder=tmp_path) == unbroken
    assert len(blocks) <= 2 * in_one_go

    (tmp_path / "explore-counts.json").write_text("[]")
    with pytest.raises(IpdecError, match=r"explore-counts\.json: is damaged"):
        explore(CONFIG, **request, folder=tmp_path)


def test_a_fraction_bit_saves_a_bit_and_keeps_the_range():
    config = Config(formats=Formats(sample_bits=8, sample_fraction=4))
    for choices, expected in (
        ({"sample_fraction": 2}, (6, 2)),
        ({"sample_bits": 7}, (7, 4)),
        ({"sample_bits": 7, "sample_fraction": 2}, (5, 2)),
    ):
        formats = turned(config, choices).formats
        assert (formats.sample_bits, formats.sample_fraction) == expected
    assert turned(config, {"sample_bits": 4}) is None


def test_sweeps_show_the_loss_rising_on_the_frames_of_the_reference(found):
    assert list(found.sweeps) == VARIED
    assert 0.07 < found.reference.fer < 0.3
    for name in ("sample_fraction", "x_fraction", "sweeps"):
        readings = found.sweeps[name]
        at_start = readings[knob_values(CONFIG)[name]]
        assert at_start.point.frames == found.reference.frames
        assert len(set(at_start.point.failures) & set(found.reference.failures)) > 60
        assert readings[min(readings)].loss_db > at_start.loss_db + 0.2


def test_the_narrowest_design_holds_in_an_independent_measurement(found):
    narrowest = found.narrowest
    assert sum(asdict(narrowest.formats).values()) <= sum(asdict(CONFIG.formats).values()) - 3
    assert narrowest.formats.message_bits == CONFIG.formats.message_bits
    assert found.confirmation.loss_db + found.confirmation.margin_db <= 0.3
    snrs = found.reference.snr_db + np.array([-0.5, 1.0])
    run = {"max_errors": None, "max_frames": 4000, "seed": 77, "jobs": 1}
    fixed = measure_error_rates(narrowest, snrs, "fixed", **run).points
    floating = measure_error_rates(CONFIG, snrs, "float", **run).points
    assert loss_at(fixed, floating, found.reference.fer).loss_db < 0.3


def test_the_files_hold_the_design_and_every_reading(found, tmp_path):
    save_exploration(found, tmp_path)
    assert load_config(tmp_path / "ipdec.toml") == found.narrowest
    rows = json.loads((tmp_path / "explore.json").read_text())["sweeps"]
    assert len(rows) == sum(map(len, found.sweeps.values()))
    assert len((tmp_path / "explore.csv").read_text().splitlines()) == len(rows) + 1
    assert (tmp_path / "explore.png").read_bytes().startswith(b"\x89PNG")
    for name, axes in zip(VARIED, exploration_figure(found).axes, strict=True):
        assert name in axes.get_xlabel()
        for value, loss_db in axes.lines[0].get_xydata():
            assert found.sweeps[name][value].loss_db == loss_db


def test_formats_that_lose_too_much_are_widened():
    coarse = replace(CONFIG, formats=Formats(x_fraction=4))
    found = explore(coarse, max_loss_db=0.4, vary="x_fraction", **QUICK)
    assert found.narrowest.formats.x_fraction > 4


def test_no_design_is_offered_when_none_is_within_the_loss(tmp_path):
    coarse = replace(CONFIG, formats=Formats(x_fraction=4))
    found = explore(coarse, max_loss_db=0.05, vary="rounds", **QUICK)
    assert found.narrowest is None
    assert "ipdec.toml" not in [path.name for path in save_exploration(found, tmp_path)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": ["lanes"]}, "'lanes' is no format or limit"),
        ({"vary": ["first_sweeps"]}, "not part of this schedule"),
        ({"vary": []}, "--vary"),
        ({"fer": 0.9}, "--fer"),
        ({"errors": 3}, "--errors"),
        ({"max_loss_db": 0}, "--max-loss"),
        (
            {"config": replace(CONFIG, channel=LinearChannel(np.eye(40, 48)))},
            "at least one for each",
        ),
    ],
)
def test_a_bad_request_is_refused(arguments, message):
    with pytest.raises(IpdecError, match=message):
        explore(**{"config": CONFIG} | arguments)


def test_a_matrix_is_explored_down_to_the_samples_that_its_offset_needs():
    channel = LinearChannel(np.eye(48) + 0.3 * np.eye(48, k=1), 8.0 * (np.arange(48) % 2))
    config = replace(CONFIG, channel=channel, schedule="feedback", newton_steps=0)
    found = explore(config, max_loss_db=1, vary=["sample_bits"], engine="numpy", **QUICK)
    assert min(found.sweeps["sample_bits"]) == found.narrowest.formats.sample_bits == 9
