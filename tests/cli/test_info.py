import json

import pytest

from ipdec.cli.main import main
from ipdec.hdl.board.boards import BOARDS
from ipdec.hdl.synthesis.estimate import estimate_resources, fullness
from ipdec.model import Config, Formats, load_code

LEAN = "--schedule feedback --newton-steps 0"


def core_of(line, capsys):
    assert main(["info", *line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)["core"]


@pytest.mark.slow
def test_a_design_that_does_not_fit_gets_lanes_that_do(capsys):
    core = core_of("--lanes 8 --board ulx3s-25f", capsys)
    assert not core["fits"]
    assert core["multipliers"] == 8 * 8  # one a lane and Jacobi iteration
    lanes = core["suggested"]["lanes"]
    device = BOARDS["ulx3s-25f"].capacity
    assert fullness(estimate_resources(Config(lanes=lanes)), device) <= 1
    assert fullness(estimate_resources(Config(lanes=lanes + 1)), device) > 1


def test_a_quasi_cyclic_code_gets_lanes_that_divide_its_circulants(capsys):
    core = core_of(f"--code wifi-648-r56 {LEAN} --board ulx3s-25f", capsys)
    assert core["graph"] == "banked"
    assert 27 % core["suggested"]["lanes"] == 0
    assert core["snr_db"] > 6  # where this code decodes


@pytest.mark.slow
def test_a_design_too_large_for_its_graph_may_get_more_lanes_on_another(capsys):
    core = core_of(f"--code nr-bg2-z8 {LEAN} --board ulx3s-25f --snr 20", capsys)
    assert (core["lanes"], core["fits"]) == (6, False)
    best = core["suggested"]
    assert best["flags"] == f"--lanes 8 --edges-per-lane {best['edges_per_lane']}"

    def share(edges):
        config = Config(
            code=load_code("nr-bg2-z8"),
            schedule="feedback",
            newton_steps=0,
            lanes=8,
            edges_per_lane=edges,
        )
        return fullness(estimate_resources(config), BOARDS["ulx3s-25f"].capacity)

    assert share(best["edges_per_lane"]) <= 1 < share(best["edges_per_lane"] + 1)


@pytest.mark.slow
def test_sockets_that_often_idle_do_not_hide_the_most_lanes(capsys):
    best = core_of(f"--code nr-bg2-z16 {LEAN} --board ulx3s-85f --snr 20", capsys)["suggested"]
    assert best["lanes"] == 16


@pytest.mark.slow
def test_the_code_of_50g_pon_fits_with_64_edges_a_clock():
    config = Config(
        code=load_code("pon-50g"),
        schedule="feedback",
        newton_steps=0,
        lanes=32,
        edges_per_lane=2,
        formats=Formats(sample_bits=6, message_bits=6),
    )
    assert fullness(estimate_resources(config), BOARDS["ulx3s-85f"].capacity) <= 1


def test_clocks_a_frame_follow_the_snr(capsys):
    line = f"{LEAN} --lanes 3 --board ulx3s-25f --snr"
    hard, easy = (core_of(f"{line} {snr}", capsys) for snr in (5, 30))
    assert easy["slot"] >= 68
    assert 2 * easy["slot"] <= easy["clocks_per_frame"] < hard["clocks_per_frame"]


def test_a_code_too_long_for_any_lanes_is_said_to_be(capsys):
    assert load_code("nr-bg1-z384").n > 26_000
    core = core_of("--code nr-bg1-z384 --sample-bits 12 --board ulx3s-25f", capsys)
    assert not core["fits"]
    assert "with any lanes" in core["problem"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("synth --lanes 8 --board ulx3s-25f -o {}", "Try --lanes"),
        ("info --board arty-a7-35", "ipdec synth --board arty-a7-35"),
        ("info --board nowhere", "no such board"),
    ],
)
def test_a_refusal_comes_at_once_and_says_what_to_change(line, message, tmp_path, capsys):
    assert main(line.format(tmp_path / "out").split()) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
