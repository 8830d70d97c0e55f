"""Real exports. The expected figures come from the corpus's manifest and from its drawings."""

import ifcopenshell
import numpy as np
import pyproj
import pytest
import shapely

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.ifc.file import open_ifc
from tests.support.fixings import assert_fixed
from tests.support.hearing import assert_promise_kept
from tests.support.models import codes
from tests.support.readback import properties, schema_errors, worst_misplacement_m

pytestmark = pytest.mark.slow

FLOORS = {
    "aalseth_feet": ["BOAT HOUSE / BASEMENT", "LR / GARAGE", "2ND FLOOR"],
    "bonsai_creative_freedom": ["Ground Floor / 0", "1", "3"],
    "digitalhub": ["B01_OKRD", "E00_OKRD", "E01_OKRD"],
    "duplex": ["Level 1", "Level 2"],
    "duplex_epset": ["Level 1", "Level 2"],
    "fzk_haus": ["Erdgeschoss", "Dachgeschoss"],
    "hhs_office": ["Level 1", "Level 2", "Level 3"],
    "kit_institute": [
        "Keller",
        "Erdgeschoss",
        "1. Obergeschoss",
        "2. Obergeschoss",
        "Dachgeschoss",
    ],
    "modelo2016": ["Planta Baja"],
    "office_a": ["Level 1", "Level 2"],
    "pcert_4x3": ["00 groundfloor"],
    "renga_house": ["Уровень 1", "Уровень 2"],
    "revit_mapconv": ["00 Begane grond"],
    "schependomlaan_walls": [
        "00 begane grond",
        "01 eerste verdieping",
        "02 tweede verdieping",
        "03 derde verdieping",
    ],
    "split_levels": ["Level -1", "level 0", "Level 1", "Level 2"],
    "vectorworks_jp": ["1階 - Story", "2階 - Story"],
    "whale_tall": ["Level 1", "Level 2", "Level 4", "Level 5"],
}
READABLE = [*FLOORS, "citygml_block"]
SLOWEST = (
    "citygml_block",
    "digitalhub",
    "hhs_office",
    "kit_institute",
    "office_a",
    "schependomlaan_walls",
)
SHORT_M2 = {"aalseth_feet": 0.05}
"""The most floor that may fall short, where glass leaves a few pixels out of reach."""


@pytest.mark.parametrize("name", FLOORS)
def test_the_real_floors_are_found(corpus, name):
    assert [level.name for level in corpus.read(name).levels] == FLOORS[name]


def test_an_old_schema_is_refused_with_the_remedy(corpus):
    with pytest.raises(InputError, match=r"IFC2X_FINAL.*export it again"):
        corpus.read("old_schema_ifc2x")


@pytest.mark.parametrize(
    "name", ["digitalhub", "kit_institute", "office_a", "fzk_haus", "duplex_epset"]
)
def test_floor_areas_match_the_rooms(corpus, name):
    # The manifest counts an attic's spaces whole, however low the roof.
    building = corpus.read(name)
    if "Dachgeschoss" in FLOORS[name]:
        building = beaconplan.read(corpus.path(name), Settings(headroom=0))
    rooms = {storey["name"]: storey["space_union_m2"] for storey in corpus.facts[name]["storeys"]}
    for level, by_default in zip(building.levels, corpus.read(name).levels, strict=True):
        assert level.floor_area_m2 == pytest.approx(rooms[level.name], rel=0.03)
        if level.name != "Dachgeschoss":
            assert by_default.floor_area_m2 == pytest.approx(rooms[level.name], rel=0.03)


@pytest.mark.parametrize(
    "name", ["revit_mapconv", "duplex_epset", "pcert_4x3", "citygml_block", "fzk_haus"]
)
def test_the_centre_lands_within_half_a_metre(corpus, name):
    ends = (
        *corpus.read(name).georeference.centre_lonlat,
        *corpus.facts[name]["wall_box_centre_lonlat"],
    )
    assert pyproj.Geod(ellps="WGS84").inv(*ends)[2] < 0.5


