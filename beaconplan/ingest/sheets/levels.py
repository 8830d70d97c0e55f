"""Make a level of a view: its rooms and obstacles, in the building's frame."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import shapely

from beaconplan.ingest.common.stack import Sheet
from beaconplan.ingest.drawings.layer_roles import outlines
from beaconplan.ingest.sheets.page import moved
from beaconplan.ingest.sheets.rooms import Outlined, find_rooms, marked_voids
from beaconplan.ingest.sheets.signs import signs_on
from beaconplan.ingest.sheets.views import View
from beaconplan.model.building import Backdrop, Building, LeftOut, Obstacle
from beaconplan.model.settings.tables import Storey
from beaconplan.model.shapes import Floats, Shape, areal, union
from beaconplan.runtime.errors import InputError

BY_LOOK = "outdoors, by its look"


def level_of(
    view: View, name: str, matrix: Floats, obstacles: Sequence[Obstacle], backdrop: Backdrop
) -> tuple[Sheet, list[Outlined]]:
    """A floor under a 2 by 3 matrix from its sheet, and the spaces that are left out of it."""
    page, roles = view.traced.page, view.traced.roles
    voids = outlines(page, roles, "void") + marked_voids(page.shown, view.texts, view.inside)
    voids += [Outlined(space, "Outdoors", BY_LOOK) for space in view.outdoors]
    inside, barrier = union([view.inside, *view.outdoors]), union(each.shape for each in obstacles)
    areas, left_out = find_rooms(inside, barrier, outlines(page, roles, "room"), voids, view.texts)
    if not areas:
        raise InputError(
            f"all of {name!r} on {page.name} is {left_out[0].reason if left_out else 'wall'}, so "
            "it has no floor: correct [layers] in the settings, or choose with --page or --region"
        )
    sheet = Sheet(
        Storey(name=name),
        [replace(area, shape=_placed(area.shape, matrix)) for area in areas],
        [replace(each, shape=_placed(each.shape, matrix)) for each in obstacles],
        "the outline of the drawing",
        backdrop,
        signs=signs_on(view, matrix),
    )
    return sheet, [space._replace(shape=_placed(space.shape, matrix)) for space in left_out]


def _placed(shape: Shape, matrix: Floats) -> Shape:
    """An area under a matrix. Rounding can make edges cross that only touched."""
    placed = moved(shape, matrix)
    return placed if placed.is_valid else areal(shapely.make_valid(placed))


def with_left_out(building: Building, left_out: Mapping[str, Sequence[Outlined]]) -> Building:
    """The building with the spaces that were left out of each level, given by the level's name."""
    spaces = tuple(
        LeftOut(space.shape, space.reason, index, level.elevation_m, name=space.name)
        for index, level in enumerate(building.levels)
        for space in left_out[level.name]
    )
    return replace(building, left_out=spaces)
