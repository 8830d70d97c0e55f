"""Score the reading of floor plan images, all with the default settings.

``python -m benchmarks.drawings [real|plotted|memory] [FOLDER]`` keeps the overlays in FOLDER.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from PIL import Image
from scipy import ndimage
from skimage.morphology import skeletonize

import beaconplan
from beaconplan.export.picture import draw_level
from beaconplan.grid.raster.frame import PixelFrame
from beaconplan.model.shapes import Floats, Shape
from benchmarks.common import corpus_files, corpus_folder, measured, print_table
from samples.plotting import plot, save_geotiff

NEAR_M = 0.3
STEP_M = 0.05
STYLES = ("filled", "hollow", "hatched")


class Score(NamedTuple):
    """A reading against the authors' truth."""

    found: float
    """The share of the true, drawn wall length that has a wall within `NEAR_M`."""
    true: float
    """The share of the found walls' centre lines whose body is within `NEAR_M` of a true one."""
    undrawn: list[int]
    """True walls, counted from 0 in the truth file, along less than half of which there is ink."""


def read_plan(folder: Path, facts: dict[str, Any]) -> beaconplan.Building:
    """With its scale, unless it has a georeference or a description."""
    path = folder / facts["file"]
    has_own = "georeference" in facts or path.with_suffix(".yaml").exists()
    return beaconplan.read(path, beaconplan.Settings(scale=None if has_own else facts["m_per_px"]))


def score(building: beaconplan.Building, folder: Path, facts: dict[str, Any]) -> Score:
    """For an image that was read with ``scale``."""
    scale_m, (ink, step) = facts["m_per_px"], _ink(folder / facts["file"], facts["m_per_px"])
    with Image.open(folder / facts["file"]) as image:
        height = image.height
    to_ink = ndimage.distance_transform_edt(~ink) * scale_m * step
    truth, undrawn = [], []
    for number, feature in enumerate(
        json.loads((folder / facts["truth"]).read_bytes())["features"]
    ):
        xy = np.array(feature["xy"] + feature["xy"][:1] * feature["closed"])
        if feature["kind"] == "wall":
            column, row = (_along(shapely.LineString(xy), STEP_M / scale_m) / step).astype(int).T
            drawn = to_ink[row.clip(0, len(ink) - 1), column.clip(0, ink.shape[1] - 1)] <= NEAR_M
            undrawn += [number] if drawn.mean() < 0.5 else []
            truth += [shapely.LineString((xy * (1, -1) + (0, height)) * scale_m)] * int(
                drawn.mean() >= 0.5
            )
    walls = [o.shape for o in building.levels[0].obstacles if o.kind == "wall"]
    points = shapely.points(np.concatenate([_along(line, STEP_M) for line in truth]))
    found = len(np.unique(shapely.STRtree(walls).query(points, "dwithin", NEAR_M)[0]))
    centres, half_m = _centre_lines(walls)
    off_m = shapely.STRtree(truth).query_nearest(centres, return_distance=True, all_matches=False)[
        1
    ]
    return Score(found / len(points), float(np.mean(off_m <= NEAR_M + half_m)), undrawn)


def _ink(path: Path, scale_m: float) -> tuple[Any, int]:
    """By a plain threshold that shares nothing with the reader."""
    with Image.open(path) as image:
        rgba = np.array(image.convert("RGBA"))
    dark, step = (
        (rgba[..., :3].min(axis=2) < 170) & (rgba[..., 3] > 80),
        max(1, int(0.03 / scale_m)),
    )
    return ndimage.maximum_filter(dark, step)[::step, ::step], step


def _along(line: Shape, step: float) -> Floats:
    distances = np.arange(min(step, line.length) / 2, line.length + 1e-9, step)
    return shapely.get_coordinates(shapely.line_interpolate_point(line, distances))


def _centre_lines(walls: list[Shape]) -> tuple[Shape, Floats]:
    frame = PixelFrame.around(walls, STEP_M)
    mask = frame.burn([(wall, 1) for wall in walls], touched=True) > 0
    row, column = np.nonzero(skeletonize(mask))
    half_m = (ndimage.distance_transform_edt(mask)[row, column] - 1) * STEP_M
    return shapely.points(frame.to_local(np.c_[column, row] + 0.5)), half_m


def real(keep: Path | None) -> Iterator[tuple[object, ...]]:
    """A row for each real drawing."""
    folder = corpus_folder("plans")
    for facts in json.loads((folder / "manifest.json").read_bytes()):
        name = Path(facts["file"]).stem
        try:
            building = read_plan(folder, facts)
        except beaconplan.InputError as error:
            yield name, "", "", "", "", f"refused: {str(error).split(': ')[1]}"
            continue
        if keep:
            (keep / f"{name}.png").write_bytes(draw_level(building, 0))
        cells = ["", "", ""]
        if (facts["truth"] or "").endswith("px.json"):
            found, true, undrawn = score(building, folder, facts)
            cells = [f"{found:.1%}", f"{true:.1%}", ", ".join(map(str, undrawn)) or "none"]
        codes = dict.fromkeys(n.code for n in building.warnings if n.code != "no_location")
        yield name, f"{building.floor_area_m2:,.0f}", *cells, ", ".join(codes)


def plotted(keep: Path | None) -> Iterator[tuple[object, ...]]:
    """The largest storey of each real IFC file, plotted in black and white and read back."""
    for name, path in corpus_files().items():
        try:
            model = beaconplan.read(path)
        except beaconplan.InputError:
            continue
        level = max(model.levels, key=lambda level: level.floor_area_m2)
        cells = []
        for style in STYLES:
            with tempfile.TemporaryDirectory() as folder:
                image = save_geotiff(
                    Path(folder, "plan.tif"), *plot(level, style, 0.03), model.georeference
                )
                try:
                    again = beaconplan.read(image)
                except beaconplan.InputError:
                    cells.append("refused")
                    continue
            warned = any(notice.code == "reading_doubtful" for notice in again.warnings)
            cells.append(f"{again.floor_area_m2 / level.floor_area_m2 - 1:+.1%}{' (d)' * warned}")
            if keep:
                (keep / f"{name}-{style}.png").write_bytes(draw_level(again, 0))
        yield name, level.name, f"{level.floor_area_m2:,.0f}", *cells


def memory() -> Iterator[tuple[object, ...]]:
    """The peak of the whole `plan` command on the largest drawing."""
    folder = corpus_folder("plans")
    facts = min(json.loads((folder / "manifest.json").read_bytes()), key=lambda f: f["m_per_px"])
    with tempfile.TemporaryDirectory() as out:
        cost = measured("plan", folder / facts["file"], "--scale", facts["m_per_px"], "-o", out)
    yield facts["file"], f"{cost.seconds:.0f}", f"{cost.peak_gb:.2f} GB"


if __name__ == "__main__":
    kept = Path(sys.argv[2]) if sys.argv[2:] else None
    match sys.argv[1:2]:
        case ["real"]:
            headings = ("Drawing", "Floor m²", "Found", "True", "Undrawn walls", "Warnings")
            print_table(headings, real(kept))
        case ["plotted"]:
            print_table(("File", "Storey", "Floor m²", *STYLES), plotted(kept))
        case ["memory"]:
            print_table(("Drawing", "Seconds", "Peak memory"), memory())
        case _:
            raise SystemExit(__doc__)
