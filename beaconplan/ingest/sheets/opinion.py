"""What the network makes of a sheet: where the buildings are, and which ink is wall.

It looks from afar at the whole sheet, and then twice more closely at what may be a building. The
three looks have an equal say on what is inside, and the closest alone tells the walls.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import rasterio.features
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from beaconplan.ingest.sheets.network import Seen, classify
from beaconplan.ingest.sheets.page import Box, moved
from beaconplan.ingest.sheets.pictures import Picture, Rgb, Window
from beaconplan.ingest.sheets.routes import without_routes
from beaconplan.model.shapes import EMPTY, Floats, Shape, areal, grown, polygons, union

Chances = NDArray[np.uint8]
"""How likely something is at each pixel, out of 255."""
LIKELY = 128
_FAR_M, _FAR_PIXELS = (0.14, 0.32), 0.3e6
_MIDDLE_M, _MIDDLE_PIXELS = (0.075, 0.17), 1.2e6
_CLOSE_M, _CLOSE_PIXELS = (0.04, 0.08), 4e6
"""For each look: its least and greatest pixel, and how many it takes where those allow."""
_MOST_FAR_PIXELS = 16e6
"""What lies on a sheet beyond so many of the largest pixels is not looked at."""
_MARGIN_M = 2.5
_MAY_BE_INSIDE, _SURELY_WALL = 50, 180
_HARD_TO_TELL = (70, 190)
_PLAIN_OPENING, _SMALLEST_OPENING_M2 = 170, 0.03
_CELL_M = 0.1
"""The grid on which the inside is kept."""
_NARROWEST_M = 1.0
_EDGE_M = 2.0
_SAMPLES = 1500
_LOGIT = np.log((np.arange(256) + 4.0) / (259 - np.arange(256))).astype(np.float32)


class CloseLook(NamedTuple):
    """The closest look at a part of a sheet."""

    window: Window
    rgb: Rgb
    classes: Chances
    """With a row for each of `Seen`."""
    arrowheads: Shape = EMPTY
    """The places on the sheet of those of the routes that were wiped off the picture."""

    @property
    def divides(self) -> Chances:
        """How likely each pixel is to be a wall, a door or a window."""
        return self.classes[Seen.WALL :].sum(axis=0, dtype=np.uint16).clip(max=255).astype(np.uint8)


class _Area(NamedTuple):
    window: Window
    inside: Chances


@dataclass(frozen=True, eq=False)
class Opinion:
    """The network's opinion of a sheet. Where it did not look closely, it sees no building."""

    looks: Sequence[CloseLook] = ()
    areas: Sequence[_Area] = ()
    rough_walls: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Points that are spread evenly over the walls that show at a glance."""

    def inside_at(self, xy: Floats) -> Floats:
        """How likely each point is to lie in a building, from 0 to 1."""
        return _sampled(xy, self.areas)

    def chance_at(self, xy: Floats, *classes: Seen) -> Floats:
        """How likely each point is to be of one of the classes, from 0 to 1."""
        return sum(
            (
                _sampled(xy, [(look.window, look.classes[seen]) for look in self.looks])
                for seen in classes
            ),
            np.zeros(len(xy)),
        )

    def inside_of(self, area: Shape) -> Floats:
        """How likely it is to lie in a building, for points that are spread evenly over an area."""
        west, south, east, north = area.bounds
        step = max(
            2 * _CELL_M,
            math.sqrt(area.area / _SAMPLES),
            math.sqrt(area.envelope.area / _SAMPLES) / 6,
        )
        x, y = (
            each.ravel()
            for each in np.mgrid[west + step / 2 : east : step, south + step / 2 : north : step]
        )
        shapely.prepare(area)
        xy = np.column_stack([x, y])[shapely.contains_xy(area, x, y)]
        return self.inside_at(xy if len(xy) else shapely.get_coordinates(area.point_on_surface()))

    def unsure_share(self, area: Shape) -> float:
        """Of the pixels in an area that may be wall, the share of which that is hard to tell."""
        sure = unsure = 0
        for look in self.looks_at(area):
            chances = look.divides[look.window.mask_of(polygons(area))]
            sure += int((chances >= _HARD_TO_TELL[1]).sum())
            unsure += int(((chances > _HARD_TO_TELL[0]) & (chances < _HARD_TO_TELL[1])).sum())
        return unsure / max(1, sure + unsure)

    def openings_in(self, area: Shape) -> int:
        """How many doors and windows it plainly sees in an area."""
        count = 0
        for look in self.looks_at(area):
            is_plain = look.classes[Seen.DOOR :].sum(axis=0, dtype=np.uint16) > _PLAIN_OPENING
            labels = ndimage.label(is_plain & look.window.mask_of(polygons(area)))[0]
            count += int(
                (
                    np.bincount(labels.ravel())[1:] * look.window.pixel_m**2 > _SMALLEST_OPENING_M2
                ).sum()
            )
        return count

    def looks_at(self, area: Shape) -> list[CloseLook]:
        """The close looks that take in some of an area."""
        return [
            look for look in self.looks if shapely.box(*look.window.box).intersects(area.envelope)
        ]

    def vote_on(self, space: Shape) -> float:
        """How likely a space between walls is to be indoors, from 0 to 1.

        The middle of a large hall looks like blank paper, so its edge has as much of a say.
        """
        whole = float(self.inside_of(space).mean())
        core = (
            space.simplify(0.2).buffer(-_EDGE_M, quad_segs=2)
            if space.area > 4 * _EDGE_M**2
            else EMPTY
        )
        if core.is_empty or not (edge := areal(space.difference(core))).area:
            return whole
        return max(whole, float(np.median(self.inside_of(edge))))

    def chance_in(self, shape: Shape, *classes: Seen) -> float:
        """How likely a narrow shape is, on average, to be of one of the classes."""
        middle = shapely.get_coordinates(shape.point_on_surface())
        edge = shapely.get_coordinates(shapely.segmentize(shape.boundary, 0.3))
        return float(
            (self.chance_at(edge, *classes).mean() + self.chance_at(middle, *classes)[0]) / 2
        )

    @cached_property
    def footprint(self) -> Shape:
        """All that it takes for buildings, walls included."""
        return self.footprint_at(LIKELY / 255)

    def footprint_at(self, chance: float) -> Shape:
        """All that is at least so likely to lie in a building, but for narrow strips."""
        parts = []
        for window, inside in self.areas:
            mask = inside >= 255 * chance
            found = (
                shapely.geometry.shape(each)
                for each, _ in rasterio.features.shapes(mask.view(np.uint8), mask)
            )
            parts += [moved(part.simplify(1.2), window.to_sheet) for part in found]
        return union(
            grown(core, _NARROWEST_M / 2)
            for part in parts
            for core in polygons(grown(part, -_NARROWEST_M / 2))
        )


def _sampled(xy: Floats, grids: Sequence[tuple[Window, Chances]]) -> Floats:
    found = np.zeros(len(xy))
    for window, values in grids:
        column, row = window.in_pixels(xy).T
        is_on = (column >= 0) & (column < window.columns) & (row >= 0) & (row < window.rows)
        found[is_on] = values[row[is_on].astype(int), column[is_on].astype(int)] / 255
    return found


def glance_at(picture: Picture) -> Opinion:
    """Form an opinion of where the buildings on a sheet are. It tells their walls only roughly."""
    boxes = _merged([_widened(box) for box in _within_reach(picture.boxes)])
    far_m = _pixel_m(sum(map(_area_m2, boxes)), _FAR_PIXELS, _FAR_M)
    parts = []
    for box in boxes:
        classes = _mirrored_look(picture, window := Window.over(box, far_m), np.s_[::-1, :])
        far = _Area(window, 255 - classes[Seen.OUTSIDE])
        parts += [(part, far) for part in _may_be_buildings(far)]
    middle_m = _pixel_m(sum(_area_m2(part) for part, _ in parts), _MIDDLE_PIXELS, _MIDDLE_M)
    areas, walls = [], [np.empty((0, 2))]
    for part, far in parts:
        classes = _mirrored_look(picture, window := Window.over(part, middle_m), np.s_[:, ::-1])
        areas.append(
            _agreed(Window.over(part, _CELL_M), [far, _Area(window, 255 - classes[Seen.OUTSIDE])])
        )
        rows, columns = np.nonzero(classes[Seen.WALL] > _SURELY_WALL)
        walls.append(
            (np.column_stack([columns + 0.5, rows + 0.5, np.ones(len(rows))]) @ window.to_sheet.T)[
                ::7
            ]
        )
    return Opinion((), areas, np.concatenate(walls))


def look_at(picture: Picture, glance: Opinion | None = None) -> Opinion:
    """Form a whole opinion of a sheet, going on from a glance at it if there was one."""
    looks, areas = [], []
    for area in (glance or glance_at(picture)).areas:
        for part in _may_be_buildings(area):
            window = Window.over(part, _close_pixel_m(picture, part), picture.corner)
            looks.append(look := _close_look(picture, window))
            close = _Area(window, 255 - look.classes[Seen.OUTSIDE])
            areas.append(_agreed(Window.over(part, _CELL_M), [area, area, close]))
    return Opinion(looks, areas)


def _pixel_m(area_m2: float, pixels: float, limits_m: tuple[float, float]) -> float:
    return float(np.clip(math.sqrt(area_m2 / pixels), *limits_m))


def _within_reach(boxes: list[Box]) -> Iterator[Box]:
    spare_m2 = _MOST_FAR_PIXELS * _FAR_M[1] ** 2
    for box in boxes:
        if (area_m2 := _area_m2(_widened(box))) <= spare_m2:
            spare_m2 -= area_m2
            yield box


def _area_m2(box: Box) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])


def _widened(box: Box) -> Box:
    return box[0] - _MARGIN_M, box[1] - _MARGIN_M, box[2] + _MARGIN_M, box[3] + _MARGIN_M


def _merged(boxes: list[Box]) -> list[Box]:
    """Boxes that cover the same and do not overlap."""
    while len(parts := polygons(union(shapely.box(*box) for box in boxes))) < len(boxes):
        boxes = [part.bounds for part in parts]
    return boxes


def _mirrored_look(picture: Picture, window: Window, mirror: tuple[slice, slice]) -> Chances:
    """Each look is mirrored in a way of its own, so that their mistakes differ."""
    return classify(picture.draw(window)[mirror], window.pixel_m)[:, mirror[0], mirror[1]]


def _may_be_buildings(far: _Area) -> list[Box]:
    labels = ndimage.label(far.inside > _MAY_BE_INSIDE)[0]
    areas_m2 = np.bincount(labels.ravel())[1:] * far.window.pixel_m**2
    boxes = []
    for (rows, columns), area_m2 in zip(ndimage.find_objects(labels), areas_m2, strict=True):
        corners = np.array([(columns.start, rows.stop, 1), (columns.stop, rows.start, 1)])
        west, south, east, north = (corners @ far.window.to_sheet.T).ravel().tolist()
        boxes += [_widened((west, south, east, north))] if area_m2 > 4 else []
    return _merged(boxes)


def _close_pixel_m(picture: Picture, box: Box) -> float:
    """The picture's own pixel where that will do, since it needs no resampling."""
    least_m = math.sqrt(_area_m2(box) / _CLOSE_PIXELS)
    if max(least_m, 0.9 * _CLOSE_M[0]) <= picture.pixel_m <= 1.3 * _CLOSE_M[0]:
        return picture.pixel_m
    return float(np.clip(max(least_m, 0.7 * picture.pixel_m), *_CLOSE_M))


def _close_look(picture: Picture, window: Window) -> CloseLook:
    rgb, heads = without_routes(picture.draw(window), window.pixel_m)
    classes = classify(rgb, window.pixel_m)
    if window.columns * window.rows < _CLOSE_PIXELS / 8:  # A small plan is worth a second look.
        turned = np.rot90(classify(np.rot90(rgb), window.pixel_m), -1, (1, 2))
        classes = classes // 2 + turned // 2 + (classes & turned & 1)
    return CloseLook(window, rgb, classes, moved(shapely.MultiPoint(heads), window.to_sheet))


def _agreed(window: Window, seen: list[_Area]) -> _Area:
    logit = sum(_LOGIT[window.resampled(inside, own)] for own, inside in seen) / len(seen)
    chance = np.clip(263 / (1 + np.exp(-logit)) - 4, 0, 255)
    return _Area(window, np.rint(chance).astype(np.uint8))
