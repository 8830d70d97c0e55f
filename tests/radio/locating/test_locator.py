"""The locator and its maps, in a made-up hall."""

import numpy as np
import pytest
import shapely
from scipy.stats import multivariate_normal
from shapely import box

from beaconplan import Settings
from beaconplan.model.locating import Fingerprints
from beaconplan.radio.conditions import conditions_of
from beaconplan.radio.locating import locator, residuals
from beaconplan.radio.locating.cells import walkable_cells
from beaconplan.radio.locating.locator import Locator
from beaconplan.radio.locating.predicted import predicted_map
from beaconplan.radio.locating.stands import stands_of
from beaconplan.radio.locating.surveyed import surveyed_map
from beaconplan.radio.locating.tracks import follow, pooled
from beaconplan.radio.paths import Tracer
from beaconplan.radio.points import Places
from tests.support.models import building, level
from tests.support.scanning import as_scans, heard_dbm, p90_m

HUNG = np.array([(4.0 + 8 * i, 3.0 + 7 * j) for i in range(6) for j in range(3)])
HALL = building(level(box(0, 0, 48, 20)))
CELLS = walkable_cells(HALL)
ANYWHERE = np.random.default_rng(0).uniform((1, 1), (47, 19), (300, 2))


def places(xy, z=2.6, levels=0):
    return Places(np.zeros(len(xy), np.int32) + levels, np.c_[xy, np.zeros(len(xy)) + z])


def tracer(site=HALL, **settings):
    return Tracer(site, conditions_of(Settings(**settings)))


def survey_of(xy, dbm, phone=0):
    return Fingerprints(as_scans(dbm), *places(xy, 1.2)[:2], np.zeros(len(xy), int) + phone)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="module")
def planned():
    return Locator(predicted_map(tracer(), places(HUNG), CELLS))


def slowly(radio_map, scans, scan):
    """The weight of each cell, from a dense map and the textbook's normal distribution."""
    shape = len(radio_map.cells.level), len(radio_map.start) - 1
    links = radio_map.cell, np.repeat(np.arange(shape[1]), np.diff(radio_map.start))
    dbm, chance = np.full(shape, radio_map.faint_dbm), np.zeros(shape)
    dbm[links], chance[links] = radio_map.dbm, radio_map.chance
    own, share = scans.scan == scan, np.zeros(shape[1])
    heard, count = scans.beacon[own], scans.pooled[scan]
    share[heard] = scans.share[own]

    def independent(n):
        return n / (1 + locator.SHARED_BY_SCANS * np.maximum(n - 1, 0))

    weights = independent(count * share[heard])
    covariance = np.diag(radio_map.spread_db**2 / weights) + radio_map.phone_db**2
    signal = multivariate_normal(cov=covariance).logpdf(scans.dbm[own] - dbm[:, heard])
    hearing = np.log(np.maximum(chance, locator.STRAY_CHANCE)) @ share
    hearing += locator.SILENCE_WEIGHT * np.log1p(-chance) @ (1 - share)
    score = signal + independent(count) * hearing
    score /= 1 + locator.SHARED_BY_BEACONS * max(weights.sum() - 1, 0)
    return np.exp(score - score.max()) * radio_map.cells.area_m2 * chance[:, heard].any(axis=1)


