"""What the page shows, as JSON. It holds no markup, so names from a model stay text."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image

from beaconplan.editor import saved
from beaconplan.editor.changes import levels_as_tables
from beaconplan.editor.loading import Loaded
from beaconplan.editor.wording import for_page, warning_for_page
from beaconplan.editor.workspace import Workspace
from beaconplan.export import palette
from beaconplan.export.svg import banded_png, png_in_base64
from beaconplan.ingest.preview import Preview, has_pages
from beaconplan.model.building import NO_FLOOR
from beaconplan.model.notices import Notice, by_weight
from beaconplan.model.plan import Beacon
from beaconplan.model.setting_table import SETTINGS
from beaconplan.model.settings import Settings
from beaconplan.model.settings.values import LAYER_CLASSES
from beaconplan.model.simulation import percent
from beaconplan.pipeline.live import Map
from beaconplan.pipeline.purposes import PURPOSES, purpose_of

Json = dict[str, Any]
_MOST_MAP_PIXELS = 600_000
_MOST_WARNINGS = 30


def whole(space: Workspace, level: int, has_sheet: str) -> Json:
    """The state of the editor. A level's sheet is sent only if the page does not have it."""
    now, loaded, undone = space.history.now, space.loaded, space.history.beside(1)
    settings, paths = Settings(**now.settings), space.loader.paths(now)
    materials = (loaded.settings if loaded else settings).resistance
    view: Json = {
        "files": [{"name": path.name, "has_pages": has_pages(path)} for path in paths],
        "drop": now.inputs[:1],
        "results": str(space.folder / saved.RESULTS),
        "command": saved.command(space.folder, now),
        "undo": now.label if space.history.beside(-1) else None,
        "redo": undone and undone.label,
        "unread": for_page(space.unread),
        "settings": {key: v for key, v in now.settings.items() if SETTINGS[key].in_editor},
        "purpose": settings.purpose,
        "by_simulation": purpose_of(settings).by_simulation,
        "refused": {name: _refused_for(name) for name in PURPOSES},
        "min_beacons": settings.min_beacons,
        "most_bytes": settings.max_file_mb * 1e6,
        "materials": {name: palette.of_material(name) for name in materials},
        "layer_classes": LAYER_CLASSES,
        "corrections": [each.in_words for each in settings.correction],
        "levels": [],
        "storeys": now.settings.get("storey", []),
    }
    if not loaded:
        return view
    building, hung = loaded.building, loaded.beacons(now.beacons)
    level = min(level, len(building.levels) - 1)
    places = loaded.frame.on_sheet(np.array([(b.x, b.y) for b in hung.values()]).reshape(-1, 2))
    unused = purpose_of(loaded.settings).unused_settings(building, is_planned=True)
    warnings = [*building.warnings, *loaded.requirements.warnings, *loaded.rule_warnings, *unused]
    if lost := len(now.beacons) - len(hung):
        text = f"{lost} beacons are on a level that is no longer there, and do not count."
        warnings.insert(0, Notice("beacons_left_out", text))
    view |= {
        "level": level,
        "levels": [{"name": x.name, "area_m2": round(x.floor_area_m2)} for x in building.levels],
        "warnings": _warnings(by_weight(warnings)[0]),
        "beacons": [
            [b.id, b.level, x, y, h.pinned, b.existing, b.mounting, b.height, b.room]
            for (h, b), (x, y) in zip(hung.items(), places.round(1).tolist(), strict=True)
        ],
        "sheet_key": f"{loaded.number}-{level}",
        "glance": _glance(loaded, list(hung.values()), level) if hung else None,
    }
    if any(x.backdrop for x in building.levels) and not building.skipped:
        view["storeys"] = levels_as_tables(now, loaded)
    if drawings := building.drawings:
        scales = (f"{o.scale}, {o.scale_reason}" for o in drawings.origins.values())
        view["drawings"] = {
            "question": drawings.question,
            "layers": [layer._asdict() for layer in drawings.layers],
            "candidates": [each._asdict() for each in drawings.candidates],
            "scales": list(dict.fromkeys(scales)),
        }
    return view | ({} if has_sheet == view["sheet_key"] else {"sheet": _sheet(loaded, level)})


def _refused_for(purpose: str) -> list[str]:
    """The page's settings that must be taken out when it changes to a purpose."""
    return [k for k, s in SETTINGS.items() if s.in_editor and s.refusal and not s.serves(purpose)]


def _warnings(notices: Sequence[Notice]) -> list[Json]:
    shown = [
        {"code": each.code, "text": warning_for_page(each), "whole": for_page(each.finding)}
        for each in notices[:_MOST_WARNINGS]
    ]
    rest = len(notices) - len(shown)
    return [*shown, {"code": "", "text": f"{rest} more are in the report."}] if rest else shown


