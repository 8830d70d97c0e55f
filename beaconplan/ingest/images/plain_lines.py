"""Read a clean line drawing by geometry alone, where the network finds no plan in it."""

from beaconplan.ingest.drawings.scale import Scale
from beaconplan.ingest.drawings.swings import find_swings
from beaconplan.ingest.images import ink
from beaconplan.ingest.images.image import Pixels
from beaconplan.ingest.images.strokes import find_walls
from beaconplan.ingest.sheets.enclosure import Signs, enclose
from beaconplan.ingest.sheets.opinion import Opinion
from beaconplan.ingest.sheets.page import Page
from beaconplan.ingest.sheets.tracing import obstacles_of
from beaconplan.ingest.sheets.views import Traced
from beaconplan.ingest.sheets.wall_segments import cut_up, doorways
from beaconplan.model.shapes import Floats, union

_LEAST_PAPER = 0.7
"""A picture with less blank paper is a photograph or a tangle."""


def trace_plain_lines(
    page: Page, scale: Scale, rgb: Pixels, to_local: Floats, pixel_m: float, drywall_below_m: float
) -> Traced | None:
    """What all the long strokes of a drawing enclose; None if it is no line drawing."""
    drawn = ink.sharp(ink.apart(rgb, ink.commonest(rgb)))
    if not 0 < drawn.mean() < 1 - _LEAST_PAPER:
        return None
    sure, lines = find_walls(drawn, pixel_m)
    segments = cut_up(sure | lines, pixel_m, drywall_below_m)
    obstacles = list(obstacles_of(segments, doorways(segments, pixel_m), to_local, drywall_below_m))
    barrier, nothing = union(each.shape for each in obstacles), page.marks.shapes
    outline = enclose(barrier, Opinion(), Signs([], nothing, nothing, has_named_walls=True))
    return Traced(page, scale, {}, find_swings(page.marks), obstacles, barrier, outline, Opinion())
