"""Inputs that call for a warning: each is given with the right facts, and not without cause."""

import csv
import math
import re

import numpy as np
import pytest
from PIL import Image, ImageDraw
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from samples.drafting import Drawing
from tests.support import maps
from tests.support.cad import Cad
from tests.support.layouts import checked
from tests.support.models import codes, house, ring, row_of_rooms, two_rooms, warning

CORNERS = {"A": (1, 1), "B": (9, 1), "C": (9, 5), "D": (1, 5)}


def table(path, heading, rows):
    path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]))
    return path


def test_a_room_behind_metal_is_named_as_dark(tmp_path):
    rooms, given = row_of_rooms(2, material="metal"), {"purpose": "navigation", "pixel": 0.2}
    west = [(1, 1), (4.5, 1), (4.5, 4.5), (1, 4.5)]
    plan = checked(rooms, tmp_path, *west, threshold_dbm=-82, **given)
    message = warning(plan, "dark_room").message
    assert "'2 Office' on 'Ground'" in message
    assert float(re.search(r"([\d.]+) m²", message)[1]) == pytest.approx(4.8 * 4.8, rel=0.1)
    assert not plan.holds
    both = checked(
        rooms, tmp_path, *west, *((x + 5, y) for x, y in west), threshold_dbm=-82, **given
    )
    assert "dark_room" not in codes(both)


def test_rooms_that_sound_alike_are_missed_only_where_rooms_are_the_purpose(tmp_path):
    rooms, places = row_of_rooms(4, 3, "glass"), [(1, 1), (4.5, 2.5), (8, 1), (11.5, 2.5)]
    plan = checked(rooms, tmp_path, *places, purpose="rooms", pixel=0.2)
    told, wanted = re.findall(r"([\d.]+)%", warning(plan, "rooms_missed").message)[:2]
    assert (float(told), wanted) == (
        pytest.approx(100 * plan.simulated.right_room_5s_share, abs=1),
        "95",
    )
    assert not plan.holds
    other = checked(rooms, tmp_path, *places, purpose="navigation", pixel=0.2)
    assert "rooms_missed" not in codes(other)


def test_candidates_where_no_beacon_can_go_are_named(read, tmp_path):
    rows = [("A", 1, 1), ("B", 1, 5), ("C", 6, 3), ("Outside", 30, 5), ("Barred", 15, 5)]
    lamps = table(tmp_path / "lamps.csv", "id,x,y", rows)
    settings = Settings(candidates=lamps, zone="no-mount:East", pixel=0.2)
    plan = beaconplan.plan(read(two_rooms()), settings)
    message = warning(plan, "candidates_unused").message
    assert message.startswith("2 ") and "Outside, Barred" in message
    assert {beacon.id for beacon in plan.beacons} == set("ABC")


def walked(folder, building, listed, hung):
    """A walk test of the box from 0, 0 to 10, 6, in free space."""
    rng = np.random.default_rng(0)
    rows = [
        (x, y, name, round(rng.normal(-59 - 20 * math.log10(math.hypot(x - bx, y - by, 1.4)), 2)))
        for x in (1, 3, 5, 7, 9)
        for y in (1, 3, 5)
        for name, (bx, by) in hung.items()
    ]
    beacons = table(folder / "list.csv", "id,x,y", [(name, *xy) for name, xy in listed.items()])
    scans = table(folder / "walk.csv", "x,y,beacon,rssi", rows)
    return beaconplan.verify(building, beacons, scans, Settings(pixel=0.25))


def test_a_beacon_that_is_heard_and_not_listed_fails_the_walk_test(read, tmp_path):
    plan = walked(tmp_path, read(house()), CORNERS, CORNERS | {"Stray": (5, 3)})
    assert "Stray was heard at 15 points" in warning(plan, "beacon_unlisted").message
    assert not plan.holds
    assert "beacons_untested" not in codes(plan)


def test_a_beacon_far_from_the_walk_is_untested_and_not_silent(tmp_path):
    plan = walked(tmp_path, row_of_rooms(6, 10), CORNERS | {"Far": (55, 5)}, CORNERS)
    assert re.search(r"\b1 beacon.*: Far\b", warning(plan, "beacons_untested").message)
    assert not codes(plan) & {"beacon_silent", "beacon_unlisted"}
    assert plan.holds


def test_beacons_of_a_storey_that_is_not_planned_are_counted_and_left_out(read, tmp_path):
    rows = [(name, *xy, "Level 1") for name, xy in CORNERS.items()]
    rows += [("Low1", 2, 2, "Level 0"), ("Low2", 8, 2, "Level 0")]
    path = table(tmp_path / "all.csv", "id,x,y,level_name", rows)
    plan = beaconplan.check(read(house(2), levels="Level 1"), path, Settings(pixel=0.25))
    assert "2 beacons of all.csv" in warning(plan, "beacons_left_out").message
    assert [beacon.id for beacon in plan.beacons] == list(CORNERS)


