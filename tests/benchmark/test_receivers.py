import importlib
from pathlib import Path

import pytest

from ipdec.model import Config, PartialResponse, measure_error_rates

FOLDER = Path(__file__).resolve().parents[2] / "benchmark"


@pytest.fixture
def receivers(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return importlib.import_module("receivers")


def test_the_table_gives_the_snr_at_which_the_rate_is_reached(
    receivers, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(receivers, "FER", 0.1)
    monkeypatch.setattr(receivers, "FIRST_GUESS_DB", 10)
    (tmp_path / "lossy.txt").write_text("1\n0.6\n")
    flags = ["--receiver", "linear", "--jobs", "1", "--cache", tmp_path, "--named"]
    assert receivers.main(list(map(str, [tmp_path, *flags, "--plot", tmp_path / "a.png"]))) == 0
    label, snr_db = capsys.readouterr().out.splitlines()[-1].strip("| ").split(" | ")
    code = receivers.load_code("wifi-648-r56")
    config = Config(code=code, channel=PartialResponse((1, 0.6)), continuous=True)
    [point] = measure_error_rates(config, float(snr_db), "linear", seed=1, jobs=1).points
    assert (label, point.fer) == ("`lossy`", pytest.approx(0.1, rel=0.5))
    assert (tmp_path / "a.png").stat().st_size


def test_a_folder_without_taps_is_refused(receivers, tmp_path, capsys):
    assert receivers.main([str(tmp_path)]) == 1
    assert "holds no .txt file" in capsys.readouterr().err
