"""Draw PNGs: a level with its rooms, obstacles, beacons and gaps; and a drawing's whole sheet."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from itertools import cycle, product
from typing import Any

import numpy as np
import shapely
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from beaconplan.export import palette
from beaconplan.model.building import NO_FLOOR, OPEN_SKY, Backdrop, Building, Level
from beaconplan.model.drawings import Drawings, Overview
from beaconplan.model.plan import Beacon, Gap
from beaconplan.model.shapes import Floats, Shape, polygons

_FLOOR_FOUND = "#ffd21f40"
_WIDE_FONTS = ("Noto Sans CJK JP", "Yu Gothic", "Microsoft YaHei", "Hiragino Sans", "PingFang SC")
_LEFT_OUT_LOOKS = (
    (palette.LEFT_OUT, "xxx"), ("#2a8c82", "..."), ("#c77700", "\\\\\\"), ("#5d5fd0", "++"),
    ("#77772a", "oo"),
)  # fmt: skip
_WIDTH_IN, _DPI = 13.0, 130


def draw_level(
    building: Building, index: int, beacons: Sequence[Beacon] = (), gaps: Sequence[Gap] = ()
) -> bytes:
    """A PNG of a level in the model's frame, +Y up, to the same scale as the other levels.

    Guessed materials are hatched. Beacons and gaps of other levels are left out.
    """
    level = building.levels[index]
    beacons = [beacon for beacon in beacons if beacon.level == index]
    gaps = [gap for gap in gaps if gap.level == index]
    west, south, east, north = _extent(building)
    margin = 1.0 + 0.02 * max(east - west, north - south)
    width, height = east - west + 2 * margin, north - south + 2 * margin
    inches_a_metre = min(_WIDTH_IN / width, 0.8 * _WIDTH_IN / height)
    size = max(7.0, width * inches_a_metre + 0.8), height * inches_a_metre + 1.5
    figure = Figure(figsize=size, dpi=_DPI, layout="constrained")
    axes = _labelled_axes(figure, "metres in the model's frame", 7, aspect="equal")
    axes.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin))
    installed = {font.name for font in font_manager.fontManager.ttflist}
    family = ["DejaVu Sans", *(font for font in _WIDE_FONTS if font in installed)]
    plain: dict[str, Any] = {"parse_math": False, "family": family}

    floors, legend = [room.shape for room in level.rooms], _draw_obstacles(axes, level)
    if level.backdrop:
        _draw_backdrop(axes, level.backdrop)
        fill(axes, floors, facecolor=_FLOOR_FOUND, edgecolor="none", zorder=1)
        legend.append(Patch(color=_FLOOR_FOUND, label="floor to cover"))
    else:
        fill(axes, floors, facecolor=palette.FLOOR, edgecolor=palette.FLOOR_EDGE, zorder=1)
        _label_rooms(axes, level, inches_a_metre, plain)
    legend += _draw_left_out(axes, building, index)
    title = f"{level.name}: {level.elevation_m:+.2f} m, {level.floor_area_m2:,.0f} m²"
    if gaps:
        fill(axes, [gap.shape for gap in gaps], color=palette.SHORT, alpha=0.6)
        legend.append(Patch(color=palette.SHORT, alpha=0.6, label="falls short"))
    if beacons:
        x, y = np.array([(beacon.x, beacon.y) for beacon in beacons]).T
        dots = axes.scatter(x, y, 46, palette.BEACON, edgecolors="white", zorder=5, label="beacon")
        legend.append(dots)
        title += f", {len(beacons)} beacons"
    axes.set_title(title, loc="left", fontsize=11, **plain)
    if legend:
        ncols = int(size[0] / (3.2 if building.left_out else 1.6))
        box = figure.legend(handles=legend, loc="outside lower center", ncols=ncols, frameon=False)
        for label in box.get_texts():
            label.set(fontsize=8, **plain)
    return _as_png(figure)


def draw_overview(drawings: Drawings, sheet: Overview) -> bytes:
    """A PNG of a page or model space. Its axes are in the units that ``--region`` takes."""
    west, south, east, north = sheet.region
    tall = min(max((north - south) / (east - west), 0.25), 1.0)
    figure = Figure(figsize=(14, 13 * tall + 1), dpi=_DPI, layout="constrained")
    unit = "points from the lower left corner" if sheet.page else "the drawing's units"
    axes = _labelled_axes(figure, f"{unit}, as --region takes them", 8)
    axes.imshow(sheet.grey, "gray", vmin=-60, vmax=255, extent=(west, east, south, north))
    title = f"{sheet.file}, page {sheet.page}" if sheet.page else sheet.file
    axes.set_title(title, loc="left", fontsize=11, parse_math=False)
    for number, view in enumerate(drawings.candidates, 1):
        if (view.file, view.page) == (sheet.file, sheet.page):
            x0, y0, x1, y1 = view.region
            colour, line = (palette.BEACON, "-") if view.level else (palette.LEFT_OUT, "--")
            axes.add_patch(Rectangle((x0, y0), x1 - x0, y1 - y0, fill=False, color=colour, ls=line))
            label, box = f"{number}: {view.level or 'left out'}", {"color": colour, "pad": 2}
            axes.text(x0, y1, label, size=9, color="white", va="bottom", bbox=box, parse_math=False)
    return _as_png(figure)


def _labelled_axes(figure: Figure, label: str, size: int, **options: Any) -> Axes:
    """Axes with plain, grey numbers, and a ``label`` below that says what they count."""
    axes = figure.add_subplot(**options)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(labelsize=7, colors="#666666")
    axes.set_xlabel(label, fontsize=size, color="#666666")
    return axes


def _as_png(figure: Figure) -> bytes:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image := io.BytesIO(), format="png")
    return image.getvalue()


def _extent(building: Building) -> Floats:
    """The box around the floors and the walls near them, or around the source images."""
    floors = [room.shape for level in building.levels for room in level.rooms]
    near = shapely.box(*shapely.total_bounds(floors)).buffer(15)
    walls = [o.shape for x in building.levels for o in x.obstacles if near.contains(o.shape)]
    # Open ground can run on for ever, so only that near the floors is shown.
    walls += [
        a.shape.intersection(near) if a.reason == OPEN_SKY else a.shape
        for a in building.left_out
        if a.on_level
    ]
    sheets = [
        shapely.Point(image.to_local @ (column, row, 1))
        for level in building.levels
        if (image := level.backdrop)
        for row, column in product((0, image.rgb.shape[0]), (0, image.rgb.shape[1]))
    ]
    return shapely.total_bounds(floors + walls + sheets)


def _draw_backdrop(axes: Axes, backdrop: Backdrop) -> None:
    """Draw a level's source image in pale grey, so that the colours on it are ours alone."""
    rows, columns, _ = backdrop.rgb.shape
    limits = axes.get_xlim(), axes.get_ylim()
    onto = Affine2D(np.vstack([backdrop.to_local, (0, 0, 1)])) + axes.transData
    grey = backdrop.rgb.mean(axis=2, dtype=np.float32)
    axes.imshow(grey, "gray", vmin=-170, vmax=255, extent=(0, columns, rows, 0), transform=onto)
    axes.set(xlim=limits[0], ylim=limits[1])


