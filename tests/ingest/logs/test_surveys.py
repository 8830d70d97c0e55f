import numpy as np
import pytest

import beaconplan
from beaconplan import InputError
from tests.ingest.lists.conftest import tower
from tests.support.commands import invoke
from tests.support.models import codes

BEACONS = [
    ("B0-001", "F1:22:33:44:55:66", 1, 1, 2, 2, 2.6),
    ("B1-001", "F1:22:33:44:55:67", 2, 1, 18, 8, 5.6),
]
HEADINGS = "tx_x,tx_y,tx_z,rx_x,rx_y,rx_z,rssi"


def links():
    """Beacon, receiver and signal: -60 dBm at 1 m, an exponent of 2.5, 2 dB of noise."""
    rng = np.random.default_rng(0)
    for floor, beacon in enumerate(BEACONS):
        for x, y in ((x, y) for x in range(1, 20, 2) for y in (1, 5, 9)):
            end = x, y, 1.2 + 3 * floor
            away_m = np.linalg.norm(np.subtract(beacon[4:], end))
            yield beacon, end, round(-60 - 25 * np.log10(away_m) + rng.normal(0, 2))


def save(path, headings, rows):
    path.write_text("\n".join([headings, *(",".join(map(str, row)) for row in rows)]))
    return path


@pytest.fixture
def clean(tmp_path):
    rows = [(*beacon[4:], *end, rssi) for beacon, end, rssi in links()]
    result = beaconplan.calibrate(save(tmp_path / "clean.csv", HEADINGS, rows))
    assert result.values["exponent"] == pytest.approx(2.5, abs=0.2)
    return rows, result


@pytest.mark.parametrize("mark", [0, 100, 127, -100, -110, -127, -999, "N/A", "", "-", "not heard"])
@pytest.mark.parametrize("count", [1, 20])
def test_any_usual_mark_for_not_heard_is_no_measurement(tmp_path, clean, mark, count):
    rows = clean[0] + [(2, 2, 2.6, 3 + i, 7, 1.2, mark) for i in range(count)]
    result = beaconplan.calibrate(save(tmp_path / "s.csv", HEADINGS, rows))
    assert (result.values, codes(result) - codes(clean[1])) == (clean[1].values, {"survey_gaps"})


def test_many_readings_of_a_link_count_as_one(tmp_path, clean):
    rows = [(*row[:6], row[6] + off) for row in clean[0] for off in (-3, 0, 3)] + [
        clean[0][0]
    ] * 200
    result = beaconplan.calibrate(save(tmp_path / "s.csv", HEADINGS, rows))
    assert (result.links, result.values) == (60, clean[1].values)
    with pytest.raises(InputError, match="5 usable links"):
        beaconplan.calibrate(save(tmp_path / "s.csv", HEADINGS, clean[0][::12] * 20))


@pytest.mark.parametrize(
    ("headings", "naming"),
    [
        ("Beacon ID", lambda b: b[:1]),
        ("MAC Address", lambda b: [b[1].replace(":", "").lower()]),
        ("Major,Minor", lambda b: b[2:4]),
        ("beacon", lambda b: [f"{b[2]}/{b[3]}"]),
    ],
)
def test_beacons_are_joined_to_a_list_by_any_of_their_names(tmp_path, clean, headings, naming):
    listed = save(tmp_path / "b.csv", "id,mac,major,minor,x,y,z", BEACONS)
    rows = [(*naming(beacon), *end, rssi) for beacon, end, rssi in links()]
    rows.append((*naming(("TV", "00:00:00:00:00:01", 9, 9)), 1, 1, 1.2, -50))
    path = save(tmp_path / "s.csv", f"{headings},x,y,z,RSSI (dBm)", rows)
    result = beaconplan.calibrate(path, beacons=listed)
    assert (result.values, codes(result) - codes(clean[1])) == (clean[1].values, {"rows_left_out"})
    with pytest.raises(InputError, match="--beacons"):
        beaconplan.calibrate(path)


def test_with_a_building_a_floor_stands_for_z(tmp_path, clean):
    listed = save(tmp_path / "b.csv", "id,mac,major,minor,x,y,z", BEACONS)
    rows = [(b[0], x, y, "First" if z > 3 else "Ground", rssi) for b, (x, y, z), rssi in links()]
    path = save(tmp_path / "s.csv", "id,x,y,floor,rssi", rows)
    assert (
        beaconplan.calibrate(path, tower("Ground", "First"), beacons=listed).values
        == clean[1].values
    )


def test_the_command_takes_the_list(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "b.csv", "id,mac,major,minor,x,y,z", BEACONS)
    save(
        tmp_path / "s.csv",
        "id,rx_x,rx_y,rx_z,rssi",
        [(b[0], *end, rssi) for b, end, rssi in links()],
    )
    assert "60 links of 2 transmitters" in invoke("calibrate s.csv --beacons b.csv").stderr
