"""`locate` from files to files, in a house of two rooms."""

import csv
import json
import random
import re
import tracemalloc

import numpy as np
import openpyxl
import pytest

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.export import positions
from beaconplan.ingest.lists import long_table
from beaconplan.pipeline import locating
from beaconplan.runtime.progress import silent
from tests.conftest import ROOT
from tests.support.commands import invoke
from tests.support.models import codes, two_rooms
from tests.support.scanning import heard_dbm, p90_m

HUNG = np.array([(2.0 + 5.3 * i, 2.0 + 6 * j) for i in range(4) for j in range(2)])
SECONDS = np.arange(60)
WALK = np.c_[10 + 8 * np.sin(SECONDS / 9), 5 + 3.5 * np.cos(SECONDS / 5)].round(2)
DBM = heard_dbm(HUNG, WALK, np.random.default_rng(0), lost=0.2)
READINGS = [(s, b, int(DBM[s, b])) for s, b in np.argwhere(np.isfinite(DBM)).tolist()]
PLAIN = ["scan,beacon,rssi", *(f"s{s},B{b},{dbm}" for s, b, dbm in READINGS)]
SURVEY = ["x,y,beacon,rssi", *(f"{WALK[s, 0]},{WALK[s, 1]},B{b},{dbm}" for s, b, dbm in READINGS)]


def saved(path, lines, encoding="utf-8"):
    path.write_text("\n".join(lines), encoding)
    return path


def table(folder):
    return list(csv.DictReader((folder / "positions.csv").read_text("utf-8-sig").splitlines()))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("house")
    rows = (f"B{i},{x},{y},2.6,7,{i}" for i, (x, y) in enumerate(HUNG))
    listed = saved(folder / "list.csv", ["id,x,y,height,major,minor", *rows])
    return two_rooms(name="=West").save(folder / "house.ifc"), listed


@pytest.fixture(scope="module")
def house(files):
    return beaconplan.read(files[0])


@pytest.fixture
def locate(house, files, tmp_path):
    def located(lines, encoding="utf-8"):
        return beaconplan.locate(house, files[1], saved(tmp_path / "scans.csv", lines, encoding))

    return located


def places(located):
    return np.array([(row.x, row.y) for row in located.positions])


def test_the_command_writes_a_row_for_every_scan(files, tmp_path):
    more = ["silent,,", "visitor,Z9,-50", "unheard,B1,-100", "=1+1,B0,-55", "007,B7,-55"]
    scans, out = saved(tmp_path / "scans.csv", PLAIN + more), tmp_path / "out"
    line = f"locate {files[0]} --beacons {files[1]} --scans {scans} -o {out}"
    done = invoke(f"{line} --anchor 8.4,49 --json")
    assert done.exit_code == 0
    summary, rows = json.loads(done.stdout), table(out)
    assert summary["positions"].items() >= {"scans": 65, "located": 62}.items()
    assert "'Z9'" in done.stderr
    assert sorted(summary["files"]) == sorted(path.name for path in out.iterdir())
    assert list(rows[0])[:8] == ["scan", "x", "y", "lon", "lat", "level", "room", "radius_m"]
    assert p90_m([(float(row["x"]), float(row["y"])) for row in rows[:60]], WALK) < 5
    assert [list(filter(None, r.values())) for r in rows[60:63]] == [
        ["silent"],
        ["visitor"],
        ["unheard"],
    ]
    assert [(r["scan"], r["room"]) for r in rows[63:]] == [("'=1+1", "'=West"), ("007", "East")]
    features = json.loads((out / "positions.geojson").read_bytes())["features"]
    assert len(features) == 62
    assert features[-2]["properties"]["scan"] == "=1+1"
    lonlat = [float(rows[0][key]) for key in ("lon", "lat")]
    assert features[0]["geometry"]["coordinates"] == pytest.approx(lonlat, abs=1e-7)
    assert lonlat == pytest.approx([8.4, 49], abs=0.001)

    before = (out / "positions.csv").read_bytes()
    saved(scans, [*PLAIN, "last,B1,loud"])
    assert invoke(line).exit_code == 2
    assert (out / "positions.csv").read_bytes() == before


