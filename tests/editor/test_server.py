import io
import threading
import time

import numpy as np
import pytest
from PIL import Image, ImageDraw
from starlette.testclient import TestClient

import beaconplan
from beaconplan import OutputError, Settings
from beaconplan.editor.routes import application
from beaconplan.editor.workspace import Workspace
from tests.support.cad import Cad

HOME = "http://127.0.0.1:8123"


class Editor:
    def __init__(self, folder):
        self.space, self.folder = Workspace(folder), folder
        self.client = TestClient(application(self.space, "secret", 8123), f"{HOME}/secret/")

    def change(self, do, **more):
        if "points" in more:
            more["points"] = self.space.loaded.frame.on_sheet(np.array(more["points"])).tolist()
        return self.client.post("change", json={"do": do, **more}).json()

    def drop(self, drop, files, do="open"):
        for name, content in files.items():
            answer = self.client.put(f"drop/{drop * 8}", params={"name": name}, content=content)
            if answer.is_error:
                return answer.json()
        return self.change(do, name=drop * 8)


@pytest.fixture
def editor(tmp_path):
    own = Editor(tmp_path / "work")
    yield own
    own.space.close()


@pytest.fixture
def house(editor, tmp_path):
    cad = Cad().house(title="Ground floor").house(title="First floor", at=(20, 0))
    editor.space.begin([cad.save(tmp_path)], {})
    return editor


@pytest.mark.parametrize(
    ("address", "headers", "status"),
    [
        (f"{HOME}/secret/", {}, 200),
        ("http://localhost:8123/secret/progress", {"origin": "http://localhost:8123"}, 200),
        (f"{HOME}/", {}, 403),
        (f"{HOME}/secre/progress", {}, 403),
        (f"{HOME}/sécret/", {}, 403),
        (f"{HOME}/secret/", {"host": "other.example:8123"}, 403),
        (f"{HOME}/secret/progress", {"origin": "http://127.0.0.1:9"}, 403),
        (f"{HOME}/secret/progress", {"origin": "null"}, 403),
        (f"{HOME}/secret/..%2Froutes.py", {}, 404),
        (f"{HOME}/secret/history.jsonl", {}, 404),
    ],
)
def test_only_the_printed_address_is_served(editor, address, headers, status):
    answer = editor.client.get(address, headers=headers)
    assert answer.status_code == status
    assert "default-src 'self'" in answer.headers["content-security-policy"]


def test_a_drop_stays_in_its_folder_and_within_the_limit(editor, tmp_path):
    editor.space.begin([], {"max_file_mb": 0.001})
    for name in ("../../../up.ifc", "/top.ifc", "..\\..\\back.ifc"):
        assert editor.client.put("drop/aaaaaaaa", params={"name": name}, content=b"x").is_success
    written = list(tmp_path.rglob("*.ifc"))
    assert len(written) == 3
    assert all(path.is_relative_to(editor.folder / "inputs" / "aaaaaaaa") for path in written)
    assert "over the limit" in editor.drop("b", {"a.png": b"x" * 600, "b.png": b"x" * 600})["error"]
    assert not (editor.folder / "inputs" / ("b" * 8)).exists()


def test_the_page_can_name_no_file(editor, tmp_path):
    assert "cannot be set" in editor.change("settings", settings={"keep": "/some.csv"})["error"]
    Image.new("L", (9, 9)).save(tmp_path / "private.png")
    described = f"image: {tmp_path / 'private.png'}\nresolution: 0.05\norigin: [0, 0, 0]\n"
    assert "elsewhere" in editor.drop("a", {"map.yaml": described.encode()})["error"]
    assert editor.client.post("change", content=b"{").status_code == 400
    assert editor.client.post("change", content=b" " * 3_000_000).status_code == 400


