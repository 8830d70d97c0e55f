"""Inputs and machines at their worst: a refusal or a warning, never a hang or a traceback."""

import http.server
import os
import re
import struct
import subprocess
import threading
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
import rasterio
from PIL import Image
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from tests.support.commands import COMMAND, run
from tests.support.models import areas, house, warning

CAP = ("RLIMIT_DATA", 1500 << 20)
posix = pytest.mark.skipif(os.name != "posix", reason="needs resource limits")


@pytest.fixture(autouse=True)
def in_tmp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def huge_file():
    with Path("a.ifc").open("wb") as file:
        file.truncate(2100 << 20)
    return "a.ifc"


def zip_of(size):
    """A small model in a zip that declares another size."""
    with zipfile.ZipFile("a.ifczip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(house().save(Path("model.ifc")))
        archive.infolist()[0].file_size = size
    return "a.ifczip"


def huge_image():
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    head = chunk(b"IHDR", struct.pack(">IIBBBBB", 200_000, 200_000, 8, 0, 0, 0, 0))
    Path("a.png").write_bytes(
        b"\x89PNG\r\n\x1a\n" + head + chunk(b"IDAT", zlib.compress(b"\0")) + chunk(b"IEND", b"")
    )
    return "a.png"


def huge_room():
    drawing = house()
    drawing.space(drawing.storeys[0], box(20, 0, 4000, 4000), "Hall")
    drawing.slab(drawing.storeys[0], box(20, 0, 4000, 4000), top=3.0, kind="ROOF")
    return drawing.save(Path("a.ifc"))


def many_storeys():
    drawing = house()
    for number in range(300):
        drawing.file.create_entity("IfcBuildingStorey", "0" * 22, Elevation=3.0 * number)
    return drawing.save(Path("a.ifc"))


def mapped_into_itself():
    drawing = house()
    body, create = (
        drawing.walls[0][1].element.Representation.Representations[0],
        drawing.file.create_entity,
    )
    origin = create("IfcCartesianPoint", (0.0, 0.0, 0.0))
    source = create("IfcRepresentationMap", create("IfcAxis2Placement3D", origin), body)
    body.Items = [
        create(
            "IfcMappedItem",
            source,
            create("IfcCartesianTransformationOperator3D", LocalOrigin=origin),
        )
    ]
    return drawing.save(Path("a.ifc"))


def pipe():
    os.mkfifo("a.ifc")
    return "a.ifc"


@posix
@pytest.mark.parametrize(
    ("make", "words"),
    [
        (huge_file, "has 2,202 MB, and the limit is 2,000: raise --max-file-mb"),
        (lambda: zip_of(3_000_000_000), "unpacks to 3,000 MB.*--max-unpacked-mb"),
        (lambda: zip_of(100), "damaged or cut-off zip"),
        (huge_image, "has 40,000 million pixels.*--max-image-mpx"),
        (huge_room, "needs 1,600 million pixels.*raise --pixel.*--max-grid-mpx"),
        (many_storeys, "has 301 storeys.*--max-levels"),
        (mapped_into_itself, r"the geometry kernel crashed on a\.ifc"),
        (pipe, "it is a pipe"),
    ],
)
@pytest.mark.slow
def test_a_refusal_comes_within_a_cap_on_memory(make, words):
    done = run("plan", make(), "-o", "out", "--scale", 0.02, limit=CAP)
    assert (done.returncode, done.stderr.count("\n"), Path("out").exists()) == (2, 1, False)
    assert re.search(words, done.stderr)


@posix
@pytest.mark.slow
def test_running_out_of_memory_is_a_message():
    done = run("plan", huge_room(), "-o", "out", "--max-grid-mpx", 2000, limit=CAP)
    assert (done.returncode, done.stderr.split(":")[1]) == (2, " memory ran out")


@posix
@pytest.mark.parametrize("most_bytes", [2_000, 40_000])
@pytest.mark.slow
def test_a_full_disk_leaves_the_earlier_results(most_bytes):
    beaconplan.write(beaconplan.plan(house().save(Path("a.ifc"))), "out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    done = run("plan", "a.ifc", "-o", "out", "--min-beacons", 2, limit=("RLIMIT_FSIZE", most_bytes))
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_a_limit_can_be_raised():
    path = house(2).save(Path("a.ifc"))
    with pytest.raises(InputError, match="has 2 storeys, and the limit is 1"):
        beaconplan.read(path, Settings(max_levels=1))
    assert len(beaconplan.read(path, Settings(max_levels=2)).levels) == 2


@pytest.mark.parametrize("far", [(1e6, 0, 0), (0, 0, 1e6)])
def test_a_stray_element_is_named_and_moves_nothing(read, far):
    drawing, (x, y, z) = house(), far
    drawing.georeference("EPSG:25832", 500_000, 5_500_000)
    before = read(drawing).georeference.centre_lonlat
    wall = drawing.wall(drawing.storeys[0], (x, y), (x + 5, y), heights=(z, z + 3)).element
    room = drawing.prism(
        drawing.add("IfcSpace", "Lost", drawing.storeys[0]), box(x, y, x + 5, y + 5), z, z + 3
    )
    building = read(drawing)
    assert set(warning(building, "stray_elements").source_ids) == {wall.GlobalId, room.GlobalId}
    assert (areas(building), building.georeference.centre_lonlat) == ({"Level 0": 60}, before)


def test_a_wall_that_stretches_1000_km_is_refused(read):
    drawing = house()
    drawing.wall(drawing.storeys[0], (4, 1), (1e6, 1))
    with pytest.raises(InputError, match="stretches over 1,000 km"):
        read(drawing)


@pytest.mark.parametrize("number", ["nan", "NaN", "1.#QNAN", "1.E999", "-inf", "1.E300"])
@pytest.mark.parametrize("of", ["wall", "storey"])
@pytest.mark.slow
def test_a_coordinate_that_is_no_number_gets_a_warning_or_a_refusal(number, of):
    drawing = house(2)
    element = drawing.walls[1][2].element if of == "wall" else drawing.storeys[1]
    element.ObjectPlacement.RelativePlacement.Location = drawing.file.createIfcCartesianPoint(
        (0.0, 0.0, 777.25)
    )
    path = drawing.save(Path("a.ifc"))
    path.write_text(path.read_text().replace("777.25", number))
    try:
        plan = beaconplan.plan(path)
    except InputError as error:
        assert "export" in str(error)
    else:
        assert {"damaged_file", "geometry_failed", "stray_elements"} & {
            n.code for n in plan.warnings
        }
        assert np.isfinite([(b.x, b.y, b.z) for b in plan.beacons]).all()


def test_a_zip_is_unpacked_nowhere():
    Path("in").mkdir()
    with zipfile.ZipFile("in/a.ifczip", "w") as archive:
        archive.writestr("../escaped.ifc", house().save(Path("in/model.ifc")).read_bytes())
    assert areas(beaconplan.read("in/a.ifczip")) == {"Level 0": 60}
    assert sorted(path.name for path in Path().rglob("*")) == ["a.ifczip", "in", "model.ifc"]


@pytest.fixture
def server():
    """A server of our own on loopback: its address, and what it was asked for."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{listener.server_port}/x.tif", asked
        listener.shutdown()


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_no_input_opens_an_address(server):
    url, asked = server
    raster = (
        '<VRTDataset rasterXSize="300" rasterYSize="200"><Metadata><MDI '
        'key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
        '<VRTRasterBand dataType="Byte" band="1"><SimpleSource><SourceFilename>'
        f"/vsicurl/{url}</SourceFilename>"
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    vector = (
        f'<OGRVRTDataSource><OGRVRTLayer name="walls"><SrcDataSource>/vsicurl/{url}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    refused = {"a.vrt": raster, "a.tif": raster, "walls.gpkg": vector, "walls.geojson": vector}
    refused["a.yaml"] = f"image: /vsicurl/{url}\nresolution: 0.05\n"
    refused["b.png.aux.xml"] = (
        f'<PAMDataset><Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">/vsicurl/{url}</MDI>'
        "</Metadata></PAMDataset>"
    )
    for name, text in (refused | {"c.png.msk": raster, "c.png.ovr": raster}).items():
        Path(name).write_text(text)
    pixels = np.pad(np.pad(np.full((150, 250), 255, np.uint8), 5), 20, constant_values=255)
    for name in ("b.png", "c.png", "d.tif"):
        Image.fromarray(pixels).save(name)
    with rasterio.open("d.tif", "r+") as image:
        image.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=f"/vsicurl/{url}")
    for name in (
        *(name.removesuffix(".aux.xml") for name in refused),
        "d.tif",
        url,
        f"/vsicurl/{url}",
    ):
        with pytest.raises(InputError):
            beaconplan.read(name, Settings(scale=0.04))
    assert beaconplan.read("c.png", Settings(scale=0.04)).floor_area_m2 == pytest.approx(
        60, rel=0.03
    )
    assert asked == []


@posix
@pytest.mark.slow
@pytest.mark.parametrize(("command", "megabytes"), [("inspect", 250), ("plan", 750)])
def test_too_little_memory_for_the_libraries_is_a_message(command, megabytes):
    done = run(
        command, house().save(Path("a.ifc")), "-o", "out", limit=("RLIMIT_AS", megabytes << 20)
    )
    assert (done.returncode, done.stderr.split(":")[1]) == (2, " memory ran out")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.slow
@pytest.mark.parametrize("line", ["inspect a.ifc --json", "inspect a.ifc", "--help"])
def test_a_full_standard_output_is_a_message(line):
    house().save(Path("a.ifc"))
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [*COMMAND, *line.split()], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "cannot write to standard output (No space left" in done.stderr


@pytest.mark.slow
def test_an_exclamation_mark_in_every_folders_name():
    Path("go!/temp!").mkdir(parents=True)
    env = {"TMPDIR": str(Path("go!/temp!").resolve())}
    assert (
        run("inspect", house().save(Path("go!/a.ifc")), "-o", "go!/seen", env=env).returncode == 0
    )
    assert run("plan", "go!/seen/plan.gpkg", "-o", "go!/out", env=env).returncode == 0