def _draw_obstacles(axes: Axes, level: Level) -> list[Any]:
    legend = []
    for material, guessed in sorted({(o.material, o.guessed) for o in level.obstacles}):
        colour = palette.of_material(material)
        style: dict[str, Any] = {"facecolor": colour, "edgecolor": colour}
        if level.backdrop:
            colour = "#1f3fd0" if material == "solid" else colour
            style = {"facecolor": colour, "edgecolor": colour, "alpha": 0.6}
        elif guessed:
            style |= {"facecolor": "white", "hatch": "//////"}
        alike = [o.shape for o in level.obstacles if (o.material, o.guessed) == (material, guessed)]
        fill(axes, alike, zorder=3 if "glass" in material else 2, **style)
        label = material.replace("_", " ") + (" (guessed)" if guessed else "")
        legend.append(Patch(label=label, **style))
    return legend


def _draw_left_out(axes: Axes, building: Building, index: int) -> list[Any]:
    """Hatch what is left out of a level, and outline what is at the heights up to the next."""
    groups: dict[tuple[bool, str], list[Shape]] = {}
    for area in building.left_out:
        if area.level == index and area.reason not in NO_FLOOR:
            height = "" if area.on_level else f" at {area.elevation_m:+.1f} m"
            groups.setdefault((area.on_level, f"{height}: {area.reason}"), []).append(area.shape)
    legend, looks = [], cycle(_LEFT_OUT_LOOKS)
    for (on_level, why), shapes in sorted(groups.items(), reverse=True):
        if (area_m2 := sum(shape.area for shape in shapes)) < (0.5 if on_level else 10):
            continue
        colour, hatch = next(looks)
        style: dict[str, Any] = {"edgecolor": colour, "facecolor": "none"}
        style |= {"hatch": hatch, "alpha": 0.55} if on_level else {"linestyle": "--"}
        fill(axes, shapes, zorder=1.5, **style)
        legend.append(Patch(label=f"left out{why}, {area_m2:,.0f} m²", **style))
    return legend


def _label_rooms(axes: Axes, level: Level, inches_a_metre: float, plain: dict[str, Any]) -> None:
    style: dict[str, Any] = plain | {"size": 6, "color": palette.ROOM_NAME}
    for room in (room for room in level.rooms if room.name):
        largest = max(polygons(room.shape), key=lambda part: part.area)
        radius = shapely.maximum_inscribed_circle(largest, 0.1)
        x, y = radius.coords[0]
        across = largest.intersection(shapely.LineString([(x - 1e3, y), (x + 1e3, y)])).length
        letters = int(min(across, 8 * radius.length) * inches_a_metre * 20)
        if letters >= min(len(room.name), 6):
            lines = textwrap.wrap(room.name, letters, max_lines=3, placeholder="…")
            axes.text(x, y, "\n".join(lines), ha="center", va="center", **style)


def fill(axes: Axes, shapes: Sequence[Shape], **style: Any) -> None:
    """Draw polygons as one patch."""
    rings = [
        Path(np.array(ring.coords), closed=True)
        for shape in shapes
        for part in polygons(shapely.orient_polygons(shape))
        for ring in (part.exterior, *part.interiors)
    ]
    axes.add_artist(PathPatch(Path.make_compound_path(*rings), **({"linewidth": 0.6} | style)))