@pytest.mark.parametrize("count", [1, 5])
def test_the_kernel_agrees_with_its_slow_twin(rng, count):
    radio_map = predicted_map(tracer(max_range=25), places(HUNG), CELLS)
    dbm = heard_dbm(HUNG, ANYWHERE[:20].repeat(count, axis=0), rng)
    scans = pooled(as_scans(dbm), np.arange(len(dbm)) // count)
    found = Locator(radio_map).locate(scans)
    for scan, xy in enumerate(found.xy):
        weights = slowly(radio_map, scans, scan)
        assert xy == pytest.approx(np.average(CELLS.xyz[:, :2], 0, weights), abs=0.01)
        squares = ((CELLS.xyz[:, :2] - xy) ** 2).sum(axis=1) + CELLS.area_m2 / 6
        rms_m = np.average(squares, weights=weights) ** 0.5
        assert found.radius_m[scan] == pytest.approx(locator.RADIUS_PER_RMS * rms_m, abs=0.01)


def test_an_unknown_phone_and_lost_packets_cost_little(planned, rng):
    usual, loud, lossy = (
        p90_m(planned.locate(as_scans(heard_dbm(HUNG, ANYWHERE, rng, **how))).xy, ANYWHERE)
        for how in ({"lost": 0}, {"lost": 0, "gain_db": 10}, {"lost": 0.4})
    )
    assert usual < 7  # The beacons are 7 to 8 m apart.
    assert loud < 1.2 * usual
    assert lossy < 1.8 * usual


def test_a_scan_that_hears_nothing_has_no_position(planned, rng):
    dbm = heard_dbm(HUNG, ANYWHERE[:3], rng)
    dbm[1] = np.nan
    found = follow(planned, as_scans(dbm), np.zeros(3, int), np.arange(3.0))
    assert (found.cell >= 0).tolist() == np.isfinite(found.radius_m).tolist() == [True, False, True]


def test_positions_lie_on_the_floor_and_not_in_a_court_or_a_column(rng):
    ring, column = box(0, 0, 48, 20).difference(box(1.1, 1.1, 46.9, 18.9)), box(20, 0, 22, 0.8)
    site = building(level(ring, [(column, "concrete")]))
    cells = walkable_cells(site)
    assert cells.area_m2.sum() == pytest.approx(ring.difference(column).area, rel=0.08)
    radio_map = predicted_map(tracer(site), places(HUNG), cells)
    found = Locator(radio_map).locate(as_scans(heard_dbm(HUNG, ANYWHERE, rng)))
    assert shapely.contains_xy(ring.difference(column), *found.xy.T).all()


@pytest.mark.parametrize("has_places", [True, False])
def test_the_level_is_found(rng, has_places):
    site = building(level(box(0, 0, 48, 20)), level(box(0, 0, 48, 20), elevation_m=3.0))
    cells, hung_on, true = walkable_cells(site), np.arange(len(HUNG)) % 2, np.arange(300) % 2
    dbm = heard_dbm(HUNG, ANYWHERE, rng) - 15 * (true[:, None] != hung_on)
    beacons = places(HUNG, 2.6 + 3 * hung_on, hung_on.astype(np.int32))
    survey = survey_of(ANYWHERE[:200], dbm[:200])._replace(level=true[:200].astype(np.int32))
    radio_map = (
        predicted_map(tracer(site), beacons, cells)
        if has_places
        else surveyed_map(tracer(site), len(HUNG), cells, survey)
    )
    found = Locator(radio_map).locate(as_scans(dbm[200:]))
    assert np.mean(cells.level[found.cell] == true[200:]) > 0.9


def test_a_survey_mends_a_wrong_plan_and_can_do_without_one(planned, rng):
    def shaded_dbm(xy):
        return heard_dbm(HUNG, xy, rng) + 7 * np.sin(xy @ turns + np.arange(len(HUNG)))

    turns, walked = rng.normal(0, 0.2, (2, len(HUNG))), rng.uniform((0, 0), (48, 20), (150, 2))
    scans, walked = as_scans(shaded_dbm(ANYWHERE)), walked.repeat(4, axis=0)
    dbm = shaded_dbm(walked)

    def located(beacons, count):
        survey = survey_of(walked[:count], dbm[:count])
        return Locator(surveyed_map(tracer(), beacons, CELLS, survey)).locate(scans)

    full, unplanned = located(places(HUNG), 600), located(len(HUNG), 600)
    none_m = p90_m(planned.locate(scans).xy, ANYWHERE)
    assert p90_m(located(places(HUNG), 1).xy, ANYWHERE) < 1.15 * none_m
    assert p90_m(full.xy, ANYWHERE) < p90_m(located(places(HUNG), 80).xy, ANYWHERE) < none_m
    assert p90_m(unplanned.xy, ANYWHERE) < 0.8 * none_m
    # Made-up noise is kinder than a site's, so the radius holds more than nine in ten.
    assert p90_m(full.xy, ANYWHERE) < np.median(full.radius_m) < 2 * p90_m(full.xy, ANYWHERE)


def test_the_phones_of_a_survey_are_levelled_where_they_meet(rng):
    xy, phone = ANYWHERE[:40].repeat(2, axis=0), np.arange(80) % 2
    dbm = heard_dbm(HUNG, xy, rng, noise_db=0) + 10 * phone[:, None]
    stands = stands_of(survey_of(xy, dbm, phone))
    assert stands.phones_db == pytest.approx(5, abs=0.2)
    assert stands.reading_db < 0.5


def test_a_dense_survey_is_thinned_and_still_followed(rng):
    xy = rng.uniform((0, 0), (48, 20), (2000, 2))
    found, misses = residuals.interpolated(
        residuals.SIGNAL_DB, places(xy), 5 * np.sin(xy[:, 0] / 5), np.ones(2000), places(ANYWHERE)
    )
    assert len(misses) < 400
    assert found == pytest.approx(5 * np.sin(ANYWHERE[:, 0] / 5), abs=1)


def test_a_walk_is_followed_and_scattered_scans_are_not_blurred(planned, rng):
    def gain(xy, time_s):
        scans = as_scans(heard_dbm(HUNG, xy, rng))
        followed = follow(planned, scans, np.zeros(len(xy), int), time_s)
        return p90_m(followed.xy, xy) / p90_m(planned.locate(scans).xy, xy)

    seconds = np.arange(300.0)
    walk = np.c_[24 + 20 * np.sin(seconds / 20), 10 + 7 * np.cos(seconds / 13)]
    assert gain(walk, seconds) < 0.7
    assert gain(walk, 60 * seconds) == gain(walk, np.nan * seconds) == 1
    assert gain(ANYWHERE, seconds) < 1.15
