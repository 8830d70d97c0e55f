import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from ifcopenshell.util.geolocation import auto_xyz2enh

from beaconplan import InputError
from beaconplan.model.georeference import Georeference
from tests.support.models import codes, house, warning

EARTH = pyproj.Geod(ellps="WGS84")
EAST, NORTH = 452_300.0, 5_736_900.0
CORNERS = np.array([(0.0, 0.0), (10.0, 0.0)])
# The south wall of the house, turned 30 degrees anticlockwise.
TURNED = [(EAST, NORTH), (EAST + 8.6603, NORTH + 5.0)]


def on_map(building, xy=CORNERS, crs="EPSG:25833"):
    to_map = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    return np.column_stack(to_map.transform(*building.georeference.to_lonlat(xy).T))


def azimuth_and_length(place, xy=CORNERS):
    azimuth, _, length = EARTH.inv(*place.to_lonlat(xy).ravel())
    return pytest.approx((azimuth % 360, length), abs=0.01)


def at_site(drawing, lat=(51, 46, 52, 500000), lon=(14, 18, 31), north=None):
    drawing.site.RefLatitude, drawing.site.RefLongitude = lat, lon
    drawing.context.TrueNorth = north and drawing.file.createIfcDirection(north)
    return drawing


@pytest.mark.parametrize("unit", ["m", "mm", "ft"])
def test_a_map_conversion_puts_two_corners_in_place_and_outranks_the_site(read, unit):
    drawing = at_site(house(unit=unit), lat=(10, 0, 1), north=(0.5, 0.866))
    drawing.georeference("EPSG:25833", EAST, NORTH, 30)
    building = read(drawing)
    assert np.allclose(on_map(building), TURNED, atol=1e-3, rtol=0)
    assert (building.georeference.source, codes(building)) == ("IfcMapConversion", set())


@pytest.mark.parametrize("scale", [None, 1.0, 0.001, 1000.0])
def test_eastings_in_project_units_and_any_reading_of_scale(read, scale):
    drawing = house(unit="mm")
    drawing.georeference("EPSG 25833 (UTM 33N)", EAST * 1000, NORTH * 1000, 30).Scale = scale
    assert np.allclose(on_map(read(drawing)), TURNED, atol=1e-3, rtol=0)


def test_an_offset_in_both_the_geometry_and_the_conversion_is_applied_once(read):
    drawing = house(origin=(EAST, NORTH, 0), rotation_deg=30)
    drawing.georeference("EPSG:25833", EAST, NORTH, 30)
    assert np.allclose(on_map(read(drawing), np.array(TURNED)), TURNED, atol=1e-3, rtol=0)


@pytest.mark.parametrize("owner", ["project", "site"])
def test_the_property_sets_of_ifc2x3(read, owner):
    drawing = at_site(house(schema="IFC2X3"), lat=(10, 0, 1))
    values = {"Eastings": EAST, "Northings": NORTH, "XAxisAbscissa": 0.866025, "XAxisOrdinate": 0.5}
    drawing.properties(getattr(drawing, owner), "ePSet_MapConversion", **values)
    drawing.properties(getattr(drawing, owner), "ePSet_ProjectedCRS", Name="EPSG:25833")
    building = read(drawing)
    assert np.allclose(on_map(building), TURNED, atol=1e-3, rtol=0)
    assert building.georeference.source == "ePSet_MapConversion"


@pytest.mark.parametrize(
    ("crs", "lonlat"),
    [("EPSG:2263", (-73.98, 40.75)), ("EPSG:3879", (24.94, 60.17)), ("EPSG:3857", (10.7, 60.0))],
    ids=["feet", "northing first", "web mercator"],
)
def test_awkward_systems_keep_the_place_and_the_true_size(read, crs, lonlat):
    unit_m = pyproj.CRS(crs).axis_info[0].unit_conversion_factor
    east, north = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(*lonlat)
    drawing = house()
    drawing.georeference(crs, east * unit_m, north * unit_m)
    corners = read(drawing).georeference.to_lonlat(CORNERS)
    assert corners[0] == pytest.approx(lonlat, abs=1e-7)
    assert EARTH.inv(*corners.ravel())[2] == pytest.approx(10, abs=0.02)


