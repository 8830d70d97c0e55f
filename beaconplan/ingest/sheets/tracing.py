"""Trace the walls and doorways that the network sees in a picture, as polygons on its ink."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import rasterio.features
import shapely
from numpy.typing import NDArray
from scipy import ndimage
from skimage.morphology import skeletonize

from beaconplan.ingest.common.materials import Description, by_thickness
from beaconplan.ingest.sheets import masks
from beaconplan.ingest.sheets.masks import Labels, Mask
from beaconplan.ingest.sheets.network import Seen
from beaconplan.ingest.sheets.opinion import LIKELY, Chances, CloseLook, Opinion
from beaconplan.ingest.sheets.page import Shapes, moved
from beaconplan.ingest.sheets.wall_segments import cut_up, doorways
from beaconplan.model.building import Obstacle
from beaconplan.model.shapes import EMPTY, Floats, Scattered, Shape, areal, polygons, union

BY_THICKNESS = "thin wall", "thick wall"
"""The types of the walls whose material is guessed from their thickness."""
DOORWAY = Obstacle(EMPTY, "wood", "door", "doorway", "", "a gap between walls", True)
_SMOOTHING_PX = 1.3
_PLAIN, _POSSIBLE, _FAINT, _HARDLY_POSSIBLE, _FAINTEST = 210, 70, 25, 12, 1
"""Steps of the network's belief, out of 255. A missed wall is a worse fault than a false one."""
_SHORTEST_M, _COLUMN_M = 0.6, 0.2
"""What stands alone must be as long as the first, or as stout as the second."""
_STRAIGHT_M, _SHORTEST_LINE_M = 1.1, 2.0
"""A straight line is longer than a door's leaf; a doubtful one must be longer yet to be named."""
_FURNITURE_M = (0.4, 7.0)
"""Furniture is broader than the first, and shorter than the second."""
_FAIR_SHARE = 0.3
_APART_M = 0.4
_DOOR_M, _LEAF_M = 0.1, 1.0
_CONTRAST = 40
_BROAD_GREY = 150
"""A stroke is broad where three pixels across it are this dark on average."""


def traced_obstacles(
    opinion: Opinion, known: Shape, swept: Shapes, drywall_below_m: float
) -> list[Obstacle]:
    """The walls and doorways that the network sees, other than those in the area ``known``.

    ``swept`` are the floors that known doors sweep, where there is no wall.
    """
    found: list[Obstacle] = []
    for look in opinion.looks:
        taken = look.window.mask_of(polygons(known))
        if taken.any():
            found += _beside_lines(look, taken | look.window.mask_of(swept), drywall_below_m)
        else:
            found += _whole(look, drywall_below_m)
    near = Scattered(polygons(known))
    cut = (
        (replace(each, shape=areal(each.shape.difference(near.at(each.shape)))) for each in found)
        if near
        else found
    )
    return [each for each in cut if not each.shape.is_empty]


def _whole(look: CloseLook, drywall_below_m: float) -> Iterator[Obstacle]:
    """All the walls of a picture. Geometry seconds the network where its belief is slight.

    That is so for a thin partition with furniture against both its faces, which is still a broad,
    long and straight stroke.
    """
    divides, pixel_m, classes = look.divides, look.window.pixel_m, look.classes
    is_broad = ndimage.uniform_filter(_grey(look), 3) < _BROAD_GREY
    is_plain = (classes[Seen.WALL] >= _PLAIN) | (classes[Seen.WINDOW] >= LIKELY)
    is_leaf = _by_doors(look) & ~is_broad & ~is_plain
    is_possible = (divides >= np.where(is_broad, _FAINT, _POSSIBLE)) & ~is_leaf
    faint = (divides >= np.where(is_broad, _FAINTEST, _FAINT)) & ~is_leaf
    is_long = masks.straight_length(faint & ~masks.grow(is_possible, 1)) * pixel_m > _STRAIGHT_M
    is_possible |= masks.grow(is_long, 3) & faint
    barrier = _large_parts(masks.touching(is_possible, is_possible & (divides >= LIKELY)), pixel_m)
    barrier = _without_furniture(barrier, divides >= _PLAIN, pixel_m)
    yield from _as_obstacles(barrier, look, drywall_below_m, finds_gaps=True)


def _without_furniture(barrier: Mask, is_plain: Mask, pixel_m: float) -> Mask:
    """A mask less what stands free, is broad, and is wall only in patches, as a counter is."""
    labels = masks.parts(barrier)
    size, broad = masks.counts(labels, barrier), masks.wide(barrier, _FURNITURE_M[0] / pixel_m)
    is_furniture = masks.extents(labels) * pixel_m < _FURNITURE_M[1]
    is_furniture &= masks.counts(labels, broad) > _FAIR_SHARE * size
    is_furniture &= masks.counts(labels, is_plain) < _FAIR_SHARE * size
    return barrier & ~is_furniture[labels]


def _by_doors(look: CloseLook) -> Mask:
    """Where the leaves and swings of doors may be, which look a little like walls."""
    is_door = look.classes[Seen.DOOR] >= LIKELY
    return masks.grow(is_door, _LEAF_M / look.window.pixel_m) & ~masks.grow(is_door, 2)


