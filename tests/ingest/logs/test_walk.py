"""One walk, written by each app and walked in each manner."""

import json
import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from beaconplan import InputError, Settings
from beaconplan.ingest.logs.files import opened_logs
from beaconplan.ingest.logs.recordings import read_log
from beaconplan.ingest.logs.walk import read_walk
from beaconplan.radio.walks.packet_loss import loss_of
from samples import walk
from tests.support.models import codes, warning
from tests.support.walks import HALL, HUNG, ROUTE, UUID, point_list, saved, walked

NEIGHBOUR = replace(HUNG[0], uuid=UUID.replace("6f", "00"), mac="AA:BB:CC:00:00:01", x=20)


@pytest.fixture
def read(tmp_path):
    def read_texts(*texts, beacons=HUNG, route=ROUTE, **settings):
        paths = [
            saved(tmp_path / f"log{i}.txt", text) if isinstance(text, str) else text
            for i, text in enumerate(texts)
        ]
        points = point_list(tmp_path, route) if route else None
        return read_walk(paths, points, HALL, beacons, Settings(**settings))

    return read_texts


def heard(found):
    scans = found.fingerprints().scans
    return np.round(np.r_[found.xyz.ravel(), scans.start, scans.beacon, scans.dbm], 2).tolist()


def exported(folder, log):
    for name, text in walk.sensor_logger(log).items():
        saved(folder / name, text)
    return folder


def test_a_scan_is_a_second_of_standing_at_a_mark(read):
    found = read(walk.get_sensor_data(walked()))
    assert found.point_names == tuple(str(stop.point) for stop in ROUTE)
    assert found.xyz[:, :2].tolist() == [[stop.x, stop.y] for stop in ROUTE for _ in range(10)]
    at_s = walked().marks[0][0]
    first = [(HUNG.index(b), dbm) for s, b, dbm in walked().packets if 0 <= s - at_s < 1]
    own = found.packets.only(found.packets.scan == 0)
    assert list(zip(own.beacon, own.dbm, strict=True)) == first
    assert "standing at each point, for the 10 s after its mark" in warning(found, "walk_read").text
    assert (found.logs[0].readings, found.logs[0].marks) == (len(walked().packets), 24)
    assert set(found.phone) == {"Sample phone"}


def test_every_format_gives_the_same_scans(read, tmp_path):
    log = walked()
    log = walk.Recorded(
        [(round(s, 2) + 0.003, *rest) for s, *rest in log.packets],
        [(round(s, 2), stop) for s, stop in log.marks],
    )
    text, folder = walk.get_sensor_data(log), exported(tmp_path / "export", log)
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, f"Walk 1/{path.name}")
    version_2_0 = re.sub(r"iBeacon;.*?;(.*?);0;(.*);.*", r"\2;\1", text)
    noisy = text.replace("\nPOSI", "\nACCE;1.0;2.0;0.1;0.2;9.8;3\nPOSI") + "BLE4;999.0;iBea"
    forms = [version_2_0, noisy, text.replace(".", ","), walk.table(log), walk.competition(log)]
    forms += [folder, folder / "Bluetooth.csv", tmp_path / "export.zip"]
    wanted = heard(read(text))
    assert [heard(read(form)) == wanted for form in forms] == [True] * len(forms)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"mark_after_s": 10}, "before its mark"),
        ({"mark_after_s": 5}, "around its mark"),
        ({"stand_s": 5}, "5 s after its mark"),
        ({"stand_s": 30}, "10 s after its mark"),
        ({"stand_s": 0}, "a continuous walk at about 1.0 m/s"),
        ({"stand_s": 0, "m_per_s": 0.45}, "a continuous walk at about 0.4 m/s"),
    ],
)
def test_the_manner_of_walking_is_told(read, how, words):
    found = read(walk.get_sensor_data(walked(**how)))
    assert words in warning(found, "walk_read").text


def test_on_a_continuous_walk_a_reading_lies_between_two_marks(read):
    log = walked(stand_s=0)
    found = read(walk.get_sensor_data(log))
    true = [
        np.interp(found.packets.time_s, [s for s, _ in log.marks], xy)
        for xy in np.array(ROUTE)[:, 2:].T
    ]
    assert np.abs(found.xyz[found.packets.scan, :2] - np.transpose(true)).max() < 0.7


def test_two_marks_at_a_point_enclose_the_stay(read):
    log = walked(stand_s=20)
    marks = [(s + later_s, stop) for s, stop in log.marks for later_s in (0, 20)]
    found = read(walk.table(log._replace(marks=marks)))
    assert np.bincount(found.point).tolist() == [20] * len(ROUTE)


