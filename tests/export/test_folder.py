import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from pathlib import Path

import pytest

from beaconplan import OutputError
from beaconplan.export.swap import publish, withdraw


def results(*names, content=b"old"):
    hashes = dict.fromkeys(names, sha256(content).hexdigest())
    listing = json.dumps({"files": ["summary.json", *names], "files_sha256": hashes}).encode()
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
    (tmp_path / "out/summary.json").write_text('{"files": ["summary.json", "../keep"]}')
    publish(tmp_path / "out", results("a"), [])
    assert (tmp_path / "keep").exists()


@pytest.mark.parametrize(("home", "method"), [(os, "fsync"), (Path, "replace")])
@pytest.mark.parametrize("failing_call", [1, 2, 3, 4])
def test_a_failure_on_the_way_leaves_the_earlier_results_whole(
    tmp_path, monkeypatch, home, method, failing_call
):
    publish(tmp_path, results("a"), [])
    real, calls = getattr(home, method), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == failing_call:
            raise OSError(28, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(home, method, failing)
    with pytest.raises(OutputError, match="No space left"):
        publish(tmp_path, results("a", "b", content=b"new"), [])
    assert contents(tmp_path) == results("a")


def test_a_full_disk_leaves_no_new_folder(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OutputError, match="No space left"):
        publish(tmp_path / "new/out", results("a"), [])
    assert not list(tmp_path.iterdir())


def test_a_users_file_with_the_name_of_a_result_is_not_replaced(tmp_path):
    publish(tmp_path, results("a"), [])
    (tmp_path / "report.html").write_bytes(b"mine")
    with pytest.raises(OutputError, match=r"report\.html is not from an earlier run"):
        publish(tmp_path, results("report.html"), [])
    assert contents(tmp_path) == results("a") | {"report.html": b"mine"}


def test_an_edited_result_is_kept_and_what_a_gis_left_beside_an_old_one_goes(tmp_path):
    publish(tmp_path, results("a.gpkg", "b.tif"), [])
    (tmp_path / "a.gpkg-wal").write_bytes(b"edits")
    (tmp_path / "b.tif.aux.xml").write_bytes(b"statistics")
    new = results("a.gpkg", "b.tif", content=b"new")
    assert publish(tmp_path, new, []) == ["a.edited-1.gpkg"]
    assert contents(tmp_path) == new | {"a.edited-1.gpkg": b"old", "a.edited-1.gpkg-wal": b"edits"}


def test_withdrawn_results_are_moved_aside(tmp_path):
    publish(tmp_path, results("a"), [])
    (tmp_path / "notes").write_bytes(b"mine")
    withdraw(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["notes", "outdated-1"]
    assert contents(tmp_path / "outdated-1") == results("a")


@pytest.mark.parametrize("moves", range(6))
def test_after_a_power_cut_no_summary_lies_and_the_next_run_mends_the_folder(tmp_path, moves):
    old, new = results("a", "b"), results("b", "c", content=b"new")
    publish(tmp_path, old, [])
    script = f"""
import os, pathlib
from beaconplan.export.swap import publish
real, left = pathlib.Path.replace, iter(range({moves}))
pathlib.Path.replace = lambda *paths: os._exit(9) if next(left, None) is None else real(*paths)
publish(pathlib.Path({str(tmp_path)!r}), {new!r}, [])
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 9
    assert (tmp_path / "summary.json").exists() == (moves == 0)
    publish(tmp_path, results("c", content=b"last"), [])
    assert contents(tmp_path) == results("c", content=b"last")


def test_a_run_that_is_killed_as_it_hands_over_its_results_leaves_a_whole_set(tmp_path):
    new = results(*"abcdefgh", content=b"new")
    publish(tmp_path, results("a", "z"), [])
    script = f"""
import os, pathlib
from beaconplan.runtime.child import Child
from beaconplan.export.swap import publisher
Child.answer = lambda self: os._exit(9)
with publisher() as publish:
    publish(pathlib.Path({str(tmp_path)!r}), {new!r}, [])
"""
    # The pipe stays open until the process that swaps has ended too.
    done = subprocess.run([sys.executable, "-c", script], check=False, capture_output=True)
    assert (done.returncode, done.stderr, contents(tmp_path)) == (9, b"", new)


def test_runs_into_one_folder_take_turns(tmp_path, monkeypatch):
    real = Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (time.sleep(0.002), real(*paths)))
    sets = [results("shared", f"own{n}", content=b"%d" % n) for n in range(6)]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda files: publish(tmp_path / "out", files, []), sets))
    assert contents(tmp_path / "out") in sets


def test_a_result_that_is_open_in_another_program_is_named(tmp_path, monkeypatch):
    publish(tmp_path, results("a", "beacons.csv"), [])
    real = Path.replace

    def as_on_windows(path, target):
        if path == tmp_path / "beacons.csv":
            raise PermissionError(13, "The process cannot access the file")
        return real(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(OutputError, match=r"beacons.csv .*open in another program, close it"):
        publish(tmp_path, results("a", "beacons.csv", content=b"new"), [])
    assert contents(tmp_path) == results("a", "beacons.csv")
