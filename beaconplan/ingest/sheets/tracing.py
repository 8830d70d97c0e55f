"""Trace the walls and doorways that the network sees in a picture, as polygons on its ink."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import rasterio.features
import shapely
from scipy import ndimage
from skimage.morphology import skeletonize

from beaconplan.ingest.common.materials import Description, by_thickness
from beaconplan.ingest.sheets import masks
from beaconplan.ingest.sheets.masks import Labels, Mask
from beaconplan.ingest.sheets.network import Seen
from beaconplan.ingest.sheets.opinion import LIKELY, CloseLook, Opinion
from beaconplan.ingest.sheets.page import moved
from beaconplan.ingest.sheets.wall_segments import cut_up, doorways
from beaconplan.model.building import Obstacle
from beaconplan.model.shapes import EMPTY, Floats, Shape, areal, polygons

BY_THICKNESS = "thin wall", "thick wall"
"""The types of the walls whose material is guessed from their thickness."""
DOORWAY = Obstacle(EMPTY, "wood", "door", "doorway", "", "a gap between walls", True)
_SMOOTHING_PX = 1.3
_POSSIBLE = 90
"""What is this likely to be wall counts if it joins a likely one: a missed wall is the worse fault."""
_HARDLY_POSSIBLE = 12
_SHORTEST_M = 0.6
_COLUMN_M = 0.2
_DOOR_M = 0.1
_CONTRAST = 40


def traced_obstacles(opinion: Opinion, known: Shape, drywall_below_m: float) -> list[Obstacle]:
    """The walls and doorways that the network sees, other than those in the area ``known``."""
    return [each for look in opinion.looks for each in _traced(look, known, drywall_below_m)]


def _traced(look: CloseLook, known: Shape, drywall_below_m: float) -> Iterator[Obstacle]:
    pixel_m, classes = look.window.pixel_m, look.classes
    divides = (
        255 - np.minimum(classes[Seen.OUTSIDE], 255 - classes[Seen.FLOOR]) - classes[Seen.FLOOR]
    )
    barrier = masks.touching(divides >= _POSSIBLE, divides >= LIKELY)
    is_door = barrier & (classes[Seen.DOOR] > divides // 2)
    walls = _on_ink(barrier & ~is_door, divides, look)
    taken = look.window.mask_of(polygons(known))
    if taken.any():
        rest = (walls | is_door) & ~masks.grow(taken, max(2, 0.12 / pixel_m))
        rest = masks.grow(_large_parts(rest, pixel_m), max(3, 0.16 / pixel_m))
        walls, is_door = walls & rest, is_door & rest
    whole = _large_parts(walls | is_door, pixel_m)
    walls, is_door = edge_joined(walls & whole), is_door & whole
    if not whole.any():
        return
    segments = cut_up(walls, pixel_m, drywall_below_m)
    doors = masks.grow(skeletonize(whole), max(1, _DOOR_M / 2 / pixel_m)) & masks.grow(is_door, 1.5)
    if not taken.any():
        gaps = masks.parts(doorways(segments, pixel_m))
        is_open = masks.counts(gaps, masks.grow(is_door, 2)) < 0.3 * masks.counts(gaps, gaps > 0)
        is_open &= masks.counts(gaps, divides > _HARDLY_POSSIBLE) > 0.5 * masks.counts(
            gaps, gaps > 0
        )
        doors |= is_open[gaps]
    leaves = masks.parts(edge_joined(doors) & ~walls)
    models = [wall_of(m, drywall_below_m) for m in segments.thickness_m[1:]]
    image = np.where(leaves > 0, leaves + len(models), segments.labels).astype(np.int32)
    for number, shape in polygons_of(image, look.window.to_sheet):
        shape = areal(shape.difference(known)) if shape.intersects(known) else shape
        if not shape.is_empty:
            yield replace(models[number - 1] if number <= len(models) else DOORWAY, shape=shape)


def _on_ink(walls: Mask, divides: np.ndarray, look: CloseLook) -> Mask:
    """The walls with their faces moved to where the ink ends. The network draws them roundly."""
    grey = look.rgb.min(axis=2)
    paper = ndimage.maximum_filter(grey, 5)
    is_dark = grey < paper - (paper - ndimage.minimum_filter(grey, 5)) // 2
    is_edge = paper - ndimage.minimum_filter(grey, 5) > _CONTRAST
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
