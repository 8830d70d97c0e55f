import hashlib
import shutil
import subprocess
from collections import Counter
from dataclasses import replace

import pytest

from benchmarks.unseen import __main__ as command
from benchmarks.unseen.scoring import DOUBT, Reading, read, totals, verdict
from benchmarks.unseen.sheets import HALVES, Sheet, UnavailableError, half_of, local_copy, sheets_of

CONTENT = b"first issue"
PLAN = Sheet(
    file="owner/ground floor.dxf",
    repo="owner/plans",
    commit="",
    path="sheets/ground floor.dxf",
    sha256=hashlib.sha256(CONTENT).hexdigest(),
    half="work",
    options=(),
    levels=2,
    area_m2=(100, 120),
)
NO_PLAN = replace(PLAN, levels=0, area_m2=None)


@pytest.fixture
def published(tmp_path):
    """A sheet in a local repository, whose newest commit has changed it; and the host."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    repository = tmp_path / "host" / PLAN.repo
    (repository / PLAN.path).parent.mkdir(parents=True)

    def git(*words):
        author = ("-c", "user.name=test", "-c", "user.email=test@example.org")
        return subprocess.check_output(["git", "-C", repository, *author, *words], text=True)

    git("init")
    git("config", "uploadpack.allowFilter", "true")
    for content in (CONTENT, b"second issue"):
        (repository / PLAN.path).write_bytes(content)
        git("add", ".")
        git("commit", "-m", "Issue the sheet")
    return replace(PLAN, commit=git("rev-parse", "HEAD~").strip()), (tmp_path / "host").as_uri()


def test_a_missing_sheet_is_downloaded_as_it_was_labelled_and_only_once(published, tmp_path):
    sheet, host = published
    assert local_copy(sheet, tmp_path / "kept", host).read_bytes() == CONTENT
    assert local_copy(sheet, tmp_path / "kept", f"{host}/gone").read_bytes() == CONTENT


@pytest.mark.parametrize("change", [{"sha256": "0" * 64}, {"repo": "owner/gone"}, {"path": "gone"}])
def test_a_download_that_fails_or_differs_is_not_kept(published, tmp_path, change):
    sheet, host = published
    with pytest.raises(UnavailableError):
        local_copy(replace(sheet, **change), tmp_path / "kept", host)
    assert not (tmp_path / "kept").exists()


def test_a_kept_sheet_that_has_changed_is_not_used(published, tmp_path):
    sheet, host = published
    local_copy(sheet, tmp_path / "kept", host).write_bytes(b"edited")
    with pytest.raises(UnavailableError, match="not the file that was labelled"):
        local_copy(sheet, tmp_path / "kept", host)


def test_the_manifests_are_split_by_owner_and_repeat_no_file():
    sheets = [sheet for half in HALVES for sheet in sheets_of(half)]
    for half in HALVES:
        assert {(sheet.half, half_of(sheet.repo)) for sheet in sheets_of(half)} == {(half, half)}
    assert len({sheet.sha256 for sheet in sheets}) == len(sheets)
    assert len({sheet.file for sheet in sheets}) == len(sheets)
    assert max(Counter(sheet.repo for sheet in sheets).values()) <= 3
    assert {sheet.options[:-1] for sheet in sheets} == {(), ("--scale",)}


@pytest.mark.parametrize(
    ("sheet", "reading", "expected"),
    [
        (PLAN, Reading(2, 91), "right"),
        (PLAN, Reading(2, 131), "right"),
        (PLAN, Reading(2, 89), "wrong"),
        (PLAN, Reading(2, 133), "wrong"),
        (PLAN, Reading(1, 110), "wrong"),
        (PLAN, Reading(refusal="no plan"), "refused"),
        (NO_PLAN, Reading(refusal="no plan"), "right"),
        (NO_PLAN, Reading(1, 110), "wrong"),
        (NO_PLAN, Reading(failure="status 1"), "failed"),
    ],
)
def test_a_reading_is_judged_by_its_levels_and_area(sheet, reading, expected):
    assert verdict(sheet, reading) == expected


def test_doubted_readings_are_counted_apart():
    readings = [Reading(2, 110, (DOUBT,)), Reading(2, 110), Reading(1, 9, (DOUBT,))]
    counts = totals([(PLAN, each) for each in (*readings, Reading(1, 9), Reading(1, 9))])
    assert counts["Right"] == 2
    assert counts[f"Of those, with `{DOUBT}`"] == counts[f"Wrong with `{DOUBT}`"] == 1
    assert counts[f"Wrong with no `{DOUBT}`"] == 2


def test_a_refusal_is_told_from_running_out_of_time(tmp_path):
    (tmp_path / "empty.dwg").touch()
    assert "empty" in read(tmp_path / "empty.dwg", (), limit_s=600).refusal
    assert read(tmp_path / "empty.dwg", (), limit_s=0) == Reading(failure="over 0 s")


@pytest.mark.parametrize("half", HALVES)
def test_only_the_work_half_is_listed_by_sheet(half, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("BEACONPLAN_UNSEEN", str(tmp_path))
    monkeypatch.setattr(command, "readings", lambda *_: [(PLAN, Reading(2, 110))])
    command.main([half])
    printed = capsys.readouterr().out
    assert "| Right | 1 |" in printed
    assert (PLAN.file in printed) == (half == "work")


@pytest.mark.parametrize("folder", ["", str(command.PROJECT / "sheets")])
def test_sheets_are_not_kept_in_the_project(folder, monkeypatch):
    monkeypatch.setenv("BEACONPLAN_UNSEEN", folder)
    with pytest.raises(SystemExit, match="outside the project"):
        command.sheet_folder()
