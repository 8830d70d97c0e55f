"""The functions of the Python API. Each imports its stage when called, and pays for no other."""

import logging
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from beaconplan.model.building import Building
from beaconplan.model.locating import Located
from beaconplan.model.memory_layer import MemoryLayer, is_frame
from beaconplan.model.notices import Notice, refuse_guesses
from beaconplan.model.plan import AnyPlan, Plan
from beaconplan.model.settings import Settings
from beaconplan.model.survey import Calibration
from beaconplan.pipeline import results
from beaconplan.runtime.cores import using
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.progress import Progress, silent

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from beaconplan.export.results import Written

log = logging.getLogger(__name__)

AnyPath = str | PathLike[str]
Logs = AnyPath | Iterable[AnyPath]
Beacons: TypeAlias = "AnyPath | GeoDataFrame"
Frames: TypeAlias = "GeoDataFrame | Iterable[GeoDataFrame] | Mapping[str, GeoDataFrame]"
Inputs = Union[AnyPath, Iterable[AnyPath], "Frames"]


def read(
    path: Inputs, settings: Settings | None = None, *, progress: Progress = silent
) -> results.Building:
    """Read a building from IFC files, DXF, DWG or PDF drawings, plan images, maps or GIS layers.

    Parameters
    ----------
    path
        The file; or several: the IFC files of a project, images of the levels from the lowest up,
        or wall and room layers. Layers may be GeoDataFrames: one, a list, or a dict whose keys say
        what they hold, as in ``{"rooms": rooms, "walls": walls}``.
    settings
        Those that steer reading take effect here: see docs/settings.md.
    progress
        Called with the name of a step and the share of it that is done.

    Raises
    ------
    InputError
        If the file cannot be read or holds no floor.
    """
    from beaconplan.ingest.corrections import corrected
    from beaconplan.ingest.lists.stored_settings import unread_settings
    from beaconplan.ingest.sources import read_building

    started = time.perf_counter()
    (paths, frames), settings = _paths_or_frames(path), settings or Settings()
    stated = settings.model_dump(mode="json", exclude_defaults=True)
    log.info("Settings other than the defaults: %s", stated or "none")
    with using(settings.threads):
        if frames:
            from beaconplan.ingest.gis.reader import read_from_memory

            building = read_from_memory(frames, settings, progress)
        else:
            building = read_building(paths, settings, progress)
    building = corrected(building, building.settings.correction)
    warnings = (*building.warnings, *unread_settings(building))
    seconds = time.perf_counter() - started
    log.info("Read %s as %s, in %.1f s", building.name, building.kind, seconds)
    return results.Building.of(replace(building, warnings=warnings, seconds=seconds))


def _paths_or_frames(given: Any) -> tuple[list[Path], list[MemoryLayer]]:
    if isinstance(given, Mapping):
        return [], [MemoryLayer.of(frame, str(name)) for name, frame in given.items()]
    is_one = isinstance(given, str | PathLike) or is_frame(given)
    items = [given] if is_one else list(given)
    if not any(map(is_frame, items)):
        return [Path(each) for each in items], []
    if not all(map(is_frame, items)):
        raise InputError("pass files or GeoDataFrames, not both: geopandas.read_file reads a layer")
    return [], [MemoryLayer.of(frame) for frame in items]


def _path_or_layer(beacons: Beacons) -> Path | MemoryLayer:
    return MemoryLayer.of(beacons, "beacons") if is_frame(beacons) else Path(beacons)


