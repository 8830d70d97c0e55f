import json
import math

import pytest
from ezdxf.math import Matrix44
from shapely import box

import beaconplan
from beaconplan.ingest.sheets.titles import title_of
from tests.support.cad import FLOOR_M2, Cad, at, codes
from tests.support.commands import invoke


def sheet(*titles, layers=("A-WALL", "A-DOOR", "A-GLAZ")):
    cad = Cad()
    for index, title in enumerate(titles):
        cad.house(layers=layers, title=title, at=(16.37 * index, 0.81 * index))
    cad.shift = (0, 0)
    return cad


def names(building):
    return [level.name for level in building.levels]


@pytest.mark.parametrize("layers", [("A-WALL", "A-DOOR", "A-GLAZ"), ("0", "0", "0")])
def test_plans_are_stacked_by_title_without_frame_section_or_stray(tmp_path, layers):
    cad = sheet("1st Floor Plan", "Basement", "Section A-A", "GROUND FLOOR PLAN", layers=layers)
    cad.outline(layers[0], box(-4, -8, 66, 15).difference(box(-3.8, -7.8, 65.8, 14.8)))
    cad.line(layers[0], (900, 900), (905, 900))
    building = cad.read(tmp_path)
    assert names(building) == ["Basement", "GROUND FLOOR PLAN", "1st Floor Plan"]
    for level in building.levels:
        assert level.built.bounds == pytest.approx((16.22, 0.66, 28.52, 8.96), abs=0.01)
        assert level.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.005)
    assert codes(building) <= {"layer_guessed"}
    assert [view.title for view in building.drawings.candidates if not view.level] == [
        "Section A-A"
    ]


def test_a_floor_drawn_turned_in_a_file_of_its_own_is_turned_back(tmp_path):
    upper = Cad().house()
    for entity in upper.space:
        entity.transform(Matrix44.z_rotate(math.pi / 2) @ Matrix44.translate(300, 7, 0))
    files = upper.save(tmp_path, "1.OG.dxf"), Cad(0.01, 5).house().save(tmp_path, "EG.dxf")
    building = beaconplan.read(files)
    assert names(building) == ["EG", "1.OG"]
    assert at(building.levels[1], 5, 6) == ("wall", "drywall")


def test_a_small_building_beside_the_plan_is_part_of_its_floor(tmp_path):
    cad = sheet("Ground floor")
    cad.outline("A-WALL", box(16, 0, 20, 4).difference(box(16.2, 0.2, 19.8, 3.8)))
    cad.text("Garage", (18, 2))
    building = cad.read(tmp_path)
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2 + 3.6**2, rel=0.005)
    assert len(building.levels) == 1
    assert codes(building) == {"levels_guessed"}


@pytest.mark.parametrize(
    ("layers", "z", "is_warned"),
    [
        (("EG_Wände", "1.OG_Wände"), 0, True),
        (("L1-WALL", "L2-WALL"), 0, True),
        (("A-WALL", "A-WALL"), 3.2, True),
        (("A-WALL-1", "A-WALL-2"), 0, False),
    ],
)
def test_floors_drawn_in_one_place_are_warned_of(tmp_path, layers, z, is_warned):
    cad = Cad().house(layers=(layers[0], "A-DOOR", "A-GLAZ"))
    cad.line(layers[1], *box(8, 0, 8.1, 8).exterior.coords).dxf.elevation = z
    assert ("levels_merged" in codes(cad.read(tmp_path))) == is_warned


def test_a_floor_outside_the_regions_of_older_settings_is_warned_of(tmp_path):
    building = sheet("Ground floor", "First floor").read(
        tmp_path, storey={"region": (-1, -1, 13, 9)}
    )
    assert "102 m² of 'First floor'" in next(
        w.text for w in building.warnings if w.code == "area_left_out"
    )


@pytest.mark.parametrize(
    "title", ["TYPICAL FLOOR PLAN", "Floor plan, levels 2-8", "2nd to 5th floor"]
)
def test_a_plan_of_several_floors_is_warned_of(tmp_path, title):
    assert codes(sheet(title).read(tmp_path)) == {"levels_guessed"}


