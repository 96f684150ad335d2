"""Files that the second release wrote must open whole, and decode as they did."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ipdec.hdl.board.link import identity_of
from ipdec.hdl.board.link_protocol import Identity
from ipdec.model import (
    FixedDecoder,
    PartialResponse,
    explore,
    load_channel,
    load_config,
    load_results,
    measure_error_rates,
    register_writes,
    save_config,
    tap_set,
)
from ipdec.model.explorer.journal import JOURNAL_NAME
from ipdec.sim import export_verilog

STORED = Path(__file__).parent / "fixtures/v2"
DECISIONS = json.loads((STORED / "decisions.json").read_text())
LOADABLE = STORED / "loadable/ipdec.toml"


@pytest.mark.parametrize("name", DECISIONS)
def test_a_design_keeps_its_fingerprint_and_decisions_when_saved_again(name, tmp_path):
    stored, config = DECISIONS[name], load_config(STORED / name)
    again = load_config(save_config(config, tmp_path))
    assert config.fingerprint() == again.fingerprint() == stored["fingerprint"]
    samples = [np.frombuffer(bytes.fromhex(row), np.int8) for row in stored["samples"]]
    decoded = FixedDecoder(again).decode(samples)
    assert [np.packbits(word).tobytes().hex() for word in decoded.bits] == stored["bits"]
    assert decoded.posterior.sum(axis=1).tolist() == stored["posterior_sums"]
    for count in ("sweeps", "newton_steps", "success"):
        assert getattr(decoded, count).tolist() == stored[count]


def test_a_set_of_taps_is_the_same_register_writes():
    config = load_config(LOADABLE)
    writes = register_writes(config, tap_set(config, PartialResponse((0.1, 0.9, 0.4))))
    stored = json.loads(LOADABLE.with_name("taps.json").read_text())
    assert [list(write) for write in writes] == stored["writes"]


def test_registers_keep_their_names_and_addresses(tmp_path):
    def defined(header):
        lines = header.read_text().splitlines()
        return {line.partition("/*")[0].strip() for line in lines if line.startswith("#define")}

    export_verilog(load_config(LOADABLE), tmp_path)
    name = "ipdec_registers.h"
    assert defined(LOADABLE.with_name(name)) <= defined(tmp_path / name)


def test_a_board_says_of_itself_what_it_did():
    config = load_config(LOADABLE)
    stored = Identity.unpack(bytes.fromhex(LOADABLE.with_name("serial_identity.hex").read_text()))
    assert identity_of(config) == stored


def test_results_load_and_resume(tmp_path):
    stored = json.loads(Path(shutil.copy(LOADABLE.with_name("ber.json"), tmp_path)).read_text())
    results, config = load_results(tmp_path), load_config(LOADABLE)
    assert results.fingerprint == config.fingerprint()
    for point, row in zip(results.points, stored["points"], strict=True):
        assert list(point.failures) == row["failures"]
        kept = {key: value for key, value in point.summary().items() if key in row}
        assert kept == pytest.approx({key: row[key] for key in kept})

    resumed = measure_error_rates(config, 6, "fixed", max_frames=400, jobs=1, folder=tmp_path)
    point, before = resumed.curve("fixed")[0], results.curve("fixed")[0]
    assert point.frames == 400
    assert point.failures[: len(before.failures)] == before.failures


def test_an_exploration_ends_as_it_did_from_its_journal_alone(tmp_path):
    journal = Path(shutil.copy(STORED / "explored" / JOURNAL_NAME, tmp_path))
    counts, config = json.loads(journal.read_text())["points"], load_config(STORED / "mmse.toml")
    found = explore(
        config, max_loss_db=1, fer=0.1, errors=30, vary=["message_bits"], jobs=1, folder=tmp_path
    )
    bits = json.loads((STORED / "explored/explore.json").read_text())["narrowest"]["message_bits"]
    assert found.narrowest.formats == replace(config.formats, message_bits=bits)
    assert json.loads(journal.read_text())["points"].keys() == counts.keys()


def test_an_estimate_is_still_a_channel():
    stored = json.loads((STORED / "estimated/estimate.json").read_text())
    assert list(load_channel(STORED / "estimated/taps.txt").taps) == stored["taps"]
