"""From scans to positions: read the lists, make the radio map, and locate the scans in batches."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from beaconplan.export import names
from beaconplan.export.positions import write_positions
from beaconplan.export.radio_map import as_radio_map
from beaconplan.export.results import Written
from beaconplan.ingest.lists.requirements import read_requirements
from beaconplan.ingest.logs.scan_store import ScanStore, stored_scans
from beaconplan.ingest.logs.walk import read_walk
from beaconplan.model.building import Building
from beaconplan.model.locating import (
    Cells,
    Estimates,
    Fingerprints,
    Located,
    Position,
    ScanName,
)
from beaconplan.model.memory_layer import MemoryLayer
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Plan
from beaconplan.model.settings import Settings
from beaconplan.model.walk import Walk, unlisted_warning
from beaconplan.radio.conditions import conditions_of
from beaconplan.radio.locating.cells import walkable_cells
from beaconplan.radio.locating.locator import CONSTANTS, Locator
from beaconplan.radio.locating.misfit import misplaced_survey, other_walls
from beaconplan.radio.locating.predicted import predicted_map, predicted_maps
from beaconplan.radio.locating.stands import SURVEYED_M, unsurveyed_share
from beaconplan.radio.locating.surveyed import surveyed_map
from beaconplan.radio.locating.tracks import follow
from beaconplan.radio.paths import Tracer, places_of
from beaconplan.runtime.cores import using
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.parallel import side_by_side
from beaconplan.runtime.progress import Progress

BATCH_SCANS = 5000
_TRIED_SCANS = 500
"""The first so many scans are set against the predicted signals."""
_OVERLAP_SCANS = 250
"""A batch is located with this many scans before and after it, so that tracks run on."""
_MOST_UNSURVEYED = 0.2


@contextmanager
def locating(
    building: Building,
    beacon_file: Path | MemoryLayer | None,
    scans: Sequence[Path],
    survey_logs: Sequence[Path],
    settings: Settings,
    progress: Progress,
    points: Path | None = None,
) -> Iterator[Located]:
    """Check all the files, and yield a result whose positions are worked out as they are taken."""
    progress("Reading scans", 0.0)
    listed = read_requirements(building, settings, beacon_file, judging=False)
    beacons, survey, warnings = listed.beacons, None, [*building.warnings, *listed.warnings]
    if settings.is_changed("formats") and set(settings.formats) - {"radiomap"}:
        text = "Positions are always a CSV file and a layer: of the formats, only radiomap counts."
        warnings.append(Notice("setting_unused", text))
    if beacon_file and not beacons:
        raise InputError(f"{beacon_file} has no beacon on the floors that were read")
    inputs = [*building.inputs, *listed.inputs]
    if survey_logs:
        walk = read_walk(survey_logs, points, building, beacons or None, settings)
        beacons, survey = walk.beacons, _for_training(walk)
        warnings += [*walk.warnings, *unlisted_warning(walk)]
        inputs += walk.sources
    elif points:
        text = "--points gives the places of a survey's marks, and there is no --survey."
        warnings.append(Notice("setting_unused", text))
    with using(settings.threads), stored_scans(scans, beacons, settings) as store:
        progress("Reading scans", 1.0)
        progress("Mapping signals", 0.0)
        cells, tracer = _floor_and_walls(building, settings)
        places = places_of(beacons)
        if survey is None:
            with_walls = predicted_maps(tracer, places, cells)
            warnings += other_walls(with_walls, store.between(0, _TRIED_SCANS).scans)
            radio_map = with_walls(1.0)
        elif beacon_file:
            radio_map = surveyed_map(tracer, places, cells, survey)
            warnings += misplaced_survey(survey, places)
        else:
            radio_map = surveyed_map(tracer, len(beacons), cells, survey)
            warnings += _sparse_warning(cells, survey)
        progress("Mapping signals", 1.0)
        yield Located(
            building,
            settings,
            beacons,
            radio_map,
            len(survey.level) if survey else 0,
            _positions(building, Locator(radio_map), store, progress),
            (*warnings, *store.warnings),
            (*inputs, *store.sources),
        )


def _for_training(walk: Walk) -> Fingerprints:
    """The scans of a survey; only those marked for training, if it marks any."""
    survey = walk.fingerprints(walk.is_training | ~walk.is_training.any())
    if not len(survey.scans.dbm):
        raise InputError(f"no scan that {walk.name} marks for training heard a beacon of the list")
    return survey


def write_located(located: Located, folder: Path) -> Written:
    """Write the positions, and the radio map if the formats name it."""
    files = {}
    if "radiomap" in located.settings.formats:
        content = as_radio_map(located.radio_map, located.building, located.beacons, CONSTANTS)
        files[names.RADIO_MAP] = content
    return write_positions(located, folder, files)


def radio_map_file(plan: Plan) -> dict[str, bytes]:
    """The radio map of a plan's predicted signals."""
    cells, tracer = _floor_and_walls(plan.building, plan.settings)
    radio_map = predicted_map(tracer, places_of(plan.beacons), cells)
    return {names.RADIO_MAP: as_radio_map(radio_map, plan.building, plan.beacons, CONSTANTS)}


def _floor_and_walls(building: Building, settings: Settings) -> tuple[Cells, Tracer]:
    return side_by_side(
        lambda: walkable_cells(building), lambda: Tracer(building, conditions_of(settings))
    )


def _sparse_warning(cells: Cells, survey: Fingerprints) -> list[Notice]:
    share = unsurveyed_share(cells, survey)
    text = (
        f"{share:.0%} of the floor is more than {SURVEYED_M:g} m from the survey. Scans taken "
        "there may be placed wrongly, and farther off than radius_m says."
    )
    advice = "Survey more of it, or pass --beacons."
    return [Notice("survey_sparse", text, advice=advice)] if share > _MOST_UNSURVEYED else []


def _positions(
    building: Building, locator: Locator, store: ScanStore, progress: Progress
) -> Iterator[Position]:
    for first in range(0, len(store), BATCH_SCANS):
        progress("Locating", first / len(store))
        before = min(first, _OVERLAP_SCANS)
        some = store.between(first - before, first + BATCH_SCANS + _OVERLAP_SCANS)
        tracks: dict[tuple[str, str], int] = {}
        track = [tracks.setdefault((name.phone, name.track), len(tracks)) for name in some.names]
        found = follow(locator, some.scans, np.array(track), some.time_s)
        own = slice(before, before + BATCH_SCANS)
        found = Estimates._make(field[own] for field in found)
        yield from _rows(building, locator.cells, some.names[own], found)
    progress("Locating", 1.0)


def _rows(
    building: Building, cells: Cells, scan_names: Sequence[ScanName], found: Estimates
) -> Iterator[Position]:
    place, xy = building.georeference, np.nan_to_num(found.xy).round(3)
    numbers = np.c_[xy, place.to_lonlat(xy).round(8), found.radius_m.round(2)].tolist()
    for name, cell, own in zip(scan_names, found.cell.tolist(), numbers, strict=True):
        if cell < 0:
            yield Position(**name._asdict())
            continue
        x, y, lon, lat, radius_m = own
        lon, lat = (None, None) if place.source == "none" else (lon, lat)
        level = building.levels[index := int(cells.level[cell])]
        room = level.rooms[cells.room[cell]].name
        yield Position(name.scan, x, y, lon, lat, index, room, radius_m, level.name, *name[1:])
