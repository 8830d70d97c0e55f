"""No floor vanishes or appears in silence."""

import json
from collections import Counter

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import box

import beaconplan
from samples.drafting import Drawing
from tests.support.commands import invoke
from tests.support.models import areas, codes, house, ring, warning
from tests.support.readback import properties

PLAN = box(-0.2, -0.2, 10.2, 6.2)


def left_out(building):
    found = Counter()
    for area in building.left_out:
        found[area.reason] += area.shape.area
    assert building.floor_area_m2 + found.total() == pytest.approx(building.found_m2, abs=0.01)
    return {reason: round(m2, 1) for reason, m2 in found.items() if m2 >= 0.05}


def with_annex(depth, roofed=True):
    drawing, outline = house(), box(0, 6.2, 10, 6.2 + depth)
    drawing.slab(drawing.storeys[0], outline)
    if roofed:
        drawing.slab(drawing.storeys[0], outline, top=3, kind="ROOF")
    return drawing


@pytest.mark.parametrize(
    ("depth", "roofed", "reason"),
    [(8, True, None), (2, True, "roofed, but outside the walls"), (8, False, "open to the sky")],
)
def test_an_open_garage_is_floor_but_a_porch_and_a_yard_are_named(read, depth, roofed, reason):
    building = read(with_annex(depth, roofed))
    assert areas(building) == {"Level 0": 60 if reason else 140}
    assert left_out(building) == {"under walls and columns": 6.6} | (
        {reason: 10 * depth} if reason else {}
    )
    assert (
        f"{10 * depth} m²"
        in warning(building, "area_left_out" if reason else "floor_outside_spaces").text
    )


@pytest.mark.parametrize(
    ("name", "outline"), [("Bay", box(0, 0, 2.5, 5)), ("Deck", box(0, 0, 24, 16))]
)
def test_a_car_park_without_walls_is_floor_from_edge_to_edge(read, name, outline):
    drawing = Drawing()
    storey = drawing.storey("P0", 0)
    drawing.slab(storey, box(0, 0, 24, 16))
    drawing.slab(storey, box(0, 0, 24, 16), top=3, kind="ROOF")
    drawing.space(storey, outline, name)
    assert areas(read(drawing)) == {"P0": 384}


@pytest.mark.parametrize(
    ("ifc_class", "length"), [("IfcSlab", 30), ("IfcSlab", 80), ("IfcRampFlight", 20)]
)
def test_a_sloping_deck_is_shared_between_its_storeys_at_its_own_heights(read, ifc_class, length):
    drawing = Drawing()
    whole, well = box(0, 0, length + 10, 12), box(5, 6, length + 5, 12)
    low, high = drawing.storey("P0", 0), drawing.storey("P1", 3)
    for storey in (low, high):
        drawing.slab(storey, whole - well)
    drawing.slab(high, whole, top=3, kind="ROOF")
    section = [(5, -0.2), (length + 5, 2.8), (length + 5, 3), (5, 0)]
    drawing.profile_along_y(drawing.add(ifc_class, "Deck", low), section, 6, 12)
    building = read(drawing)
    assert list(areas(building).values()) == pytest.approx(
        [(whole - well).area + 3 * length] * 2, abs=0.2
    )
    assert left_out(building) == {}
    for room in (room for level in building.levels for room in level.rooms):
        if well.contains(middle := room.shape.centroid) and room.shape.area < well.area:
            assert room.floor_m == pytest.approx(3 * (middle.x - 5) / length, abs=0.01)


@pytest.mark.parametrize("slab", [True, False])
def test_storeys_that_are_all_placed_at_zero_stand_where_their_walls_do(read, slab):
    drawing = Drawing()
    cellar, ground = drawing.storey("Cellar", 0), drawing.storey("Ground", 0)
    ring(drawing, cellar, heights=(-2.6, 0))
    drawing.wall(cellar, (0, 3), (10, 3), heights=(-2.6, 2.7))
    ring(drawing, ground)
    drawing.slab(ground, PLAN if slab else box(20, 0, 22, 2))
    building = read(drawing)
    assert [(x.name, x.elevation_m) for x in building.levels] == [("Cellar", -2.6), ("Ground", 0)]
    assert list(areas(building).values()) == [58, 58]


