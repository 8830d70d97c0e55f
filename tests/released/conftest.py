import shutil
from pathlib import Path

import pytest


@pytest.fixture
def stored(request):
    """The folder of what a release wrote. A test file names it as ``STORED``."""
    return getattr(request.module, "STORED", Path(__file__).parent / "format_1")


@pytest.fixture(autouse=True)
def in_a_copy(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(stored, tmp_path / "copy"))
