"""Read a picture again by its strokes, where the network has too little to go by."""

from collections.abc import Callable
from dataclasses import replace

from beaconplan.ingest.images import ink
from beaconplan.ingest.images.image import Pixels
from beaconplan.ingest.images.lines.building import read_lines
from beaconplan.ingest.images.trace import trace
from beaconplan.ingest.sheets.enclosure import Outline, without_streets
from beaconplan.ingest.sheets.views import Traced, View, find_views
from beaconplan.model.shapes import EMPTY, Floats, Scattered, filled, grown, union

_FEWEST_OPENINGS = 3
_LEAST_PAPER = 0.6
"""A picture with less blank paper is no line drawing."""


def views_in_picture(
    seen: Traced, pixels: Callable[[], tuple[Pixels, Floats, float]], drywall_below_m: float
) -> list[View]:
    """The network's views; or those of geometry, for a line drawing with few doors and windows.

    The network knows a building by those, and without them takes a wall for a frame. ``pixels``
    gives the picture, the matrix from its (column, row, 1) to the sheet, and the size of a pixel.
    """
    views = find_views(seen)
    if sum(seen.opinion.openings_in(view.inside) for view in views) >= _FEWEST_OPENINGS:
        return views
    rgb, to_sheet, pixel_m = pixels()
    some = rgb[::3, ::3]
    if (ink.apart(some, ink.commonest(some)) < ink.CONTRAST).mean() < _LEAST_PAPER:
        return views
    found = read_lines(ink.find_ink(rgb, pixel_m), pixel_m, seen.page.name)
    areas, obstacles = trace(found, to_sheet, pixel_m, drywall_below_m)
    barrier = union(each.shape for each in obstacles)
    inside = filled(grown(grown(union([barrier, *(area.shape for area in areas)]), 0.05), -0.05))
    doors = Scattered(each.shape for each in obstacles if each.kind == "door")
    inside = without_streets(inside, barrier, doors)
    reach = grown(inside, 0.3)
    obstacles = [each for each in obstacles if each.kind != "door" or reach.covers(each.shape)]
    by_lines = replace(
        seen,
        obstacles=obstacles,
        barrier=union(each.shape for each in obstacles),
        outline=Outline(inside, EMPTY, []),
        opinion=replace(seen.opinion, looks=()),
        warnings=found.warnings,
    )
    return find_views(by_lines) or views