def plan(
    building: Building | Inputs,
    settings: Settings | None = None,
    *,
    progress: Progress = silent,
    stop: Event | None = None,
) -> results.Plan:
    """Find beacons for a building, or for the file that holds one.

    A promise that cannot be kept is no error: see `Plan.covered` and `Plan.uncovered`.

    Parameters
    ----------
    building
        What `read` returned, or what it would be given.
    settings
        By default, those that the building was read with.
    progress
        Called with the name of a step and the share of it that is done.
    stop
        Set it, from any thread, to end the search and get the best plan so far.

    Raises
    ------
    InputError
        If the file cannot be read, or the building was read with other reading settings.
    """
    from beaconplan.ingest.lists.requirements import read_requirements
    from beaconplan.pipeline.planning import plan_beacons

    building, settings = _ready(building, settings, progress)
    requirements = read_requirements(building, settings, settings.keep, adding=True)
    return plan_beacons(building, requirements, settings, progress, stop or Event())


def check(
    building: Building | Inputs,
    beacons: Beacons,
    settings: Settings | None = None,
    *,
    progress: Progress = silent,
) -> results.Plan:
    """Judge the beacons in a layer, a GeoDataFrame, a list or our IFC. None is added or moved.

    The other parameters are those of `plan`. `Plan.holds` is the verdict.

    Raises
    ------
    InputError
        If a file cannot be read.
    """
    from beaconplan.ingest.lists.requirements import read_requirements
    from beaconplan.pipeline.planning import check_beacons

    building, settings = _ready(building, settings, progress)
    requirements = read_requirements(building, settings, _path_or_layer(beacons))
    return check_beacons(building, requirements, settings, progress)


def verify(
    building: Building | Inputs,
    beacons: Beacons,
    scans: Logs,
    settings: Settings | None = None,
    *,
    points: AnyPath | None = None,
    progress: Progress = silent,
) -> results.Plan:
    """Check installed beacons, and set the scans of a walk test against them.

    The other parameters are those of `check`. `Plan.verification` has what was found, and
    `Plan.holds` is the verdict.

    Parameters
    ----------
    scans
        One log or several: an app's, a table, or a folder or zip of them. See docs/logs.md.
    points
        The places of the logs' marks, such as the plan's ``walk.csv``.

    Raises
    ------
    InputError
        If a file cannot be read, or no scan heard a beacon of the list.
    """
    from beaconplan.ingest.lists.requirements import read_requirements
    from beaconplan.ingest.logs.walk import read_walk
    from beaconplan.pipeline.verifying import verify_beacons

    building, settings = _ready(building, settings, progress)
    requirements = read_requirements(building, settings, _path_or_layer(beacons))
    walk = read_walk(_logs(scans), _path(points), building, requirements.beacons, settings)
    return verify_beacons(building, requirements, walk, settings, progress)


def locate(
    building: Building | Inputs,
    beacons: "Beacons | None" = None,
    scans: Logs | None = None,
    settings: Settings | None = None,
    *,
    survey: Logs | None = None,
    points: AnyPath | None = None,
    progress: Progress = silent,
) -> Located:
    """Find where scans were taken. `Located.positions` has a row for each, and `write` saves them.

    Parameters
    ----------
    beacons
        As for `check`. With a survey they may be left out.
    scans
        Logs as for `verify`. They need no places: see docs/locating.md.
    survey, points
        Scans at known places, and the places of their marks, as for `verify`.

    Raises
    ------
    InputError
        If a file cannot be read, or there are neither beacons nor a survey.
    """
    from beaconplan.pipeline.locating import locating

    if scans is None or (beacons is None and survey is None):
        raise InputError("say what was heard and from where: pass scans, and beacons or a survey")
    building, settings = _ready(building, settings, progress)
    listed = None if beacons is None else _path_or_layer(beacons)
    logs = _logs(scans), [] if survey is None else _logs(survey)
    with locating(building, listed, *logs, settings, progress, _path(points)) as located:
        return replace(located, positions=list(located.positions))


