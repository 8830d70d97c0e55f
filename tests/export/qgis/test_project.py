"""In real QGIS: Debian's python3-qgis, under the system's Python."""

import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import beaconplan
from beaconplan.export import palette
from tests.export.conftest import ODD_STOREY
from tests.support.images import painted, save, transform_in

pytestmark = pytest.mark.slow

PYTHON = "/usr/bin/python3"


def in_qgis(*arguments):
    if (
        not Path(PYTHON).exists()
        or subprocess.run([PYTHON, "-c", "import qgis"], capture_output=True).returncode
    ):
        pytest.skip("QGIS is not installed: .ci/run installs python3-qgis")
    command = [PYTHON, str(Path(__file__).with_name("qgis_probe.py")), *map(str, arguments)]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout or "{}")


def test_the_project_the_layers_and_the_package_open_styled_and_line_up(odd):
    plan, out = odd
    seen = in_qgis(out)
    assert (seen["opened"], seen["crs"], seen["exclusive"], seen["deleted"]) == (
        True,
        "EPSG:25833",
        True,
        1,
    )
    assert [(x["name"], x["shown"]) for x in seen["levels"]] == [
        ("Level 0", True),
        (ODD_STOREY, False),
    ]
    for index, level in enumerate(seen["levels"]):
        assert all(layer["valid"] for layer in level["layers"].values())
        assert level["layers"]["Beacons"]["count"] == sum(b.level == index for b in plan.beacons)
        assert level["layers"]["Beacons"]["weight"] == 50  # Normal, on the scale of Qt 5.
        assert level["layers"]["Third-strongest signal"]["bands"] == [2]
        assert min(level["heard"]["Beacons"]) >= 1
    short = seen["levels"][0]["heard"]["Falls short"]
    assert max(zip((gap.shape.area for gap in plan.uncovered), short, strict=True))[1] in (0, 1, 2)
    assert {palette.BEACON, palette.of_material("concrete"), palette.of_material("glass")} <= set(
        seen["painted"]
    )

    for ending, crs in ((".geojson", "EPSG:4326"), ("", "EPSG:25833")):
        beacons, walls, gaps = (
            seen["alone"][name + ending] for name in ("beacons", "walls", "uncovered")
        )
        assert (beacons["crs"], beacons["count"], beacons["label"]) == (
            crs,
            len(plan.beacons),
            "id",
        )
        assert palette.of_material("concrete") in walls["colours"]
        assert gaps["colours"] == [palette.SHORT]
    assert {layer["renderer"] for name, layer in seen["alone"].items() if ".tif" in name} == {
        "singlebandpseudocolor"
    }


def test_whatever_the_formats_the_project_opens_the_package(odd, tmp_path):
    plan, _ = odd
    beaconplan.write(
        replace(plan, settings=beaconplan.Settings(formats="qgis,geojson")), tmp_path / "out"
    )
    layers = in_qgis(tmp_path / "out")["levels"][1]["layers"]
    assert {name: (x["valid"], x["crs"]) for name, x in layers.items()} == dict.fromkeys(
        ("Beacons", "Walk test", "Walls", "Rooms"), (True, "EPSG:25833")
    )


def test_an_inspection_opens_over_its_source_image(tmp_path):
    image = save(tmp_path / "a.tif", painted(), transform_in(4326), "EPSG:4326")
    beaconplan.write(beaconplan.read(image), tmp_path / "seen")
    seen = in_qgis(tmp_path / "seen")
    assert {name: x["valid"] for name, x in seen["levels"][0]["layers"].items()} == dict.fromkeys(
        ("Walls", "Rooms", "Source image"), True
    )
    assert seen["deleted"] == 1


@pytest.mark.parametrize("when", ["in-turn", "together"])
def test_no_edit_of_beacons_on_any_level_is_lost(odd, tmp_path, when):
    plan, out = odd[0], shutil.copytree(odd[1], tmp_path / "out")
    in_qgis("--edit", out, "Beacons", when)
    again = beaconplan.check(plan.building, out / "beacons.geojson", plan.settings)
    east, north = np.array([(0.5, 0), (0, 0.25)])
    for level in (0, 1):
        before, after = (
            plan.building.georeference.to_map(
                np.array([(b.x, b.y) for b in each.beacons if b.level == level])
            )
            for each in (plan, again)
        )
        assert after == pytest.approx(
            np.array([before[1] + east, *before[2:], before[0] + north]), abs=0.001
        )
    assert {b.id for b in plan.beacons} - {b.id for b in again.beacons} == {"B0-001", "B1-001"}
    assert len({(b.major, b.minor) for b in again.beacons}) == len(plan.beacons)


def test_no_edit_of_an_inspections_walls_is_lost(odd, tmp_path):
    beaconplan.write(odd[0].building, tmp_path)
    before = beaconplan.read(tmp_path)
    in_qgis("--edit", tmp_path, "Walls", "in-turn")
    for old, new in zip(before.levels, beaconplan.read(tmp_path).levels, strict=True):
        order = [*old.obstacles[1:], old.obstacles[0]]
        apart = [
            a.shape.centroid.distance(b.shape.centroid)
            for a, b in zip(order, new.obstacles, strict=True)
        ]
        assert apart == pytest.approx([0.5, *[0] * (len(apart) - 2), 0.25], abs=0.002)
