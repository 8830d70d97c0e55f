"""The scenarios, against values worked out by hand and by plain random trials."""

import numpy as np
import pytest
import shapely
from shapely import box

import beaconplan
from beaconplan import Settings
from beaconplan.radio.conditions import MIDDLE, conditions_of
from beaconplan.radio.paths import Tracer
from beaconplan.radio.points import Places
from tests.support.layouts import checked
from tests.support.models import building, codes, level, warning

MIDDLE_DB = {"glass": 2.5, "drywall": 3.4, "masonry": 6.9, "metal": 12.0}


def traced(model, beacons, points):
    """The middle scenario's mean for each beacon and point; each is a level, x, y and z."""
    conditions = conditions_of(Settings())
    ends = [Places(rows[:, 0].astype(np.int32), rows[:, 1:]) for rows in (beacons, points)]
    paths = Tracer(model, conditions).trace(*ends, weakest_dbm=-300)
    found = np.full((len(beacons), len(points)), np.nan)
    beacon = np.repeat(np.arange(len(beacons)), np.diff(paths.start))
    found[beacon, paths.point] = paths.mean_dbm(conditions)[:, MIDDLE]
    return found


@pytest.mark.parametrize("seed", range(4))
def test_paths_lose_what_the_walls_on_the_straight_line_take(seed):
    rng = np.random.default_rng(seed)
    centres = [(x, y) for x in range(4, 40, 8) for y in range(4, 24, 8)]
    walls = [
        (shapely.affinity.rotate(box(x - 3, y - 0.1, x + 3, y + 0.1), rng.uniform(0, 180)), name)
        for (x, y), name in zip(centres, rng.choice(list(MIDDLE_DB), len(centres)), strict=True)
    ]
    xy = rng.uniform(0, (40, 24), (90, 2))
    xy = xy[~shapely.dwithin(shapely.points(xy), shapely.union_all([w for w, _ in walls]), 0.1)]
    beacons, points = (
        np.array([(0, *p, z) for p in own]) for own, z in ((xy[:6], 2.6), (xy[6:], 1.2))
    )
    expected = [
        [
            -59
            - 3
            - 20 * np.log10(np.linalg.norm(b - p))
            - sum(
                MIDDLE_DB[name]
                for wall, name in walls
                if wall.intersects(shapely.LineString([b[1:3], p[1:3]]))
            )
            for p in points
        ]
        for b in beacons
    ]
    off_db = traced(building(level(box(0, 0, 40, 24), walls)), beacons, points) - expected
    assert (np.abs(off_db) < 0.05).mean() > 0.99


def test_a_floor_between_takes_its_loss():
    model = building(level(box(0, 0, 9, 9)), level(box(0, 0, 9, 9), elevation_m=3.0))
    found = traced(model, np.array([(1, 1, 1, 5.2)]), np.array([(0, 4, 1, 1.2)]))
    assert found[0, 0] == pytest.approx(-59 - 3 - 20 * np.log10(5) - 18.3, abs=0.05)


def test_the_share_that_hears_three_is_that_of_plain_random_scans(tmp_path):
    places = [(5, 2), (15, 4), (25, 2), (35, 4)]
    plan = checked(building(level(box(0, 0, 50, 6))), tmp_path, *((*p, 0, 2.6) for p in places))
    rng = np.random.default_rng(0)
    flat_m = np.linalg.norm(rng.uniform(0, (50, 6), (200_000, 1, 2)) - places, axis=2)
    dbm = -62 - 20 * np.log10(np.hypot(flat_m, 1.4)) + rng.normal(0, np.hypot(4, 3.8), flat_m.shape)
    heard = (dbm >= -90).sum(axis=1)
    middle = plan.simulation.overall.by_site[MIDDLE]
    assert middle.heard_share == pytest.approx((heard >= 3).mean(), abs=0.01)
    assert middle.heard_share_one_failed == pytest.approx((heard >= 4).mean(), abs=0.01)


def test_a_layout_that_holds_on_paper_is_called_fragile_and_still_holds(tmp_path):
    hall = building(level(box(0, 0, 60, 4)))
    plan = checked(hall, tmp_path, (26, 2, 0, 2.6), (30, 2, 0, 2.6), (34, 2, 0, 2.6))
    assert plan.holds
    assert "--purpose navigation" in warning(plan, "fragile_plan").message
    same = checked(
        hall, tmp_path, (26, 2, 0, 2.6), (30, 2, 0, 2.6), (34, 2, 0, 2.6), purpose="navigation"
    )
    assert not same.holds
    assert "unreliable" in codes(same)


def test_spread_beacons_locate_better_than_bunched_ones(tmp_path):
    hall = building(level(box(0, 0, 24, 24)))
    spread, bunched = (
        checked(hall, tmp_path, *((12 + x, 12 + y, 0, 2.6) for x in (-d, 0, d) for y in (-d, 0, d)))
        for d in (8, 1)
    )
    assert spread.simulated.error_p90_m < 0.9 * bunched.simulated.error_p90_m


def test_a_calibrated_loss_replaces_the_published_range():
    walls = conditions_of(Settings(model="multiwall", loss={"drywall": 10})).wall_db
    assert walls["drywall"] == pytest.approx((8.5, 10, 11.5))
    assert walls["concrete"] == (6, 6.9, 14.8)


@pytest.mark.slow
def test_the_expected_errors_are_those_of_locate_on_scans_made_as_the_manual_says(tmp_path):
    hall, rng = building(level(box(0, 0, 30, 18))), np.random.default_rng(0)
    places = np.array([(x, y, 2.6) for x in (3, 11, 19, 27) for y in (3, 9, 15)])
    plan = checked(hall, tmp_path, *((x, y, 0, z) for x, y, z in places))
    beaconplan.write(plan, tmp_path / "out")
    ids = {(b.x, b.y): b.id for b in plan.beacons}

    def write_scans(name, xy):
        toward = places - np.c_[xy, np.full(len(xy), 1.2)][:, None]
        away_m, heading = np.linalg.norm(toward, axis=2), rng.uniform(0, 7, (len(xy), 1))
        dbm = -62 - 20 * np.log10(away_m) + rng.normal(0, np.hypot(3, 3), away_m.shape)
        dbm += 2 * (np.cos(heading) * toward[..., 0] + np.sin(heading) * toward[..., 1]) / away_m
        dbm += rng.normal(0, 3, (len(xy), 1))
        heard = np.argwhere((dbm >= -90) & (rng.random(dbm.shape) > 0.15))
        rows = [
            f"{i},{xy[i, 0]},{xy[i, 1]},{ids[*places[j, :2]]},{dbm[i, j]:.1f}" for i, j in heard
        ]
        (tmp_path / name).write_text("\n".join(["scan,x,y,beacon,rssi", *rows]))
        return tmp_path / name

    survey = write_scans("survey.csv", np.tile(np.mgrid[1:30:2, 1:18:2].reshape(2, -1).T, (20, 1)))
    true = rng.uniform(0, (30, 18), (1500, 2))
    scans = write_scans("scans.csv", true)
    found = beaconplan.locate(hall, tmp_path / "out/beacons.csv", scans, survey=survey).positions
    errors_m = [np.hypot(*(true[int(each.scan)] - (each.x, each.y))) for each in found]
    figures = plan.simulated
    expected_m = figures.error_median_m, figures.error_p90_m
    assert np.quantile(errors_m, (0.5, 0.9)) == pytest.approx(expected_m, rel=0.1)
    assert figures.error_p90_5s_m < 0.9 * figures.error_p90_m < figures.error_p90_up_to_m / 1.5
