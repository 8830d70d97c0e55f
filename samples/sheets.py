"""Make the drawing samples: the sample office as a DXF model space and as a set of PDF sheets.

Run ``python -m samples.sheets [FOLDER]`` in the project's folder. Both have what real ones have
around the walls: dimensions, floor tiles, furniture, a frame and a title block.
"""

import math
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import ezdxf
import numpy as np
import shapely
from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

import beaconplan
from beaconplan.export.picture import fill
from beaconplan.model.building import Level
from beaconplan.model.shapes import Shape, filled, grown, polygons, rectangle_sides, union
from samples.office import draw_office

TITLES = ("GROUND", "FIRST", "SECOND", "THIRD", "FOURTH", "FIFTH", "SIXTH", "SEVENTH", "EIGHTH")
_WALL_LAYERS = {"concrete": "A-WALL-CONC", "masonry": "A-WALL-BRICK", "drywall": "A-WALL-GYP"}
_PENS_MM = {
    "A-WALL": 0.35,
    "S-COLS": 0.35,
    "A-ANNO-TTLB": 0.5,
    "A-FLOR-TILE": 0.05,
    "A-ANNO-DIMS": 0.09,
}


class Item(NamedTuple):
    """A line, a wall's body, or a text at a point. Metres."""

    layer: str
    shape: Shape
    words: str = ""
    height_m: float = 0.25


def plan_items(level: Level, title: str) -> Iterator[Item]:
    """All that a drafter would draw of a level."""
    floor = union(room.shape for room in level.rooms)
    yield from _obstacles(level, floor)
    for room in level.rooms:
        x, y = shapely.maximum_inscribed_circle(room.shape, 0.1).coords[0]
        yield Item("A-AREA-IDEN", shapely.Point(x, y), room.name)
        if room.shape.contains(desk := shapely.box(x - 0.8, y - 1.5, x + 0.8, y - 0.7)):
            yield Item("A-FURN", desk.exterior)
    built = grown(grown(level.built, 0.2), -0.2)
    for void in polygons(filled(built).difference(built), 2):
        yield Item("A-FLOR-HRAL", void.exterior)
        yield Item(
            "A-AREA-IDEN", void.point_on_surface(), "OPEN TO BELOW" if void.area > 12 else "VOID"
        )
    tiled = max(level.rooms, key=lambda room: room.shape.area).shape
    west, south, east, north = built.bounds
    rows = [[(west, y), (east, y)] for y in np.arange(south, north, 0.6)]
    rows += [[(x, south), (x, north)] for x in np.arange(west, east, 0.6)]
    for joint in shapely.get_parts(shapely.intersection(shapely.linestrings(rows), tiled)):
        yield from [Item("A-FLOR-TILE", joint)] * (joint.length > 0)
    yield from _dimensions(
        west + (east - west) * np.array([0, 0.11, 0.3, 0.44, 0.69, 1]), south - 1.5
    )
    yield from _dimensions([west, east], south - 2.3)
    yield Item("A-ANNO-TEXT", shapely.Point((west + east) / 2, south - 4), title, 0.6)


def _obstacles(level: Level, floor: Shape) -> Iterator[Item]:
    walls = [
        o for o in level.obstacles if o.kind not in ("door", "window") and "glass" not in o.material
    ]
    by_layer: dict[str, list[Shape]] = {}
    for wall in walls:
        layer = "S-COLS" if wall.kind == "column" else _WALL_LAYERS.get(wall.material, "A-WALL")
        by_layer.setdefault(layer, []).append(wall.shape)
    for layer, shapes in by_layer.items():
        yield from (Item(layer, part) for part in polygons(union(shapes).simplify(0.002)))
    for each in level.obstacles:
        if each.kind == "door":
            yield from _door(each.shape, floor)
        elif each not in walls:
            for part in polygons(each.shape):
                yield Item("A-GLAZ", part.exterior)
                if rectangle_sides(part)[0] > 0.1:
                    yield Item("A-GLAZ", shapely.LineString(_axis(part)))


def _axis(shape: Shape) -> list[tuple[float, float]]:
    """The ends of the long axis of a narrow shape."""
    a, b, c, d = np.array(shape.minimum_rotated_rectangle.exterior.coords[:4])
    ends = (
        ((a + d) / 2, (b + c) / 2)
        if math.dist(a, b) > math.dist(b, c)
        else ((a + b) / 2, (c + d) / 2)
    )
    return [(x, y) for x, y in ends]


def _door(shape: Shape, floor: Shape) -> Iterator[Item]:
    """A leaf and its swing; two for a wide door."""
    start, end = (complex(*point) for point in _axis(shape))
    middle = (start + end) / 2
    way = (
        1 if shapely.contains_xy(floor, (at := middle + 0.4j * (end - start)).real, at.imag) else -1
    )
    leaves = (
        [(start, end, way)]
        if abs(end - start) < 1.3
        else [(start, middle, way), (end, middle, -way)]
    )
    for hinge, tip, turn in leaves:
        arc = hinge + (tip - hinge) * np.exp(1j * turn * np.linspace(0, math.pi / 2, 13))
        for line in (arc, np.array([hinge, arc[-1]])):
            yield Item("A-DOOR", shapely.LineString(np.column_stack([line.real, line.imag])))