@pytest.mark.parametrize(
    ("north", "azimuth"), [(None, 90), ((0.5, 0.8660254), 60), ((2.0, 0.0, 1.0), 90)]
)
def test_the_site_with_true_north(read, north, azimuth):
    place = read(at_site(house(), north=north)).georeference
    assert place.to_lonlat(CORNERS)[0] == pytest.approx((14.3086111, 51.78125))
    assert (azimuth, 10) == azimuth_and_length(place)


@pytest.mark.parametrize("lat", [(-33, 30, 36), (-33, -30, -36)])
def test_the_first_sign_of_a_latitude_holds_for_all_its_parts(read, lat):
    place = read(at_site(house(), lat=lat, lon=(0, -7, 12))).georeference
    assert place.to_lonlat(CORNERS)[0] == pytest.approx((-0.12, -33.51))


@pytest.mark.parametrize(
    ("lat", "lon", "words"),
    [
        ((42, 21, 30, 344238), (-71, -3, -35, -194702), "Boston"),
        ((49, 9, 0), (8, 43, 0), "whole minutes"),
    ],
)
def test_a_template_site_is_used_with_a_warning(read, lat, lon, words):
    assert words in warning(read(at_site(house(), lat, lon)), "location_default").text


@pytest.mark.parametrize(
    ("crs", "east", "code"),
    [("EPSG:3857", 0, "location_default"), ("Local grid", 5, "crs_unknown")],
)
@pytest.mark.slow
def test_a_useless_conversion_gives_way_to_the_site(read, crs, east, code):
    drawing = at_site(house())
    drawing.georeference(crs, east, 0)
    building = read(drawing)
    assert (building.georeference.source, codes(building)) == ("IfcSite", {code})


def test_a_result_outside_its_systems_area_is_warned_of_and_crs_mends_it(read):
    drawing = house()
    drawing.georeference("EPSG:28992", EAST, NORTH, 30)
    assert "outside_crs_area" in codes(read(drawing))
    building = read(drawing, crs="EPSG:25833")
    assert np.allclose(on_map(building), TURNED, atol=1e-3, rtol=0)
    assert (building.georeference.source, codes(building)) == ("crs", set())


def test_crs_names_the_system_of_a_model_drawn_in_map_coordinates(read):
    drawing = at_site(house(origin=(EAST, NORTH, 0)))
    drawing.site.ObjectPlacement = None
    assert "--crs" in warning(read(drawing), "origin_far").message
    assert np.allclose(
        on_map(read(drawing, crs=25833), np.array(TURNED)), TURNED, atol=1e-3, rtol=0
    )
    with pytest.raises(InputError, match="not a projected system"):
        read(drawing, crs="EPSG:4326")


def test_anchor_overrides_everything(read):
    drawing = house()
    drawing.georeference("EPSG:25833", EAST, NORTH, 30)
    place = read(drawing, anchor="-70.5,-33.4,20").georeference
    assert place.to_lonlat(CORNERS)[0] == pytest.approx((-70.5, -33.4))
    assert azimuth_and_length(place) == (110, 10)


def test_no_location_lies_true_to_scale_at_zero(read):
    building = read(at_site(house(), (0, 0, 0), (0, 0, 0)))
    assert (building.georeference.source, building.georeference.centre_lonlat) == ("none", (0, 0))
    assert azimuth_and_length(building.georeference) == (90, 10)
    assert "--anchor" in warning(building, "no_location").message


@given(st.floats(-180, 180), st.floats(-85, 85), st.floats(0, 260))
def test_an_anchor_anywhere_keeps_lengths_and_bearings(lon, lat, bearing):
    place = Georeference.at("anchor", (lon, lat), pivot=(0, 0), bearing=bearing, centre=(5, 3))
    assert (bearing + 90, 10) == azimuth_and_length(place)
    assert np.ptp(place.to_lonlat(CORNERS)[:, 0]) < 0.01