def test_a_folder_with_other_files_or_another_editor_is_refused(editor, tmp_path):
    with pytest.raises(OutputError, match="another editor"):
        Workspace(editor.folder)
    with pytest.raises(OutputError, match="holds other files"):
        Workspace(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "purpose",
    [
        {"purpose": "navigation"},
        {"purpose": "minimum", "threshold_dbm": -78},
        {"purpose": "minimum", "max_hdop": 2.0},
    ],
)
def test_the_figures_are_those_of_check_after_each_edit(editor, tmp_path, purpose):
    cad = Cad().house(title="Ground floor").house(title="First floor", at=(20, 0))
    editor.space.begin([path := cad.save(tmp_path)], purpose)
    for level, place in ((0, (2, 2)), (0, (8, 6)), (1, (3, 6)), (0, (10, 1))):
        editor.change("add", level=level, points=[place])
    for do, more in (
        ("move", {"ids": ["B0-002"], "points": [(7, 3)]}),
        ("delete", {"ids": ["B0-001"]}),
        ("undo", {}),
    ):
        glance, verdict = editor.change(do, **more)["glance"], editor.client.get("verdict/0").json()
        plan = beaconplan.check(
            path, editor.folder / "beacons.csv", Settings.from_toml(editor.folder / "settings.toml")
        )
        assert {key: verdict[key]["value"] for key in plan.simulated._fields} == pytest.approx(
            plan.simulated._asdict()
        )
        assert glance["heard_share"]["value"] == pytest.approx(plan.simulated.heard_share)
        assert verdict["holds"] == plan.holds
        if purpose["purpose"] == "minimum":
            assert (glance["covered_share"] or verdict["covered_share"])["value"] == pytest.approx(
                plan.covered_share
            )


@pytest.mark.children
@pytest.mark.slow
def test_a_refused_change_or_a_bad_file_changes_nothing(house):
    before = house.change("add", points=[(2, 2)])
    assert "over the floor" in house.change("move", ids=["B0-001"], points=[(5, 6)])["error"]
    assert "accuracy" in house.change("settings", settings={"accuracy": -1})["error"]
    assert "not a DXF" in house.drop("a", {"bad.dxf": b"Dear all"})["error"]
    assert house.change("look") == before
    assert not list(house.folder.glob("inputs/*"))


@pytest.mark.slow
def test_beacons_and_corrections_follow_their_level_when_it_is_renamed_and_shifted(house):
    house.change("add", level=1, points=[(2, 2)])
    house.change("room", level=1, points=[(8, 4)])
    house.change("rename", level=1, name="Attic")
    view = house.change("shift", level=1, points=[(0, 0), (1.5, 0)])
    assert view["settings"]["zone"] == [{"kind": "skip", "at": [9.5, 4], "level": "Attic"}]
    assert [(b.level_name, b.x) for b in house.space.history.now.beacons] == [("Attic", 3.5)]
    assert [x.built.bounds[0] for x in house.space.loaded.building.levels] == pytest.approx(
        [-0.15, 1.35], abs=0.01
    )
    assert "zone" not in house.change("room", level=1, points=[(7.5, 1)])["settings"]


@pytest.mark.slow
def test_what_is_typed_into_the_saved_files_is_taken_up(house):
    house.change("add", points=[(2, 2)])
    settings, beacons = house.folder / "settings.toml", house.folder / "beacons.csv"
    settings.write_text("max_beacons = oops")
    assert "not valid TOML" in house.change("add", points=[(9, 2)])["error"]
    assert settings.read_text() == "max_beacons = oops"
    settings.write_text("max_beacons = 7")
    beacons.write_bytes(beacons.read_bytes().replace(b",0,2,2,", b",0,3,2,"))
    assert house.change("add", points=[(9, 2)])["settings"] == {"max_beacons": 7}
    assert [beacon.x for beacon in house.space.history.now.beacons] == [3, 9]


@pytest.mark.slow
def test_a_stop_keeps_the_best_plan_so_far(house):
    house.space.change(lambda now, _: type(now)(now.inputs, {"solver": "lns-r", "time_limit": 250}))
    planning = threading.Thread(target=house.change, args=["plan"])
    planning.start()
    while planning.is_alive():
        if (house.client.get("progress").json() or {}).get("step") == "Searching":
            house.client.post("stop")
        time.sleep(0.05)
    plan, _ = house.space.write()
    assert plan.holds
    assert "interrupted" in {warning.code for warning in plan.warnings}


@pytest.mark.slow
def test_an_image_with_no_scale_is_shown_so_that_one_can_be_set(editor):
    image = Image.new("L", (700, 500), 255)
    ImageDraw.Draw(image).rectangle((50, 50, 650, 450), outline=0, width=12)
    image.save(file := io.BytesIO(), "PNG")
    assert editor.drop("a", {"plan.png": file.getvalue()})["unread"].startswith(
        "plan.png has no scale"
    )
    assert editor.client.get("page/0/1").json()["region"] == [0, 0, 700, 500]
    (level,) = editor.change("settings", settings={"scale": 0.02})["levels"]
    assert level["area_m2"] == pytest.approx(11.54 * 7.54, abs=1.5)