def test_a_schedule_in_another_frame_is_moved_back_by_its_distances_to_the_walls(read, tmp_path):
    building = read(house())
    beaconplan.write(
        checked(building, tmp_path, *CORNERS.values(), formats="csv"), tmp_path / "out"
    )
    schedule = tmp_path / "out/beacons.csv"
    assert "frame_shifted" not in codes(beaconplan.check(building, schedule))
    rows = list(csv.DictReader(schedule.read_text("utf-8-sig").splitlines()))
    moved = [row | {"x": float(row["x"]) + 0.6, "y": float(row["y"]) - 0.4} for row in rows]
    path = table(tmp_path / "moved.csv", ",".join(rows[0]), [row.values() for row in moved])
    plan = beaconplan.check(building, path)
    assert "-0.60, +0.40 m" in warning(plan, "frame_shifted").message
    places = np.array(sorted((round(b.x, 2), round(b.y, 2)) for b in plan.beacons))
    assert places == pytest.approx(np.array(sorted(CORNERS.values())))


def test_two_untitled_plans_that_differ_are_unclear_and_not_planned(tmp_path):
    cad = Cad().house().house(at=(40, 0))
    cad.outline("A-WALL", box(12, 0, 24, 14) - box(12.3, 0.3, 23.7, 13.7))
    building = cad.read(tmp_path)
    assert "which are floors" in warning(building, "levels_unclear").message
    with pytest.raises(InputError, match="--region"):
        beaconplan.plan(building)
    assert "levels_unclear" not in codes(cad.read(tmp_path, region="-1,-1,13,9"))


@pytest.mark.parametrize(("pixel_m", "is_coarse"), [(0.2, True), (0.08, False)])
def test_an_image_of_over_ten_centimetres_a_pixel_is_coarse(tmp_path, pixel_m, is_coarse):
    image = Image.new("L", (240, 160), 255)
    ImageDraw.Draw(image).rectangle((20, 20, 219, 139), outline=0, width=3)
    image.save(tmp_path / "plan.png")
    building = beaconplan.read(tmp_path / "plan.png", Settings(scale=pixel_m, read_as="drawing"))
    assert building.floor_area_m2 == pytest.approx(194 * 114 * pixel_m**2, rel=0.02)
    assert ("image_coarse" in codes(building)) == is_coarse
    if is_coarse:
        assert "plan.png is 0.20 m" in warning(building, "image_coarse").message


@pytest.mark.parametrize(("height_m", "is_tall"), [(12, True), (7, False)])
def test_walls_that_rise_far_above_the_top_floor_suggest_missing_floors(read, height_m, is_tall):
    drawing = Drawing()
    storey = drawing.storey("Ground", 0)
    ring(drawing, storey, heights=(0, height_m))
    drawing.slab(storey, box(-0.2, -0.2, 10.2, 6.2), 0.25)
    drawing.space(storey, box(0, 0, 10, 6), "Hall")
    building = read(drawing)
    assert ("upper_floors_missing" in codes(building)) == is_tall
    if is_tall:
        assert "8 m above 'Ground'" in warning(building, "upper_floors_missing").message


def test_an_anchor_does_not_move_layers_that_are_on_the_map(tmp_path):
    path = maps.layer(tmp_path / "rooms.geojson", (box(0, 0, 10, 6), {"name": "Hall"}))
    plain, anchored = beaconplan.read(path), beaconplan.read(path, Settings(anchor=(2.35, 48.85)))
    assert "not moved" in warning(anchored, "anchor_ignored").message
    assert "anchor_ignored" not in codes(plain)
    middle = maps.in_degrees(box(0, 0, 10, 6)).centroid.coords[0]
    assert anchored.georeference.centre_lonlat == pytest.approx(middle, abs=1e-5)


def calibrated(folder, *, transmitters=3, exponent=2.0, column="walls_drywall"):
    """A survey along a corridor of 20 m, in which every other link crosses a wall of 5 dB."""
    rng = np.random.default_rng(0)
    rows = [
        (
            y,
            0,
            y,
            1,
            x,
            y,
            1,
            n % 2,
            rng.normal(-55 - 10 * exponent * math.log10(x) - n % 2 * 5, 0.3),
        )
        for y in range(transmitters)
        for n, x in enumerate(np.linspace(1.5, 20, 38))
    ]
    heading = f"tx_id,tx_x,tx_y,tx_z,rx_x,rx_y,rx_z,{column},rssi"
    return beaconplan.calibrate(table(folder / "survey.csv", heading, rows))


def test_a_sound_survey_only_names_the_losses_that_it_lacks(tmp_path):
    assert codes(calibrated(tmp_path)) == {"not_fitted"}


def test_walls_of_no_material_get_one_loss_for_the_classes_that_are_named(tmp_path):
    result = calibrated(tmp_path, column="walls")
    message = warning(result, "survey_no_materials").message
    changed = {name: db for name, db in result.settings.loss.items() if db != Settings().loss[name]}
    assert changed == pytest.approx(dict.fromkeys(changed, 5), abs=0.25)
    assert set(changed) == {name for name in Settings().loss if name in message} != set()


def test_a_low_exponent_is_told_with_the_range_that_it_holds_for(tmp_path):
    result = calibrated(tmp_path, exponent=1.2)
    message = warning(result, "exponent_low").message
    assert float(re.search(r"\d\.\d\d", message)[0]) == pytest.approx(1.2, abs=0.05)
    assert result.settings.max_range == 20 and "20 m" in message


def test_a_fit_to_one_transmitter_is_said_to_be_untested(tmp_path):
    result = calibrated(tmp_path, transmitters=1)
    assert "one transmitter" in warning(result, "one_transmitter").message
    assert {fit.held_out_rmse_db for fit in result.fits} == {None}