def test_a_view_with_many_doors_is_not_left_out_in_silence(tmp_path):
    cad = sheet("Ground floor", "Section A-A")
    cad.door((25, 4), 0)
    assert codes(cad.read(tmp_path)) == {"area_left_out", "reading_doubtful"}


def test_a_missing_floor_is_warned_of(tmp_path):
    assert codes(sheet("Level 1", "Level 3").read(tmp_path)) == {"levels_guessed"}


def test_of_several_plans_of_one_floor_the_plain_one_is_taken(tmp_path):
    building = sheet("Level 1 ceiling plan", "Level 1 plan", "Level 1 power plan").read(tmp_path)
    assert names(building) == ["Level 1 plan"]


def test_stairs_tell_the_order_of_plans_without_titles(tmp_path):
    cad = sheet(None, None)
    cad.text("DN", (8, 2))
    cad.text("UP", (24, 3))
    building = cad.read(tmp_path)
    assert [origin.region[0] > 10 for origin in building.drawings.origins.values()] == [True, False]
    assert codes(building) == {"levels_guessed"}


def test_a_region_may_cut_a_plan_and_an_offset_places_it(tmp_path):
    storey = {"region": "-1,-1,5.2,9", "offset": (100, 0), "name": "West"}
    (level,) = Cad().house().read(tmp_path, storey=storey).levels
    assert level.floor_area_m2 == pytest.approx(4.8 * 7.7, rel=0.02)
    assert (level.name, at(level, 100, 4)) == ("West", ("wall", "solid"))


@pytest.mark.slow
def test_unclear_plans_are_shown_and_asked_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sheet(None, None).save(tmp_path)
    refused = invoke("plan plan.dxf -o out")
    assert refused.exit_code == 2
    assert "2: 102 m², --region 15.2,-0.3,29.5,10" in " ".join(refused.stderr.split())
    seen = json.loads(invoke("inspect plan.dxf -o seen --json").stdout)
    assert [view["number"] for view in seen["drawings"]["candidates"]] == [1, 2]
    assert (tmp_path / "seen" / "sheet-1.png").read_bytes().startswith(b"\x89PNG")
    settings = tmp_path / "seen" / "settings.toml"
    with pytest.raises(beaconplan.InputError, match="--region"):
        beaconplan.plan("plan.dxf", beaconplan.Settings.from_toml(settings))
    before, _, tables = settings.read_text().partition("remove the #.\n")
    tables, _, after = tables.partition("\n# The class of each layer")
    settings.write_text(f"{before}{tables.replace('# ', '')}\n#{after}")
    building = beaconplan.read("plan.dxf", beaconplan.Settings.from_toml(settings))
    assert (len(building.levels), building.drawings.question) == (2, "")


@pytest.mark.parametrize(
    ("words", "rank"),
    [
        ("GROUND FLOOR PLAN", 0), ("2ND FLOOR", 2), ("Level 03", 3), ("LEVEL -1 PLAN", -1),
        ("Grundriss 2. OG", 2), ("Erdgeschoss", 0), ("2. Untergeschoss", -2), ("Planta baja", 0),
        ("Plan du 3ème étage", 3), ("План 2 этажа", 2), ("3階平面図", 3), ("B1F", -1),
        ("EXISTING MEZZANINE FLOOR PLAN", 0.5), ("FIRST FLOOR PLAN 1:100", 1), ("FLOOR PLAN", None),
        ("Lower ground floor", -0.5), ("FLOOR PLAN - 1ST", 1),
    ],
)  # fmt: skip
def test_titles_of_plans(words, rank):
    title = title_of(words)
    assert (title.is_plan, title.rank) == (True, rank)


def test_the_label_of_a_lower_part_is_no_title():
    assert (title_of("LOWER LEVEL"), title_of("LOWER LEVEL PLAN").rank) == (None, -0.5)


@pytest.mark.parametrize(
    "words", ["SECTION A-A", "Roof plan", "SITE PLAN", "Schnitt B-B", "DOOR SCHEDULE"]
)
def test_titles_of_other_views(words):
    assert not title_of(words).is_plan
