import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.cli import main
from beaconplan.model.plan import Beacon
from beaconplan.model.settings.merging import merged
from samples import walk
from tests.support import twin, walks
from tests.support.models import building, codes, level

LOSS = {"drywall": 4.0, "concrete": 11.0}
WALLS = [(box(x, 0, x + 0.1, 12), "drywall") for x in (4, 8, 16)] + [
    (box(12, 0, 12.3, 9), "concrete")
]
MODEL = building(level(box(0, 0, 20, 12), WALLS), level(box(0, 0, 20, 12), (), 3.0))


def survey(path, noise_db=2.0, walls=False):
    """Made with M = -52, an exponent of 2.3 and 15 dB a floor."""
    rng, lines = (
        np.random.default_rng(0),
        ["TX_ID,tx_x,tx_y,tx_z,rx_x,rx_y,rx_z,RSSI" + ",walls" * walls],
    )
    for name, x in enumerate((1, 6, 10, 14, 19)):
        for _ in range(200):
            start, end = (
                (x, 3 + name, 2.6),
                (rng.integers(20) + 0.6, rng.uniform(0, 12), rng.choice([1.2, 1.2, 4.2])),
            )
            loss = twin.walls_db(MODEL.levels[0].obstacles, LOSS, start[:2], end[:2])
            rssi = (
                -52
                - 23 * math.log10(math.dist(start, end))
                - loss
                - 15 * (end[2] > 3)
                + rng.normal(0, noise_db)
            )
            lines.append(",".join(map(str, (name, *start, *end, rssi, *[round(loss / 5)] * walls))))
    path.write_text("\n".join(lines))
    return path


@pytest.mark.slow
def test_with_a_building_it_finds_the_walls_and_what_they_take(tmp_path):
    result = beaconplan.calibrate(survey(tmp_path / "s.csv"), MODEL)
    settings, fits = result.settings, {fit.model: fit for fit in result.fits}
    assert (settings.model, settings.exponent) == ("multiwall", pytest.approx(2.3, abs=0.15))
    found = (
        settings.power_dbm,
        settings.loss["drywall"],
        settings.loss["concrete"],
        settings.floor_loss,
    )
    assert found == pytest.approx((-52, 4, 11, 15), abs=0.7)
    assert settings.fade_margin == pytest.approx(1.645 * 2, abs=0.4)
    assert fits["multiwall"].held_out_rmse_db == pytest.approx(2, abs=0.15)
    assert fits["resistance"].held_out_rmse_db > 3
    assert fits["multiwall"].false_share_with_margin < fits["multiwall"].false_share / 4
    assert (settings.loss["glass"], codes(result)) == (2.5, {"not_fitted"})


@pytest.mark.parametrize("model", ["multiwall", "resistance"])
@pytest.mark.slow
def test_the_command_writes_settings_that_plan_takes(tmp_path, monkeypatch, model):
    monkeypatch.chdir(tmp_path)
    survey(Path("s.csv"), walls=True)
    Path("mine.toml").write_text('spacing = 2\n[[zone]]\nkind = "skip"\nroom = "Store"')
    for _ in range(2):
        result = CliRunner().invoke(
            main, f"calibrate s.csv --model {model} --config mine.toml --json".split()
        )
        assert result.exit_code == 0
    settings = Settings.from_toml("calibration.toml")
    assert (settings.model, settings.spacing, settings.zone[0].room) == (model, 2, "Store")
    assert settings.power_dbm == json.loads(result.stdout)["settings"]["power_dbm"]
    assert len(beaconplan.plan(MODEL, settings).beacons) != len(beaconplan.plan(MODEL).beacons)
    refused = CliRunner().invoke(main, ["calibrate", "s.csv", "-o", "mine.toml"])
    assert (refused.exit_code, "is no calibration" in refused.stderr) == (2, True)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([f"0,0,2,{x},0,1,-70" for x in (2, 5, 9)], "3 usable links"),
        ([f"0,0,2,9,{y / 5},1,-70" for y in range(30)], "twice as long"),
        (["0,0,2,5,0,1,70"], "line 2: rssi is '70', not a number from -130 to -1"),
        (["0,0,2000,5000,0,1000,-70"], "in metres"),
    ],
)
def test_a_survey_that_cannot_be_fitted_is_refused(tmp_path, rows, message):
    (tmp_path / "s.csv").write_text("\n".join(["tx_x,tx_y,tx_z,rx_x,rx_y,rx_z,rssi", *rows]))
    with pytest.raises(InputError, match=message):
        beaconplan.calibrate(tmp_path / "s.csv")


@pytest.mark.slow
def test_a_survey_of_another_building_is_refused(tmp_path):
    with pytest.raises(InputError, match="not on the floors of"):
        beaconplan.calibrate(survey(tmp_path / "s.csv"), building(level(box(50, 0, 70, 12))))