def test_an_app_that_is_paused_on_the_way_makes_no_dark_scans(read):
    log = walked(stand_s=30)
    packets = [x for x in log.packets if any(0 <= x[0] - s < 6 for s, _ in log.marks)]
    found = read(walk.get_sensor_data(log._replace(packets=packets)))
    assert np.diff(found.fingerprints().scans.start).min() >= 3


def test_seconds_of_silence_are_scans_too(read):
    log = walked()
    at_s = log.marks[5][0]
    found = read(
        walk.get_sensor_data(
            log._replace(packets=[x for x in log.packets if not -1 < x[0] - at_s < 11])
        )
    )
    is_empty = np.diff(found.fingerprints().scans.start) == 0
    assert found.point[is_empty].tolist() == [5] * 10


def test_a_second_log_goes_on_with_the_route_or_repeats_it(read):
    first, second = (walk.get_sensor_data(walked(route=part)) for part in (ROUTE[:12], ROUTE[12:]))
    again = walk.get_sensor_data(walked(route=ROUTE[:12], seed=1), "Other phone")
    for listed in (HUNG, None):
        found = read(first, again, second, first, beacons=listed)
        assert np.bincount(found.point).tolist() == [20] * 12 + [10] * 12
        assert "for the points 13 to 24" in warning(found, "marks_renumbered").text
        assert "log3.txt" in warning(found, "rows_left_out").text


@pytest.mark.parametrize(
    ("route", "later_s", "words"),
    [
        (ROUTE[:7] + ROUTE[8:], (0,), "1 to 7, 9 to 24"),
        (ROUTE[9:20], (0,), "10 to 20"),
        (ROUTE[::-1], (0,), "24 to 1"),
        (ROUTE, (0, 10), "1 to 24, by what was heard at each. Some have two"),
    ],
)
def test_counted_marks_are_given_the_points_that_fit_them(read, route, later_s, words):
    log = walked(route=route)
    log = log._replace(marks=[(s + more_s, stop) for s, stop in log.marks for more_s in later_s])
    found = read(walk.get_sensor_data(log))
    assert found.point_names == tuple(str(stop.point) for stop in route)
    assert words in warning(found, "marks_renumbered").text


def test_a_double_tap_is_one_point(read):
    log = walked()
    marks = sorted([*log.marks, (log.marks[5][0] + 0.4, ROUTE[5])])
    found = read(walk.get_sensor_data(log._replace(marks=marks)))
    assert found.point_names == tuple(str(stop.point) for stop in ROUTE)


def test_strangers_are_counted_and_change_nothing_else(read):
    log, others = walked(), walked(hung=(NEIGHBOUR,))
    text = walk.get_sensor_data(log._replace(packets=log.packets + others.packets))
    text += "BLE4;3.0;Eddystone;11:22:33:44:55:66;-70;00a1;3000\n"
    for listed in (HUNG, [replace(beacon, uuid="") for beacon in HUNG]):
        found = read(text, beacons=listed)
        assert heard(found) == heard(read(walk.get_sensor_data(log)))
        assert [each.is_stranger for each in found.unlisted] == [True, True]
    (ours,) = read(walk.get_sensor_data(log), beacons=HUNG[1:]).unlisted
    assert (ours.name, ours.is_stranger) == ("1/0 (C3:00:00:01:00:00)", False)


def test_beacons_that_share_an_identity_are_told_by_their_address(read):
    alike = tuple(replace(b, minor=0, mac=walk.mac_of(b)) for b in HUNG)
    text = walk.get_sensor_data(walked(hung=alike))
    assert heard(read(text, beacons=alike)) == heard(read(walk.get_sensor_data(walked())))
    assert len(read(text, beacons=None).beacons) == len(HUNG)
    with pytest.raises(InputError, match="where those repeat their MAC"):
        read(text, beacons=[replace(b, mac="") for b in alike])


@pytest.mark.parametrize("unit", [1, 1e3, 1e6])
def test_packets_with_a_place_on_each_row_make_a_scan_a_second(read, unit):
    rows = [
        f"{stop.x},{stop.y},{round(s * unit, 3 if unit == 1 else None)},{b.id},{dbm}"
        for at_s, stop in walked().marks
        for s, b, dbm in walked().packets
        if 0 <= s - at_s < 10
    ]
    chatty = [
        f"{stop.x},{stop.y},{(s + i / 5) * unit:.0f},TV,-60"
        for s, stop in walked().marks
        for i in range(90)
    ]
    found = read("\n".join(["x,y,timestamp,beacon,rssi", *rows]), route=None)
    assert np.bincount(found.point).tolist() == [10] * len(ROUTE)
    assert heard(read("\n".join(["x,y,timestamp,beacon,rssi", *rows, *chatty]))) == heard(found)