@pytest.mark.parametrize("kind", ["world", "scaled", "rigid", "wkt"])
@pytest.mark.parametrize("unit", ["m", "mm"])
def test_each_coordinate_operation_is_applied_as_ifcopenshell_applies_it(read, kind, unit):
    drawing = house(schema="IFC4X3", unit=unit, origin=(3000, 4000, 0))
    new, per_m = drawing.file.create_entity, 1000.0 if unit == "mm" else 1.0
    conversion = drawing.georeference("EPSG:25833", EAST, NORTH, 30)
    values, crs = list(conversion), conversion.TargetCRS
    if kind == "world":
        origin = new("IfcCartesianPoint", (2500 * per_m, 4100 * per_m, 0.0))
        axes = (new("IfcDirection", xyz) for xyz in ((0.0, 0.0, 1.0), (0.8, 0.6, 0.0)))
        drawing.context.WorldCoordinateSystem = new("IfcAxis2Placement3D", origin, *axes)
    elif kind == "wkt":
        crs.Name = "WKT"
        new("IfcWellKnownText", pyproj.CRS("EPSG:25833").to_wkt(), crs)
    elif kind == "scaled":
        drawing.file.remove(conversion)
        new("IfcMapConversionScaled", *values, 0.9996, 0.9991, 1.0)
    else:
        drawing.file.remove(conversion)
        crs.MapUnit.Prefix = "MILLI" if unit == "mm" else None
        offsets = (new("IfcLengthMeasure", metres * per_m) for metres in (EAST, NORTH))
        new("IfcRigidOperation", *values[:2], *offsets, 0.0)
    corners = np.add(CORNERS, (3000, 4000))
    theirs = [auto_xyz2enh(drawing.file, *(xy * per_m), 0)[:2] for xy in corners]
    building = read(drawing)
    expected = np.array(theirs) / (per_m if kind == "rigid" else 1)
    assert on_map(building, corners) == pytest.approx(expected, abs=0.005)
    assert not codes(building)


def test_the_site_that_holds_the_building_gives_the_place(read):
    drawing = house()
    drawing.site.RefLatitude, drawing.site.RefLongitude = (10, 1, 7), (20, 2, 7)
    holder = drawing.add("IfcSite", "Plot", drawing.project)
    drawing.building.Decomposes[0].RelatingObject = holder
    holder.RefLatitude, holder.RefLongitude = (50, 6, 18), (8, 40, 48)
    assert read(drawing).georeference.centre_lonlat == pytest.approx((8.68, 50.105), abs=1e-4)


@pytest.mark.parametrize(
    ("origin", "remedy"),
    [((0, 0, 0), "--anchor"), ((601_000, 5_340_000, 0), "--crs, perhaps EPSG:25833")],
)
def test_a_city_preset_is_known_despite_its_rounding_noise(read, origin, remedy):
    drawing = house(origin=origin)
    drawing.site.RefLatitude, drawing.site.RefLongitude = (48, 12, 59, 760000), (16, 22, 0, 1373)
    assert remedy in warning(read(drawing), "location_default").message


@pytest.mark.parametrize("crs", ["EPSG:5513", "EPSG:2065"])
@pytest.mark.parametrize("drawn_there", [False, True])
@pytest.mark.parametrize("xy", [(1_043_000, 743_000), (743_000, 1_043_000), (-743_000, -1_043_000)])
def test_a_system_that_counts_south_and_west_does_not_mirror_the_plan(read, crs, drawn_there, xy):
    drawing = house(origin=(*xy, 0) if drawn_there else (0, 0, 0))
    drawing.georeference(crs, *((0, 0) if drawn_there else xy))
    building = read(drawing)
    place = building.georeference
    assert place.centre_lonlat == pytest.approx((14.42, 50.087), abs=0.005)
    turn = place.to_lonlat(np.add(place.centre, [(0, 0), (10, 0), (0, 10)]))
    assert shapely.LinearRing(turn).is_ccw
    assert "crs_axes_guessed" in codes(building)