def test_a_roof_with_a_stair_head_and_a_screen_has_only_the_stair_head(read):
    drawing = house(spaces=False, roof=False)
    top = drawing.storey("Roof", 3)
    drawing.slab(top, PLAN)
    drawing.door(ring(drawing, top, 2, 2)[1], 1)
    drawing.slab(top, box(-0.2, -0.2, 2.2, 2.2), top=3)
    drawing.wall(top, (10, 0), (10, 6))
    drawing.wall(top, (5, 6), (10, 6))
    building = read(drawing)
    assert areas(building) == {"Level 0": 60, "Roof": 4}
    # The roof less stair head and screen, and the top of the stair head.
    open_m2 = sum(left_out(building)[why] for why in ("open to the sky", "too narrow to stand in"))
    assert open_m2 == pytest.approx(PLAN.area - 5.76 - 2.24 + 5.76, abs=0.1)


@pytest.mark.parametrize("balcony", [True, False])
def test_an_area_that_runs_out_through_the_facade_adds_no_floor(read, balcony):
    drawing = house()
    drawing.space(drawing.storeys[0], box(0, -3.2, 10, 6), "Area 7")
    if balcony:
        drawing.space(drawing.storeys[0], box(0, -3.2, 10, -0.2), "Balcony")
    building = read(drawing)
    assert (areas(building), left_out(building)["outdoors"]) == ({"Level 0": 60}, 30)


@pytest.mark.parametrize("walled", [True, False])
def test_a_wing_whose_roof_is_another_trades_is_floor_but_a_terrace_is_not(read, walled):
    drawing = house(spaces=False, roof=False)
    storey = drawing.storeys[0]
    drawing.slab(storey, PLAN, top=3)
    drawing.slab(storey, box(0, 6.2, 10, 10))
    for x in (-0.1, 10.1) if walled else ():
        drawing.window(drawing.wall(storey, (x, 6.3), (x, 9.9)), 2)
    building = read(drawing)
    assert areas(building) == {"Level 0": 98 if walled else 60}
    assert ("ceiling_unknown" in codes(building)) == walled


def tall_hall(**space):
    drawing = house(roof=False, **space)
    ring(drawing, drawing.storeys[0], heights=(2.7, 6))
    drawing.slab(drawing.storeys[0], PLAN, top=6.3, kind="ROOF")
    return drawing


@pytest.mark.parametrize(
    ("name", "material", "thickness", "levels"),
    [
        ("Abhangdecke", "X", 0.15, 1),
        ("S", "Gypsum", 0.15, 1),
        ("S", "X", 0.1, 1),
        ("Decke", "Beton", 0.2, 2),
    ],
)
def test_a_ceiling_that_is_exported_as_a_slab_is_no_level(read, name, material, thickness, levels):
    drawing = tall_hall()
    slab = drawing.slab(drawing.storeys[0], box(0, 0, 10, 6), thickness, top=2.7 + thickness)
    drawing.made_of(slab, material).Name = name
    building = read(drawing)
    assert list(areas(building).values()) == [60] * levels
    assert building.levels[0].rooms[0].ceiling_at(5, 3) == pytest.approx(2.7)
    assert left_out(building).get("a suspended ceiling") == (60 if levels == 1 else None)


@pytest.mark.parametrize("spaces", [True, False])
def test_raked_seating_is_one_level_whose_ceiling_is_the_roof(read, spaces):
    drawing = tall_hall(spaces=spaces)
    for row in range(1, 6):
        drawing.slab(drawing.storeys[0], box(1.8 * row - 0.8, 0, 1.8 * row + 1, 6), top=0.5 * row)
    building = read(drawing)
    assert areas(building) == {"Level 0": 60}
    assert building.levels[0].rooms[0].ceiling_at(9.5, 3) == pytest.approx(6)
    assert "area_left_out" not in codes(building)


