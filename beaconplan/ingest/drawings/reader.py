"""Read CAD drawings and PDF sheets into a `Building`."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from beaconplan.ingest.common import location
from beaconplan.ingest.common.materials import Classifier
from beaconplan.ingest.common.stack import Sheet, centre_of, stack, storey_tables
from beaconplan.ingest.drawings import backdrop
from beaconplan.ingest.drawings.files import opened
from beaconplan.ingest.drawings.no_plan import refuse_a_part
from beaconplan.ingest.drawings.reading_warnings import about_building
from beaconplan.ingest.drawings.record import record, region_of
from beaconplan.ingest.drawings.scale import SURVEY_UNITS, in_words
from beaconplan.ingest.drawings.selection import select
from beaconplan.ingest.sheets.alignment import GOOD_FIT, Overlay, lay_over
from beaconplan.ingest.sheets.choice import as_one
from beaconplan.ingest.sheets.doubts import doubts_about, doubts_about_levels
from beaconplan.ingest.sheets.floor_warnings import about_floor, about_rooms
from beaconplan.ingest.sheets.levels import level_of, with_left_out
from beaconplan.ingest.sheets.rooms import Outlined
from beaconplan.ingest.sheets.views import View
from beaconplan.model.building import Backdrop, Building
from beaconplan.model.drawings import Origin
from beaconplan.model.georeference import Georeference, Point
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.settings.tables import Storey
from beaconplan.model.shapes import Floats
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_over
from beaconplan.runtime.progress import Progress

log = logging.getLogger(__name__)
_FOOT_M, _SURVEY_FOOT_M = 0.3048, 1200 / 3937
_SAME_UNIT = 2e-5
"""The feet of all maps differ by less than this share."""


def read_drawings(paths: Sequence[Path], settings: Settings, progress: Progress) -> Building:
    """Read a building from DXF, DWG or PDF files, each of which may hold several floors."""
    with opened(list(paths), settings) as files:
        choice = select(files, settings, progress)
        refuse_over(settings, "max_levels", len(choice.floors), "the drawings make")
        views = [as_one(floor) for floor in choice.floors]
        refuse_a_part(views)
        tables = storey_tables(settings, len(views))
        names, classifier = _names(views, tables), Classifier(settings)
        warnings = [warning for file in files for warning in file.warnings] + choice.warnings
        warnings += doubts_about_levels(choice)
        if choice.doubt:
            warnings.append(Notice("levels_unclear", f"The levels are a guess: {choice.doubt}."))
        sheets: list[Sheet] = []
        origins, left_out = {}, {}
        for name, view, (matrix, fit) in zip(names, views, _placed(views, tables), strict=True):
            sheet, left_out[name] = _sheet(view, name, matrix, len(sheets), classifier)
            sheets.append(sheet)
            if fit:
                log.info("%.0f%% of the walls of %r meet those below", 100 * fit.share, name)
            origins[name] = _origin(view, matrix)
            warnings += [
                *doubts_about(name, view, sheet, left_out[name], matrix),
                *about_floor(name, view, fit, matrix, left_out[name]),
                *about_rooms(name, sheet, view, matrix),
            ]
        drawings = record(files, choice, origins)
        progress("Reading drawings", 1.0)
        place, notices = _located(views[0], centre_of(sheets), settings)
        warnings += about_building(sheets, drawings, settings)
        warnings += classifier.unused_overrides() + notices
        building = stack(paths, sheets, place, list(dict.fromkeys(warnings)), settings)
    return replace(with_left_out(building, left_out), drawings=drawings)


def _names(views: Sequence[View], tables: Sequence[Storey]) -> list[str]:
    """A name for each level, none twice: from the settings, its title, its file or its place."""
    is_one_each = len({view.traced.page.path for view in views}) == len(views)
    names: list[str] = []
    for index, (view, table) in enumerate(zip(views, tables, strict=True)):
        title = view.title.words if view.title and view.title.is_plan else ""
        name = (
            table.name or title or (view.traced.page.path.stem if is_one_each else f"Level {index}")
        )
        if name in names and table.name:
            raise InputError(f"two [[storey]] tables are named {name!r}: rename one")
        names.append(f"{name} ({index})" if name in names else name)
    return names


def _placed(
    views: Sequence[View], tables: Sequence[Storey]
) -> Iterator[tuple[Floats, Overlay | None]]:
    """For each floor, the matrix from its page in metres to the local frame, and how it fits."""
    done: list[tuple[View, Floats]] = []
    for view, table in zip(views, tables, strict=True):
        (x, y), turn = table.offset or (0, 0), np.exp(1j * np.radians(table.turn or 0))
        fit, matrix = None, np.array([[turn.real, -turn.imag, x], [turn.imag, turn.real, y]])
        if done and table.offset is None and table.turn is None:
            # The floor below may be a small mezzanine, so the one under it is tried too.
            fits = [(lay_over(view, under), onto) for under, onto in done[:-3:-1]]
            fit, onto = next(
                (f for f in fits if f[0].is_unique and f[0].share >= 1.5 * GOOD_FIT),
                max(fits, key=lambda f: f[0].share),
            )
            matrix = onto @ np.vstack([fit.matrix, (0, 0, 1)])
        done.append((view, matrix))
        yield matrix, fit


def _sheet(
    view: View, name: str, matrix: Floats, index: int, classifier: Classifier
) -> tuple[Sheet, list[Outlined]]:
    """A floor in the local frame, and the spaces that are left out of it."""
    page = view.traced.page
    west, _, east, north = box = view.inside.buffer(1.5).bounds
    grey = backdrop.draw(page, box, view.traced.scale.unit_m)
    pixel_m = (east - west) / grey.shape[1]
    to_page = np.array([[pixel_m, 0, west], [0, -pixel_m, north], [0, 0, 1]])
    picture = Backdrop(grey[..., None].repeat(3, axis=2), matrix @ to_page)
    return level_of(view, name, matrix, classifier.numbered(view.obstacles, index), picture)


def _origin(view: View, matrix: Floats) -> Origin:
    page, (unit_m, reason, *_) = view.traced.page, view.traced.scale
    to_local, scale = matrix * (unit_m, unit_m, 1), in_words(page, unit_m)
    return Origin(
        page.path, page.number, region_of(view), to_local, unit_m, scale, reason, page.header_unit
    )


def _located(lowest: View, centre: Point, settings: Settings) -> tuple[Georeference, list[Notice]]:
    """Where the building is: ``--crs`` says that the lowest floor is drawn in map coordinates."""
    page = lowest.traced.page
    if not settings.crs:
        return location.located(None, None, centre, settings.anchor)
    if page.paper:
        raise InputError(
            f"{page.path} has no map coordinates for --crs: place it with --anchor LON,LAT"
        )
    crs = location.users_crs(settings.crs)
    scale = _map_units_a_metre(lowest, location.metres_per_unit(crs))
    place = Georeference("crs", crs.to_string(), centre, scale=scale)
    if not location.on_earth(place):
        raise InputError(
            f"the coordinates of {page.path} are not on the map of --crs {settings.crs}"
        )
    on_map = place.to_map(np.array([centre]))[0]
    place = location.true_to_scale(replace(place, pivot=centre, target=(on_map[0], on_map[1])))
    return place, location.area_warning(crs, place.centre_lonlat)


def _map_units_a_metre(view: View, map_unit_m: float) -> float:
    """The scale from the local frame to a map. Feet and inches are those of the map's own foot.

    Every foot is read as 0.3048 m. The US survey foot is two millionths longer, which is metres
    at the coordinates of a state plane.
    """
    unit_m = view.traced.scale.unit_m
    for count in (1, 12):
        if math.isclose(count * unit_m, map_unit_m, rel_tol=_SAME_UNIT):
            return 1 / (count * unit_m)
    is_imperial = any(math.isclose(count * unit_m, _FOOT_M) for count in (1, 12))
    is_survey = is_imperial and view.traced.page.header_unit in SURVEY_UNITS
    return (_SURVEY_FOOT_M / _FOOT_M if is_survey else 1) / map_unit_m