@pytest.mark.slow
def test_a_plan_is_not_replaced_and_has_a_radio_map_only_when_asked(files, tmp_path):
    check = f"check {files[0]} --beacons {files[1]} --pixel 0.5 -o {tmp_path / 'plan'}"
    assert "radiomap" not in Settings(formats="all").formats
    invoke(f"{check} --formats radiomap")
    radio_map = json.loads((tmp_path / "plan" / "radiomap.json").read_bytes())
    assert [beacon["minor"] for beacon in radio_map["beacons"]] == list(range(8))
    scans = saved(tmp_path / "scans.csv", PLAIN)
    done = invoke(f"locate {files[0]} --beacons {files[1]} --scans {scans} -o {tmp_path / 'plan'}")
    assert (done.exit_code, "holds a plan" in done.stderr) == (2, True)


@pytest.mark.parametrize("has_survey", [False, True])
def test_the_manuals_example_gives_our_positions(house, files, tmp_path, has_survey):
    located = beaconplan.locate(
        house,
        None if has_survey else files[1],
        saved(tmp_path / "scans.csv", PLAIN),
        Settings(formats="radiomap"),
        survey=saved(tmp_path / "survey.csv", SURVEY) if has_survey else None,
    )
    assert p90_m(places(located), WALK) < 5
    assert "survey_sparse" not in codes(located)
    beaconplan.write(located, tmp_path / "out")
    example = {}
    exec(
        re.findall(r"(?s)```python(.*?)```", (ROOT / "docs/locating.md").read_text("utf-8"))[0],
        example,
    )
    loaded = example["load"](tmp_path / "out" / "radiomap.json")
    for number, row in list(enumerate(located.positions))[::5]:
        scan = {f"B{b}": dbm for s, b, dbm in READINGS if s == number}
        ours = row.level, row.x, row.y, row.radius_m
        assert example["locate"](loaded, scan) == pytest.approx(ours, abs=0.1)
    assert example["locate"](loaded, {"Z9": -50}) is None


def test_a_survey_of_one_corner_is_not_enough_by_itself(house, files, tmp_path):
    survey = saved(tmp_path / "survey.csv", [SURVEY[0], "1,1,B0,-60", "1,1,B1,-70"])
    assert "survey_sparse" in codes(beaconplan.locate(house, scans=survey, survey=survey))
    assert "survey_sparse" not in codes(beaconplan.locate(house, files[1], survey, survey=survey))


def test_a_survey_is_not_told_the_scans_marked_for_testing(house, tmp_path):
    lines = [f"{SURVEY[0]},split", *(f"{x},train" for x in SURVEY[1:]), "1,1,B7,-40,test"]
    survey = saved(tmp_path / "survey.csv", lines)
    assert beaconplan.locate(house, scans=survey, survey=survey).survey_scans == len(WALK)


def test_the_form_of_the_file_does_not_matter(locate, house, files, tmp_path, monkeypatch):
    wanted = locate(PLAIN).positions
    monkeypatch.setattr(long_table, "BATCH_ROWS", 37)
    shuffled = [PLAIN[0], *random.Random(0).sample(PLAIN[1:], len(READINGS))]
    assert sorted(locate(shuffled).positions) == sorted(wanted)
    numbered = [f"{dbm},0 dBm;7;{b};s{s};Büro" for s, b, dbm in READINGS]
    german = ["Export", "RSSI (dBm);Major;Minor;Scan ID;Notiz", "# Remark", *numbered, ";;;;"]
    for encoding in ("utf-16", "cp1252", "utf-8-sig"):
        assert locate(german, encoding).positions == wanted
    book = openpyxl.Workbook()
    for row in [PLAIN[0].split(","), *((f"s{s}", f"B{b}", dbm) for s, b, dbm in READINGS)]:
        book.active.append(row)
    book.save(tmp_path / "scans.xlsx")
    assert beaconplan.locate(house, files[1], tmp_path / "scans.xlsx").positions == wanted


@pytest.mark.parametrize(
    "stamp",
    [
        "{s}",
        "17000000{s:02}000",
        "17000000{s:02}{b}00",
        "2025-03-01T14:30:{s:02}Z",
        "01.03.2025 14:30:{s:02}",
    ],
)
def test_scans_with_times_are_followed(locate, stamp):
    lines = [f"{stamp.format(s=s, b=b)},B{b},{dbm}" for s, b, dbm in READINGS]
    followed = places(locate(["time,beacon,rssi", *lines]))
    assert p90_m(followed, WALK) < 0.8 * p90_m(places(locate(PLAIN)), WALK)


