import runpy
from pathlib import Path


def run_example(name):
    return runpy.run_path(str(Path(__file__).resolve().parents[2] / "examples" / name))


def test_mimo_decodes_nearly_every_frame():
    example = run_example("mimo.py")
    assert example["samples"].shape == (500, 612)
    assert example["frame_errors"] <= 10


def test_pages_decode_where_a_threshold_fails():
    example = run_example("two_dimensional.py")
    assert ((example["samples"] < 0) != example["pages"]).mean() > 0.03
    assert example["frame_errors"] <= 10


def test_whitening_removes_most_errors():
    example = run_example("correlated_noise.py")
    as_is, whitened = (
        (example[name].bits != example["words"]).any(axis=1).sum() for name in ("as_is", "whitened")
    )
    assert as_is >= 20
    assert whitened <= as_is / 4
