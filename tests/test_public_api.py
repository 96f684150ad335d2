import importlib
import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).resolve().parents[1] / "docs" / "python.md").read_text("utf-8")


@pytest.mark.parametrize("package", ["ipdec.model", "ipdec.hdl", "ipdec.sim"])
def test_a_package_exports_exactly_the_documented_names(package):
    rows = PAGE.split(f"| `{package}` |")[1].split("\n\n")[0]
    module = importlib.import_module(package)
    assert sorted(module.__all__) == sorted(re.findall(r"`(\w+)`", rows))
    assert all(getattr(module, name) for name in module.__all__)


def test_the_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1], {})
    assert 100 < float(capsys.readouterr().out.split()[0]) < 250
