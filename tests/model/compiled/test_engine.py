"""Which engine runs, and what a machine without a compiler or a cache gets."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from ipdec.cli.main import main
from ipdec.model import (
    Config,
    FixedDecoder,
    IpdecError,
    generate_code,
    make_decoder,
    measure_error_rates,
    trace_frame,
)
from ipdec.model.compiled import compiler, engine
from ipdec.model.compiled.fixed import program
from ipdec.model.rates import recheck
from ipdec.model.rates.trial_frames import make_frames

CONFIG = Config(code=generate_code(24, 12), rounds=2, newton_steps=2, sweeps=4, soft_output=True)
SAMPLES = make_frames(CONFIG, 4, 0, range(100), engine="numpy")[1]
HARD = Config(schedule="feedback")
"""Its rescue magnifies the last bit of `float`."""


def forget():
    for cached in (compiler._load, engine._account, engine._note):
        cached.cache_clear()


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """As on first use."""
    monkeypatch.setenv("IPDEC_CACHE", str(tmp_path / "cache"))
    forget()
    yield tmp_path / "cache" / "engine"
    forget()


def builds(cache):
    return list(cache.glob("[!.]*/engine.so"))


def counts(name="fixed", **options):
    options = {"max_frames": 3000, "max_errors": 300, "jobs": 1} | options
    return measure_error_rates(CONFIG, [3, 6], name, **options).points


def test_counts_depend_on_neither_the_jobs_nor_for_fixed_the_engine():
    assert counts(engine="numpy") == counts(engine="compiled") == counts(jobs=2)
    assert counts("float") == counts("float", jobs=2)


def test_auto_compiles_only_once_that_pays(cache, monkeypatch):
    expected = FixedDecoder(CONFIG)(SAMPLES).posterior
    assert not builds(cache)
    monkeypatch.setattr(engine, "_COMPILE_SECONDS", 0.002)
    np.testing.assert_array_equal(FixedDecoder(CONFIG)(SAMPLES[:1]).posterior, expected[:1])
    assert len(builds(cache)) == 1

    monkeypatch.setattr(engine, "_COMPILE_SECONDS", 1000)
    forget()
    assert FixedDecoder(CONFIG)._library(1), "what is built already is used at once"


@pytest.mark.parametrize(
    ("named", "cause"),
    [("no-such-compiler", "was not found"), ("false", "does not work"), ("cc -Dint=", "failed")],
)
def test_without_a_compiler_auto_has_one_note_and_compiled_an_error(
    named, cause, cache, monkeypatch, caplog
):
    expected = counts(["fixed", "float"], max_frames=100, engine="numpy")
    monkeypatch.setenv("CC", named)
    assert counts(["fixed", "float"], max_frames=100) == expected
    make_decoder("float", CONFIG)(SAMPLES)
    FixedDecoder(CONFIG)(SAMPLES)
    assert [cause in message and "using numpy" in message for message in caplog.messages] == [True]
    for name in ("fixed", "float"):
        with pytest.raises(IpdecError, match=f"cannot be built: .*{cause}.*--engine numpy"):
            make_decoder(name, CONFIG, engine="compiled")
    assert not builds(cache)


def test_cc_may_be_a_relative_path_and_ask_for_fast_math(cache, tmp_path, monkeypatch):
    (own := tmp_path / "own-cc").write_text(
        f'#!/bin/sh\nexec "{compiler.find_compiler().command[0]}" "$@"\n'
    )
    own.chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CC", "./own-cc -ffast-math")
    _, samples = make_frames(CONFIG, 4, 0, range(100), engine="compiled")
    np.testing.assert_array_equal(samples, SAMPLES)


def test_a_trace_never_looks_for_a_compiler(monkeypatch):
    monkeypatch.setattr(compiler, "_probe", None)
    np.testing.assert_array_equal(trace_frame(CONFIG, 4, frame=7).samples, SAMPLES[7])


def test_numpy_never_looks_for_a_compiler(monkeypatch):
    monkeypatch.setattr(compiler, "_probe", None)
    assert counts(["fixed", "float"], max_frames=100, engine="numpy")[0].frames == 100


def test_a_part_that_has_no_c_runs_on_numpy(monkeypatch, caplog):
    monkeypatch.setattr(program, "_MOST_LOG_SHARES", 1)
    assert FixedDecoder(CONFIG)(SAMPLES).success.any()
    assert not caplog.messages
    with pytest.raises(IpdecError, match="has no Newton step for a column of weight"):
        FixedDecoder(CONFIG, engine="compiled")


def test_a_cache_that_is_damaged_or_cannot_be_written_is_done_without(cache):
    damaged = compiler.build_folder(
        compiler._key(engine._SMALLEST, compiler.find_compiler()), "engine"
    )
    damaged.mkdir(parents=True)
    (damaged / "engine.so").write_text("cut short")
    assert engine.usable_engine("compiled") == "compiled"
    forget()
    shutil.rmtree(cache)
    cache.write_text("a file is in the way")
    assert engine.usable_engine("compiled") == "compiled"


def restamp(folder, **changes):
    document = json.loads((folder / "ber.json").read_text())
    document["points"][0].update(source="an earlier release", **changes)
    (folder / "ber.json").write_text(json.dumps(document))


def test_float_counts_of_one_engine_resume_on_the_other(tmp_path):
    def run(frames, name):
        options = {"max_frames": frames, "max_errors": None, "folder": tmp_path, "engine": name}
        return measure_error_rates(HARD, 2.5, "float", jobs=1, **options)

    stored = run(20, "numpy").points[0]
    restamp(tmp_path)
    other = measure_error_rates(HARD, 2.5, "float", max_frames=20, jobs=1, engine="compiled")
    assert other.points[0] != stored, "these frames are hard enough to tell the engines apart"
    resumed = run(30, "compiled").points[0]
    assert (resumed.frames, resumed.failures[: stored.frame_errors]) == (30, stored.failures)


@pytest.mark.parametrize("seconds", [0.1, 100])
@pytest.mark.parametrize("engines", [("numpy", "compiled"), ("compiled", "numpy")])
def test_float_counts_of_both_engines_resume_in_a_later_release(engines, seconds, tmp_path):
    def run(frames, name, folder=tmp_path):
        options = {"max_frames": frames, "max_errors": None, "folder": folder, "engine": name}
        return measure_error_rates(HARD, 2.5, "float", jobs=1, **options).points[0]

    run(20, engines[0])
    mixed = run(70, engines[1])
    assert mixed not in [run(70, name, None) for name in engines]
    restamp(tmp_path, seconds=seconds)
    assert run(70, "auto") == mixed
    restamp(tmp_path, witness=mixed.witness ^ 1)
    with pytest.raises(IpdecError, match="gave other counts"):
        run(70, "auto")


def test_an_earlier_releases_float_counts_get_the_message_errors_of_numpy(tmp_path, monkeypatch):
    def run(name, folder=tmp_path):
        options = {"max_frames": 200, "max_errors": None, "folder": folder, "engine": name}
        return measure_error_rates(HARD, 2.5, "float", jobs=1, **options).points[0]

    stored = run("numpy")
    assert run("compiled", None).bit_errors != stored.bit_errors
    # So the compiled engine passes the check, and differs only on later frames.
    monkeypatch.setattr(recheck, "WITNESS_FRAMES", 1)
    monkeypatch.setattr(recheck, "WITNESS_FAILURES", 0)
    monkeypatch.setattr(recheck, "block_of", lambda frame, _: range(frame, frame + 1))
    restamp(tmp_path, seconds=100, witness=None, info_bit_errors=None, squared_info_bit_errors=0)
    assert run("compiled").info_bit_errors == stored.info_bit_errors


def test_an_unknown_engine_is_refused():
    for refused in (
        lambda: counts(engine="c"),
        lambda: make_decoder("dfe", CONFIG, 5, engine=None),
    ):
        with pytest.raises(IpdecError, match="one of auto, compiled, numpy"):
            refused()


@pytest.mark.parametrize(
    "command",
    [
        "ber --snr 5 --max-frames 9",
        "explore",
        "experiments --quick -o out",
        "decode samples.npy -o bits.npy",
        "info",
    ],
)
def test_each_command_passes_its_engine_on(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CC", "no-such-compiler")
    np.save("samples.npy", np.ones((1, 204)))
    assert main([*command.split(), "--engine", "compiled"]) == 1
    assert "the compiled engine cannot be built" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("other", ["-march=x86-64", "-march=x86-64-v3", "clang"])
def test_results_depend_on_neither_the_processor_nor_the_compiler(other, monkeypatch):
    link = replace(CONFIG, schedule="feedback", continuous=True, line_scrambler=True)

    def results():
        for config in (CONFIG, link, replace(link, newton_steps=0)):
            yield (samples := make_frames(config, 4, 0, range(100), engine="compiled")[1])
            for name in ("fixed", "float"):
                yield make_decoder(name, config, engine="compiled")(samples).posterior

    expected, found = list(results()), compiler.find_compiler()
    if other == "clang":
        if not shutil.which("clang"):
            pytest.skip("needs Clang")
        monkeypatch.setenv("CC", "clang")
    elif "__AVX2__" in found.macros:
        monkeypatch.setattr(compiler, "_FOR_THIS_PROCESSOR", [(other,)])
        monkeypatch.setenv("CC", found.command[0])  # So that it is probed afresh.
    else:
        pytest.skip("needs a processor with AVX2")
    compiler._probe.cache_clear()
    try:
        assert compiler.find_compiler() != found
        for ours, theirs in zip(results(), expected, strict=True):
            np.testing.assert_array_equal(ours, theirs)
    finally:
        compiler._probe.cache_clear()


@pytest.mark.slow
def test_runs_that_start_at_once_share_one_new_cache(cache):
    command = "-m ipdec.cli.main ber --snr 5 --max-frames 500 --jobs 1 --engine compiled --json"
    runs = [
        subprocess.Popen([sys.executable, *command.split()], stdout=subprocess.PIPE, env=os.environ)
        for _ in range(3)
    ]
    points = [json.loads(run.communicate()[0])["points"] for run in runs]
    assert len({str([point["mean_sweeps"] for point in each]) for each in points}) == 1
    assert len(builds(cache)) == 4  # the probe, the frames, and the two decoders
