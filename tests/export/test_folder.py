import json
from pathlib import Path

import pytest

from beaconplan import OutputError
from beaconplan.export.folder import publish


def results(*names, content=b"old"):
    listing = json.dumps({"files": ["summary.json", *names]}).encode()
    return dict.fromkeys(names, content) | {"summary.json": listing}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_earlier_results_go_and_the_users_files_stay(tmp_path):
    folder = tmp_path / "new/out"
    publish(folder, results("a", "b"), [])
    (folder / "notes.txt").write_bytes(b"mine")
    publish(folder, results("b", "c", content=b"new"), [])
    assert contents(folder) == results("b", "c", content=b"new") | {"notes.txt": b"mine"}


def test_an_earlier_result_that_is_now_the_input_stays(tmp_path):
    publish(tmp_path, results("a"), [])
    publish(tmp_path, results("b"), [tmp_path / "a"])
    assert (tmp_path / "a").read_bytes() == b"old"


def test_a_summary_cannot_have_files_outside_its_folder_removed(tmp_path):
    (tmp_path / "keep").write_bytes(b"mine")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/summary.json").write_text('{"files": ["../keep"]}')
    publish(tmp_path / "out", results("a"), [])
    assert (tmp_path / "keep").exists()


@pytest.mark.parametrize("method", ["write_bytes", "replace"])
@pytest.mark.parametrize("failing_call", [1, 2, 3])
def test_a_failure_on_the_way_leaves_the_earlier_results_whole(
    tmp_path, monkeypatch, method, failing_call
):
    publish(tmp_path, results("a"), [])
    real, calls = getattr(Path, method), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == failing_call:
            raise OSError(28, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(Path, method, failing)
    with pytest.raises(OutputError, match="No space left"):
        publish(tmp_path, results("a", "b", content=b"new"), [])
    assert contents(tmp_path) == results("a")
