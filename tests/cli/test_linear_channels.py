"""A channel matrix in a file, through the command line."""

import json

import numpy as np
import pytest

from ipdec.cli.main import main
from ipdec.model.channels.models import mimo


@pytest.fixture
def channel_file(tmp_path):
    channel = mimo(np.random.default_rng(0).standard_normal((51, 6, 4)), 204)
    np.savez(tmp_path / "link.npz", A=channel.matrix.toarray(), b=channel.offset)
    return str(tmp_path / "link.npz")


def test_ber_measures_the_float_decoders(channel_file, capsys):
    arguments = ["--snr", "0,10", "--decoder", "float,cholesky", "--max-frames", "50", "--json"]
    assert main(["ber", "--channel", channel_file, "--jobs", "1", *arguments]) == 0
    points = json.loads(capsys.readouterr().out)["points"]
    assert len(points) == 4
    assert all(p["fer"] > 0.5 if p["snr_db"] == 0 else p["fer"] == 0 for p in points)


@pytest.mark.parametrize("decoder", ["fixed", "turbo"])
def test_decoders_that_need_taps_say_so(channel_file, decoder, capsys):
    assert main(["ber", "--channel", channel_file, "--decoder", decoder]) == 1
    assert "needs a channel given by taps" in capsys.readouterr().err