def test_a_table_whose_place_moves_with_each_packet_makes_a_scan_a_second(read):
    log = walked(stand_s=0)
    rows = (f"{s},{2 + s / 4:.3f},5,{b.id},{dbm}" for s, b, dbm in log.packets)
    found = read("\n".join(["time,x,y,beacon,rssi", *rows]), route=None)
    assert len(found.level) == round(log.packets[-1][0] - log.packets[0][0])
    assert np.abs(found.xyz[found.packets.scan, 0] - 2 - found.packets.time_s / 4).max() < 0.25


@pytest.mark.parametrize(("lost", "interval_s"), [(0.0, 0.1), (0.3, 0.35), (0.6, 1.0)])
def test_the_share_of_lost_packets_is_measured(read, lost, interval_s):
    log = walk.walk(HALL, HUNG, ROUTE, walk.Site(lost=lost, interval_s=interval_s))
    assert loss_of(read(walk.get_sensor_data(log))).packets == pytest.approx(lost, abs=0.05)


def test_a_remark_is_no_mark(read, tmp_path):
    folder = exported(tmp_path / "export", walked())
    notes = folder / "Annotation.csv"
    saved(notes, notes.read_text().replace(",7,90", ",P 7,90") + "0,50.0,door stuck,90\n")
    found = read(folder)
    assert (len(found.point_names), "rows_left_out" in codes(found)) == (24, True)


@pytest.mark.parametrize(
    ("spoil", "given", "cause"),
    [
        (lambda text: re.sub("POSI.*\n", "", text), {}, "has no marks"),
        (lambda text: re.sub("BLE4.*\n", "", text), {}, "switch Bluetooth on"),
        (str, {"route": None}, "the mark 1 has no place: .* with --points"),
        (str, {"route": ROUTE[:22]}, "not in .*points.csv, which has the points 1 to 22: 23, 24"),
        (str, {"route": (*ROUTE, ROUTE[0]._replace(x=9))}, "line 26: point 1 is listed twice"),
        (lambda text: text + text, {}, r"line \d+: the clock runs backwards"),
        (lambda text: text.replace(";0;1;", ";", 1).replace("iBeacon;", "", 1), {}, "line 4 lacks"),
        (lambda text: re.sub(r"BLE4;[\d.]+", "BLE4;soon", text), {}, "line 4: the time 'soon'"),
        (str, {"max_readings": 1000}, "the limit is 1,000: .* --max-readings"),
        (lambda text: re.sub(r";(\d+)\.", r";0.\1", text, count=0), {}, "clock|moved at"),
    ],
)
def test_a_bad_log_is_refused_with_the_cause(read, spoil, given, cause):
    with pytest.raises(InputError, match=cause):
        read(spoil(walk.get_sensor_data(walked())), **given)


def test_errors_in_a_zip_name_the_zip(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "walk.zip", "w") as archive:
        archive.writestr("Bluetooth.csv", "time,seconds_elapsed,id,rssi\n1,0.5,x,loud\n")
    with pytest.raises(InputError, match=r"walk\.zip.Bluetooth\.csv: line 2: rssi is 'loud'"):
        read(tmp_path / "walk.zip")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "logs"),
    [
        ("getsensordata-2.1-library", "."),
        ("getsensordata-2.21-ipin2023", "logs"),
        ("ilc20-site1-F1", "path_data_files"),
    ],
)
def test_real_logs_have_the_counts_of_their_manifests(corpus_root, name, logs):
    folder, transmitters = corpus_root / "logs" / name, {}
    with opened_logs([folder / logs], Settings()) as opened:
        whole = [read_log(log, transmitters, Settings()) for log in opened.found]
    readings = sum(np.isfinite(each.dbm).sum() for each in whole)
    found = (
        readings,
        len({x.mac for x in transmitters} - {""}),
        sum(len(x.dbm) for x in whole) - readings,
    )
    truths = json.loads((folder / "manifest.json").read_bytes())["truths"]
    assert found == (truths["readings"], truths["distinct_macs"], truths["reference_points"])
