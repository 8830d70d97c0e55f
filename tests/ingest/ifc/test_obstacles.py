import re
from itertools import pairwise

import ifcopenshell.api.context
import ifcopenshell.api.type
import pytest
import shapely
from shapely import box

import beaconplan
from beaconplan.model.building import guessed_share
from tests.support.models import areas, codes, house, warning


def obstacle(building, element, level=0):
    (found,) = (o for o in building.levels[level].obstacles if o.source_id == element.GlobalId)
    return found


def same(shape, expected, within=1e-3):
    return shapely.hausdorff_distance(shape, expected) < within and shape.area == pytest.approx(
        expected.area, abs=within * expected.length
    )


@pytest.mark.parametrize("geometry", ["fast", "exact"])
@pytest.mark.parametrize(("schema", "unit"), [("IFC2X3", "ft"), ("IFC4", "mm"), ("IFC4X3", "m")])
def test_a_wall_is_cut_with_its_door_and_window_closed(read, schema, unit, geometry):
    drawing = house(2, schema=schema, unit=unit)
    building = read(drawing, geometry=geometry)
    assert areas(building) == {"Level 0": 60, "Level 1": 60}
    assert building.levels[1].elevation_m == pytest.approx(3)
    assert building.levels[1].slab_thickness_m == pytest.approx(0.25)
    by_kind = {o.kind: o for o in building.levels[0].obstacles}
    assert same(by_kind["door"].shape, box(1.5, -0.2, 2.5, 0))
    assert same(by_kind["window"].shape, box(5, -0.2, 7, 0))
    south = obstacle(building, drawing.walls[0][0].element)
    assert south.shape.area == pytest.approx(0.2 * (10.4 - 3), abs=1e-3)
    assert [o.material for o in (south, by_kind["door"], by_kind["window"])] == [
        "concrete",
        "wood",
        "glass",
    ]


def test_a_flush_opening_leaves_no_film_of_wall(read):
    drawing = house(rotation_deg=17.3)
    wall = drawing.wall(drawing.storeys[0], (4, 0), (4, 6)).element
    drawing.opening(wall, box(3.9, 2, 4.1, 4), 0, 2.1)
    assert len(obstacle(read(drawing), wall).shape.geoms) == 2


def test_a_wall_counts_on_every_level_that_it_passes(read):
    drawing = house(2)
    tall = drawing.wall(drawing.storeys[0], (4, 1), (4, 5), heights=(0, 5.7))
    assert same(obstacle(read(drawing), tall.element, 1).shape, box(3.9, 0.9, 4.1, 5.1))


def test_a_wall_in_parts_is_one_obstacle_with_its_opening(read):
    drawing = house()
    wall = drawing.add("IfcWall", "Composite", drawing.storeys[0])
    for x, material in ((4.0, "Glass wool"), (4.1, "Brick")):
        part = drawing.add("IfcBuildingElementPart", "Layer", wall)
        drawing.made_of(drawing.prism(part, box(x, 0, x + 0.1, 6), 0, 2.7), material)
    drawing.opening(wall, box(3.9, 5, 4.3, 6.1), 0, 2)
    found = obstacle(read(drawing), wall)
    assert same(found.shape, box(4, 0, 4.2, 5))
    assert found.material == "masonry"


def test_a_curtain_wall_in_parts_is_all_there(read):
    drawing = house()
    curtain = drawing.add("IfcCurtainWall", "Screen", drawing.storeys[0])
    pane = drawing.prism(drawing.add("IfcPlate", "Panel", curtain), box(4, 0, 4.012, 2), 0, 2.7)
    post = drawing.prism(drawing.add("IfcMember", "Post", curtain), box(4, 2, 4.1, 2.05), 0, 2.7)
    rail = drawing.prism(
        drawing.add("IfcMember", "Rail", curtain), box(4, 2.05, 4.1, 6), 1.15, 1.25
    )
    for member in (post, rail):
        drawing.made_of(member, "Timber")
    building = read(drawing)
    assert [obstacle(building, e).material for e in (pane, post, rail)] == [
        "glass",
        "wood",
        "glass",
    ]


