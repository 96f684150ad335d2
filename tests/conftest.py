from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party codes and reference error rates, beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the third-party codes and reference tables in ../shared")
    return folder
