import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from ipdec.cli.main import main
from ipdec.model.errors import IpdecError
from ipdec.model.files import atomic_path, check_writable, write_files

pytestmark = pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs FIFOs and links")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def through_fifo(name, write):
    """What a reader of the FIFO gets. A second writer keeps it from waiting for ever."""
    os.mkfifo(name)
    with ThreadPoolExecutor() as pool:
        received = pool.submit(Path(name).read_bytes)
        with open(name, "wb"):
            write()
    assert stat.S_ISFIFO(os.lstat(name).st_mode)
    return received.result()


@pytest.mark.parametrize(
    ("command", "suffix"),
    [
        ("code", ".txt"),
        ("encode m.npy", ".txt"),
        ("encode m.npy --snr 9", ".npy"),
        ("decode r.npy", ".npy"),
        ("decode r.npy -o bits.npy --status", ".csv"),
    ],
)
def test_a_fifo_gets_what_a_file_would(command, suffix):
    np.save("m.npy", np.random.default_rng(0).integers(0, 2, (2, 102)))
    assert main(["encode", "m.npy", "--snr", "9", "-o", "r.npy"]) == 0
    words = command.split() + ([] if "-o" in command else ["-o"])
    assert main([*words, f"file{suffix}"]) == 0
    received = through_fifo(f"pipe{suffix}", lambda: main([*words, f"pipe{suffix}"]))
    assert received == Path(f"file{suffix}").read_bytes()


def test_a_fifo_among_results_that_are_read_back_is_refused(capsys):
    os.mkfifo("ber.json")
    assert main(["ber", "--snr", "9", "--max-frames", "8", "--jobs", "1", "-o", "."]) == 1
    assert "ber.json: is a FIFO" in capsys.readouterr().err
    assert stat.S_ISFIFO(os.lstat("ber.json").st_mode)


def test_a_fifo_gets_nothing_of_a_failed_output():
    def fail():
        check_writable("pipe")
        with pytest.raises(KeyError), atomic_path("pipe") as scratch:
            scratch.write_text("half")
            raise KeyError

    assert through_fifo("pipe", fail) == b""


def test_links_are_followed_and_kept():
    Path("store").mkdir()
    Path("store/old").write_text("before")
    Path("store/old").chmod(0o600)
    for link, target in (("a", "store/old"), ("b", "c"), ("c", "store/new"), ("d", "pipe")):
        os.symlink(target, link)
    assert through_fifo("pipe", lambda: write_files(".", {"a": "1", "b": "2", "d": "3"})) == b"3"
    assert all(map(os.path.islink, "abcd"))
    assert {p.name: p.read_text() for p in Path("store").iterdir()} == {"old": "1", "new": "2"}
    assert stat.S_IMODE(os.stat("a").st_mode) == 0o600


def test_a_loop_of_links_is_refused():
    os.symlink("loop", "loop")
    with pytest.raises(IpdecError, match="loop: cannot write there"):
        write_files(".", {"loop": "1"})
    assert os.listdir() == ["loop"] and os.path.islink("loop")


def test_the_file_behind_standard_output_is_appended_to():
    Path("log").write_text("first\n")
    script = "from ipdec.model.files import write_files; write_files('.', {'log': 'second'})"
    with open("log", "a") as log:
        subprocess.run([sys.executable, "-c", script], stdout=log, check=True)
    assert Path("log").read_text() == "first\nsecond"
