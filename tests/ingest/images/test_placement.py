import numpy as np
import pyproj
import pytest
import rasterio.warp
from rasterio import Affine
from rasterio.control import GroundControlPoint

import beaconplan
from beaconplan import InputError, Settings
from tests.support.images import FLOOR_M2, PIXEL_M, miss_m, on_ground, painted, save, transform_in
from tests.support.models import codes, warning

pytestmark = pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
UTM = "EPSG:32635"
CORNERS = [(0, 0), (400, 0), (400, 250), (0, 250)]


def assert_right(building, **where):
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.02)
    assert miss_m(building, **where) < 0.05


def world_file(transform):
    x, y = transform * (0.5, 0.5)
    return "\n".join(map(str, (transform.a, transform.d, transform.b, transform.e, x, y))) + "\n"


@pytest.mark.parametrize(
    ("crs", "lonlat"),
    [
        (UTM, (24.94, 60.17)),
        ("EPSG:2263", (-73.98, 40.75)),  # Feet.
        ("EPSG:3857", (24.94, 60.17)),
        ("EPSG:4326", (24.94, 60.17)),
        ("EPSG:3879", (24.94, 60.17)),  # Northing first.
        ("EPSG:5513", (14.42, 50.09)),  # South and west.
        ("EPSG:4326", (166.67, -77.85)),
    ],
)
@pytest.mark.slow
def test_a_plan_warped_to_any_crs_has_the_same_area_and_place(tmp_path, crs, lonlat):
    local = f"+proj=aeqd +lon_0={lonlat[0]} +lat_0={lonlat[1]} +datum=WGS84"
    corners = np.array([on_ground(c * PIXEL_M, -r * PIXEL_M, crs, lonlat) for c, r in CORNERS])
    (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
    side = np.sqrt((east - west) * (north - south) / 400_000)
    onto = Affine(side, 0, west, 0, -side, north)
    warped = np.zeros((3, int((north - south) / side), int((east - west) / side)), np.uint8)
    # Each pixel is looked up by pyproj, so that GDAL's choice of datum shift plays no part.
    rows, columns = np.indices(warped.shape[1:]) + 0.5
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(
        *onto * (columns, rows)
    )
    x, y = pyproj.Transformer.from_crs(4326, local, always_xy=True).transform(lon, lat)
    image = painted()[
        (-y / PIXEL_M).astype(int).clip(0, 249), (x / PIXEL_M).astype(int).clip(0, 399)
    ]
    building = beaconplan.read(save(tmp_path / "a.tif", image, onto, crs))
    assert_right(building, lonlat=lonlat)
    assert (building.georeference.source, codes(building)) == ("GeoTIFF", set())


@pytest.mark.parametrize("way", ["south-up", "turned", "transposed"])
def test_any_order_of_pixels_gives_the_same_building(tmp_path, way):
    image, change = {
        "south-up": (painted()[::-1], Affine(1, 0, 0, 0, -1, 250)),
        "turned": (np.rot90(painted()), Affine(0, -1, 400, 1, 0, 0)),
        "transposed": (painted().swapaxes(0, 1), Affine(0, 1, 0, 1, 0, 0)),
    }[way]
    building = beaconplan.read(save(tmp_path / "a.tif", image, transform_in(UTM) * change, UTM))
    assert_right(building)
    (glass,) = (o.shape for o in building.levels[0].obstacles if o.material == "glass")
    found = building.georeference.to_lonlat(np.array(glass.centroid.coords))[0]
    assert found == pytest.approx(on_ground(6.92, -4.04, 4326), abs=1e-6)


def test_a_collar_of_no_data_is_not_wall_although_the_walls_have_its_value(tmp_path):
    turned = transform_in(UTM) * Affine.rotation(25)
    grey, onto = rasterio.warp.reproject(
        painted((0, 0, 0), 255), src_transform=turned, src_crs=UTM, dst_crs="EPSG:3857"
    )
    building = beaconplan.read(save(tmp_path / "a.tif", grey[0], onto, "EPSG:3857", nodata=0))
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.02)


