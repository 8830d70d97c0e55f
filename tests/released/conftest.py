import shutil
from pathlib import Path

import pytest

STORED = Path(__file__).parent / "format_1"


@pytest.fixture
def stored():
    return STORED


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "copy"))
