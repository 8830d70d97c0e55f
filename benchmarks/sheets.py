"""How well CAD drawings and PDF sheets are read.

python -m benchmarks.sheets real [FOLDER]     # real drawings; FOLDER keeps the pictures
python -m benchmarks.sheets cost [CHECKOUT]   # their time and memory, and those of another version
python -m benchmarks.sheets drafted [FOLDER]  # real IFC models, drawn and read back
"""

import json
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import shapely

import beaconplan
from beaconplan.export.picture import draw_level
from beaconplan.ingest.drawings.files import opened
from beaconplan.ingest.drawings.written_lengths import INCH_M, POINT_M
from beaconplan.ingest.sheets.page import Shapes, moved, segments
from beaconplan.model.building import Building, Level
from beaconplan.model.shapes import Floats, filled, grown, union
from benchmarks.common import corpus_files, corpus_folder, measured, print_table
from samples.sheets import save_dxf, save_pdf

ON_M = 0.15
"""A line and a wall this close together are the same."""
_USUAL = ("no_location", "material_guessed")
_OUTLINE_KEYS = ("floor_polygon_m2", "footprint_m2", "gross_m2", "page2_gross_m2")
_STYLES: dict[str, tuple[str, Callable[[Sequence[Level], Path], Path]]] = {
    "DXF": ("dxf", save_dxf),
    "DXF, no names": ("dxf", partial(save_dxf, named=False, unit_m=0.01)),
    "PDF, filled": ("pdf", save_pdf),
    "PDF, outlines": ("pdf", partial(save_pdf, filled_walls=False, scale=200)),
}


def drawings(folder: Path) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Each real drawing with its truths. A DWG file has those of its DXF twin too."""
    truths = {
        f["file"]: f["truth"] for f in json.loads((folder / "manifest.json").read_bytes())["files"]
    }
    for name, truth in truths.items():
        yield folder / name, truths.get(name.replace(".dwg", ".dxf"), {}) | truth


def true_unit_m(truth: dict[str, Any]) -> float:
    """The length of a drawing's unit or point, whichever way the manifest gives it."""
    by_key = {"m_per_unit": 1, "m_per_pt": 1, "inches_per_pt": INCH_M, "scale": POINT_M}
    return next(truth[key] * factor for key, factor in by_key.items() if key in truth)


def _along(shapes: Shapes) -> Floats:
    """Points 5 cm apart on the lines, and on the edges of areas, each place once."""
    lines = shapely.segmentize(shapely.linestrings(segments(shapes)[0]), 0.025)
    return np.unique(np.round(shapely.get_coordinates(lines) / 0.05), axis=0) * 0.05


def wall_scores(building: Building, path: Path, truth: dict[str, Any]) -> tuple[float, float]:
    """The share of the wall layers' length that is found, and of the found walls' that is on them.

    A wall layer's line is found under any obstacle, as sills are drawn on it. What is found is
    measured along the walls' faces, and may also lie on a glass layer or a wall's hatch.
    """
    assert building.drawings
    origins = building.drawings.origins
    with opened([path], beaconplan.Settings()) as (file,):
        marks = file.page(next(iter(origins.values())).page)[0].shown
    glass = [
        name for key, names in truth.items() if "glass" in key or "facade" in key for name in names
    ]
    found, solid = [], []
    for level in building.levels:
        origin = origins[level.name]
        back = np.linalg.inv(np.vstack([origin.to_local, (0, 0, 1)]))[:2] * true_unit_m(truth)
        found += [moved(each.shape, back) for each in level.obstacles]
        solid += [moved(o.shape, back) for o in level.obstacles if o.kind in ("wall", "column")]
    marks = marks.moved(np.eye(2, 3) * true_unit_m(truth))
    true, allowed = (
        marks.shapes[np.isin(marks.layer, names)]
        for names in (truth["wall_layers"], truth["wall_layers"] + glass)
    )

    def share_on(points: Floats, shapes: Any) -> float:
        near = shapely.STRtree(shapes).query(shapely.points(points), "dwithin", ON_M)
        return len(set(near[0])) / len(points)

    lines = [*shapely.linestrings(segments(allowed)[0]), *allowed[shapely.area(allowed) > 0]]
    return share_on(_along(true), found), share_on(_along(np.array([union(solid)])), lines)


