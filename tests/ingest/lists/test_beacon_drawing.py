"""Our NAME.beacons.dxf as a list of beacons."""

from dataclasses import replace
from types import SimpleNamespace

import ezdxf
import pytest

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.export.dxf import dxf_files
from beaconplan.ingest.lists.beacons import read_beacons
from beaconplan.model.plan import Beacon
from tests.support import models
from tests.support.cad import Cad

UUID = "f7826da6-4fa2-4e98-8024-bc5b71e0893e"
BEACONS = [
    Beacon("B0-001", 0, "Kitchen", 2, 3, 2.6, 2.6, "", "ceiling", uuid=UUID, major=1, minor=0),
    Beacon("Süd 2", 1, "Living room", 9, 7, 5.2, 2.2, "", "wall", uuid=UUID, major=2, minor=7),
    Beacon("B1-003", 1, "Kitchen", 1, 1, 5.4, 2.4, "", "pendant", major=None, minor=None),
]
REGISTER = (("Serial no.", "00123"), ("設置者", "佐藤"), ("Room", "x^2"), ("serial no", "None"))
BEACONS[0] = replace(BEACONS[0], mac="C3:00:00:00:01:01", power_dbm=-71.5, register=REGISTER)


def facts(beacons):
    keys = ("id", "level", "room", "height", "mounting", "uuid", "major", "minor")
    return [
        (*(getattr(b, key) for key in keys), round(b.x, 2), round(b.y, 2), round(b.z, 2))
        for b in beacons
    ]


def written(building, folder):
    plan = SimpleNamespace(
        building=building, beacons=BEACONS, power_of=lambda b: b.power_dbm or -59
    )
    files = dict(dxf_files(plan))
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


@pytest.fixture(scope="module")
def building(tmp_path_factory):
    """Two floors side by side, in millimetres. The upper is drawn 30 m east and 20 m north."""
    cad = Cad(0.001, 4).house(title="Ground floor").house(title="First floor", at=(30, 20))
    return cad.read(tmp_path_factory.mktemp("drawing"))


def test_beacons_come_back_as_they_were_written(building, tmp_path):
    (path,) = written(building, tmp_path)
    assert facts(read_beacons(path, building, Settings()).beacons) == facts(BEACONS)


def test_the_register_comes_back_and_a_missing_number_is_empty(building, tmp_path):
    (path,) = written(building, tmp_path)
    first, second, _ = read_beacons(path, building, Settings()).beacons
    assert (first.register, first.mac, first.power_dbm) == (REGISTER, BEACONS[0].mac, -71.5)
    assert second.register == ()
    assert ezdxf.readfile(path).modelspace().query("INSERT").last.get_attrib_text("MAJOR") == ""


def test_a_block_that_was_moved_to_another_plan_is_on_that_floor(building, tmp_path):
    (path,) = written(building, tmp_path)
    document = ezdxf.readfile(path)
    document.modelspace().query("INSERT").first.translate(36_000, 20_000, 0)
    document.save()
    moved = read_beacons(path, building, Settings()).beacons[0]
    assert (moved.id, moved.level, moved.room, moved.minor) == ("B0-001", 1, "Living room", 0)
    assert (moved.x, moved.y) == pytest.approx((8, 3), abs=0.01)


def test_the_file_may_have_been_inserted_as_one_block(building, tmp_path):
    (path,) = written(building, tmp_path)
    document = ezdxf.readfile(path)
    space, whole = document.modelspace(), document.blocks.new("plan.beacons")
    for insert in list(space):
        space.move_to_layout(insert, whole)
    space.add_blockref(whole.name, (0, 0))
    document.save()
    assert facts(read_beacons(path, building, Settings()).beacons) == facts(BEACONS)


def test_the_file_of_one_drawing_says_that_it_lacks_the_others(tmp_path):
    paths = [Cad().house().save(tmp_path, name) for name in ("low.dxf", "high.dxf")]
    building = beaconplan.read(paths)
    found = read_beacons(written(building, tmp_path)[1], building, Settings())
    assert facts(found.beacons) == facts(BEACONS[1:])
    assert "levels of low.dxf" in models.warning(found, "beacons_left_out").text


def test_another_drawing_or_another_kind_of_building_is_refused(building, tmp_path):
    with pytest.raises(InputError, match="has no beacons of ours"):
        read_beacons(building.inputs[0].path, building, Settings())
    with pytest.raises(InputError, match="the building is not read from one"):
        read_beacons(written(building, tmp_path)[0], models.row_of_rooms(2), Settings())
