"""Keep what people need to check the reading of drawings: layers, views and pictures."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
import shapely

from beaconplan.ingest.drawings import backdrop
from beaconplan.ingest.drawings.files import DrawingFile
from beaconplan.ingest.sheets.choice import Choice
from beaconplan.ingest.sheets.views import View
from beaconplan.model.drawings import Candidate, Drawings, LayerClass, Origin, Overview, Region

_MOST_OVERVIEWS = 24
_MOST_LISTED = 8


def region_of(view: View) -> Region:
    """The box around a view in the drawing's own units, with a metre to spare, in round numbers."""
    unit_m = view.traced.scale.unit_m
    digits = -math.floor(math.log10(0.5 / unit_m))
    x0, y0, x1, y1 = (round(m / unit_m, digits) + 0.0 for m in view.inside.buffer(1).bounds)
    return x0, y0, x1, y1


def record(files: Sequence[DrawingFile], choice: Choice, origins: dict[str, Origin]) -> Drawings:
    """The account of a reading. ``origins`` has an entry for each of the choice's floors."""
    fates: dict[View, tuple[str | None, str]] = {}
    for name, floor in zip(origins, choice.floors, strict=True):
        fates |= {floor[0]: (name, "a level")} | dict.fromkeys(floor[1:], (name, "part of a level"))
    fates |= {view: (None, why.value) for view, why in choice.left_out.items()}
    candidates = tuple(
        Candidate(
            view.traced.page.path.name,
            view.traced.page.number,
            region_of(view),
            view.title.words if view.title else "",
            view.inside.area,
            *fate,
        )
        for view, fate in fates.items()
    )
    pages = {view.page_key: view for view in reversed(fates)}
    overviews = tuple(
        _overview(view, list(fates)) for view in list(pages.values())[::-1][:_MOST_OVERVIEWS]
    )
    question = _question(choice.doubt, candidates) if choice.doubt else ""
    passed_over = tuple(
        (file.path.name, number, title)
        for file in files
        for number, title in file.passed_over.items()
        if number not in file.tried
    )
    return Drawings(_layers(files, origins), candidates, origins, overviews, passed_over, question)


def _layers(files: Sequence[DrawingFile], origins: dict[str, Origin]) -> tuple[LayerClass, ...]:
    """The layers of the pages that are levels. One that differs between pages is listed twice."""
    used = {(origin.path, origin.page) for origin in origins.values()}
    counts, reasons = Counter[tuple[str, str]](), {}
    for file in files:
        for number, (page, _, roles) in file.tried.items():
            for name, role in roles.items() if (file.path, number) in used else ():
                key = name, (role.material if role.kind != "column" else "") or role.kind
                counts[key] += len(page.marks.by_layer[name])
                reasons[key] = role.reason
    order = sorted(counts, key=lambda key: (key[1] == "ignored", key[1] == "room", key[1], key[0]))
    return tuple(LayerClass(*key, reasons[key], counts[key]) for key in order)


def _overview(view: View, views: list[View]) -> Overview:
    page, unit_m = view.traced.page, view.traced.scale.unit_m
    if page.paper:
        box = np.array([0, 0, *page.paper]) * unit_m
    else:
        own = [each.inside for each in views if each.traced.page.path == page.path]
        around = shapely.box(*shapely.total_bounds(own))
        drawn = shapely.box(*shapely.total_bounds(page.marks.shapes)).union(around.buffer(2))
        near = drawn.envelope.intersection(around.buffer(around.length / 4).envelope)
        box = np.array(near.buffer(1).bounds)
    west, south, east, north = box.tolist()
    grey = backdrop.draw(page, (west, south, east, north), unit_m)
    region = west / unit_m, south / unit_m, east / unit_m, north / unit_m
    return Overview(page.path.name, page.number, grey, region)


def _question(doubt: str, candidates: Sequence[Candidate]) -> str:
    plans = [(n, each) for n, each in enumerate(candidates, 1) if each.level]
    pages = Counter((each.file, each.page) for _, each in plans)
    listed = []
    for number, each in plans[:_MOST_LISTED]:
        title = f"{each.title!r}, " if each.title else ""
        options = f" --page {each.page}" if each.page else ""
        if pages[each.file, each.page] > 1 or not each.page:
            options += f" --region {','.join(f'{x:.12g}' for x in each.region)}"
        listed.append(f"{number}: {title}{each.area_m2:,.0f} m²,{options}")
    listed += ["…"] if plans[_MOST_LISTED:] else []
    return (
        f"{candidates[0].file} has {len(plans)} plans, and {doubt}. Name each level with --page or "
        f"--region, lowest first; `beaconplan inspect -o DIR` draws them. {'; '.join(listed)}"
    )