def calibrate(
    survey: Logs,
    building: Building | Inputs | None = None,
    settings: Settings | None = None,
    *,
    beacons: "Beacons | None" = None,
    points: AnyPath | None = None,
) -> Calibration:
    """Fit the power at 1 m, the exponent, the losses and a fade margin to a survey.

    Parameters
    ----------
    survey, points
        Logs and the places of their marks, as for `verify`: see docs/calibration.md.
    building
        If given, the walls and floors that each link crosses are found in it.
    settings
        If these set ``exponent`` it is held, if ``max_range`` longer links are left out, and if
        ``model`` that one is fitted. The default is multiwall.
    beacons
        A list of beacons, for a survey that names them and does not give their places.

    Raises
    ------
    InputError
        If the survey cannot be read, or is too small to fit.
    """
    from beaconplan.pipeline.verifying import calibrate_on

    if building is not None and not isinstance(building, Building):
        building = read(building, settings)
    settings = settings or (building.settings if building else Settings())
    listed = None if beacons is None else _path_or_layer(beacons)
    return calibrate_on(_logs(survey), _path(points), listed, building, settings)


def _logs(given: Logs) -> list[Path]:
    paths = [Path(given)] if isinstance(given, str | PathLike) else [Path(each) for each in given]
    if not paths:
        raise InputError("say what was heard: pass at least one log")
    return paths


def _path(given: AnyPath | None) -> Path | None:
    return None if given is None else Path(given)


def _ready(
    building: Building | Inputs, settings: Settings | None, progress: Progress
) -> tuple[Building, Settings]:
    """The building, read if need be and free of doubts, and the settings to plan it with."""
    if not isinstance(building, Building):
        building = read(building, settings, progress=progress)
    settings = building.settings.for_planning(settings)
    refuse_doubts(building, settings)
    return building, settings


def refuse_doubts(building: Building, settings: Settings) -> None:
    """Raise `InputError` if the levels are unclear, or on any guess under ``--strict``."""
    if building.drawings and building.drawings.question:
        raise InputError(building.drawings.question)
    if settings.strict:
        refuse_guesses(building.name, building.warnings)


def write(
    result: Plan | Building | Located, folder: AnyPath, *, progress: Progress = silent
) -> list[Path]:
    """Write a plan's results, positions, or the inspection of a building, and return the files.

    They appear whole or not at all, and replace those of an earlier run.

    Raises
    ------
    OutputError
        If the folder cannot be written, or a result would overwrite the input.
    """
    from beaconplan.export.results import write_inspection

    if isinstance(result, Plan):
        return write_results(result, Path(folder), progress)[1].paths
    if isinstance(result, Located):
        from beaconplan.pipeline.locating import write_located

        return write_located(result, Path(folder)).paths
    return write_inspection(result, Path(folder), progress).paths


def write_results(
    plan: AnyPlan,
    folder: Path,
    progress: Progress = silent,
    *,
    more_keys: Mapping[str, Any] = {},
    is_new: bool = False,
) -> tuple[AnyPlan, "Written"]:
    """Write a plan, and return it with the warnings that writing has added.

    With ``is_new``, whatever the folder holds is known to be a draft that nobody has installed.
    """
    from beaconplan.export.results import write_plan
    from beaconplan.ingest.lists.earlier_plan import earlier_plans

    warnings, more_files = earlier_plans(plan, None if is_new else folder)
    origins = plan.building.drawings.origins.values() if plan.building.drawings else ()
    if "dxf" in plan.settings.formats and all(origin.page for origin in origins):
        text = "The format dxf was not written: it lies over a DXF or DWG input, and there is none."
        warnings = [*warnings, Notice("setting_unused", text, advice="Use geojson or ifc.")]
    plan = replace(plan, warnings=(*plan.warnings, *warnings))
    log.info("Writing %s to %s", ", ".join(plan.settings.formats), folder)
    with using(plan.settings.threads):
        if "radiomap" in plan.settings.formats:
            from beaconplan.pipeline.locating import radio_map_file

            more_files = {**more_files, **radio_map_file(plan)}
        return plan, write_plan(plan, folder, progress, more_keys=more_keys, more_files=more_files)
