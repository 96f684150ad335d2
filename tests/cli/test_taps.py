import json
import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ipdec.cli.main import main
from ipdec.hdl.export.data_sheet import data_sheet
from ipdec.hdl.export.register_docs import register_header
from ipdec.model import Config, FixedDecoder, PartialResponse, register_writes, save_config, tap_set

CORE = Config(schedule="feedback", continuous=True, loadable_taps=8)
WRITES = register_writes(CORE, tap_set(CORE, PartialResponse((-0.5, 2, 1)), offset=0.25))


@pytest.fixture
def command(tmp_path):
    return ["taps", "--config", str(save_config(CORE, tmp_path)), "--offset", "0.25"]


def test_text_and_json_hold_the_librarys_writes(command, tmp_path, capsys):
    (tmp_path / "taps.txt").write_text("-0.5\n2\n1\n")
    assert main([*command, str(tmp_path / "taps.txt")]) == 0
    lines = capsys.readouterr().out.splitlines()[1:]
    assert [tuple(int(word, 16) for word in line.split()) for line in lines] == WRITES
    assert main([*command, "--channel", "-0.5,2,1", "--json"]) == 0
    assert list(map(tuple, json.loads(capsys.readouterr().out)["writes"])) == WRITES


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_a_c_program_loads_the_writes_at_the_headers_offsets(command, tmp_path):
    assert main([*command, "--channel", "-0.5,2,1", "-o", str(tmp_path / "new-taps.h")]) == 0
    (tmp_path / "registers.h").write_text(register_header(CORE))
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "registers.h"\n#include "new-taps.h"\nuint32_t r[1024];\n'
        f"int main(void) {{ ipdec_load(r, ipdec_new_taps_writes, {len(WRITES)});\n"
        'printf("%u %u %u", r[IPDEC_OFFSET / 4], r[IPDEC_FRONT(IPDEC_FRONT_COUNT - 1) / 4],\n'
        "r[IPDEC_CONTROL / 4] == IPDEC_CONTROL_COMMIT); }\n"
    )
    flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
    subprocess.run(["cc", *flags, "main.c", "-o", "load"], cwd=tmp_path, check=True)
    printed = subprocess.run([tmp_path / "load"], capture_output=True, text=True).stdout
    assert printed == f"4 {WRITES[-2][1]} 1"


def test_the_data_sheet_has_the_flags_and_the_map():
    sheet = data_sheet(CORE)
    assert all(text in sheet for text in ("MORE", "SKIP", "`s_axil_awaddr`", "0x800 + 4i"))
    assert "Registers" not in data_sheet(Config())


def test_a_design_with_fixed_taps_is_refused_and_nothing_is_written(tmp_path, capsys):
    assert main(["taps", "epr4", "-o", str(tmp_path / "writes.txt")]) != 0
    assert "--loadable-taps" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


RELEASED = Path(__file__).parents[1] / "fixtures/v2/estimated/estimate.json"


def writes_for(capsys, core, folder, *words):
    assert (
        main(["taps", "--config", str(save_config(core, folder)), "--json", *map(str, words)]) == 0
    )
    return list(map(tuple, json.loads(capsys.readouterr().out)["writes"]))