@pytest.mark.parametrize("name", READABLE)
def test_every_obstacle_is_in_the_result_or_in_a_warning(corpus, name):
    building, model = corpus.read(name), open_ifc(corpus.path(name), beaconplan.Settings()).model
    known = {o.source_id for level in building.levels for o in level.obstacles}
    known |= {source_id for notice in building.warnings for source_id in notice.source_ids}
    classes = ("IfcWall", "IfcColumn", "IfcDoor", "IfcWindow", "IfcPlate", "IfcCurtainWall")
    drawn = {e.GlobalId for c in classes for e in model.by_type(c) if e.Representation}
    assert drawn <= known


@pytest.mark.parametrize("name", READABLE)
def test_a_plan_covers_the_floor_and_is_written_back_whole_and_in_place(corpus, name, tmp_path):
    quicker = {"pixel": 0.25} | ({} if name == "digitalhub" else {"formats": "ifc,geojson"})
    plan = beaconplan.plan(corpus.read(name), Settings(**quicker if name in SLOWEST else {}))
    beaconplan.write(plan, tmp_path)
    assert worst_misplacement_m(tmp_path) < 0.01
    before = open_ifc(corpus.path(name), beaconplan.Settings()).model
    after = ifcopenshell.open(next(tmp_path.glob("*.beacons.ifc")))
    assert all(after.by_id(e.id()).GlobalId == e.GlobalId for e in before.by_type("IfcRoot"))
    assert set(before.entity_names()) <= set(after.entity_names())
    if corpus.path(name).stat().st_size < 1e6:
        errors = schema_errors(after)
        assert not (errors and errors - schema_errors(before))
    assert plan.uncovered_m2 <= SHORT_M2.get(name, 0)
    assert plan.holds == plan.covered == ("shortfall" not in codes(plan))
    assert plan.quality.required_m2 == pytest.approx(plan.building.floor_area_m2, rel=0.15)
    assert_promise_kept(plan)
    assert_fixed(plan, after)
    left_out_m2 = sum(area.shape.area for area in plan.building.left_out)
    assert plan.building.floor_area_m2 + left_out_m2 == pytest.approx(
        plan.building.found_m2, abs=0.05
    )
    assert len(properties(tmp_path, "beacons")) == len(plan.beacons) >= 3


def test_the_duplex_beacons_land_in_luxembourg_inside_its_walls(corpus):
    plan = beaconplan.plan(corpus.read("duplex_epset"))
    xy = np.array([(beacon.x, beacon.y) for beacon in plan.beacons])
    assert np.abs(plan.building.georeference.to_lonlat(xy) - (6.12217, 49.62922)).max() < 1.4e-4
    assert shapely.contains_xy(shapely.box(0.4, -17.4, 8.4, -0.4), *xy.T).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "heights_m"),
    [
        ("ifc-more/janesville.ifczip", [0.05, 3.91, 7.62]),
        ("ifc-more/villa_arcs.ifc", [0, 3.3, 6.6]),
        ("ifc-more/lantern_freecad.ifc", [-2.57, 0]),
        (
            "ifc/schependomlaan_walls.ifczip ifc-more/schependomlaan_floors.ifczip",
            [0, 3, 6, 9],
        ),
    ],
)
def test_hard_exports_have_their_floors_and_a_hold_for_each_beacon(
    corpus_root, tmp_path, files, heights_m
):
    settings = Settings(time_limit=1, pixel=0.2, formats=["ifc"])
    plan = beaconplan.plan([corpus_root / file for file in files.split()], settings)
    assert [x.elevation_m for x in plan.building.levels] == pytest.approx(heights_m, abs=0.01)
    beaconplan.write(plan, tmp_path)
    linked = (open_ifc(each.path, settings).model for each in plan.building.inputs[1:])
    gaps = assert_fixed(plan, ifcopenshell.open(next(tmp_path.glob("*.beacons.ifc"))), *linked)
    assert sum(gap <= 0.15 for gap in gaps.values()) >= len(plan.beacons) / 3