@pytest.mark.parametrize(
    ("name", "world"), [("a.png", "a.pgw"), ("a.jpg", "A.JGW"), ("a.tif", "a.wld")]
)
@pytest.mark.parametrize("crs_from", ["prj", "aux", "option"])
def test_a_world_file_with_its_crs(tmp_path, name, world, crs_from):
    image = save(tmp_path / name, painted())
    text = world_file(transform_in(UTM)).replace(".", ",").replace("\n", "\r\n")
    (tmp_path / world).write_text(text, encoding="utf-8-sig")
    if crs_from == "prj":
        (tmp_path / "a.prj").write_text(pyproj.CRS(UTM).to_wkt("WKT1_ESRI"), encoding="utf-16")
    if crs_from == "aux":
        (tmp_path / f"{name}.aux.xml").write_text(f"<PAMDataset><SRS>{UTM}</SRS></PAMDataset>")
    building = beaconplan.read(image, Settings(crs=UTM if crs_from == "option" else None))
    assert_right(building)
    assert building.georeference.crs == UTM
    assert tmp_path / world in [each.path for each in building.inputs]


def test_a_world_file_written_northing_first_is_recognised(tmp_path):
    swapped = Affine(0, 1, 0, 1, 0, 0) * transform_in("EPSG:3879")
    (tmp_path / "a.pgw").write_text(world_file(swapped))
    assert_right(beaconplan.read(save(tmp_path / "a.png", painted()), Settings(crs=3879)))


def test_embedded_control_points(tmp_path):
    points = [GroundControlPoint(r, c, *transform_in(4326) * (c, r)) for c, r in CORNERS]
    assert_right(beaconplan.read(save(tmp_path / "a.tif", painted(), crs="EPSG:4326", gcps=points)))


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize("crs", [UTM, "EPSG:4326"])
def test_the_points_file_of_qgis(tmp_path, crs, count):
    lines = [f"#CRS: {pyproj.CRS(crs).to_wkt()}", "mapX,mapY,sourceX,sourceY,enable,dX,dY,residual"]
    lines += [
        "{},{},{},{},1,0,0,0".format(*transform_in(crs) * (c, r), c, -r) for c, r in CORNERS[:count]
    ]
    (tmp_path / "a.png.points").write_text("\n".join([*lines, "1,2,30,-40,0,0,0,0"]))
    building = beaconplan.read(save(tmp_path / "a.png", painted()))
    assert_right(building)
    assert not codes(building)


def test_a_misplaced_control_point_is_warned_of(tmp_path):
    rows = [(*transform_in(UTM) * (c, r), c + 90 * (c + r == 0), -r) for c, r in CORNERS]
    (tmp_path / "a.points").write_text("\n".join(",".join(map(str, row)) for row in rows))
    building = beaconplan.read(save(tmp_path / "a.png", painted()), Settings(crs=UTM))
    assert "disagree by up to" in warning(building, "control_points_disagree").text


def test_a_bare_image_takes_a_scale_and_an_anchor_at_its_lower_left(tmp_path):
    image = save(tmp_path / "a.png", painted())
    assert codes(beaconplan.read(image, Settings(scale=PIXEL_M))) == {"no_location"}
    building = beaconplan.read(image, Settings(scale=PIXEL_M, anchor=(24.94, 60.17, 90)))
    assert_right(building, east_m=5.0, north_m=-7.0)


@pytest.mark.parametrize("name", ["a.png", "a.pgm", "a.tif"])
def test_no_scale_is_never_guessed(tmp_path, name):
    with pytest.raises(InputError, match=r"has no scale.*--scale"):
        beaconplan.read(save(tmp_path / name, painted()[..., 0]))


@pytest.mark.parametrize(
    ("world", "message"),
    [("0.04 0 0 -0.04 500 500", "no CRS.*--crs.*--scale"), ("0.04 0 0", "six numbers")],
)
def test_a_world_file_that_leaves_the_size_open_is_refused(tmp_path, world, message):
    (tmp_path / "a.pgw").write_text(world)
    with pytest.raises(InputError, match=message):
        beaconplan.read(save(tmp_path / "a.png", painted()))


