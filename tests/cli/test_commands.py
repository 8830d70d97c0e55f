import json
import signal
from pathlib import Path

import pytest
from click.testing import CliRunner

from beaconplan.cli import main
from beaconplan.pipeline import steps
from tests.support.models import house
from tests.support.readback import properties


@pytest.fixture(autouse=True)
def drawing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    drawing = house(2)
    drawing.storeys[1].Name = "../[red]$x$ 二階\x1b[2J"
    drawing.wall(drawing.storeys[0], (4, 1), (4, 3), 'Odd "one"', [("XY", 0.2)])
    drawing.storey("Roof", 6)
    drawing.save(Path("house.ifc"))
    return drawing


def run(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


@pytest.mark.children
@pytest.mark.slow
def test_plan_writes_everything_and_closes_with_a_table():
    result = run("plan house.ifc -o out")
    assert result.exit_code == 0
    layers = {
        f"{n}.{e}" for n in ("beacons", "walls", "rooms", "uncovered") for e in ("geojson", "qml")
    }
    layers |= {
        f"level-{n}.{kind}.{e}"
        for n in ("0-Level-0", "1-red-x-二階-2J")
        for kind in ("signal", "simulated")
        for e in ("tif", "qml")
    }
    others = (
        "plan.toml summary.json house.beacons.ifc plan.gpkg plan.qgs report.html beacons.csv "
        "bill.csv house.beacons-only.ifc left_out.geojson left_out.qml sheets.pdf "
        "walk.csv walk.geojson walk.qml"
    )
    assert {p.name for p in Path("out").iterdir()} == {*others.split(), *layers}
    count = str(len(properties(Path("out"), "beacons")))
    assert result.stdout.splitlines()[-1].split() == ["Total", "119.6", count, "0.00"]
    assert "../[red]$x$ 二階" in result.stdout
    assert "Warning (no_location)" in result.stderr
    assert "\x1b" not in result.output


@pytest.mark.slow
def test_formats_chooses_the_outputs_and_the_others_of_an_earlier_run_go():
    run("plan house.ifc -o out")
    assert run("plan house.ifc -o out --formats CSV,report --formats ifc").exit_code == 0
    assert sorted(p.name for p in Path("out").iterdir()) == [
        "beacons.csv", "bill.csv", "house.beacons-only.ifc", "house.beacons.ifc", "plan.toml",
        "report.html", "sheets.pdf", "summary.json", "walk.csv",
    ]  # fmt: skip


def test_a_dxf_that_cannot_be_written_is_named():
    result = run("plan house.ifc -o out --formats dxf --pixel 0.5")
    assert "(setting_unused): The format dxf was not written" in result.stderr


@pytest.mark.slow
def test_plan_delete_check_and_mend():
    asked = "--same-floor --formats geojson"
    assert run(f"plan house.ifc -o out {asked}").exit_code == 0
    assert run(f"check house.ifc --beacons out/beacons.geojson -o same {asked}").exit_code == 0
    content = json.loads(Path("out/beacons.geojson").read_bytes())
    content["features"].pop(1)
    Path("out/beacons.geojson").write_text(json.dumps(content))
    hole = run(f"check house.ifc --beacons out/beacons.geojson -o hole {asked} --json")
    assert (hole.exit_code, json.loads(hole.stdout)["solver"]) == (3, None)
    assert {gap["heard"] for gap in properties(Path("hole"), "uncovered")} == {2}
    assert run(f"plan house.ifc --keep out/beacons.geojson -o mended {asked}").exit_code == 0
    mended = {beacon["id"]: beacon for beacon in properties(Path("mended"), "beacons")}
    for kept in (feature["properties"] for feature in content["features"]):
        assert mended.pop(kept["id"]) == kept | {"existing": True}
    last = max(f["properties"]["id"] for f in content["features"] if f["properties"]["level"] == 0)
    assert list(mended) == [f"B0-{int(last[3:]) + 1:03d}"]


@pytest.mark.slow
def test_a_shortfall_is_written_and_gives_status_3():
    result = run("plan house.ifc -o out --spacing 20 --json")
    assert result.exit_code == 3
    assert json.loads(result.stdout)["uncovered_m2"] > 100
    assert "lower --spacing" in result.stderr


@pytest.mark.slow
def test_options_override_the_settings_file():
    Path("my.toml").write_text(
        'output = "there"\njson = true\nmin-beacons = 1\nspacing = 5\ncrs = 25832'
    )
    settings = json.loads(run("plan house.ifc --config my.toml --spacing 0 --anchor -8,50").stdout)[
        "settings"
    ]
    assert [settings[key] for key in ("min_beacons", "spacing", "anchor", "crs")] == [
        1,
        0,
        [-8, 50],
        None,
    ]
    assert Path("there/summary.json").exists()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("plan missing.ifc -o out", "missing.ifc: cannot read"),
        ("plan empty.ifc -o out", "is empty"),
        ("plan cut.ifc -o out", "is cut off"),
        ("inspect notes.ifc -o out", "is not an IFC file"),
        ("plan . -o out", "it is a folder"),
        ("plan house.ifc", "pass -o DIR"),
        ("plan house.ifc -o house.ifc/out", "is a file, not a folder"),
        ("plan house.ifc notes.ifc -o out", "notes.ifc is not an IFC file"),
        ("plan house.ifc -o out --pixel 0", "pixel: must be"),
        ("plan house.ifc -o out --block 0.25", "must be a multiple of pixel"),
        ("plan house.ifc -o out --solver best", "solver: must be"),
        ("plan house.ifc -o out --crs EPSG:1", "not a known system"),
        ("plan house.ifc -o out --config none.toml", "cannot read the settings file"),
        ("plan house.ifc -o out --formats gejson", "did you mean 'geojson'"),
        ("plan house.ifc -o out --solver ea --coverage 99", "ea does not support --coverage"),
        ("plan house.ifc -o out --solver cop --max-hdop 2", "cop does not support --max-hdop"),
        ("plan house.ifc -o out --zone require:Hall", "needs min_beacons"),
        ("plan house.ifc -o out --zone Hall", "is not skip:ROOM"),
        ("plan house.ifc -o out --keep none.csv", "none.csv: cannot read"),
        ("plan plan.pdf -o out", "cannot read"),
        ("check house.ifc -o out", "pass --beacons FILE"),
        ("check house.ifc -o out --beacons house.ifc", "has no beacons of ours"),
        ("calibrate notes.ifc", "no line of headings with tx_x"),
        ("plan x.beacons.ifc -o .", "would overwrite the input"),
    ],
)
@pytest.mark.slow
def test_bad_input_gets_one_line_and_status_2_and_nothing_is_written(line, words):
    whole = Path("house.ifc").read_bytes()
    for name, content in {
        "empty": b"",
        "cut": whole[:3000],
        "notes": b"hello",
        "x.beacons": whole,
    }.items():
        Path(f"{name}.ifc").write_bytes(content)
    before = sorted(Path().rglob("*"))
    result = run(line)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert words in result.stderr
    assert sorted(Path().rglob("*")) == before


