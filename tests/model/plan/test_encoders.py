"""The encoder's plans. tests/sim/test_sending.py runs their hardware."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ipdec.model import Code, Config, IpdecError, Timing, default_code, load_code, load_config
from ipdec.model.link.transmitter_plan import TransmitterPlan
from ipdec.model.plan import encoders
from ipdec.model.plan.encoders import CirculantPlan, encoder_plan_for, plan_encoder
from ipdec.model.plan.parity_program import parity_program
from ipdec.sim.stimulus.sending_designs import random_encoder

CONFIGS = Path(__file__).parents[3] / "configs"


def check_program(code):
    """Its sums give bits that extend to a solution of H·x = 0 with the same message."""
    program = parity_program(code)
    word = code.random_codewords(1, np.random.default_rng(0))[0]
    assert not code.syndrome(word).any()
    bits = np.zeros(program.blocks * program.size, np.uint8)
    bits[code.information_bits] = word[code.information_bits]
    blocks = bits.reshape(-1, program.size)
    for block, terms in program.sums.items():
        blocks[block] = sum(np.roll(blocks[source], -shift) for source, shift in terms) & 1
    assert np.array_equal(bits[code.sent], word[code.sent])
    return program


@pytest.mark.parametrize(
    ("name", "size", "most_terms"),
    [("wifi-1944-r56", 81, 90), ("nr-bg1-z36", 36, 280), ("pon-50g", 256, 1450)],
)
def test_a_standards_program_uses_its_circulants(name, size, most_terms):
    program = check_program(load_code(name))
    assert program.size == size
    assert sum(map(len, program.sums.values())) <= most_terms


def test_programs_of_random_codes_of_any_rank():
    codes = [random_encoder(seed).code for seed in range(60)]
    sizes = [check_program(code).size for code in codes]
    assert 10 < sizes.count(1) < 50
    assert any(code.rank < code.m for code in codes)


def test_parity_that_is_punctured_is_not_worked_out():
    code = load_code("nr-bg1-z8")
    cut = replace(code, punctured=(*code.punctured, *range(27 * 8, code.n)))
    assert [block for block in check_program(cut).sums if 27 <= block < 68] == []


@pytest.mark.parametrize("name", ["wifi-r56", "wifi-r12"])
def test_a_shipped_designs_encoder_keeps_up_with_frames_of_three_sweeps(name):
    config = load_config(CONFIGS / f"{name}.toml")
    plan = encoder_plan_for(config)
    assert isinstance(plan, CirculantPlan)
    assert plan.period <= 4 * Timing(config).slot


@pytest.mark.parametrize("width", [1, 17, 32, 102, 204])
def test_the_default_code_needs_no_gaps_at_any_width(width):
    plan = plan_encoder(default_code(), width)
    assert plan.period == plan.beats_out


def test_more_clocks_give_a_smaller_encoder():
    code = load_code("wifi-648-r12")
    quick, slow = (plan_encoder(code, 27, clocks) for clocks in (30, 2000))
    assert quick.period <= 30 < slow.period <= 2000
    assert slow.cost < quick.cost / 10


def test_codes_with_no_encoder_are_refused(monkeypatch):
    with pytest.raises(IpdecError, match="carries no message"):
        plan_encoder(Code(2, ((0,), (0, 1))), 1)
    monkeypatch.setattr(encoders, "parity_program", lambda code: None)
    with pytest.raises(IpdecError, match="any code of up to 4,096 bits"):
        plan_encoder(load_code("nr-bg2-z80"), 8)


def test_a_line_that_the_encoder_cannot_fill_is_refused_with_one_that_it_can(monkeypatch):
    with pytest.raises(IpdecError, match=r"line of 64 bits a clock; use .*--line-width\) 32 or"):
        TransmitterPlan(Config(line_width=64))
    with pytest.raises(IpdecError, match="power of two"):
        TransmitterPlan(Config(line_width=12))
    monkeypatch.setattr(encoders, "MOST_MATRIX_LENGTH", 100)
    with pytest.raises(IpdecError, match="even one bit a clock"):
        TransmitterPlan(Config(code=replace(default_code(), punctured=(203,))))
