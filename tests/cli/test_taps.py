import json
import shutil
import subprocess

import pytest

from ipdec.cli.main import main
from ipdec.hdl.export.data_sheet import data_sheet
from ipdec.hdl.export.register_docs import register_header
from ipdec.model import Config, PartialResponse, register_writes, save_config, tap_set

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