def _dimensions(stops: Sequence[float] | np.ndarray, y: float) -> Iterator[Item]:
    yield Item("A-ANNO-DIMS", shapely.LineString([(stops[0] - 0.2, y), (stops[-1] + 0.2, y)]))
    for index, x in enumerate(stops):
        yield Item("A-ANNO-DIMS", shapely.LineString([(x, y - 0.2), (x, y + 0.5)]))
        if index:
            before = stops[index - 1]
            yield Item(
                "A-ANNO-DIMS",
                shapely.Point((x + before) / 2, y + 0.22),
                f"{1000 * (x - before):.0f}",
            )


def _sheet_items(box: Shape, note: str) -> Iterator[Item]:
    """A double frame around a box, with a title block."""
    _, south, east, _ = box.bounds
    block = shapely.box(east - 14, south, east, south + 3)
    for shape in (box, grown(box, 0.25), block):
        yield Item("A-ANNO-TTLB", shape.exterior)
    yield Item("A-ANNO-TTLB", block.centroid, note, 0.4)


def save_dxf(
    levels: Sequence[Level], path: Path, *, unit_m: float = 0.001, named: bool = True
) -> Path:
    """Draw the levels side by side. Without ``named``, the layers only have numbers."""
    west, south, east, north = union(level.built for level in levels).bounds
    step = east - west + 12
    items = [
        item._replace(shape=shapely.affinity.translate(item.shape, index * step))
        for index, level in enumerate(levels)
        for item in plan_items(level, f"{TITLES[index]} FLOOR PLAN")
    ]
    items += _sheet_items(
        shapely.box(west - 6, south - 10, west + len(levels) * step - 6, north + 6),
        "beaconplan sample",
    )
    document = ezdxf.filemanagement.new("R2010", units={0.001: 4, 0.01: 5, 1: 6, 0.0254: 1}[unit_m])
    numbers = {layer: str(n) for n, layer in enumerate(dict.fromkeys(i.layer for i in items), 1)}
    space = document.modelspace()
    for layer, shape, words, height_m in items:
        own = {"layer": layer if named else numbers[layer]}
        if words:
            text = space.add_mtext(words, own | {"char_height": height_m / unit_m})
            text.set_location((shape.x / unit_m, shape.y / unit_m), attachment_point=5)
        elif shape.length:
            for line in shapely.get_rings(shape) if shape.area else [shape]:
                space.add_lwpolyline(shapely.get_coordinates(line) / unit_m, dxfattribs=own)
    document.saveas(path)
    return path


def save_pdf(
    levels: Sequence[Level], path: Path, *, scale: int = 100, filled_walls: bool = True
) -> Path:
    """Plot a sheet for each level, with pens and no layers."""
    west, south, east, north = union(level.built for level in levels).bounds
    frame = shapely.box(west - 6, south - 10, east + 6, north + 6)
    x0, y0, x1, y1 = grown(frame, 1).bounds
    points_a_metre = 72 / 0.0254 / scale
    with rc_context({"pdf.fonttype": 42, "path.simplify": False}), PdfPages(path) as pages:
        for index, level in enumerate(levels):
            figure = Figure(((x1 - x0) * points_a_metre / 72, (y1 - y0) * points_a_metre / 72))
            axes = figure.add_axes((0, 0, 1, 1), xlim=(x0, x1), ylim=(y0, y1))
            axes.set_axis_off()
            items = [
                *plan_items(level, f"{TITLES[index]} FLOOR PLAN"),
                *_sheet_items(frame, f"Scale 1:{scale}"),
            ]
            for layer, shape, words, height_m in items:
                width = _PENS_MM.get(layer, _PENS_MM.get(layer[:6], 0.18)) * 72 / 25.4
                if words:
                    size = height_m * points_a_metre / 0.72
                    axes.text(
                        shape.x,
                        shape.y,
                        words,
                        size=size,
                        ha="center",
                        va="center",
                        parse_math=False,
                    )
                elif shape.area:
                    fill(
                        axes,
                        [shape],
                        facecolor="0.45" if filled_walls else "none",
                        edgecolor="k",
                        linewidth=width,
                    )
                elif shape.length:
                    axes.plot(*shapely.get_coordinates(shape).T, color="k", linewidth=width)
            pages.savefig(figure)
    return path


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "samples")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        model = beaconplan.read(draw_office().save(Path(scratch, "office.ifc")))
    print(save_dxf(model.levels, folder / "office.dxf"))
    print(save_pdf(model.levels, folder / "office.pdf"))
