from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ipdec.model.channels.channel import NAMED_TAPS, LinearChannel, PartialResponse
from ipdec.model.codes.code import generate_code
from ipdec.model.design.config import Config
from ipdec.model.design.config_file import (
    config_files,
    load_config,
    read_settings,
    save_config,
    synthesis_options,
)
from ipdec.model.design.formats import Formats
from ipdec.model.design.synthesis_options import SynthesisOptions
from ipdec.model.errors import IpdecError
from ipdec.model.files import write_files
from ipdec.model.io.codes.saving import save_alist

SMALL = generate_code(24, 12)
TEXT = '# Maß\nversion = 1\nchannel = "epr4"\nlanes = 4\n\n[formats]\nsample_bits = 10\n'


def load(folder, text, encoding="utf-8"):
    (folder / "design.toml").write_bytes(text.encode(encoding))
    return load_config(folder / "design.toml")


@settings(derandomize=True, max_examples=25, deadline=None)
@given(
    taps=st.lists(st.floats(-1e6, 1e6), max_size=4),
    schedule=st.sampled_from(["paper", "feedback"]),
    sweeps=st.none() | st.integers(1, 99),
    factor=st.none() | st.floats(0.1, 1),
    soft_output=st.booleans(),
    bits=st.integers(8, 12),
)
def test_written_files_rebuild_the_same_design(tmp_path_factory, taps, bits, **values):
    folder = tmp_path_factory.mktemp("design")
    channel = PartialResponse((0.1, *taps))
    config = Config(code=SMALL, channel=channel, formats=Formats(sample_bits=bits), **values)
    write_files(folder, config_files(config))
    again = load_config(folder / "ipdec.toml")
    assert again == config
    assert again.fingerprint() == config.fingerprint()
    assert config_files(again) == config_files(config)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_the_way_a_file_was_saved_does_not_matter(tmp_path, encoding, newline):
    channel = PartialResponse(NAMED_TAPS["epr4"])
    expected = Config(channel=channel, lanes=4, formats=Formats(sample_bits=10))
    assert load(tmp_path, TEXT.replace("\n", newline), encoding) == expected


def test_paths_are_relative_to_the_file_with_either_slash(tmp_path):
    save_alist(SMALL, tmp_path / "data" / "h.alist")
    (tmp_path / "data" / "taps").write_text("1\n0.5\n")
    config = load(tmp_path, "code = 'data\\h.alist'\nchannel = 'data/taps'\n")
    assert (config.code, config.channel.taps) == (SMALL, (1, 0.5))


def test_a_matrix_channel_loads_from_a_file_beside_it(tmp_path):
    np.savez(tmp_path / "link.npz", A=np.eye(204), b=np.ones(204))
    config = load(tmp_path, 'channel = "link.npz"')
    assert config.channel == LinearChannel(np.eye(204), np.ones(204))


def test_unsent_bits_are_read_saved_and_read_again(tmp_path):
    config = load(tmp_path, 'punctured = "0:3"\nshortened = [7, "9:11"]\nschedule = "FEEDBACK"')
    assert (config.code.punctured, config.code.shortened) == ((0, 1, 2), (7, 9, 10))
    assert config.schedule == "feedback"
    assert load_config(save_config(config, tmp_path / "saved")) == config


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('punctured = "0:4"\nshortened = [3]', "3 are both punctured and shortened"),
        ('punctured = ":100"\nshortened = "100:"', "nothing is sent"),
        ('punctured = "200:205"', r"--punctured\): 200:205 reaches past"),
        ("punctured = [204]", "204 reaches past"),
        ('shortened = "5:5"', "holds no column"),
        ('punctured = "0-31"', "START:END"),
        ("punctured = [1.5]", "names no columns"),
        ("punctured = 0:32", "in quotes"),
        ('punctured = "0:103"', "102 checks cannot recover 103"),
        ('shortened = "0:150"', "no message bit"),
    ],
)
def test_impossible_unsent_bits_are_refused(tmp_path, text, cause):
    with pytest.raises(IpdecError, match=cause):
        load(tmp_path, text)


def test_puncturing_is_dropped_only_on_request(tmp_path):
    save_alist(replace(SMALL, punctured=(3,)), tmp_path / "h.alist")
    assert load(tmp_path, 'code = "h.alist"').code.punctured == (3,)
    assert load(tmp_path, 'code = "h.alist"\nignore_puncturing = true').code == SMALL


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lane = 4", "unknown key 'lane'; did you mean 'lanes'"),
        ("newton-steps = 4", "did you mean 'newton_steps'"),
        ("taps = [1, -1]", "did you mean 'channel'"),
        ("zzz = 1", "the keys are version, code"),
        ("[formats]\nsamplebits = 8", "did you mean 'sample_bits'"),
        ("sample_bits = 8", r"below a line \[formats\]"),
        ("[formats]\nlanes = 4", r"above the line \[formats\]"),
        ("formats = 3", "must be a table"),
        ("version = 4\nnew_thing = 1", "is version 4.*upgrade ipdec"),
        ('version = "one"', "version must be 1"),
        ('lanes = "4"', r"lanes \(--lanes\) must be a whole number from 1 to 128"),
        ("[formats]\nsample_bits = 99", r"sample_bits \(--sample-bits\)"),
        ("[formats]\nsample_bits = 4\nsample_fraction = 4", "--sample-fraction"),
        ("channel = [0, 0]", "all zero"),
        ("channel = [1, nan]", "finite"),
        ('channel = ["a"]', "taps such as"),
        ('channel = "dicod"', "unknown channel"),
        ('channel = "taps.txt"', r"taps\.txt: no such file"),
        ('code = "none.alist"', r"none\.alist: no such file"),
        ("code = 3", "file name in quotes"),
        ('code = "data\\new.alist"', "with / in paths"),
        ('code = "C:\\Users\\h.alist"', "single quotes"),
        ("schedule = feedback", "put text in quotes"),
        ("schedule = “paper”", "straight quotes"),
        ("channel = 1,-1", "in brackets"),
        ("lanes = 2\nfactor = 0,75\nrounds = 2", "line 2.*decimal point"),
        ("factor = .75", "digit on each side"),
        ("soft_output = True", "lower case"),
        ("lanes = 2\nlanes = 3\n", "each setting once"),
        ("", "holds no settings"),
    ],
)
def test_a_bad_file_gets_a_message_with_its_name_and_the_cure(tmp_path, text, message):
    with pytest.raises(IpdecError, match=rf"design\.toml: .*{message}"):
        load(tmp_path, text)


def test_a_file_holds_what_synthesis_needs_outside_the_design(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text("version = 3\n[synthesis]\nclock = 95\nseed = 2\n")
    assert synthesis_options(read_settings(path)) == SynthesisOptions(clock=95, seed=2)
    assert load_config(path).fingerprint() == Config().fingerprint()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("clock = 90", r"move it below a line \[synthesis\]"),
        ("synthesis = 90", "must be a table"),
        ("[synthesis]\nlanes = 2", "takes clock, seed, router, not 'lanes'"),
        ("[synthesis]\nclock = 9e7", "from 15 to 400"),
        ("[synthesis]\nrouter = 2", "one of router1, router2"),
    ],
)
def test_a_wrong_synthesis_setting_is_named(tmp_path, text, message):
    (path := tmp_path / "a.toml").write_text(text)
    with pytest.raises(IpdecError, match=f"a.toml.*{message}"):
        load_config(path)