def test_mapped_items_stand_where_each_is_placed(read):
    drawing = house(2, unit="mm", rotation_deg=90)
    column_type = drawing.file.createIfcColumnType(ifcopenshell.guid.new(), Name="Column")
    drawing.prism(column_type, box(1, 2, 1.3, 2.6), 0, 2.7)
    columns = [drawing.add("IfcColumn", "Column", storey) for storey in drawing.storeys]
    ifcopenshell.api.type.assign_type(drawing.file, columns, column_type)
    placement = columns[1].ObjectPlacement.RelativePlacement
    placement.Location = drawing.file.createIfcCartesianPoint((5000.0, 0.0, 0.0))
    placement.RefDirection = drawing.file.createIfcDirection((0.0, 1.0, 0.0))
    building = read(drawing)
    assert same(obstacle(building, columns[0]).shape, box(-2.6, 1, -2, 1.3))
    assert same(obstacle(building, columns[1], 1).shape, box(-1.3, 2.4, -1, 3))


def upright(*points):
    return [[(*a, 0), (*b, 0), (*b, 2.7), (*a, 2.7)] for a, b in pairwise(points)]


@pytest.mark.parametrize(
    ("faces", "expected"),
    [
        (upright((4, 1), (4, 5)), box(3.99, 0.99, 4.01, 5.01)),
        (upright((4, 1), (4, 5), (4.3, 5), (4.3, 1)), box(4, 1, 4.3, 5)),
        (
            upright((4, 1), (4, 5), (4.3, 5)) + upright((4, 1), (4.3, 1), (4.3, 5)),
            box(4, 1, 4.3, 5),
        ),
    ],
    ids=["one face", "no end", "mixed winding"],
)
def test_an_open_mesh_still_blocks(read, faces, expected):
    drawing = house()
    wall = drawing.faces(drawing.add("IfcWall", "Shell", drawing.storeys[0]), faces)
    assert same(obstacle(read(drawing), wall).shape, expected, within=0.016)


def test_a_clipped_wall_ends_where_the_clipping_meets_the_cut(read):
    drawing = house()
    wall = drawing.wall(drawing.storeys[0], (0.1, 3), (9.9, 3))
    file, body = drawing.file, wall.element.Representation.Representations[0]
    normal, point = (
        file.createIfcDirection((1.0, 0.0, 1.0)),
        file.createIfcCartesianPoint((5.0, 0.0, 0.0)),
    )
    plane = file.createIfcPlane(
        file.createIfcAxis2Placement3D(point, normal, file.createIfcDirection((0.0, 1.0, 0.0)))
    )
    half = file.createIfcHalfSpaceSolid(plane, False)
    body.Items = [file.createIfcBooleanClippingResult("DIFFERENCE", body.Items[0], half)]
    assert same(obstacle(read(drawing), wall.element).shape, box(0, 2.9, 3.8, 3.1), within=0.003)


def test_a_door_drawn_open_is_shut(read):
    drawing = house()
    door = drawing.add("IfcDoor", "Door", drawing.storeys[0])
    jambs_and_leaf = box(4, 2.95, 4.05, 3.9), box(4.95, 2.95, 5, 3.05)
    solids = [
        drawing.prism(door, s, 0, 2.1).Representation.Representations[-1].Items[0]
        for s in jambs_and_leaf
    ]
    door.Representation.Representations = door.Representation.Representations[:1]
    door.Representation.Representations[0].Items = solids
    assert same(obstacle(read(drawing), door).shape, box(4, 2.96, 5, 3.04), within=0.02)


