import pytest

from beaconplan import InputError
from beaconplan.ingest.drawings.written_lengths import length_in, scale_in
from tests.support.cad import FLOOR_M2, Cad, codes
from tests.support.models import warning

UNITS = {0.001: 4, 0.01: 5, 1.0: 6, 0.0254: 1, 0.3048: 2}


@pytest.mark.parametrize("unit_m", UNITS)
@pytest.mark.parametrize("header", [0, 1, 4, 6])
def test_the_unit_is_found_whatever_the_header_says(tmp_path, unit_m, header):
    building = Cad(unit_m, header).house().read(tmp_path)
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.005)
    assert codes(building) == (set() if header in (0, UNITS[unit_m]) else {"unit_corrected"})
    assert "door swings" in building.drawings.origins["plan"].scale_reason


def test_dimensions_give_a_unit_that_is_no_usual_one(tmp_path):
    cad = Cad(0.05, 4).house()
    for x, words in ((12, "12.00 m"), (5, "5.00 m"), (7, "7.00 m")):
        cad.space.add_linear_dim(cad.xy((0, -1)), (0, 0), cad.xy((x, 0)), text=words).render()
    assert cad.read(tmp_path).floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.005)


def test_a_unit_with_little_evidence_is_warned_of_and_the_option_overrides(tmp_path):
    cad = Cad(header=0)
    cad.line("A-WALL", (0, 0), (30, 0), (30, 20), (0, 20), (0, 0))
    assert "unit_guessed" in codes(cad.read(tmp_path))
    building = cad.read(tmp_path, scale=0.5)
    assert building.floor_area_m2 == pytest.approx(14.9 * 9.9, rel=0.002)
    assert not codes(building)


def test_a_given_scale_that_is_far_from_the_drawing_s_own_is_questioned(tmp_path):
    cad = Cad(0.01, 5).house()
    assert not codes(cad.read(tmp_path, scale=0.01))
    doubt = warning(cad.read(tmp_path, scale=0.0254), "reading_doubtful")
    assert "seems to be centimetres, from" in doubt.text
    with pytest.raises(InputError, match="Its own scale seems to be centimetres"):
        cad.read(tmp_path, scale=0.001)


@pytest.mark.parametrize(
    ("words", "length"),
    [
        ("58'-0\"", (17.6784, True)), ("165' - 7 9/16\"", (50.4841, True)), ('36"', (0.9144, True)),
        ("3′-6½″", (1.0795, True)), ("12'", (3.6576, True)), ("4,25 m", (4.25, True)),
        ("900mm", (0.9, True)), ("11,250", (11250, False)), ("5.05", (5.05, False)),
        ("11'-4\" X 11'-3\"", None), ("A101", None), ('"', None), ("0", None), ("1/0\"", None),
    ],
)  # fmt: skip
def test_written_lengths(words, length):
    assert length_in(words) == (length and pytest.approx(length, rel=1e-4))


@pytest.mark.parametrize(
    ("words", "scale"),
    [
        ("M 1:100", 100), ("Scale 1 : 50 @ A3", 50), ("S=1/200", 200), ("1/8\" = 1'-0\"", 96),
        ("1 1/2\" = 1'-0\"", 8), ("1\" = 30'-0\"", 360), ("ramp 1:20", None), ("11:50 AM", None),
        ("9/1/20", None), ("1/32\"", None),
    ],
)  # fmt: skip
def test_scale_notes(words, scale):
    assert scale_in(words) == scale
