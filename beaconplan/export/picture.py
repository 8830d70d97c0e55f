"""Draw a level as a PNG: rooms, obstacles by material, and a plan's beacons and gaps."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import shapely
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from beaconplan.export import palette
from beaconplan.model.building import NO_FLOOR, OPEN_SKY, Backdrop, Building, Level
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
    axes = figure.add_subplot(aspect="equal")
    axes.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(labelsize=7, colors="#666666")
    axes.set_xlabel("metres in the model's frame", fontsize=7, color="#666666")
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
        fill(
            axes,
            [gap.shape for gap in gaps],
            facecolor=palette.SHORT,
            edgecolor=palette.SHORT,
            alpha=0.6,
        )
        legend.append(Patch(color=palette.SHORT, alpha=0.6, label="falls short"))
    if beacons:
        x, y = np.array([(beacon.x, beacon.y) for beacon in beacons]).T
        legend.append(
            axes.scatter(x, y, 46, palette.BEACON, edgecolors="white", zorder=5, label="beacon")
        )
        title += f", {len(beacons)} beacons"
    axes.set_title(title, loc="left", fontsize=11, **plain)
    if legend:
        box = figure.legend(
            handles=legend,
            loc="outside lower center",
            ncols=int(size[0] / (3.2 if building.left_out else 1.6)),
            frameon=False,
        )
        for label in box.get_texts():
            label.set(fontsize=8, **plain)

    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="png")
    return image.getvalue()


def _extent(building: Building) -> Floats:
    """The box around the floors and the walls near them, or around the source images."""
    floors = [room.shape for level in building.levels for room in level.rooms]
    near = shapely.box(*shapely.total_bounds(floors)).buffer(15)
    walls = [
        o.shape for level in building.levels for o in level.obstacles if near.contains(o.shape)
    ]
    # Open ground can run on for ever, so only that near the floors is shown.
    walls += [
        a.shape.intersection(near) if a.reason == OPEN_SKY else a.shape
        for a in building.left_out
        if a.on_level
    ]
    sheets = [
        shapely.MultiPoint(
            [b.to_local @ (c, r, 1) for r in (0, len(b.rgb)) for c in (0, b.rgb.shape[1])]
        )
        for b in (level.backdrop for level in building.levels)
        if b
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
    for room in (room for room in level.rooms if room.name):
        largest = max(polygons(room.shape), key=lambda part: part.area)
        radius = shapely.maximum_inscribed_circle(largest, 0.1)
        x, y = radius.coords[0]
        across = largest.intersection(shapely.LineString([(x - 1e3, y), (x + 1e3, y)])).length
        letters = int(min(across, 8 * radius.length) * inches_a_metre * 20)
        if letters >= min(len(room.name), 6):
            lines = textwrap.wrap(room.name, letters, max_lines=3, placeholder="…")
            axes.text(
                x,
                y,
                "\n".join(lines),
                size=6,
                color=palette.ROOM_NAME,
                ha="center",
                va="center",
                **plain,
            )


def fill(axes: Axes, shapes: Sequence[Shape], **style: Any) -> None:
    """Draw polygons as one patch."""
    rings = [
        Path(np.array(ring.coords), closed=True)
        for shape in shapes
        for part in polygons(shapely.orient_polygons(shape))
        for ring in (part.exterior, *part.interiors)
    ]
    axes.add_artist(PathPatch(Path.make_compound_path(*rings), **({"linewidth": 0.6} | style)))
