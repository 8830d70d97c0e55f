"""Small CAD drawings of one house: 12 by 8 m between the walls' axes, with a partition at x = 5.

The outer walls are 0.3 m thick and the partition 0.1 m. There is a door in each.
"""

import ezdxf
import numpy as np
import shapely
from shapely import box

import beaconplan

FLOOR_M2 = 11.7 * 7.7 - 0.1 * 7.7
OUTER = box(-0.15, -0.15, 12.15, 8.15).difference(box(0.15, 0.15, 11.85, 7.85))
PARTITION = box(4.95, 0.15, 5.05, 7.85)
GAPS = box(4.9, 3, 5.1, 3.9) | box(1, -0.2, 1.9, 0.2) | box(7, 7.8, 9, 8.2)
WALLS = (OUTER | PARTITION).difference(GAPS)


class Cad:
    """Takes metres, and draws in its unit."""

    def __init__(self, unit_m=1.0, header=6):
        self.document = ezdxf.new("R2010", units=header)
        self.space, self.per_m, self.shift = self.document.modelspace(), 1 / unit_m, (0, 0)

    def xy(self, points):
        return (np.array(points, float) + self.shift) * self.per_m

    def line(self, layer, *points):
        return self.space.add_lwpolyline(self.xy(points), dxfattribs={"layer": layer})

    def outline(self, layer, shape):
        for ring in shapely.get_rings(shapely.get_parts(shape)):
            self.line(layer, *ring.coords)

    def hatch(self, layer, shape, pattern="SOLID"):
        hatch = self.space.add_hatch(dxfattribs={"layer": layer})
        hatch.dxf.pattern_name = pattern
        for ring in shapely.get_rings(shapely.get_parts(shape)):
            hatch.paths.add_polyline_path(self.xy(ring.coords))
        return hatch

    def text(self, words, at, height=0.2):
        own = {"layer": "A-ANNO", "char_height": height * self.per_m}
        self.space.add_mtext(words, own).set_location(self.xy(at), attachment_point=5)

    def door(self, hinge, shut_deg, layer="A-DOOR"):
        own = {"layer": layer}
        self.space.add_arc(
            self.xy(hinge), 0.9 * self.per_m, shut_deg, shut_deg + 90, dxfattribs=own
        )
        turn = np.radians(shut_deg + 90)
        self.line(layer, hinge, np.add(hinge, (0.9 * np.cos(turn), 0.9 * np.sin(turn))))

    def house(self, style="double", layers=("A-WALL", "A-DOOR", "A-GLAZ"), title=None, at=None):
        wall, door, glass = layers
        self.shift = at or self.shift
        if style == "double":
            self.outline(wall, WALLS)
        elif style == "hatch":
            self.hatch(wall, WALLS)
        elif style == "open ends":
            faces = (OUTER | PARTITION).boundary.difference(GAPS)
            for part in shapely.get_parts(faces):
                self.line(wall, *part.coords)
        elif style == "wide":
            for axis, width in (
                (box(0, 0, 12, 8).exterior, 0.3),
                (shapely.LineString([(5, 0), (5, 8)]), 0.1),
            ):
                for part in shapely.get_parts(shapely.line_merge(axis.difference(GAPS))):
                    self.line(wall, *part.coords).dxf.const_width = width * self.per_m
        elif style == "single":
            axes = box(0, 0, 12, 8).exterior | shapely.LineString([(5, 0), (5, 8)])
            for part in shapely.get_parts(axes.difference(GAPS)):
                self.line(wall, *part.coords)
        self.door((5, 3), 90, door)
        self.door((1, 0.1), 0, door)
        for y in (7.85, 8, 8.15):
            self.line(glass, (7, y), (9, y))
        self.text("Kitchen", (2.5, 5))
        self.text("Living room", (8, 5))
        if title:
            self.text(title, (6, -2), 0.5)
        return self

    def save(self, folder, name="plan.dxf"):
        self.document.saveas(folder / name)
        return folder / name

    def read(self, folder, **settings):
        return beaconplan.read(self.save(folder), beaconplan.Settings(**settings))


def at(level, x, y):
    """The kind and material of the obstacle at a point; None on open floor."""
    found = [o for o in level.obstacles if shapely.intersects_xy(o.shape, x, y)]
    return (found[0].kind, found[0].material) if found else None


def codes(building):
    return {warning.code for warning in building.warnings} - {"no_location", "material_guessed"}
