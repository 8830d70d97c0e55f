from itertools import pairwise
from pathlib import Path

import pytest

from beaconplan.ingest.common.floor_numbers import (
    ROOF,
    TOP,
    floor_number,
    floor_numbers,
    lowest_first,
)

BUILDINGS = Path(__file__).with_name("floor_names.txt").read_text("utf-8").splitlines()[1:]


@pytest.mark.parametrize(
    ("name", "number"),
    [
        ("Level 02", 2), ("2F", 2), ("Level -1", -1), ("Level-1", 1), ("B1", -1), ("B01_OKRD", -1),
        ("2. Untergeschoss", -2), ("Keller", -1), ("Erdgeschoss", 0), ("3階", 3), ("地下2階", -2),
        ("Second floor", 2), ("Block B Level 2", 2), ("Lower Ground", -0.5), ("Sixth", 6),
        ("Twenty-first Floor", 21), ("十二层", 12), ("R-1", -1), ("1.OG +3,20", 1),
        ("Haus 3. OG", 3), ("A-101 Basement Plan", -1), ("Level 2 Mezzanine", 2.5), ("M2F", 1.5),
        ("Second floor 1 of 2", 2), ("Level 2 first aid", 2), ("Attic", TOP), ("Roof", ROOF),
        ("Level 1 / Level 2", None), ("Haus 3 EG", 0), ("Garage", None), ("", None),
    ],
)  # fmt: skip
def test_the_number_that_a_floors_name_states(name, number):
    assert floor_number(name, is_floor=True) == number


@pytest.mark.parametrize(
    ("name", "number"),
    [
        ("OG1_Walls", 1), ("L2-WALL", 2), ("2ND-WALL", 2), ("EG_Wand", 0),
        ("WAND_F90", None), ("A-WALL-2", None), ("WALL-UPPER", None), ("FLOOR PLAN 1 : 100", None),
        ("WALL-SECOND-FIX", None), ("FLOOR PLAN B", None), ('FLOOR PLAN 1/8" = 1\'-0"', None),
    ],
)  # fmt: skip
def test_any_other_name_must_say_that_it_means_a_floor(name, number):
    assert floor_number(name) == number


@pytest.mark.parametrize(
    "names",
    [
        *BUILDINGS,
        "LG | G | UG | 1",
        "Level-1 | Level 0 | Level 1",
        "First Floor | Mezzanine | Second Floor",
        "Level 1 | Level 2 | Upper Level | Roof",
        "B2 1 | B2 2",
    ],
)
def test_the_floors_of_a_building_rise(names):
    names = names.split(" | ")
    numbers = floor_numbers(sorted(names))
    assert all(numbers[low] < numbers[high] for low, high in pairwise(names)), numbers


def test_heights_are_no_floors():
    assert set(floor_numbers(["Storey at +3.00 m", "Storey at +6.00 m"]).values()) == {None}


@pytest.mark.parametrize(
    ("names", "is_sure"),
    [
        ("-1 0 2 10", True),
        ("basement ground first roof", True),
        ("B2 B1 1 2", True),
        ("plan_1 plan_2 plan_roof", True),
        ("p1_2 p2_1 p2_2", True),
        ("IMG_2041 IMG_2042", True),
        ("plan_1 site_2", False),
        ("ground photo_7", False),
        ("east west", False),
    ],
)
def test_files_are_put_in_order_by_their_names(names, is_sure):
    paths = [Path(f"{name}.png") for name in names.split()]
    assert lowest_first(paths[::-1]) == (paths, is_sure)
