"""`ipdec ber --port`, from the real host code to the simulated board."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest

from ipdec import model
from ipdec.cli.main import main
from ipdec.hdl.tops import top_of
from ipdec.model import FixedDecoder, load_results, save_config
from ipdec.model.rates import board_counter
from ipdec.model.rates.error_counts import Point, frame_counts
from ipdec.model.tester.plan import sigma_word
from ipdec.sim.stimulus.tester_designs import SMALL_TESTERS

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal"),
    pytest.mark.xdist_group("serial board"),
]

CONFIG = SMALL_TESTERS["plain"]()


@pytest.fixture
def cable(plug, monkeypatch):
    monkeypatch.setattr(board_counter, "_POLL_SECONDS", 0)
    return plug(top_of(CONFIG, "tester"))


def by_the_model(snr_db, frames, seed=0, sweep_limit=0):
    sigma, decoder = sigma_word(snr_db), FixedDecoder(CONFIG, engine="numpy")
    words, samples = model.tester_frames(CONFIG, range(frames), seed=seed, sigma=sigma, lanes=2)
    counts = frame_counts(
        CONFIG.code, words, decoder.decode(decoder.quantize(samples), sweep_limit)
    )
    return replace(Point.empty("board", snr_db, CONFIG.code).plus(counts, 0), tester="1/2")


def test_a_run_is_saved_resumed_and_plotted_beside_the_softwares(cable, tmp_path, capsys):
    save_config(replace(CONFIG, lanes=1), tmp_path)
    folder, port = tmp_path / "out", ["--port", cable.port]
    command = ["ber", "--config", str(tmp_path / "ipdec.toml"), "-o", str(folder), "--jobs", "1"]
    command += ["--seed", "5", "--sweep-limit", "4", "--engine", "numpy", "--json"]
    assert main([*command, *port, "--snr", "5", "--max-errors", "3"]) == 0
    points = json.loads(capsys.readouterr().out)["points"]
    assert [(p["decoder"], p["frame_errors"]) for p in points] == [
        (name, 3) for name in ("float", "fixed", "board")
    ]
    (first,) = load_results(folder).curve("board")
    assert first == by_the_model(5, first.failures[-1] + 1, 5, 4)

    more = ["--snr", "5,20", "--max-frames", "150", "--decoder", "board", "--save-failures"]
    assert main([*command, *port, *more]) == 0
    saved = load_results(folder)
    assert saved.curve("board") == [by_the_model(snr_db, 150, 5, 4) for snr_db in (5, 20)]
    labels = model.plot_error_rates(saved).axes[0].get_legend_handles_labels()[1]
    assert {"board", "fixed", "float"} <= {*labels} and (folder / "ber.png").exists()

    sent, samples = (np.load(folder / f"failures/board_5dB{end}.npy") for end in ("_sent", ""))
    decoder = FixedDecoder(CONFIG, engine="numpy")
    wrong = (decoder.decode(decoder.quantize(samples), 4).bits != sent).sum(axis=1)
    assert wrong.all() and wrong.sum() == saved.curve("board")[0].bit_errors
