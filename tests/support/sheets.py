"""Sheets drawn by code: a building of known size, with frames, tiles and dimensions to add."""

import numpy as np
import shapely
from PIL import Image, ImageDraw, ImageFont

import beaconplan
from beaconplan.model.shapes import union

FLOOR_M2 = 11.4 * 7.4 - 0.12 * 7.4
WALLS = shapely.box(0, 0, 12, 8) - shapely.box(0.3, 0.3, 11.7, 7.7) | shapely.box(4, 0, 4.12, 8)
_FINER = 3


def font(size):
    return ImageFont.load_default(size)


class Paper:
    """Paper on which to draw in metres, with y up. The building's corner is at ``origin``."""

    def __init__(self, size=(16, 12), origin=(2, 2), pixel_m=0.025, turn_deg=0):
        self.pixel_m, self.turn_deg, self.origin = pixel_m, turn_deg, origin
        self.image = Image.new("L", [round(side / pixel_m) * _FINER for side in size], 255)
        self.pen, self.per_m = ImageDraw.Draw(self.image), _FINER / pixel_m

    def placed(self, shape):
        """A shape where the reader should find it."""
        turned = shapely.affinity.rotate(shape, self.turn_deg, (6, 4))
        return shapely.affinity.translate(turned, *self.origin)

    def _pixels(self, line):
        xy = shapely.get_coordinates(self.placed(line)) * self.per_m
        return [(x, self.image.height - y) for x, y in xy]

    def stroke(self, shape, width_m=0.025):
        for part in shapely.get_parts(shape.boundary if shape.area else shape):
            self.pen.line(self._pixels(part), 0, round(width_m * self.per_m), "curve")

    def line(self, *points, width_m=0.025):
        self.stroke(shapely.LineString(points), width_m)

    def fill(self, shape):
        for part in shapely.get_parts(shapely.constrained_delaunay_triangles(shape)):
            self.pen.polygon(self._pixels(part), 0)

    def text(self, x, y, words, size_m=0.3):
        self.pen.text(
            self._pixels(shapely.Point(x, y))[0], words, 0, font(size_m * self.per_m), "ms"
        )

    def building(self, style="filled", walls=WALLS):
        (self.fill if style == "filled" else self.stroke)(walls)
        return self

    def pattern(self, area, spacing_m, *angles_deg):
        for angle in angles_deg:
            lines = [[(-20, y), (20, y)] for y in np.arange(-20.13, 20, spacing_m)]
            turned = shapely.affinity.rotate(shapely.MultiLineString(lines), angle, (0, 0))
            self.stroke(turned & area)

    def dimension(self, start, end, mark, size_m=0.13):
        a, b = complex(*start), complex(*end)
        step = size_m * (b - a) / abs(b - a)

        def xy(*points):
            return [(z.real, z.imag) for z in points]

        self.line(start, end)
        for tip, inward in ((a, step), (b, -step)):
            head = xy(tip + inward * (2.4 + 0.6j), tip, tip + inward * (2.4 - 0.6j))
            if mark == "slash":
                self.line(*xy(tip - step * (1 + 1j), tip + step * (1 + 1j)), width_m=0.04)
            elif mark == "arrow":
                self.fill(shapely.Polygon(head))
            elif mark == "open arrow":
                self.line(*head)

    def picture(self):
        return self.image.reduce(_FINER)

    def read(self, folder):
        self.picture().save(folder / "sheet.png")
        return beaconplan.read(folder / "sheet.png", beaconplan.Settings(scale=self.pixel_m))

    def errors_m2(self, building, walls=WALLS):
        """The area of the true walls that was missed, and of walls found where there are none."""
        real, found = self.placed(walls), union(o.shape for o in building.levels[0].obstacles)
        return (real - found.buffer(0.1)).area, (found - real.buffer(0.2)).area
