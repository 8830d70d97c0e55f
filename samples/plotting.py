"""Plot a level as a drawing office would, and save it as a georeferenced image."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from beaconplan.export.geotiff import backdrop
from beaconplan.export.picture import fill
from beaconplan.model.building import Backdrop, Level
from beaconplan.model.georeference import Georeference
from beaconplan.model.shapes import Floats, Shape, polygons, union

MARGIN_M = 4.0
PEN_M = 0.025
_DPI = 100
_PAPER_COLOURS = {
    "glass": "red",
    "coated_glass": "red",
    "metal": "red",
    "drywall": "lime",
    "wood": "lime",
}


def plot(
    level: Level, style: str = "filled", pixel_m: float = 0.025
) -> tuple[NDArray[np.uint8], Floats]:
    """The RGB image, and the 2 by 3 matrix from its (column, row, 1) to the level's frame.

    Walls are ``filled``, ``hollow`` or ``hatched``, among labels, door swings, desks and
    dimensions; or in the paper's ``colours``.
    """
    floor = union(room.shape for room in level.rooms)
    near = [o for o in level.obstacles if shapely.dwithin(o.shape, floor, 2.0)]
    west, south, east, north = shapely.total_bounds([floor, *(o.shape for o in near)])
    left, top = west - MARGIN_M, north + MARGIN_M
    columns, rows = (math.ceil((m + 2 * MARGIN_M) / pixel_m) for m in (east - west, north - south))
    figure = Figure(figsize=((columns + 0.01) / _DPI, (rows + 0.01) / _DPI), dpi=_DPI)
    axes = figure.add_axes((0, 0, 1, 1), frameon=False, xticks=[], yticks=[])
    axes.set(xlim=(left, left + columns * pixel_m), ylim=(top - rows * pixel_m, top))
    points = 72 / _DPI / pixel_m
    pen: dict[str, Any] = {"color": "black", "linewidth": max(PEN_M, pixel_m) * points}
    outline = {"facecolor": "none", "edgecolor": "black", "linewidth": pen["linewidth"]}
    if style == "colours":
        for o in sorted(near, key=lambda o: _PAPER_COLOURS.get(o.material, "m")):
            colour = _PAPER_COLOURS.get(o.material, "blue")
            fill(axes, [o.shape], color=colour, linewidth=pen["linewidth"])
    else:
        walls = [o.shape for o in near if o.kind not in ("door", "window", "curtain_wall")]
        body = {"filled": {"facecolor": "black"}, "hollow": {}, "hatched": {"hatch": "/" * 9}}
        fill(axes, [union(walls)], **(outline | body[style]))
        fill(axes, [o.shape for o in near if o.kind in ("window", "curtain_wall")], **outline)
        for door in (o.shape for o in near if o.kind == "door"):
            _swing(axes, door, floor, pen)
        y = south - 2.0
        axes.plot([west - 0.3, east + 0.3], [y, y], **pen)
        axes.plot([west, west, np.nan, east, east], [south, y - 0.3, np.nan, south, y - 0.3], **pen)
        axes.text((west + east) / 2, y + 0.1, f"{east - west:.2f}", size=0.45 * points)
    for room in level.rooms:
        circle = shapely.maximum_inscribed_circle(max(polygons(room.shape), key=shapely.area), 0.1)
        x, y = circle.coords[0]
        label = f"{room.name.encode('ascii', 'replace').decode()[:14]}\n{room.shape.area:.1f} m²"
        axes.text(x, y, label, size=0.3 * points, ha="center", va="bottom", parse_math=False)
        if circle.length > 1.8 and style != "colours":
            desk = [
                shapely.box(x - 0.8, y - 1.0, x + 0.8, y - 0.2),
                shapely.Point(x, y - 1.3).buffer(0.25),
            ]
            fill(axes, desk, **outline)
    axes.text(west, north + 2, f"FLOOR PLAN {level.elevation_m:+.2f}", size=0.9 * points)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    rgb = np.array(canvas.buffer_rgba())[:rows, :columns, :3]
    return rgb, np.array([[pixel_m, 0, left], [0, -pixel_m, top]])


def _swing(axes: Axes, door: Shape, floor: Shape, pen: dict[str, Any]) -> None:
    """An open leaf and its arc, on a side that has floor."""
    a, b, c, d = (complex(*xy) for xy in shapely.oriented_envelope(door).exterior.coords[:4])
    hinge, latch = (
        ((a + d) / 2, (b + c) / 2) if abs(a - b) > abs(b - c) else ((a + b) / 2, (c + d) / 2)
    )
    ahead = (hinge + latch) / 2 + (latch - hinge) * 0.7j
    side = 1 if shapely.contains_xy(floor, ahead.real, ahead.imag) else -1
    leaves = [(hinge, latch, side)]
    if abs(latch - hinge) > 1.3:
        leaves = [(hinge, (hinge + latch) / 2, side), (latch, (hinge + latch) / 2, -side)]
    for pivot, tip, turn in leaves:
        arc = np.r_[
            pivot + (tip - pivot) * np.exp(1j * turn * np.linspace(0, np.pi / 2, 20)), pivot
        ]
        axes.plot(arc.real, arc.imag, **pen)


def save_geotiff(path: Path, rgb: NDArray[np.uint8], to_local: Floats, place: Georeference) -> Path:
    """Save a plot where the building stands."""
    path.write_bytes(backdrop(Backdrop(rgb, to_local), place))
    return path