def _sheet(loaded: Loaded, index: int) -> Json:
    """One level as it was read and corrected, with the doubts that have a place."""
    building, frame, path = loaded.building, loaded.frame, loaded.frame.path
    level, below = building.levels[index], building.levels[index - 1 if index else -1]
    doubts = []
    for notice in building.warnings:
        ids = set(notice.source_ids)
        shapes = [shape for name, shape in notice.places if name == level.name]
        shapes += [
            o.shape.buffer(0.15, quad_segs=1)
            for o in level.obstacles
            if o.source_id in ids and not o.guessed
        ]
        doubts += [{"path": path(shapes), "text": warning_for_page(notice)}] if shapes else []
    kinds = (obstacle.kind.replace("_", " ") for obstacle in level.obstacles)
    shows_other = level.backdrop and below is not level
    return {
        "view": frame.view,
        "origin": frame.off_sheet(np.zeros((1, 2)))[0].tolist(),
        "rooms": [[path([r.shape]), r.name, round(r.shape.area, 1)] for r in level.rooms],
        "names": [name for room in level.rooms for name in frame.name(room)],
        "walls": [
            [path([o.shape]), o.material, o.guessed, kind, o.type_name, o.reason]
            for o, kind in zip(level.obstacles, kinds, strict=True)
        ],
        "left_out": [
            [path([area.shape]), area.name, area.reason]
            for area in building.left_out
            if area.level == index and area.on_level and area.reason not in NO_FLOOR
        ],
        "zones": [[path([z.shape]), z.kind] for z in loaded.requirements.zones if z.level == index],
        "doubts": doubts,
        "transitions": [
            [path([each.shape]), " ".join(filter(None, (each.kind.noun, each.name)))]
            for on_level, each in (loaded.rule_book.transitions() if loaded.rule_book else ())
            if on_level == index
        ],
        "other": path(o.shape for o in below.obstacles) if shows_other else "",
        "other_name": below.name,
        "backdrop": level.backdrop
        and frame.placed(level.backdrop.to_local, level.backdrop.rgb.shape)
        | {"png": _png(level.backdrop.rgb.min(axis=2))},
    }


def _png(grey: Any) -> str:
    return png_in_base64(Image.fromarray(grey), compress_level=3)


def _maps(loaded: Loaded, maps: Sequence[Map], kind: str) -> Json:
    """Maps as pictures. A large one is made coarser, and keeps the worst of each block."""
    worst, blank = (np.maximum, -np.inf) if kind == "error" else (np.minimum, np.inf)
    bands, images = palette.legends(loaded.settings)[kind], []
    for to_local, values, is_shown in maps:
        step = int(np.ceil(np.sqrt(values.size / _MOST_MAP_PIXELS)))
        padding = [(0, -size % step) for size in values.shape]
        full = np.pad(np.where(is_shown, values, np.float32(blank)), padding, constant_values=blank)
        small = worst.reduce([full[i::step, j::step] for i in range(step) for j in range(step)])
        placed = loaded.frame.placed(to_local * (step, step, 1), small.shape)
        images.append(placed | {"png": banded_png(small, np.isfinite(small), bands)})
    return {"images": images, "legend": [[band.colour, band.label] for band in bands]}


def _share(share: float | None) -> Json | None:
    return None if share is None else {"value": share, "text": percent(share)}


def _glance(loaded: Loaded, beacons: Sequence[Beacon], level: int) -> Json:
    glance = loaded.live.glance(beacons, level)
    kind = "chance" if loaded.live.purpose.by_simulation else "heard"
    return {
        "heard_share": _share(glance.heard_share),
        "covered_share": _share(glance.covered_share),
        "warnings": _warnings(glance.faults),
        "map": _maps(loaded, glance.maps, kind),
    }


def verdict(loaded: Loaded, beacons: Sequence[Beacon], level: int) -> Json:
    """The rest of the figures of `check`."""
    judged = loaded.live.verdict(beacons, min(level, len(loaded.building.levels) - 1))
    figures = judged.figures._asdict() if judged.figures else {}
    return {
        "holds": judged.holds,
        "headline": judged.headline,
        "covered_share": _share(judged.covered_share),
        **{
            key: {"value": v, "text": f"{v:.1f} m"} if key.endswith("_m") else _share(v)
            for key, v in figures.items()
        },
        "warnings": _warnings(judged.warnings),
        "map": _maps(loaded, judged.error_maps, "error"),
    }


def page(preview: Preview) -> Json:
    """A page of a drawing or an image, as it is."""
    sheet = preview.overview
    return {
        "region": sheet.region,
        "page": sheet.page,
        "pages": preview.pages,
        "layers": preview.layers,
        "y_down": preview.y_down,
        "png": _png(sheet.grey),
    }
