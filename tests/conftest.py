import gc
import json
import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

import beaconplan
from tests.support.in_process import InProcess

# As the commands do. It must be set before numpy is loaded.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


def pytest_configure(config):
    config.addinivalue_line("markers", "children: reads and swaps results in child processes")


def pytest_collection_finish():
    """Keep the garbage collector off all that was imported, and have it look less often."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def children_only_where_asked(request, monkeypatch):
    """A child takes a second or two to start. A command in a process of its own has real ones."""
    if not request.node.get_closest_marker("children"):
        monkeypatch.setattr("beaconplan.pipeline.guarded.Child", InProcess)
        monkeypatch.setattr("beaconplan.export.swap.can_start", lambda: False)


@pytest.fixture(autouse=True)
def text_of_scans_only_where_asked(request, monkeypatch):
    """Reading the text of a picture takes seconds, and few tests are about it."""
    if not request.node.get_closest_marker("ocr"):
        monkeypatch.setattr("beaconplan.ingest.sheets.ocr.is_installed", lambda: False)


@pytest.fixture(scope="session")
def office_ifc(tmp_path_factory):
    from samples.office import draw_office

    return draw_office().save(tmp_path_factory.mktemp("sample") / "office.ifc")


@pytest.fixture
def read(tmp_path):
    """Save a drawing and read it back."""

    def read_drawing(drawing, **values):
        return beaconplan.read(drawing.save(tmp_path / "model.ifc"), beaconplan.Settings(**values))

    return read_drawing


class Corpus:
    def __init__(self, folder):
        self.folder = folder
        entries = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
        self.facts = {Path(entry["file"]).stem: entry for entry in entries}
        self.read = cache(lambda name: beaconplan.read(self.path(name)))

    def path(self, name):
        return self.folder / self.facts[name]["file"]


@pytest.fixture(scope="session")
def corpus_root():
    folder = ROOT / os.environ.get("BEACONPLAN_CORPUS", "../shared/corpus")
    if not folder.is_dir():
        pytest.skip("no corpus of real files: set BEACONPLAN_CORPUS")
    return folder


@pytest.fixture(scope="session")
def corpus(corpus_root):
    return Corpus(corpus_root / "ifc")


@pytest.fixture(scope="module")
def browser():
    from benchmarks.browser import chromium, find_chromium

    if not find_chromium():
        pytest.skip("Chromium is not installed: .ci/run installs it")
    with chromium() as started:
        yield started
