from dataclasses import replace

import numpy as np
import pytest

from ipdec.model.channels.channel import LinearChannel, PartialResponse
from ipdec.model.codes.code import Code, default_code, generate_code
from ipdec.model.design.config import FORMAT_SETTINGS, SETTINGS, Config
from ipdec.model.design.formats import Formats
from ipdec.model.design.given import MAX_ROUNDS
from ipdec.model.design.schedule import plan_rounds
from ipdec.model.errors import IpdecError


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("lanes", 0),
        ("lanes", 129),
        ("lanes", 2.5),
        ("lanes", True),
        ("lanes", "6"),
        ("lanes", None),
        ("rounds", 33),
        ("sweeps", 0),
        ("jacobi_sweeps", 0),
        ("halvings", -1),
        ("t0", float("nan")),
        ("t0", float("inf")),
        ("t0", 10**400),
        ("omega", 2),
        ("factor", 0),
        ("schedule", "fast"),
        ("soft_output", 1),
        ("module_name", "wire"),
        ("module_name", "logic"),
        ("module_name", "TOP"),
        ("module_name", "2core"),
        ("module_name", "core\n"),
        ("module_name", "a(); module b"),
        ("module_name", ""),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_bad_setting_is_refused_by_name_and_flag(name, value):
    with pytest.raises(IpdecError, match=rf"{name} \(--{name.replace('_', '-')}\)"):
        Config(**{name: value})


def test_totals_must_fit_the_status_word():
    assert sum(r.newton_steps for r in plan_rounds(Config(rounds=5, newton_steps=819))) == 4095
    assert sum(r.sweeps for r in plan_rounds(Config(rounds=5, sweeps=13107))) == 65535
    with pytest.raises(IpdecError, match=r"4100 Newton steps.*--newton-steps"):
        Config(rounds=5, newton_steps=820)
    with pytest.raises(IpdecError, match=r"65540 sweeps.*--sweeps"):
        Config(rounds=5, sweeps=13108)


def test_a_schedules_extra_attempts_count_as_rounds():
    assert len(plan_rounds(Config(rounds=MAX_ROUNDS))) == MAX_ROUNDS
    with pytest.raises(IpdecError, match="--rounds"):
        Config(rounds=MAX_ROUNDS, schedule="feedback")


def test_numpy_numbers_become_plain_ones():
    config = Config(lanes=np.int64(4), t0=np.int32(5), soft_output=np.True_)
    assert [type(v) for v in (config.lanes, config.t0, config.soft_output)] == [int, float, bool]


def test_parts_of_the_wrong_type_say_what_to_use():
    with pytest.raises(IpdecError, match=r"Code\.from_matrix"):
        Config(code=np.eye(3))
    with pytest.raises(IpdecError, match="parse_channel"):
        Config(channel="epr4")
    with pytest.raises(IpdecError, match="3 columns but the code has 204"):
        Config(channel=LinearChannel(np.eye(3)))


def test_unsent_bits_change_the_fingerprint():
    code = replace(default_code(), punctured=(0, 1))
    codes = default_code(), code, replace(default_code(), shortened=(0, 1))
    assert len({Config(code=code).fingerprint() for code in codes}) == 3
    assert Config(code=code.without_puncturing()) == Config()


def test_every_setting_that_changes_decoding_changes_the_fingerprint():
    base = Config(schedule="feedback")
    others = [
        replace(base, schedule="paper"),
        replace(base, code=generate_code(204, 102, seed=99)),
        replace(base, channel=PartialResponse((2, -2))),
        replace(base, channel=LinearChannel(np.eye(204))),
        replace(base, channel=LinearChannel(np.eye(204), np.ones(204))),
    ]
    link = replace(base, continuous=True)
    others += [link, replace(link, equalizer="matched"), replace(link, cancel_taps=13)]
    others += [replace(base, equalizer="mmse"), replace(base, line_scrambler=True)]
    idle = (
        "version",
        "lanes",
        "front_lanes",
        "line_width",
        "edges_per_lane",
        "cancel_taps",
        "front_taps",
    )
    trellis, its_own = (
        replace(base, equalizer="trellis"),
        {"trellis_states": 8, "trellis_window": 4},
    )
    others += [trellis, *(replace(trellis, **{name: value}) for name, value in its_own.items())]
    others += [replace(trellis, loadable_taps=4, front_taps=taps) for taps in (None, 16, 17)]
    for name, setting in SETTINGS.items():
        if setting.limits and name not in (*idle, *its_own):
            value = 13 if setting.kind is int else 1.3 if name == "alpha" else 0.3
            others.append(replace(base, **{name: value}))
    for name in FORMAT_SETTINGS:
        step = 1 if name.endswith("_bits") else -1
        others.append(replace(base, formats=Formats(**{name: getattr(base.formats, name) + step})))
    assert len({config.fingerprint() for config in [base, *others]}) == len(others) + 1


def test_the_fingerprint_ignores_names_lanes_and_how_a_value_was_reached():
    same = Config(
        code=Code(204, default_code().checks, "renamed"),
        lanes=1,
        graph="circulant",
        edges_per_lane=2,
        module_name="other",
        soft_output=True,
        rounds=5,
        sweeps=20,
        t0=5,
    )
    assert same.fingerprint() == Config().fingerprint()
