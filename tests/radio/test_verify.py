"""Walk tests in a made-up hall, with two phones that differ by 12 dB."""

import csv
import json
import shlex
from dataclasses import replace

import numpy as np
import pytest
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from samples import walk as sample
from tests.support import walks
from tests.support.commands import invoke
from tests.support.models import building, codes, house, level, two_rooms

HALL = building(level(box(0, 0, 48, 20)))
TRUE = {f"B{i}{j}": (4 + 10 * i, 3 + 7 * j) for i in range(5) for j in range(3)}


def walk(folder, hung, listed, points):
    rng, rows = np.random.default_rng(1), ["x,y,phone,beacon,rssi"]
    for number, (x, y) in enumerate(points):
        phone, gain_db = (("loud", 8), ("faint", -4))[number % 2]
        for name, (bx, by) in hung.items():
            metres = np.linalg.norm([x - bx, y - by, 1.4])
            dbm = -59 + gain_db - 20 * np.log10(metres) + rng.normal(0, 3)
            rows += [f"{x},{y},{phone},{name},{dbm:.0f}"] * int(dbm > -92)
    (folder / "walk.csv").write_text("\n".join(rows))
    rows = [f"{name},{x},{y},2.6" for name, (x, y) in listed.items()]
    (folder / "list.csv").write_text("\n".join(["id,x,y,height", *rows]))
    return folder / "list.csv", folder / "walk.csv"


def verified(folder, hung=TRUE, listed=TRUE, step=2.5):
    points = [(x, y) for x in np.arange(1, 48, step) for y in np.arange(1.5, 19, step)]
    settings = Settings(purpose="navigation", pixel=0.25)
    return beaconplan.verify(HALL, *walk(folder, hung, listed, points), settings)


def faults(plan):
    return {each.id: each.status for each in plan.verification.faults}


@pytest.mark.parametrize(("step", "method"), [(2.5, "leave-one-out"), (6, "model")])
@pytest.mark.slow
def test_a_true_list_passes_whatever_the_phones(tmp_path, step, method):
    plan = verified(tmp_path, step=step)
    found = plan.verification
    assert plan.holds
    assert found.method == method
    assert found.measured["heard_share"] == found.measured["right_floor_share"] == 1
    assert 0.5 < found.measured["cep_m"] < 3.5
    assert found.phones["loud"][0] - found.phones["faint"][0] == pytest.approx(12, abs=1.5)


def test_each_kind_of_fault_is_named(tmp_path):
    hung = TRUE | {"B00": TRUE["B32"], "B32": TRUE["B00"], "B41": (36, 6), "Stray": (20, 15)}
    del hung["B11"]
    plan = verified(tmp_path, hung)
    assert not plan.holds
    assert faults(plan) == {
        "B00": "swapped",
        "B32": "swapped",
        "B41": "elsewhere",
        "B11": "never_heard",
        "Stray": "unlisted",
    }
    (moved,) = (each for each in plan.verification.faults if each.id == "B41")
    assert (moved.x, moved.y) == pytest.approx((36, 6), abs=2.5)
    assert {"beacon_silent", "beacons_swapped", "beacon_elsewhere"} <= codes(plan)


def test_scans_of_other_beacons_are_refused(tmp_path):
    with pytest.raises(InputError, match="heard a beacon of the list"):
        verified(tmp_path, {"Other": (5, 5)})


@pytest.mark.slow
def test_the_command_writes_a_finding_for_each_beacon(tmp_path):
    listed = {"A": (1, 1), "B": (9, 1), "C": (9, 5), "=D": (1, 5)}
    hung = {name: listed[name] for name in "ABC"}
    beacons, scans = walk(
        tmp_path, hung, listed, [(x, y) for x in (1, 3, 5, 7, 9) for y in (1, 3, 5)]
    )
    model, out = house().save(tmp_path / "house.ifc"), tmp_path / "out"
    done = invoke(f"verify {model} --beacons {beacons} --scans {scans} -o {out}")
    assert done.exit_code == 3
    rows = csv.DictReader((out / "verification.csv").read_text("utf-8-sig").splitlines())
    assert {row["id"]: row["status"] for row in rows} == dict.fromkeys("ABC", "ok") | {
        "'=D": "never_heard"
    }
    assert "was never heard" in (out / "report.html").read_text("utf-8")


def verified_log(folder, log, **settings):
    files = walks.beacon_list(folder), walks.saved(folder / "log.txt", sample.get_sensor_data(log))
    settings = Settings(purpose="navigation", pixel=0.5, **settings)
    return beaconplan.verify(walks.HALL, *files, settings, points=walks.point_list(folder))