@pytest.mark.parametrize("scale", [0.012, 4.0])
def test_a_size_that_no_building_has_is_warned_of(tmp_path, scale):
    building = beaconplan.read(save(tmp_path / "a.png", painted()), Settings(scale=scale))
    assert "--scale" in warning(building, "size_unlikely").message


@pytest.mark.slow
def test_levels_may_differ_in_extent_resolution_and_crs(tmp_path):
    upper = painted().repeat(2, 0).repeat(2, 1)[20:, 30:]
    onto = transform_in(4326, pixel_m=PIXEL_M / 2) * Affine.translation(30, 20)
    paths = [
        save(tmp_path / "ground.tif", painted(), transform_in(UTM), UTM),
        save(tmp_path / "first.tif", upper, onto, "EPSG:4326"),
    ]
    low, high = beaconplan.read(paths).levels
    assert (low.name, high.name, high.elevation_m, high.slab_thickness_m) == (
        "ground",
        "first",
        3,
        0.3,
    )
    assert (
        max(a.shape.hausdorff_distance(b.shape) for a, b in zip(low.rooms, high.rooms, strict=True))
        < 0.06
    )

    tables = [
        {"name": "EG", "elevation": -1},
        {"name": "OG", "elevation": 3, "slab-thickness": 0.5},
    ]
    low, high = beaconplan.read(paths, Settings(storey=tables)).levels
    assert (low.name, low.rooms[0].ceiling_m, high.slab_thickness_m) == ("EG", 2.5, 0.5)
    assert [x.name for x in beaconplan.read(paths, Settings(levels="first")).levels] == ["first"]
    with pytest.raises(InputError, match="lowest first"):
        beaconplan.read(paths, Settings(storey=tables[::-1]))
    with pytest.raises(InputError, match=r"1 ..storey.. tables, but the input has 2"):
        beaconplan.read(paths, Settings(storey=tables[:1]))


@pytest.mark.slow
def test_bare_images_of_different_sizes_need_an_offset(tmp_path):
    paths = [save(tmp_path / "a.png", painted()), save(tmp_path / "b.png", painted()[:, 20:])]
    assert "levels_unaligned" in codes(beaconplan.read(paths, Settings(scale=PIXEL_M)))
    building = beaconplan.read(paths, Settings(scale=PIXEL_M, storey=[{}, {"offset": [0.8, 0]}]))
    assert "levels_unaligned" not in codes(building)
    assert building.levels[0].rooms[0].shape.bounds == pytest.approx(
        building.levels[1].rooms[0].shape.bounds
    )


def test_a_robot_map_is_its_free_space_in_its_own_frame(tmp_path):
    grey = np.full((200, 300), 205, np.uint8)
    grey[49:151, 49:251], grey[50:150, 50:250] = 0, 254
    grey[100, 100], grey[80:82, 251:290] = 0, 254  # A chair leg, and a ray through a window.
    save(tmp_path / "lab.pgm", grey)
    yaml = "image: /home/robot/lab.pgm\nresolution: 0.05\norigin: [-5, 2, 0]\nfree_thresh: 0.25\n"
    (tmp_path / "lab.yaml").write_text(yaml)
    for name in ("lab.yaml", "lab.pgm"):
        (level,) = beaconplan.read(tmp_path / name).levels
        assert level.floor_area_m2 == pytest.approx(50, rel=0.01)
        assert level.rooms[0].shape.bounds == pytest.approx((-2.5, 4.5, 7.5, 9.5), abs=0.06)
        assert {o.material for o in level.obstacles} == {"solid"}
    (tmp_path / "lab.yaml").write_text("image: lab.pgm\nresolution: 0,05")
    with pytest.raises(InputError, match="decimal point"):
        beaconplan.read(tmp_path / "lab.yaml")