def _beside_lines(look: CloseLook, taken: Mask, drywall_below_m: float) -> Iterator[Obstacle]:
    """What exact lines have left unexplained must be plainer to count, and not just line them."""
    pixel_m, divides = look.window.pixel_m, look.divides
    rest = _large_parts((divides >= LIKELY) & ~masks.grow(taken, max(2, 0.12 / pixel_m)), pixel_m)
    rest = masks.touching(rest, (divides >= _PLAIN) & ~masks.grow(taken, _APART_M / pixel_m))
    barrier = masks.grow(rest, max(3, 0.16 / pixel_m)) & (divides >= LIKELY)
    yield from _as_obstacles(barrier, look, drywall_below_m, finds_gaps=False)


def _as_obstacles(
    barrier: Mask, look: CloseLook, drywall_below_m: float, *, finds_gaps: bool
) -> Iterator[Obstacle]:
    if not barrier.any():
        return
    pixel_m, divides = look.window.pixel_m, look.divides
    is_door = barrier & (look.classes[Seen.DOOR] > divides // 2)
    walls = edge_joined(_on_ink(barrier & ~is_door, divides, look))
    segments = cut_up(walls, pixel_m, drywall_below_m)
    doors = masks.grow(skeletonize(barrier), max(1, _DOOR_M / 2 / pixel_m)) & masks.grow(is_door, 2)
    if finds_gaps:
        gaps = masks.parts(doorways(segments, pixel_m))
        size = masks.counts(gaps, gaps > 0)
        is_new = masks.counts(gaps, masks.grow(is_door, 2)) < 0.3 * size
        doors |= (is_new & (masks.counts(gaps, divides > _HARDLY_POSSIBLE) > 0.5 * size))[gaps]
    leaves = masks.parts(edge_joined(doors) & (segments.labels == 0))
    models = [wall_of(m, drywall_below_m) for m in segments.thickness_m[1:]]
    image = np.where(leaves > 0, leaves + len(models), segments.labels).astype(np.int32)
    for number, shape in polygons_of(image, look.window.to_sheet):
        yield replace(models[number - 1] if number <= len(models) else DOORWAY, shape=shape)


def doubtful_lines(opinion: Opinion, floor: Shape) -> Shape:
    """The long lines on a floor that the network thinks may be walls, but not likely enough."""
    found = []
    for look in opinion.looks_at(floor):
        window = look.window
        lines = (look.divides > _POSSIBLE // 2) & ~masks.grow(
            ~window.mask_of(polygons(floor)), 0.15 / window.pixel_m
        )
        labels = masks.parts(lines & ~_by_doors(look))
        is_long = masks.extents(labels) * window.pixel_m > _SHORTEST_LINE_M
        found += [shape for _, shape in polygons_of(labels * is_long[labels], window.to_sheet)]
    return union(found)


def _grey(look: CloseLook) -> NDArray[np.uint8]:
    """The darkest band of each pixel, in which coloured ink is dark too."""
    return np.minimum.reduce([look.rgb[..., band] for band in range(3)])


def _on_ink(walls: Mask, divides: Chances, look: CloseLook) -> Mask:
    """The walls with their faces moved to where the ink ends. The network draws them roundly."""
    grey = _grey(look)
    darkest = ndimage.minimum_filter(grey, 5)
    contrast = ndimage.maximum_filter(grey, 5) - darkest
    is_dark, is_edge = grey - darkest < contrast // 2, contrast > _CONTRAST
    rim = masks.grow(walls, 1) & masks.grow(~walls, 1) & is_edge
    snapped = np.where(rim, is_dark & (divides > _POSSIBLE // 4), walls)
    return snapped | skeletonize(walls)


def _large_parts(mask: Mask, pixel_m: float) -> Mask:
    """The parts of a mask that are as long as a wall, or as stout as a column."""
    labels = masks.parts(mask)
    is_stout = masks.counts(labels, masks.wide(mask, max(3, _COLUMN_M / pixel_m))) > 0
    return (is_stout | (masks.extents(labels) * pixel_m > _SHORTEST_M))[labels]


def wall_of(thickness_m: float, drywall_below_m: float) -> Obstacle:
    """A wall with no shape yet, whose material is guessed from its thickness."""
    look, verdict = by_thickness(thickness_m, drywall_below_m)
    return verdict.obstacle(EMPTY, Description("wall", type_name=f"{look} wall"))


def edge_joined(mask: Mask) -> Mask:
    """Add a pixel wherever two meet only at a corner, so that a hairline is one polygon."""
    joined = mask.copy()
    joined[:-1, 1:] |= mask[:-1, :-1] & mask[1:, 1:] & ~mask[1:, :-1]
    joined[:-1, :-1] |= mask[:-1, 1:] & mask[1:, :-1] & ~mask[1:, 1:]
    return joined


def polygons_of(image: Labels, to_sheet: Floats) -> Iterator[tuple[int, Shape]]:
    """Each numbered area of an image as a smooth polygon. Neighbours share their edges."""
    found = list(rasterio.features.shapes(image, mask=image > 0))
    if not found:
        return
    # Neighbours must share every vertex to be simplified as one coverage.
    stepped = shapely.segmentize([shapely.geometry.shape(outline) for outline, _ in found], 1)
    smooth = shapely.coverage_simplify(shapely.transform(stepped, np.rint), _SMOOTHING_PX)
    for (_, number), shape in zip(found, moved(smooth, to_sheet), strict=True):
        yield int(number), shape if shape.is_valid else areal(shapely.make_valid(shape))