def test_a_weak_beacon_is_named_and_a_stranger_is_no_fault(tmp_path):
    log = walks.walked()
    neighbour = replace(walks.HUNG[0], uuid=walks.UUID.replace("6f", "00"), mac="AA:00:00:00:00:01")
    others = walks.walked(hung=(neighbour,)).packets
    plan = verified_log(tmp_path, log._replace(packets=log.packets + others))
    assert (plan.holds, [f.stranger for f in plan.verification.faults]) == (True, [True])
    assert plan.verification.lost_share == pytest.approx(0.2, abs=0.03)
    assert "packets_lost" not in codes(plan)

    packets = [(s, b, dbm - 12 * (b.id == "B11")) for s, b, dbm in log.packets]
    plan = verified_log(tmp_path, log._replace(packets=[x for x in packets if x[2] >= -97]))
    assert (plan.holds, faults(plan)) == (False, {"B11": "weak"})
    assert plan.verification.faults[0].offset_db == pytest.approx(-12, abs=2.5)


def test_an_accuracy_that_is_missed_fails_and_lost_packets_are_warned_of(tmp_path):
    log = sample.walk(walks.HALL, walks.HUNG, walks.ROUTE, sample.Site(lost=0.55))
    plan = verified_log(tmp_path, log, accuracy=1.0)
    assert (plan.holds, faults(plan)) == (False, {})
    assert codes(plan) >= {"accuracy_missed", "packets_lost"}


@pytest.mark.slow
def test_from_a_printed_route_to_the_beacons_to_add(tmp_path, monkeypatch):
    """The site takes 11 dB more than the plan expects."""
    monkeypatch.chdir(tmp_path)
    two_rooms().save(tmp_path / "my house.ifc")
    invoke("plan 'my house.ifc' --purpose navigation --pixel 0.25 --formats csv -o out")
    before = beaconplan.check("my house.ifc", "out", Settings(pixel=0.5))
    rows = list(csv.DictReader((tmp_path / "out/walk.csv").read_text("utf-8-sig").splitlines()))
    route = [sample.Stop(int(r["point"]), 0, float(r["x"]), float(r["y"])) for r in rows]
    log = sample.walk(before.building, before.beacons, route, sample.Site(power_dbm=-73))
    walks.saved(tmp_path / "log.txt", sample.get_sensor_data(log))

    given = "--beacons out --scans log.txt --points out/walk.csv --config out/plan.toml"
    done = invoke(f"verify 'my house.ifc' {given} --formats csv,report -o walked")
    summary = json.loads((tmp_path / "walked/summary.json").read_bytes())
    found = summary["verification"]
    assert (done.exit_code, found["points"]) == (3, len(route))
    assert found["calibration"]["power_dbm"] == -59
    report = (tmp_path / "walked/report.html").read_text("utf-8")
    assert (
        report.index("Measured: nine")
        < report.index("What the simulation")
        < report.index('id="tasks"')
    )
    assert report.count('class="stand dark"') == len(found["dark_points"]) > 0

    (line,) = (x for x in done.stderr.splitlines() if x.strip().startswith("beaconplan plan"))
    assert invoke(shlex.join(shlex.split(line)[1:])).exit_code == 0
    after = beaconplan.check("my house.ifc", "walked-more", Settings(pixel=0.5))
    assert {b.id for b in after.beacons} > {b.id for b in before.beacons}
    assert {after.power_of(b) for b in after.beacons} == {-59}
    log = sample.walk(before.building, after.beacons, route, sample.Site(power_dbm=-73))
    walks.saved(tmp_path / "log.txt", sample.get_sensor_data(log))
    again = beaconplan.verify(before.building, "walked-more", "log.txt", points="out")
    assert again.verification.measured["heard_share"] > 0.9 > 0.6 > found["measured"]["heard_share"]


def test_a_phone_that_stops_scanning_bends_no_calibration(tmp_path):
    log = walks.walked()
    plan = verified_log(
        tmp_path, log._replace(packets=[x for x in log.packets if not 100 < x[0] < 190])
    )
    assert (plan.holds, faults(plan)) == (False, {})
    assert [w.code for w in plan.warnings][:2] == ["scans_dropped_out", "unreliable"]
    assert "walk again" in plan.warnings[1].text
    assert plan.verification.calibration.values["exponent"] == pytest.approx(2.1, abs=0.25)
