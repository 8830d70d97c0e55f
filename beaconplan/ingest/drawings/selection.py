"""Find the floors in drawing files: where the user says, or else wherever they are."""

from collections.abc import Sequence

import numpy as np
import shapely

from beaconplan.ingest.common.level_choice import picks_of
from beaconplan.ingest.drawings.files import DrawingFile
from beaconplan.ingest.drawings.scale import in_words
from beaconplan.ingest.sheets.choice import Choice, Rejected, choose
from beaconplan.ingest.sheets.views import View
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.settings.tables import Storey
from beaconplan.model.shapes import share_inside, union
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.progress import Progress


def select(files: Sequence[DrawingFile], settings: Settings, progress: Progress) -> Choice:
    """The floors of the building, and why the other views are none."""
    if asked := picks_of(files, settings):
        return _as_asked(asked, progress)
    pages = [(file, number) for file in files for number in file.likely_pages()]
    tables = settings.storey if len(settings.storey) == len(pages) else [Storey()] * len(pages)
    views: list[View] = []
    for index, ((file, number), table) in enumerate(zip(pages, tables, strict=True)):
        progress("Reading drawings", index / len(pages))
        views += file.views(number, table)
    for file in files:
        if not any(view.traced.page.path == file.path for view in views):
            raise _no_plan(file, "")
    choice = choose(views)
    seen = {view.page_key for view in views}
    if blank := [
        f"{number} of {file.path.name}" for file, number in pages if (file.path, number) not in seen
    ]:
        text = f"No floor plan, or no scale, was found on page {', '.join(blank)}."
        advice = "If a floor is there, name the pages with --page, and the scale with --plot-scale."
        choice.warnings.append(
            Notice("levels_guessed", text, advice=advice, mended_by=("page", "plot_scale"))
        )
    return choice


def _as_asked(asked: list[tuple[DrawingFile, Storey]], progress: Progress) -> Choice:
    whole = Choice()
    for index, (file, table) in enumerate(asked):
        progress("Reading drawings", index / len(asked))
        number = file.page_number(table.page)
        views = file.views(number, table)
        whole.left_out |= {v: Rejected.NOT_ASKED_FOR for v in views if v not in whole.left_out}
        if table.region:
            own = Choice([found] if (found := _in_region(file, number, table, views)) else [])
        else:
            own = choose(views)
        if not own.floors:
            where = f" on page {number}" if number else ""
            raise _no_plan(file, f"{where} in that region" if table.region else where)
        whole.floors += own.floors
        whole.left_out |= own.left_out
        whole.warnings += own.warnings
        whole.doubt = whole.doubt or own.doubt
    used = [view for floor in whole.floors for view in floor]
    whole.left_out = {view: why for view, why in whole.left_out.items() if view not in used}
    for view in (view for view, why in whole.left_out.items() if why is Rejected.NOT_ASKED_FOR):
        inside = union(each.inside for each in used if each.page_key == view.page_key)
        lost_m2 = view.inside.difference(inside.buffer(0.5, quad_segs=2)).area
        is_floor = view.title and view.title.is_plan and view.title.is_plain
        if lost_m2 > 5 and (is_floor or view.inside.intersects(inside)):
            name = repr(view.title.words) if view.title else "a plan"
            text = (
                f"{lost_m2:,.0f} m² of {name} on {view.traced.page.name} is in no region that "
                f"was named."
            )
            whole.warnings.append(Notice("area_left_out", text))
    return whole


def _in_region(
    file: DrawingFile, number: int | None, table: Storey, views: list[View]
) -> list[View]:
    """The whole views in a region; or, if it mainly cuts through one, what is drawn in it."""
    assert table.region
    boxes = {
        view: shapely.box(*np.multiply(table.region, view.traced.scale.unit_m)) for view in views
    }
    whole = [view for view in views if share_inside(view.inside, boxes[view]) > 0.98]
    cut_m2 = sum(view.inside.intersection(boxes[view]).area for view in views if view not in whole)
    if sum(view.inside.area for view in whole) <= cut_m2:
        whole = file.views(number, table, table.region)
    return sorted(whole, key=lambda view: -view.inside.area)


def _no_plan(file: DrawingFile, where: str) -> InputError:
    if file.path.name.lower().endswith(".beacons.dxf"):
        return InputError(
            f"{file.path} has only the beacons of a plan: give it to --beacons or --keep, and the "
            "drawing that it lies over as the input"
        )
    if cause := file.why_blank():
        return InputError(f"{file.path} has nothing drawn{where}; {cause}")
    if file.unscaled and not file.unscaled[0].paper:
        return InputError(f"{file.path} has no lines{where} that could be walls")
    if file.unscaled:
        return InputError(
            f"{file.unscaled[0].name} gives no scale: pass --plot-scale, such as 100 for 1:100, "
            "after measuring a known length on the paper"
        )
    if not file.tried:
        return InputError(f"{file.path} has nothing drawn{where}: export it again")
    page, scale, roles = next(reversed(file.tried.values()))
    walls = [name for name, role in roles.items() if role.kind == "wall"]
    names = ", ".join(map(repr, list(walls or page.marks.by_layer)[:12]))
    layers = f"None of its layers ({names}) looks like walls. " if names else ""
    layers = f"The walls were taken from {names}. " if walls else layers
    own = f"Its own scale seems to be {scale.against}. " if scale.against else ""
    return InputError(
        f"{file.path}: no floor plan was found{where}, read as {in_words(page, scale.unit_m)}. "
        f"{own}{layers}If it is one, correct the scale with "
        f"{'--plot-scale' if page.paper else '--scale'}, or name the wall layers under [layers] "
        "in the settings"
    )
