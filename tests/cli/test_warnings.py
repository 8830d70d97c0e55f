"""Warnings and tables that people will read."""

import json

from shapely import box

from beaconplan.model.notices import Notice, by_weight
from tests.support.commands import invoke
from tests.support.models import house


def test_what_could_change_the_plan_comes_first_and_the_rest_is_one_line():
    given = "obstacle_not_cut no_location material_guessed few_walls elements_shared shortfall"
    shown, folded = by_weight(Notice(code, "") for code in given.split())
    assert [n.code for n in shown] == ["shortfall", "few_walls", "material_guessed", "no_location"]
    assert folded.endswith(": obstacle_not_cut, elements_shared.")


def test_a_long_wall_table_is_grouped_and_the_summary_keeps_everything(tmp_path):
    drawing = house()
    for number in range(30):
        wall = drawing.add("IfcWall", f"Brick {number}" if number else "Odd", drawing.storeys[0])
        drawing.prism(wall, box(12 + number, 0, 12.2 + number, 2), 0, 2.7)
    drawing.wall(drawing.storeys[0], (0, 8), (10, 8), heights=(0, 0.5))
    path = drawing.save(tmp_path / "model.ifc")
    result = invoke(f"inspect {path}")
    walls = [line.split() for line in result.stdout.splitlines() if line.startswith("wall")]
    assert [row[1] for row in walls] == ["Odd", "Concrete", "Brick"]
    assert " ".join(walls[2][3:8]) == "and 28 more 58.0 masonry"
    assert result.stderr.splitlines()[-1].endswith("seldom of concern: obstacle_not_cut.")
    assert "Warning (obstacle_not_cut)" not in result.stderr
    summary = json.loads(invoke(f"inspect {path} --json").stdout)
    assert len(summary["obstacle_types"]) == 33
    assert "obstacle_not_cut" in {warning["code"] for warning in summary["warnings"]}
