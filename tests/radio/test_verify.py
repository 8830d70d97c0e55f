"""Walk tests in a made-up hall, with two phones that differ by 12 dB."""

import csv

import numpy as np
import pytest
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from tests.support.commands import invoke
from tests.support.models import building, codes, house, level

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
    assert "never heard" in (out / "report.html").read_text("utf-8")
