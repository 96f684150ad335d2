import re
from pathlib import Path

import pytest

from ipdec.model.codes.code import default_code
from ipdec.model.design.config import SETTINGS
from ipdec.model.design.config_file import load_config
from ipdec.model.io.code_files import save_alist

DOCS = Path(__file__).resolve().parents[3] / "docs"


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S)[1]


@pytest.mark.parametrize(
    ("page", "output"),
    [
        ("configuration.md", "design/ipdec.toml"),
        ("error-rates.md", "ber.png"),
        ("explorer.md", "narrow/ipdec.toml"),
    ],
)
def test_the_python_example_runs(page, output, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(example(page, "python"), {})
    assert (tmp_path / output).stat().st_size


def test_the_example_file_loads_and_every_setting_is_listed(tmp_path):
    save_alist(default_code(), tmp_path / "codes" / "mine.alist")
    (tmp_path / "design.toml").write_text(example("configuration.md", "toml"))
    assert load_config(tmp_path / "design.toml").channel.name == "epr4"
    page = (DOCS / "configuration.md").read_text("utf-8")
    assert [name for name in SETTINGS if f"\n| `{name}`" not in page] == []