@pytest.mark.slow
def test_the_published_fits_of_real_surveys_are_reproduced(corpus_root):
    for facts in json.loads((corpus_root / "rssi/manifest.json").read_bytes())["sets"]:
        for name, theirs in facts["fits"].items():
            held = {"exponent": 2.0} if "E=2" in name else {}
            settings = Settings(**held, max_range=20.0 if "d<=20" in name else None)
            result = beaconplan.calibrate(corpus_root / "rssi" / facts["file"], settings=settings)
            ours = {fit.model: fit for fit in result.fits}[
                name if name == "log-distance" else "multiwall"
            ]
            assert (ours.rmse_db, ours.held_out_rmse_db) == pytest.approx(
                (theirs["rmse"], theirs["rmse_leave_one_tx_out"]), abs=0.05
            )
            assert ours.power_dbm == pytest.approx(theirs["M"], abs=0.1)


@pytest.mark.slow
def test_a_survey_in_another_frame_or_without_walls_is_warned_of(tmp_path):
    path = survey(tmp_path / "s.csv")
    lengthwise = [(box(0, y, 20, y + 0.1), "concrete") for y in (2.5, 9.5)]
    other = building(level(box(0, 0, 20, 12), lengthwise))
    path.write_text("\n".join(line for line in path.read_text().split("\n") if ",4.2," not in line))
    doubts = {"survey_misfit", "survey_no_walls"}
    found = [codes(beaconplan.calibrate(path, model)) & doubts for model in (MODEL, other, None)]
    assert found == [set(), {"survey_misfit"}, {"survey_no_walls"}]


@pytest.mark.slow
def test_a_mark_for_silence_is_no_measurement(tmp_path):
    path = survey(tmp_path / "s.csv")
    clean = beaconplan.calibrate(path, MODEL)
    path.write_text(path.read_text() + "\n0,1,3,2.6,19,5,1.2,-127" * 50)
    marked = beaconplan.calibrate(path, MODEL)
    assert (marked.values, codes(marked) - codes(clean)) == (clean.values, {"survey_gaps"})


CELLS = [(box(x, 0, x + 0.1, 16), "drywall") for x in range(4, 48, 4) if x % 12]
CELLS += [(box(x, 0, x + 0.2, 16), "concrete") for x in (12, 24, 36)]
OFFICES = building(level(box(0, 0, 48, 16), CELLS), level(box(0, 0, 48, 16), CELLS, 3.0))


@pytest.mark.parametrize("misplaced", [0, 3])
def test_unheard_links_count_and_misplaced_beacons_do_not(tmp_path, misplaced):
    hung = [
        Beacon(f"B{z}-{i}", z, "", 2 + 4 * i, 3 + 10 * (i % 2), 2.6 + 3 * z, 2.6)
        for z in (0, 1)
        for i in range(12)
    ]
    stops = [(z, x + 0.7, y) for z in (0, 1) for x in range(0, 48, 3) for y in (2, 8, 14)]
    route = [walk.Stop(n, *stop) for n, stop in enumerate(stops, 1)]
    site = walk.Site(-65, 2.3, LOSS, floor_db=15, weakest_dbm=-95, interval_s=1.0)
    log = walks.saved(tmp_path / "log.csv", walk.table(walk.walk(OFFICES, hung, route, site)))
    listed = [replace(b, x=(b.x + 20) % 48) if i < misplaced else b for i, b in enumerate(hung)]
    rows = (f"{b.id},{b.level},{b.x},{b.y},{b.z},-60" for b in listed)
    beacons = walks.saved(tmp_path / "b.csv", "\n".join(["id,level,x,y,z,rssi_1m_dbm", *rows]))
    rows = (",".join(map(str, stop)) for stop in route)
    points = walks.saved(tmp_path / "p.csv", "\n".join(["point,level,x,y", *rows]))

    result = beaconplan.calibrate(log, OFFICES, beacons=beacons, points=points)
    fitted = result.settings
    assert result.unheard_links > result.links
    assert fitted.exponent == pytest.approx(2.3, abs=0.2)
    losses = fitted.loss["drywall"], fitted.loss["concrete"], fitted.floor_loss
    assert losses == pytest.approx((4, 11, 15), abs=1)
    assert (fitted.power_dbm, fitted.power_offset_db) == (-60, pytest.approx(-5, abs=1.5))
    assert fitted.missed_scans == pytest.approx(100 * site.lost, abs=4)
    assert ("beacons_misfit" in codes(result)) == bool(misplaced)


def test_the_settings_of_a_plan_do_not_hold_the_exponent(tmp_path):
    listing = Settings(**Settings().model_dump(mode="json", exclude_none=True))
    result = beaconplan.calibrate(survey(tmp_path / "s.csv"), MODEL, listing)
    assert (result.values["model"], result.values["power_dbm"]) == ("multiwall", -59)
    assert result.values["exponent"] == pytest.approx(2.3, abs=0.15)


@pytest.mark.parametrize(
    ("planned", "wanted_dbm"),
    [({}, -65), ({"power_dbm": -70}, -70), ({"product": {"tx_power_dbm": -8}}, -73)],
)
def test_the_power_of_a_trial_gives_way_to_that_of_a_plan(planned, wanted_dbm):
    trial = {"power_dbm": -65, "power_offset_db": -2.5, "shadowing": 4}
    for both in (merged(trial, planned), merged(planned, trial)):
        settings = Settings(**both)
        assert (settings.power_dbm, settings.measured_power_dbm) == (wanted_dbm, wanted_dbm - 2.5)