def test_tracks_run_on_across_batches_and_phones_stay_apart(locate, monkeypatch):
    lines = ["phone,time,beacon,rssi", *(f"a,{s},B{b},{dbm}" for s, b, dbm in READINGS)]
    wanted = places(locate(lines))
    monkeypatch.setattr(locating, "BATCH_SCANS", 7)
    both = places(locate(lines + [f"b,{59 - s},B{b},{dbm}" for s, b, dbm in READINGS]))
    assert both == pytest.approx(np.r_[wanted, wanted], abs=0.002)


def test_memory_does_not_grow_with_the_scans(house, files, tmp_path, monkeypatch):
    monkeypatch.setattr(long_table, "BATCH_ROWS", 200)
    monkeypatch.setattr(locating, "BATCH_SCANS", 200)
    monkeypatch.setattr(positions, "_BATCH", 200)

    def peak(count):
        rows = (f"scan {s},B{s % 8},-60" for s in range(count))
        scans = saved(tmp_path / "scans.csv", [PLAIN[0], *rows])
        tracemalloc.start()
        try:
            with locating.locating(house, files[1], [scans], [], house.settings, silent) as found:
                locating.write_located(found, tmp_path / "out")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)  # Loads the kernels.
    assert peak(5000) < peak(1000) + 200_000


def test_only_strangers_is_a_warning(locate):
    located = locate([PLAIN[0], "1,Z9,-50"])
    assert located.positions[0].x is None
    assert "rows_left_out" in codes(located)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "no line of headings"),
        (PLAIN[:1], "no scans"),
        (["beacon,rssi", "B1,-60"], "missing: scan"),
        (["scan,rssi", "1,-60"], "what was heard"),
        ([*PLAIN[:3], "1,B1,60"], "line 4: rssi is '60'"),
        ([*PLAIN[:3], ",B1,-60"], "line 4: scan is empty"),
        ([*PLAIN[:3], "1,B1,-60,5"], "line 4 has 4 cells"),
        ([*PLAIN[:3], '1,"B1,-60', *PLAIN[3:]], "line 4 opens a quote"),
        (["time,beacon,rssi", "soon,B1,-60"], "line 2: time is 'soon'"),
    ],
)
def test_a_bad_file_is_refused(locate, lines, cause):
    with pytest.raises(InputError, match=cause):
        locate(lines)


def test_beacons_or_a_survey_are_needed(house, tmp_path):
    with pytest.raises(InputError, match="beacons or a survey"):
        beaconplan.locate(house, scans=saved(tmp_path / "scans.csv", PLAIN))


def test_a_mirrored_survey_is_named_by_locate_and_fails_verify(house, files, tmp_path):
    rows = (f"{20 - WALK[s, 0]},{WALK[s, 1]},B{b},{dbm}" for s, b, dbm in READINGS)
    mirrored = saved(tmp_path / "mirrored.csv", [SURVEY[0], *rows])
    scans, sound = saved(tmp_path / "scans.csv", PLAIN), saved(tmp_path / "sound.csv", SURVEY)
    assert "survey_misfit" in codes(beaconplan.locate(house, files[1], scans, survey=mirrored))
    assert "survey_misfit" not in codes(beaconplan.locate(house, files[1], scans, survey=sound))
    walked = beaconplan.verify(house, files[1], mirrored, Settings(pixel=0.25))
    assert "survey_misfit" in codes(walked)
    assert not walked.holds


def test_walls_that_take_far_less_than_planned_are_named(house, files, tmp_path):
    scans = saved(tmp_path / "scans.csv", PLAIN)
    heavy = beaconplan.locate(house, files[1], scans, Settings(loss={"drywall": 25}))
    assert "walls_misfit" in codes(heavy)
    assert "walls_misfit" not in codes(beaconplan.locate(house, files[1], scans))


def test_packets_timed_in_milliseconds_make_a_scan_a_second(locate):
    rows = (f"{5000 + 1000 * s + 97 * b},B{b},{dbm}" for s, b, dbm in READINGS)
    assert len(locate(["timestamp,beacon,rssi", *rows]).positions) == len(SECONDS)


def test_locating_does_not_mind_what_the_beacons_were_planned_for(house, files, tmp_path):
    planned = beaconplan.check(house, files[1], Settings(purpose="navigation", formats="csv"))
    beaconplan.write(planned, tmp_path / "out")
    given = house, tmp_path / "out/beacons.csv", saved(tmp_path / "scans.csv", PLAIN)
    assert "settings_differ" not in codes(beaconplan.locate(*given))
    assert "settings_differ" in codes(beaconplan.locate(*given, Settings(exponent=3)))
