"""Navigation on several floors and on real files, judged by a model that shares no code with it."""

import json
from itertools import pairwise

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist
from shapely import box

import beaconplan
from beaconplan import Settings
from samples.drafting import Drawing
from tests.support.hearing import heard_shares
from tests.support.models import ring
from tests.support.readback import properties, worst_misplacement_m

pytestmark = pytest.mark.slow

NAVIGATION = {"purpose": "navigation", "pixel": 0.2, "formats": "geojson,csv,ifc"}
FLOORS = {"Hall": (), "Offices": (6, 12, 18), "Archive": (5, 10, 15, 20)}
"""Where the partitions of each floor are. Those of the archive are of concrete."""


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    drawing, outline = Drawing(), box(-0.2, -0.2, 24.2, 10.2)
    for index, (name, partitions) in enumerate(FLOORS.items()):
        storey = drawing.storey(name, 3.0 * index)
        ring(drawing, storey, 24, 10)
        drawing.slab(storey, outline, 0.25)
        material = "Concrete" if name == "Archive" else "Plasterboard"
        for x in partitions:
            drawing.wall(storey, (x, 0), (x, 10), material, [(material, 0.2)])
        for number, (west, east) in enumerate(pairwise((-0.1, *partitions, 24.1)), 1):
            drawing.space(storey, box(west + 0.1, 0, east - 0.1, 10), f"{name} {number}")
    drawing.slab(storey, outline, 0.25, top=3.0, kind="ROOF")
    return beaconplan.read(drawing.save(tmp_path_factory.mktemp("block") / "block.ifc"))


@pytest.fixture(scope="module")
def usual(block):
    return beaconplan.plan(block, Settings(**NAVIGATION))


def counts(plan):
    return np.bincount([b.level for b in plan.beacons], minlength=len(plan.building.levels))


def reported_shares(plan, folder):
    """The heard share of each level in the middle scenario, as the written summary has it."""
    beaconplan.write(plan, folder)
    levels = json.loads((folder / "summary.json").read_bytes())["levels"]
    return [level["simulated"]["by_site"][2]["heard_share"] for level in levels]


def assert_fit_for_navigation(plan, folder):
    levels, shares = plan.building.levels, heard_shares(plan)
    assert plan.holds
    # A lattice of 120 places a level measures a share to about a hundredth.
    assert shares == pytest.approx(reported_shares(plan, folder), abs=0.015)
    assert min(shares) >= 0.94 - 0.01
    assert np.average(shares, weights=[x.floor_area_m2 for x in levels]) >= 0.97 - 0.01
    for index, level in enumerate(levels):
        own = [b for b in plan.beacons if b.level == index]
        assert pdist([(b.x, b.y) for b in own]).min() >= 3
        for beacon in own:
            (room,) = (r for r in level.rooms if shapely.intersects_xy(r.shape, beacon.x, beacon.y))
            assert room.floor_m + 1.4 < beacon.z < room.ceiling_at(beacon.x, beacon.y)
    assert worst_misplacement_m(folder) < 0.01
    settings = Settings.from_toml(folder / "plan.toml")
    again = beaconplan.check(plan.building, folder / "beacons.csv", settings)
    assert again.holds
    assert again.simulated == pytest.approx(plan.simulated, abs=0.01)


def test_every_floor_is_served_and_has_its_own_major(usual, tmp_path):
    assert_fit_for_navigation(usual, tmp_path)
    written = {(b["level_name"], b["major"], b["z"] // 3) for b in properties(tmp_path, "beacons")}
    assert written == {("Hall", 1, 0), ("Offices", 2, 1), ("Archive", 3, 2)}
    assert usual.simulated.right_floor_share > 0.95


def test_the_floor_with_heavier_walls_gets_more_beacons(usual):
    hall, offices, archive = counts(usual)
    assert 3 <= hall <= offices < archive


def test_with_same_floor_each_level_is_served_by_its_own_beacons(block, tmp_path):
    plan = beaconplan.plan(block, Settings(same_floor=True, **NAVIGATION))
    assert_fit_for_navigation(plan, tmp_path)


@pytest.mark.parametrize("same_floor", [False, True])
def test_a_floor_without_beacons_hears_only_what_comes_through_the_slabs(
    usual, tmp_path, same_floor
):
    rows = [f"{b.x},{b.y},{b.level},{b.height}" for b in usual.beacons if b.level != 1]
    (tmp_path / "two.csv").write_text("\n".join(["x,y,level,height", *rows]))
    settings = Settings(same_floor=same_floor, **NAVIGATION)
    plan = beaconplan.check(usual.building, tmp_path / "two.csv", settings)
    shares = heard_shares(plan)
    assert shares == pytest.approx(reported_shares(plan, tmp_path / "out"), abs=0.03)
    assert (shares[1] == 0) == same_floor
    assert not plan.holds
    assert any(w.code == "unreliable" and "'Offices'" in w.message for w in plan.warnings)


@pytest.mark.parametrize("name", ["duplex_epset", "fzk_haus"])
def test_a_real_export_of_two_floors_is_served(corpus, name, tmp_path):
    plan = beaconplan.plan(corpus.read(name), Settings(**NAVIGATION))
    assert len(counts(plan)) == 2
    assert_fit_for_navigation(plan, tmp_path)


def test_a_real_sheet_is_served(corpus_root, tmp_path):
    plan = beaconplan.plan(corpus_root / "drawings/bungalow.pdf", Settings(**NAVIGATION))
    assert_fit_for_navigation(plan, tmp_path)
