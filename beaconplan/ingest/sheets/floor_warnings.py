"""Say what was guessed or left out in reading a floor from a sheet."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import shapely

from beaconplan.ingest.common.floor_numbers import floor_number
from beaconplan.ingest.common.stack import Sheet
from beaconplan.ingest.common.words import listed
from beaconplan.ingest.sheets.alignment import GOOD_FIT, Overlay
from beaconplan.ingest.sheets.labels import NoFloor, is_label, says_no_floor
from beaconplan.ingest.sheets.page import moved
from beaconplan.ingest.sheets.rooms import Outlined
from beaconplan.ingest.sheets.titles import stands_for_several
from beaconplan.ingest.sheets.views import View
from beaconplan.model.notices import Notice
from beaconplan.model.shapes import Floats, Scattered, Shape, areal, grown, polygons, union

_CHECK = "Check the pictures of `beaconplan inspect -o DIR`"
_listed = partial(listed, most=6)
_BLOCK_M = 1.0


def about_floor(
    name: str, view: View, fit: Overlay | None, to_local: Floats, left_out: Sequence[Outlined]
) -> Iterator[Notice]:
    """The warnings of one floor. ``fit`` is how it lies over those below."""
    traced = view.traced
    fits = fit and fit.share >= GOOD_FIT and fit.is_unique
    # Walls that lie on those of the floor below prove a borrowed scale.
    yield from () if traced.scale.is_borrowed and fits else traced.scale.warnings
    yield from traced.warnings
    if fit and not fits:
        why = (
            "fits the floor below in several places"
            if fit.share >= GOOD_FIT
            else f"shares only {fit.share:.0%} of its walls with the floor below"
        )
        yield Notice(
            "levels_unaligned",
            f"{name!r} {why}.",
            advice=f"{_CHECK}, and give its offset under [[storey]], or pass --same-floor.",
        )
    if guessed := traced.guessed_layers:
        text = (
            f"No name says that {_listed([repr(layer) for layer in guessed])} in "
            f"{traced.page.path.name} holds walls: that is a guess from their look."
        )
        advice = f"{_CHECK}, and correct [layers] in its settings."
        yield Notice("layer_guessed", text, advice=advice)
    doubtful = areal(traced.outline.unwalled.intersection(view.inside))
    if (doubtful_m2 := doubtful.area) > max(4, 0.02 * view.inside.area):
        text = (
            f"{doubtful_m2:,.0f} m² of {name!r} has a wide gap in its walls. It was counted "
            f"as floor: check that it is indoors."
        )
        yield Notice("outline_uncertain", text, places=((name, moved(doubtful, to_local)),))
    yield from _walls_outside(name, view)
    yield from _floors_in_one(name, view)
    if view.title and stands_for_several(view.title):
        text = (
            f"{view.title.words!r} may stand for several floors, and was read as one. Name its "
            "page or region once for each."
        )
        yield Notice("levels_guessed", text)
    areas_m2 = Counter[str]()
    for space in left_out:
        areas_m2[space.name] += round(space.shape.area)
    if spaces := [f"{label!r} ({m2:,} m²)" for label, m2 in areas_m2.most_common() if m2]:
        text = (
            f"By their labels, layers or look, these spaces of {name!r} are no floor: "
            f"{_listed(spaces)}."
        )
        yield Notice("area_left_out", text)


def about_rooms(name: str, sheet: Sheet, view: View, to_local: Floats) -> Iterator[Notice]:
    """Warn of floor that looks like a void or a courtyard, and of wall that could be floor."""
    texts = [text.moved(to_local) for text in view.texts if is_label(text)]
    doors = Scattered(each.shape for each in sheet.obstacles if each.kind == "door")
    has_doors = view.door_count >= 5 or sum(each.kind == "door" for each in sheet.obstacles) >= 20
    said: dict[str, Shape] = {}
    shut = []
    for space in polygons(union(area.shape.buffer(0.01, quad_segs=1) for area in sheet.areas), 10):
        held = [text.words for text in texts if shapely.contains_xy(space, text.x, text.y)]
        said |= {
            repr(w): space for w in held if says_no_floor(w) in (NoFloor.VOID, NoFloor.OUTDOOR)
        }
        if has_doors and space.area > 40 and not held and not doors.is_near(space, 0.3):
            shut.append(space)
    walls = union(each.shape for each in sheet.obstacles if each.kind == "wall")
    blocks = union(grown(part, _BLOCK_M / 2) for part in polygons(grown(walls, -_BLOCK_M / 2)))
    if blocks.area > max(2, 0.01 * view.inside.area):
        text = (
            f"{blocks.area:,.0f} m² of {name!r} was read as wall over {_BLOCK_M:g} m thick, and "
            "gets no coverage. Check that no narrow room or furniture is in it."
        )
        yield Notice("area_left_out", text, places=((name, blocks),))
    remedy = "Its outline on a void layer, or a skip zone, leaves it out."
    if said:
        text = (
            f"On {name!r}, no outline was found for {_listed(list(said))}, so that counts as floor."
        )
        yield Notice(
            "outline_uncertain", f"{text} {remedy}", places=((name, union(said.values())),)
        )
    if shut_m2 := sum(space.area for space in shut):
        text = (
            f"{shut_m2:,.0f} m² of {name!r} has no door and no label, and counts as floor. It may "
            "be a void or a courtyard."
        )
        yield Notice("outline_uncertain", f"{text} {remedy}", places=((name, union(shut)),))


def _walls_outside(name: str, view: View) -> Iterator[Notice]:
    """Named walls that stand outside all floor show that an outline has a hole."""
    if view.traced.guessed_layers or view.traced.is_picture:
        return
    # The outline has loose walls in it too, as narrow arms.
    shapely.prepare(floor := grown(grown(view.inside, -0.6), 1.0))
    walls = [each for each in view.obstacles if each.kind == "wall"]
    loose_m = sum(
        each.length_m for each in walls if not floor.contains(each.shape.point_on_surface())
    )
    if (share := loose_m / (sum(each.length_m for each in walls) or 1)) > 0.1:
        text = (
            f"Outside the floor of {name!r} stand {share:.0%} of its walls. If part of the "
            "building is missing, its outer wall is open, or on no wall layer."
        )
        yield Notice("outline_uncertain", text, advice=f"{_CHECK}.")


def _floors_in_one(name: str, view: View) -> Iterator[Notice]:
    """Warn of floors drawn in one place: on layers named for them, or at their true heights."""
    page, roles = view.traced.page, view.traced.roles
    walls = [layer for layer, role in roles.items() if role.kind == "wall"]
    marks = page.marks.by_layer
    here = [layer for layer in walls if shapely.intersects(view.inside, marks[layer].shapes).any()]
    by_rank = {floor_number(layer): repr(layer) for layer in here}
    named = [layer for rank, layer in by_rank.items() if rank is not None]
    z = np.array([each for layer in here for each in page.heights.get(layer, ())] or [0.0])
    high_m = float(np.ptp(np.quantile(z, [0.1, 0.9]))) * view.traced.scale.unit_m
    if len(named) > 1 or 2.2 < high_m < 500:
        why = f"the layers {_listed(named)}" if len(named) > 1 else f"heights {high_m:.1f} m apart"
        text = (
            f"The walls of {name!r} are on {why}, so several floors may have been read as one. "
            "Save each floor as a file of its own, or ignore the others' layers under [layers]."
        )
        yield Notice("levels_merged", text)