def test_a_plan_view_body_is_not_taken_for_the_wall(read):
    drawing = house()
    wall = drawing.add("IfcWall", "Wall", drawing.storeys[0])
    model_view = drawing.body
    drawing.body = ifcopenshell.api.context.add_context(
        drawing.file, "Plan", "Body", "PLAN_VIEW", parent=drawing.context
    )
    drawing.prism(wall, box(1, 1, 2, 2), 0, 2.7)
    drawing.body = model_view
    drawing.prism(wall, box(4, 1, 4.2, 5), 0, 2.7)
    assert same(obstacle(read(drawing), wall).shape, box(4, 1, 4.2, 5))


def test_what_is_not_in_the_result_is_named_and_the_rest_is_read(read):
    drawing = house()
    storey = drawing.storeys[0]
    broken = drawing.wall(storey, (2, 1), (2, 5)).element
    broken.Representation.Representations[0].Items[0].Depth = 0.0
    bodiless = drawing.add("IfcWall", "Wall", storey)
    low = drawing.wall(storey, (3, 1), (3, 5), heights=(0, 0.9)).element
    desk, screen = (
        drawing.prism(
            drawing.add("IfcBuildingElementProxy", name, storey), box(x, 1, x + 0.1, 5), 0, 2
        )
        for x, name in ((5, "Wall cabinet"), (6, "Glass partition"))
    )
    later = drawing.wall(storey, (8, 1), (8, 5)).element
    building = read(drawing)
    assert set(warning(building, "geometry_failed").source_ids) == {
        broken.GlobalId,
        bodiless.GlobalId,
    }
    assert low.GlobalId in warning(building, "obstacle_not_cut").message
    assert warning(building, "proxies_ignored").source_ids == (desk.GlobalId,)
    assert [obstacle(building, e).material for e in (screen, later)] == ["glass", "concrete"]


def test_the_guessed_share_is_by_length_and_an_override_clears_it(read):
    drawing = house()
    drawing.wall(drawing.storeys[0], (4, 0.1), (4, 5.9), "Mystery", [("XY", 0.2)])
    building = read(drawing)
    assert guessed_share(building.levels) == pytest.approx(
        6 / (6 + 2 * 10.4 - 3 + 2 * 6.4), abs=1e-4
    )
    assert warning(building, "material_guessed").text.startswith("16.4%")
    building = read(drawing, overrides={"type": {"Mystery": "wood", "Mistery": "wood"}})
    assert "material_guessed" not in codes(building)
    assert "type 'Mistery'" in warning(building, "override_unused").text


@pytest.mark.parametrize("listed", [False, True], ids=["one set", "a list of sets"])
def test_load_bearing_decides_a_thin_unknown_wall(tmp_path, listed):
    drawing = house()
    walls = [
        drawing.wall(drawing.storeys[0], (x, 1), (x, 5), "W", [("XY", 0.1)]).element for x in (3, 6)
    ]
    for wall, bearing in zip(walls, (True, False), strict=True):
        drawing.properties(wall, "Pset_WallCommon", LoadBearing=bearing)
    path = drawing.save(tmp_path / "house.ifc")
    if listed:
        link = r"(IFCRELDEFINESBYPROPERTIES\(.*\),)(#\d+)\);"
        path.write_text(re.sub(link, r"\1IFCPROPERTYSETDEFINITIONSET((\2)));", path.read_text()))
    building = beaconplan.read(path)
    assert [obstacle(building, wall).material for wall in walls] == ["solid", "drywall"]


@pytest.mark.parametrize(
    ("ifc_class", "name"),
    [
        ("IfcFurnishingElement", "Partition"),
        ("IfcElementAssembly", "Innenwände"),
        ("IfcBuildingElementProxy", "Lightweight wall"),
        ("IfcCovering", "Lining"),
        ("IfcSlab", "On edge"),
    ],
)
def test_a_wall_of_another_class_blocks_too(read, ifc_class, name):
    drawing = house()
    element = drawing.prism(
        drawing.add(ifc_class, name, drawing.storeys[0]), box(4, 1, 4.1, 5), 0, 2.7
    )
    drawing.made_of(element, "Lead")
    assert obstacle(read(drawing), element).material == "metal"
