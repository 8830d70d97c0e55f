import json

import numpy as np
import pytest
from shapely import box

from beaconplan import InputError, Settings
from beaconplan.ingest.lists.zones import read_zones
from tests.ingest.lists.conftest import tower
from tests.support.models import codes, warning

TWO, NUMBERED = tower("Ground", "First"), tower("1", "2")
DUG = tower("Basement", "Level 00", "Level 01", lowest_m=-3)
VAGUE = tower("Alpha", "Beta", "Gamma", lowest_m=-3)
LAYERS = tower("Level -1", "Level 0", numbers=(-1, 0))
DOUBT = {"level_ambiguous"}


def rows(headings, *lines):
    return "\n".join([f"x,y,{headings}", *(f"{2 + 4 * i},5,{x}" for i, x in enumerate(lines))])


@pytest.mark.parametrize(
    ("model", "text", "found", "warned"),
    [
        (TWO, rows("level", 0, 1), [0, 1], set()),
        (TWO, rows("Floor", "Ground floor", "1st"), [0, 1], set()),
        (TWO, rows("floor", 1, 2), [0, 1], set()),
        (TWO, rows("floor,z", "0,2.6", "1,2.6"), [0, 1], {"z_is_height"}),
        (TWO, rows("floor,z", "1,2.6"), [1], {"z_is_height"}),
        (TWO, rows("Storey,z", "0,2.6", "1,5.6"), [0, 1], set()),
        (TWO, rows("z", 2.6, 5.6), [0, 1], set()),
        (TWO, rows("level,z,height", "1,2.6,2.6"), [1], DOUBT),
        (NUMBERED, rows("level", 1, 2), [0, 1], set()),
        (NUMBERED, rows("level", 0, 1), [0, 1], set()),
        (NUMBERED, rows("level", 1), [1], DOUBT),
        (NUMBERED, rows("floor", 1), [0], set()),
        (NUMBERED, rows("level,z", "1,2.6"), [0], DOUBT),
        (NUMBERED, rows("level,level_name", "1,2", "0,1", "1,"), [1, 0, 1], set()),
        (LAYERS, rows("level", 0), [1], DOUBT),
        (LAYERS, rows("level", -1, 0), [0, 1], set()),
        (DUG, rows("floor", "B1", "G", "L1", -1), [0, 1, 2, 0], set()),
        (DUG, rows("level,level_name,z,height", "0,EG,2.6,2.6", "1,OG,5.6,2.6"), [1, 2], DOUBT),
        (DUG, rows("level,level_name", "0,Level 00", "1,Level 01", "1,"), [1, 2, 2], set()),
        (VAGUE, rows("level,z", "0,2.6", "1,5.6"), [1, 2], DOUBT),
        (VAGUE, rows("floor", 1), [2], DOUBT),
        (
            TWO,
            rows("level,level_name,z,height", "1,Ground,2.6,2.6", "2,First,5.6,2.6"),
            [0, 1],
            set(),
        ),
        (TWO, rows("level_name,z,height", "First,2.6,2.6"), [1], DOUBT),
    ],
)
def test_a_floor_is_found_from_all_the_evidence(listed, model, text, found, warned):
    result = listed(text, model)
    assert ([beacon.level for beacon in result.beacons], codes(result)) == (found, warned)
    assert all(2.5 < beacon.height < 2.7 for beacon in result.beacons)


def test_a_doubt_names_both_readings(listed):
    text = warning(listed(rows("level", 1), NUMBERED), "level_ambiguous").text
    assert "level 1 was read as '2' (an index from 0), but could mean '1'" in text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("level,floor", "0,First"), "line 2: floor is First, but level '0' is level 0"),
        (rows("level,level_name", "1,Ground"), "line 2: level is 1, but level_name 'Ground'"),
        (rows("level,z", "0,2.6", "0,5.6"), "line 3: its level is 'Ground', but its z .* 'First'"),
        (rows("level", 0, 7), "line 3: there is no level '7'; give one of 0 'Ground', 1 'First'"),
        (rows("floor", "Mezzanine"), "no level 'Mezzanine'"),
        (rows("level_name", "ŠK"), "encoding is the cause"),
        (rows("id", "a"), "line 2 has no level"),
    ],
)
def test_evidence_that_disagrees_or_is_missing_is_refused(listed, text, message):
    with pytest.raises(InputError, match=message):
        listed(text)


@pytest.mark.parametrize(
    ("model", "stated", "found"),
    [
        (LAYERS, {"level": 0}, [1]),
        (NUMBERED, {"Floor": 1}, [0]),
        (TWO, {"level": 1}, [1]),
        (TWO, {}, [0, 1]),
    ],
)
def test_zones_find_their_floor_as_beacons_do(tmp_path, model, stated, found):
    ring = model.georeference.to_lonlat(np.array(box(1, 1, 4, 4).exterior.coords)).tolist()
    geometry = {"type": "Polygon", "coordinates": [ring]}
    feature = {
        "type": "Feature",
        "geometry": geometry,
        "properties": {"Zone type": "skip"} | stated,
    }
    (tmp_path / "z.geojson").write_text(json.dumps(feature))
    zones, _ = read_zones(model, Settings(zones=tmp_path / "z.geojson"))
    assert [zone.level for zone in zones] == found


def test_a_number_in_the_settings_stays_an_index():
    zones, warnings = read_zones(NUMBERED, Settings(zone={"kind": "skip", "room": "*", "level": 1}))
    assert ([zone.level for zone in zones], warnings) == ([1], [])