def test_paving_that_runs_under_an_overhang_is_no_level(read):
    drawing = house()
    drawing.slab(drawing.storeys[0], box(10.2, -20, 50, 20), top=-0.8)
    drawing.slab(drawing.storeys[0], box(10.2, 0, 18.2, 6), top=3, kind="ROOF")
    building = read(drawing)
    assert areas(building) == {"Level 0": 60}
    assert left_out(building)["roofed, but outside the walls"] == 48


def test_a_lift_with_a_remark_is_a_shaft_and_an_outline_is_a_room(read):
    drawing = house(spaces=False, unit="mm")
    storey, file = drawing.storeys[0], drawing.file
    drawing.space(storey, box(8, 4, 10, 6), "Lift (by others)")
    points = [file.createIfcCartesianPoint(xy) for xy in box(0, 0, 8000, 6000).exterior.coords]
    curves = file.createIfcGeometricCurveSet([file.createIfcPolyline(points[:-1] + points[:1])])
    outline = file.createIfcShapeRepresentation(drawing.context, "FootPrint", "Curve2D", [curves])
    office = drawing.add("IfcSpace", "Office", storey)
    office.Representation = file.createIfcProductDefinitionShape(None, None, [outline])
    building = read(drawing)
    rooms = {room.name: round(room.shape.area) for room in building.levels[0].rooms}
    assert (rooms, left_out(building)["shaft"]) == ({"Office": 48, "": 8}, 4)


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_every_point_of_slab_and_space_is_planned_or_named_once(tmp_path_factory, seed):
    rng, drawing = np.random.default_rng(seed), house(2, spaces=bool(seed % 2))
    drawn = {0: [PLAN], 1: [PLAN]}
    for _ in range(8):
        number, (x, y), (width, depth) = (
            rng.integers(2),
            rng.uniform(-9, 12, 2),
            rng.uniform(1, 9, 2),
        )
        outline, storey = box(x, y, x + width, y + depth), drawing.storeys[number]
        drawn[number].append(outline)
        if rng.integers(2):
            drawing.slab(storey, outline, top=rng.uniform(-0.2, 0.2))
        else:
            drawing.space(
                storey, outline, str(rng.choice(["Office", "Terrace", "Lift", "Void", "GFA"]))
            )
    building = beaconplan.read(drawing.save(tmp_path_factory.mktemp("model") / "model.ifc"))
    x, y = rng.uniform(-9, 21, (2, 3000))
    for index, level in enumerate(building.levels):
        parts = [r.shape for r in level.rooms] + [
            a.shape for a in building.left_out if a.level == index
        ]
        times = np.sum([shapely.contains_xy(part, x, y) for part in parts], axis=0)
        assert (times != shapely.contains_xy(shapely.union_all(drawn[index]), x, y)).sum() <= 1
    expected_m2 = sum(shapely.union_all(shapes).area for shapes in drawn.values())
    assert building.found_m2 == pytest.approx(expected_m2, abs=0.05)
    left_out(building)


@pytest.mark.slow
def test_inspect_shows_the_account_in_its_table_summary_layer_and_picture(tmp_path, monkeypatch):
    from matplotlib.image import imread

    monkeypatch.chdir(tmp_path)
    with_annex(2).save(tmp_path / "porch.ifc")
    assert "roofed, but outside the walls" in invoke("inspect porch.ifc -o out").stdout
    account = json.loads((tmp_path / "out/summary.json").read_bytes())["floor_account"]
    assert [account[key] for key in ("found_m2", "planned_m2", "left_out_m2")] == [86.56, 60, 26.56]
    assert [p["reason"] for p in properties(tmp_path / "out", "left_out")] == [
        "roofed, but outside the walls"
    ]
    red, green, blue, _ = imread(next(tmp_path.glob("out/*.png"))).transpose(2, 0, 1)
    assert ((red > green + 0.1) & (blue > green + 0.1)).mean() > 0.01
    assert beaconplan.read("out/plan.gpkg").floor_area_m2 == pytest.approx(60, abs=0.1)