@pytest.mark.parametrize(
    ("most", "flags", "kept"),
    [(24, [], (17, 0, 4)), (24, ["--delay", 2], (2, 0, 4)), (8, [], (0, 0, 4)), (2, [], (0, 1, 3))],
)
def test_a_released_estimate_is_taken_as_it_is(most, flags, kept, tmp_path, capsys, caplog):
    core, stored = replace(CORE, loadable_taps=most), json.loads(RELEASED.read_text())
    channel = PartialResponse([0] * kept[0] + stored["taps"][kept[1] : kept[2]])
    expected = register_writes(core, tap_set(core, channel, offset=stored["offset"], scale=1))
    assert writes_for(capsys, core, tmp_path, RELEASED, *flags) == expected
    assert (f"at symbol {17 + kept[1]} of the recording" in caplog.text) == (most < 24)


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs a name for a pipe")
@pytest.mark.parametrize("text", [RELEASED.read_text(), "# From ipdec estimate\n1\n0.5\n"])
def test_a_pipe_gives_what_a_file_does(text, tmp_path, capsys):
    (file := tmp_path / "given").write_text(text)
    source, sink = os.pipe()
    with open(sink, "w") as stream:
        stream.write(text)
    with open(source):
        piped = writes_for(capsys, CORE, tmp_path, f"/dev/fd/{source}")
    assert piped == writes_for(capsys, CORE, tmp_path, file) != writes_for(capsys, CORE, tmp_path)


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs a name for a pipe")
@pytest.mark.parametrize(
    ("command", "sign"),
    [("taps --loadable-taps 8 --json", '"writes"'), ("synth -o out --baud 7000000", "15 MHz")],
)
def test_a_configuration_may_come_through_a_pipe(command, sign, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    source, sink = os.pipe()
    with open(sink, "w") as stream:
        stream.write('version = 3\nschedule = "feedback"\n[synthesis]\nclock = 15\n')
    with open(source):
        main([*command.split(), "--config", f"/dev/fd/{source}"])
    assert sign in "".join(capsys.readouterr())


def test_a_training_burst_makes_the_core_decode_its_counts(tmp_path, capsys):
    link, rng = PartialResponse((0, 0, 0, 4, 18, 11, 5)), np.random.default_rng(0)
    np.save(tmp_path / "sent.npy", bits := rng.integers(0, 2, 3000))
    np.save(tmp_path / "r.npy", np.rint(link.transmit_burst(bits, 12, rng) + 9))
    command = ["estimate", str(tmp_path / "r.npy"), "--sent", str(tmp_path / "sent.npy")]
    assert main([*command, "--json", "-o", str(tmp_path / "link")]) == 0
    (tmp_path / "printed.txt").write_text(printed := capsys.readouterr().out)
    found = json.loads(printed)
    taps = tap_set(
        CORE, PartialResponse([0, 0, 0, *found["taps"]]), offset=found["offset"], scale=1
    )
    for name in ("link", "link/estimate.json", "printed.txt"):
        assert writes_for(capsys, CORE, tmp_path, tmp_path / name) == register_writes(CORE, taps)
    words = CORE.code.random_codewords(4, rng)
    counts = np.rint(CORE.windows(link.transmit_burst(words.ravel(), 12, rng)) + 9).astype(int)
    assert (FixedDecoder(CORE, taps).decode(counts).bits == words).all()


def test_a_short_front_filter_leaves_an_estimates_delay_to_the_framing(tmp_path, capsys, caplog):
    core = replace(CORE, loadable_taps=24, equalizer="trellis", front_taps=17)
    writes = writes_for(capsys, core, tmp_path, RELEASED)
    assert "at symbol 17 of the recording" in caplog.text
    assert writes == writes_for(capsys, core, tmp_path, RELEASED, "--delay", 0)


@pytest.mark.parametrize(
    ("change", "flags", "cause"),
    [
        ({"taps": [0.2, 0.8]}, [], "with --input-scale"),
        ({"version": 2}, [], "upgrade ipdec"),
        ({"offset": None}, [], "damaged"),
        ({}, ["--delay", "7"], "give --delay 0"),
    ],
)
def test_an_estimate_that_cannot_be_used(command, change, flags, cause, tmp_path, capsys):
    (path := tmp_path / "e.json").write_text(json.dumps(json.loads(RELEASED.read_text()) | change))
    assert main([*command, str(path), *flags]) == 1
    assert cause in capsys.readouterr().err


def test_a_receivers_set_does_not_depend_on_units_delay_or_sign(capsys):
    flags = "--top receiver --schedule feedback --continuous --equalizer trellis --loadable-taps 8"
    printed = []
    for taps in ("0.25,1,0.5", "0,0,-8,-32,-16", "1,0.5"):
        assert main(["taps", taps, *flags.split()]) == 0
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1] != printed[2]
