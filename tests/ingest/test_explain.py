"""The log says why each guess was made."""

import logging

import pytest
from PIL import Image, ImageDraw
from shapely import box

import beaconplan
from beaconplan import Settings
from tests.support.cad import Cad
from tests.support.maps import layer
from tests.support.models import house


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.INFO, "beaconplan")
    return caplog


def test_a_model_tells_its_storeys_and_what_is_left_out(read, log):
    read(house())
    assert "as ifc" in log.text
    assert "The storey 'Level 0' is at +0.00 m, where the model states" in log.messages
    assert "Level 0 is 'Level 0', at +0.00 m, with 60 m² of floor from" in log.text
    assert "Left out 6.6 m² at +0.00 m: under walls and columns" in log.messages
    assert "by the source 'none'" in log.text


def test_a_drawing_tells_its_scale_layers_views_and_materials(tmp_path, log):
    cad = Cad()
    for index, title in enumerate(("First Floor Plan", "Basement", "Section A-A")):
        cad.house(layers=("WAND-BETON", "A-DOOR", "A-GLAZ"), title=title, at=(17 * index, 0))
    cad.read(tmp_path)
    assert "The scale of plan.dxf is metres, from 6 door swings, its size" in log.text
    assert "The layer 'A-DOOR' of plan.dxf is door: its name says door" in log.messages
    assert "door swings: its title says that it is no floor plan" in log.text
    assert "The titles give the order: {'First Floor Plan': 1.0, 'Basement': -1.0}" in log.messages
    assert "is concrete: layer 'WAND-BETON'; 'beton' means concrete" in log.text


def test_layers_tell_their_roles_and_floors(tmp_path, log):
    rows = ((box(0, 0, 20, 12), {"floor": name}) for name in ("Sixth", "EG"))
    beaconplan.read(layer(tmp_path / "a.geojson", *rows), Settings(levels=["EG"]))
    assert "2 features of the layer 'a' are rooms" in log.messages
    assert "The rooms of 'a' have their level in the field: floor" in log.messages
    assert "'Sixth' is floor 6, by name" in log.messages
    assert "Skipped 'Sixth', at +3.00 m: not in --levels" in log.messages


def test_an_image_tells_its_scale(tmp_path, log):
    image = Image.new("L", (240, 200), 255)
    ImageDraw.Draw(image).rectangle((20, 20, 219, 179), outline=0, width=5)
    image.save(tmp_path / "plan.png")
    beaconplan.read(tmp_path / "plan.png", Settings(scale=0.04))
    assert "A pixel of plan.png is 0.04 m, by its scale; a wall is classed by the" in log.text


def test_nothing_is_logged_unasked(read, caplog):
    caplog.set_level(logging.WARNING, "beaconplan")
    read(house())
    assert not caplog.records
