"""Wipe the routes off an escape plan. They are as bold as walls, but have a colour and arrows."""

import numpy as np
import shapely
from scipy import ndimage

from beaconplan.ingest.sheets import masks
from beaconplan.ingest.sheets.masks import Labels, Mask
from beaconplan.ingest.sheets.pictures import Rgb
from beaconplan.model.shapes import Floats, rectangle_sides

_TINT, _INK = 30, 170
"""Coloured ink has bands that differ by the first, and one that is darker than the second."""
_MOST_OF_INK = 0.6
_HEAD_M = (0.3, 2.5)
_FEWEST_HEADS = 4
_LONGEST_ARROW_M = 25.0
"""Lines with more length than this for each arrowhead are no arrows."""
_LONGEST_DASH_M = 2.0
_SOLID, _POINTED, _SLIMMEST = 0.85, 0.75, 0.35
"""An arrowhead fills the first share of its hull, and less than the second of its rectangle."""


def without_routes(rgb: Rgb, pixel_m: float) -> tuple[Rgb, Floats]:
    """A picture on white less its routes, and the column and row of each of their arrowheads."""
    bands, heads = np.moveaxis(rgb, 2, 0), [np.empty((0, 2))]
    darkest, lightest = np.minimum.reduce(bands), np.maximum.reduce(bands)
    is_ink = darkest < _INK
    is_coloured = is_ink & (lightest - darkest > _TINT)
    for band in bands:
        pen = is_coloured & (lightest - band <= _TINT // 4)
        if _FEWEST_HEADS * _LONGEST_DASH_M / pixel_m < pen.sum() < _MOST_OF_INK * is_ink.sum():
            routes, own = _routes_in(pen, pixel_m)
            if len(own) >= _FEWEST_HEADS:
                rgb = _wiped(rgb, routes, is_ink)
                heads.append(own)
    return rgb, np.concatenate(heads)


def _routes_in(pen: Mask, pixel_m: float) -> tuple[Mask, Floats]:
    """Of the lines in one colour, those that are arrows or dashes; and their arrowheads."""
    edge_px = np.diff(pen, axis=0).sum() + np.diff(pen, axis=1).sum()
    stroke_px, lines = 2 * pen.sum() / edge_px, masks.parts(pen)
    heads = _arrowheads(lines, stroke_px, pixel_m)
    columns, rows = heads.astype(int).T
    arrows_m = _LONGEST_ARROW_M * np.bincount(lines[rows, columns], minlength=lines.max() + 1)
    length_m = masks.counts(lines, pen) / stroke_px * pixel_m
    is_route = length_m < arrows_m
    if length_m[is_route].sum() > length_m[~is_route].sum():
        is_route |= masks.extents(lines) * pixel_m < _LONGEST_DASH_M
    return pen & is_route[lines], heads[is_route[lines[rows, columns]]]


def _arrowheads(lines: Labels, stroke_px: float, pixel_m: float) -> Floats:
    """The middles of the triangles that have a shaft."""
    blobs = masks.parts(masks.wide(lines > 0, stroke_px + 1))
    line_m, blob_m = (masks.extents(labels) * pixel_m for labels in (lines, blobs))
    boxes, heads = ndimage.find_objects(blobs), []
    for number in np.flatnonzero((blob_m > _HEAD_M[0]) & (blob_m < _HEAD_M[1])):
        rows, columns = box = boxes[number - 1]
        is_blob = blobs[box] == number
        has_shaft = line_m[lines[box][is_blob][0]] > 1.5 * blob_m[number]
        xy = np.argwhere(is_blob)[:, ::-1] + (columns.start + 0.5, rows.start + 0.5)
        if has_shaft and _is_triangle(xy):
            heads.append(xy.mean(axis=0))
    return np.reshape(heads, (-1, 2))


def _is_triangle(pixels: Floats) -> bool:
    hull = shapely.multipoints(pixels).convex_hull
    if not hull.area:
        return False
    short, long = rectangle_sides(hull.minimum_rotated_rectangle)
    is_solid = len(pixels) > _SOLID * (hull.area + hull.length / 2)
    return is_solid and short > _SLIMMEST * long and hull.area < _POINTED * short * long


def _wiped(rgb: Rgb, routes: Mask, is_ink: Mask) -> Rgb:
    """Paint routes like the nearest paper, with their soft edges, which would stay as hairlines."""
    others = masks.grow(is_ink & ~masks.grow(routes, 1), 1)
    wiped, paper = routes | (masks.grow(routes, 2) & ~others), ~masks.grow(is_ink, 3)
    nearest = ndimage.distance_transform_edt(~paper, return_distances=False, return_indices=True)
    rgb = rgb.copy()
    rgb[wiped] = rgb[tuple(nearest[:, wiped])]
    return rgb