def outline_m2(building: Building, index: int) -> float:
    """The area within a level's outer walls, voids and courtyards included."""
    spaces = [area.shape for area in building.left_out if area.level == index]
    floor = union([*(room.shape for room in building.levels[index].rooms), *spaces])
    walls = [o.shape for o in building.levels[index].obstacles if o.shape.dwithin(floor, 1.0)]
    return float(filled(grown(grown(union([floor, *walls]), 0.1), -0.1)).area)


def _scores(path: Path, truth: dict[str, Any], building: Building | None) -> str:
    if building is None or not truth.get("wall_layers"):
        return "refused" if truth.get("wall_layers") else ""
    return "{:.0%} / {:.0%}".format(*wall_scores(building, path, truth))


def _read(path: Path) -> Building | None:
    try:
        return beaconplan.read(path)
    except beaconplan.InputError:
        return None


def _keep(building: Building, folder: Path | None, name: str) -> None:
    for index in range(len(building.levels)) if folder else ():
        assert folder
        (folder / f"{name}-{index}.png").write_bytes(draw_level(building, index))


def real(keep: Path | None) -> Iterator[tuple[object, ...]]:
    """A row for each real drawing, read with no option."""
    for path, truth in drawings(corpus_folder("drawings")):
        if not (building := _read(path)):
            yield path.name, "refused", "", "", "", "", ""
            continue
        assert building.drawings
        _keep(building, keep, path.name)
        origin = next(iter(building.drawings.origins.values()))
        off = origin.unit_m / true_unit_m(truth) - 1
        outline = [
            f"{outline_m2(building, 0) / truth[key] - 1:+.1%}"
            for key in _OUTLINE_KEYS
            if key in truth
        ]
        with patch("beaconplan.ingest.drawings.layer_roles.role_by_name", return_value=None):
            blind = _read(path) if truth.get("wall_layers") else None
        if blind:
            _keep(blind, keep, f"{path.name}-hidden")
        codes = dict.fromkeys(n.code for n in building.warnings if n.code not in _USUAL)
        yield (
            path.name,
            origin.scale + (f", {off:+.0%} off" if abs(off) > 0.005 else ""),
            f"{len(building.levels)} of {truth['floors']}",
            "".join(outline),
            _scores(path, truth, building),
            _scores(path, truth, blind),
            ", ".join(codes),
        )


def cost(other: Path | None) -> Iterator[tuple[object, ...]]:
    """The CPU time and memory of reading each real drawing and image; also by another checkout."""
    scales_m = {
        path: true_unit_m(truth) if "m_per_pt" in truth else None
        for path, truth in drawings(corpus_folder("drawings"))
    }
    plans = corpus_folder("plans")
    for facts in json.loads((plans / "manifest.json").read_bytes()):
        if (facts["truth"] or "").endswith("px.json"):
            scales_m[plans / facts["file"]] = facts["m_per_px"]
    for path, scale_m in scales_m.items():
        line = "inspect", path, *(("--scale", scale_m) if scale_m else ())
        costs = [measured(*line), *([measured(*line, source=other)] if other else [])]
        seconds = " / ".join(f"{each.cpu_seconds:.1f}" for each in costs)
        yield path.name, seconds, " / ".join(f"{each.peak_gb:.2f}" for each in costs)


def drafted(keep: Path | None) -> Iterator[tuple[object, ...]]:
    """The largest storey of each real IFC file, drawn in four ways and read back."""
    for name, path in corpus_files().items():
        if not (model := _read(path)):
            continue
        level, cells = max(model.levels, key=lambda level: level.floor_area_m2), []
        for style, (ending, save) in _STYLES.items():
            with tempfile.TemporaryDirectory() as folder:
                again = _read(save([level], Path(folder, f"plan.{ending}")))
            if not again:
                cells.append("refused")
                continue
            _keep(again, keep, f"{name}-{style}")
            warned = any(notice.code == "reading_doubtful" for notice in again.warnings)
            cells.append(f"{again.floor_area_m2 / level.floor_area_m2 - 1:+.1%}{' (d)' * warned}")
        yield name, f"{level.floor_area_m2:,.0f}", *cells


if __name__ == "__main__":
    kept = Path(sys.argv[2]) if sys.argv[2:] else None
    match sys.argv[1:2]:
        case ["real"]:
            columns = ("Drawing", "Scale", "Levels", "Outline", "Walls", "Names hidden", "Warnings")
            print_table(columns, real(kept))
        case ["cost"]:
            print_table(("File", "CPU seconds", "Peak GB"), cost(kept))
        case ["drafted"]:
            print_table(("File", "Floor m²", *_STYLES), drafted(kept))
        case _:
            raise SystemExit(__doc__)
