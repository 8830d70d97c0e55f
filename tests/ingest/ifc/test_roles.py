"""What blocks a signal, whatever class it was exported as and wherever the floor lies."""

from collections import Counter

import pytest
import shapely
from shapely import box

from beaconplan import Settings
from beaconplan.ingest.common.materials import Classifier, Description, MaterialLayer
from tests.support.models import areas, codes, house, warning


def lengths(building):
    """The length of each class, but for the house's own window and door."""
    found = Counter()
    for obstacle in building.levels[0].obstacles:
        if obstacle.shape.bounds[3] > 0.01:
            found[obstacle.material] += obstacle.length_m
    return {name: round(metres, 1) for name, metres in found.items() if name != "concrete"}


@pytest.mark.parametrize(
    ("material", "layers"),
    [
        (
            "drywall",
            "Glasroc X|DensGlass Gold|Стекломагниевый лист"
            "|Gesso cartonado|Sádrokarton|ALÇIPAN|석고보드",
        ),
        (
            "masonry",
            "Vitrified tile+Brick|Glasgewebe+Ziegel|Glass fabric+Block|Glass xyz+Brick"
            "|Alvenaria|Zdivo|Tuğla|벽돌",
        ),
        (
            "concrete",
            "Lasitettu laatta+Betoni|Glasschaumschotter+Beton|"
            "Żelbet szybu|Betão|Železobeton|BETONARME|철근콘크리트",
        ),
        ("glass", "Vidro laminado|Čiré sklo|Temperli cam|강화유리|Szyba zespolona"),
        ("wood", "Madeira|Dřevo|AHŞAP|합판"),
        ("metal", "Aço|Ocel|ÇELİK|알루미늄"),
    ],
)
def test_names_in_more_languages_and_names_that_only_sound_like_glass(material, layers):
    for names in layers.split("|"):
        *skin, core = names.split("+")
        stack = [MaterialLayer(name, 0.001 if "xyz" in name else 0.008) for name in skin] + [
            MaterialLayer(core, 0.1)
        ]
        verdict = Classifier(Settings()).classify(Description("wall", layers=tuple(stack)))
        assert (names, verdict.material, verdict.guessed) == (names, material, False)


@pytest.mark.parametrize(
    ("ifc_class", "name", "outline", "heights", "glass_m"),
    [
        ("IfcRailing", "R", box(5, 0, 5.02, 6), (0, 2.7), 6),
        ("IfcFurniture", "F", box(5, 0, 5.1, 4), (0, 2.1), 4),
        ("IfcBuildingElementProxy", "P", box(5, 1, 5.02, 4), (0, 2.7), 3),
        ("IfcBuildingElementProxy", "Fenster", box(5, 1, 5.04, 3), (1, 1.8), 2),
        ("IfcRailing", "R", box(5, 0, 5.02, 6), (0.2, 1.3), 0),
        ("IfcFurniture", "F", box(5, 1, 5.6, 2), (0, 2), 0),
    ],
)
def test_full_height_glass_blocks_but_a_balustrade_and_a_showcase_do_not(
    read, ifc_class, name, outline, heights, glass_m
):
    drawing = house()
    drawing.made_of(
        drawing.prism(drawing.add(ifc_class, name, drawing.storeys[0]), outline, *heights), "Glass"
    )
    assert lengths(read(drawing)) == ({"glass": glass_m} if glass_m else {})


def test_the_glass_balustrade_of_a_stair_blocks_nothing(read):
    drawing = house()
    rail = drawing.made_of(drawing.add("IfcRailing", "R", drawing.storeys[0]), "Glass")
    drawing.profile_along_y(rail, [(2, 0), (7, 2.7), (7, 3.8), (2, 1.1)], 3, 3.02)
    assert lengths(read(drawing)) == {}


@pytest.mark.parametrize(
    ("pset", "values", "is_gone"),
    [
        ("Pset_WallCommon", {"Status": ["DEMOLISH"]}, True),
        ("AC_Pset_RenovationAndPhasing", {"Renovation Status": "To Be Demolished"}, True),
        ("Phasing", {"Phase Demolished": "Phase 2"}, True),
        ("Phasing", {"Phase Demolished": "None"}, False),
        ("Pset_WallCommon", {"Status": ["EXISTING"]}, False),
    ],
)
def test_a_demolished_wall_and_its_door_block_nothing(read, pset, values, is_gone):
    drawing = house()
    wall = drawing.wall(drawing.storeys[0], (5, 0.05), (5, 5.95), "Old", [("Brick", 0.1)])
    drawing.door(wall, 3, 1.0)
    drawing.properties(wall.element, pset, **values)
    building = read(drawing)
    assert lengths(building) == ({} if is_gone else {"masonry": 5, "wood": 1})
    assert not is_gone or len(warning(building, "demolished_ignored").source_ids) == 2


def test_a_column_on_a_grid_stands_where_its_offset_axes_cross(read):
    drawing = house(unit="mm", origin=(100, 50, 0), rotation_deg=90)
    storey, new = drawing.storeys[0], drawing.file.create_entity

    def axis(*ends):
        points = [new("IfcCartesianPoint", (1000.0 * x, 1000.0 * y)) for x, y in ends]
        return new("IfcGridAxis", None, new("IfcPolyline", points), True)

    up, across = axis((4, 0), (4, 1)), axis((0, 2), (10, 2))
    new("IfcGrid", "grid", ObjectPlacement=storey.ObjectPlacement, UAxes=[up], VAxes=[across])
    column = drawing.prism(drawing.add("IfcColumn", "C", storey), box(-0.2, -0.2, 0.2, 0.2), 0, 2.7)
    crossing = new("IfcVirtualGridIntersection", [up, across], [1000.0, 500.0])
    column.ObjectPlacement = new("IfcGridPlacement", PlacementLocation=crossing)
    building = read(drawing)
    (found,) = (o for o in building.levels[0].obstacles if o.kind == "column")
    # To the left of each axis, so at (3, 2.5) of the turned grid.
    assert found.shape.centroid.distance(shapely.Point(97.5, 53)) < 0.001
    assert "geometry_failed" not in codes(building)


def test_a_raised_part_of_a_level_is_cut_above_its_own_floor(read):
    drawing = house(spaces=False)
    storey = drawing.storeys[0]
    drawing.space(storey, box(0, 0, 6, 6), "Low")
    drawing.prism(drawing.add("IfcSpace", "High", storey), box(6, 0, 10, 6), 0.8, 2.7)
    drawing.window(drawing.wall(storey, (8, 0.1), (8, 5.9), heights=(0.8, 2.7)), 3, 4, (1.7, 2.5))
    drawing.window(drawing.wall(storey, (3, 0.1), (3, 5.9)), 3, 2, (1.7, 2.5))
    building = read(drawing)
    assert (lengths(building), areas(building)) == ({"glass": 4}, {"Level 0": 57.6})