@pytest.mark.slow
def test_inspect_shows_floors_types_reasons_and_location():
    result = run("inspect house.ifc")
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert "0 Level 0 +0.00 59.6 from spaces" in lines
    assert "Roof +6.00 skipped: a roof: no walls of room height stand on it" in lines
    assert 'wall Odd "one" 2.2 solid 4.5 guessed: no known material; 200 mm thick' in lines
    assert "(source: none)" in result.stdout
    assert "Warning (material_guessed)" in result.stderr


@pytest.mark.slow
def test_inspect_writes_a_settings_file_that_corrects_the_plan():
    assert run("inspect house.ifc -o seen").exit_code == 0
    assert sorted(p.name for p in Path("seen").glob("*.png")) == [
        "level-0-Level-0.png",
        "level-1-red-x-二階-2J.png",
    ]
    assert json.loads(Path("seen/summary.json").read_bytes())["beacons"] is None
    file = Path("seen/settings.toml")
    edited = file.read_bytes().replace(b'# "Odd \\"one\\"" = "solid"', b'"Odd \\"one\\"" = "glass"')
    file.write_bytes(edited)
    assert "was kept" in run("inspect house.ifc -o seen").stderr
    assert run("plan house.ifc -o seen --config seen/settings.toml").exit_code == 0
    assert [
        w["resistance"] for w in properties(Path("seen"), "walls") if "Odd" in w["type_name"]
    ] == [10]
    assert (file.read_bytes(), list(Path("seen").glob("*.png"))) == (edited, [])
    assert "holds a plan" in run("inspect house.ifc -o seen").stderr


@pytest.mark.parametrize(("presses", "status"), [(1, 0), (2, 130)])
@pytest.mark.children
@pytest.mark.slow
def test_ctrl_c_writes_the_best_plan_so_far_and_a_second_one_nothing(monkeypatch, presses, status):
    plan = steps.plan

    def interrupted(building, *, progress, stop):
        def press(step, share):
            for _ in range(
                presses if step == "Searching" and 0 < share < 1 and not stop.is_set() else 0
            ):
                signal.raise_signal(signal.SIGINT)

        return plan(building, progress=press, stop=stop)

    monkeypatch.setattr(steps, "plan", interrupted)
    result = run("plan house.ifc -o out --solver lns-r --time-limit 1e6")
    assert result.exit_code == status
    assert Path("out/summary.json").exists() == ("(interrupted)" in result.stderr) == (presses == 1)
