"""Write the results of `plan`, `check` and `inspect`."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from beaconplan.export import geotiff, layers, measures, names, palette, schedule, walk
from beaconplan.export.changes import changes_csv
from beaconplan.export.folder import refuse_plans_folder
from beaconplan.export.geojson import as_geojson
from beaconplan.export.ifc.other_core import MODEL_FORMATS, models_meanwhile
from beaconplan.export.layers import ResultLayer
from beaconplan.export.qgis import styles
from beaconplan.export.qgis.project import Raster, as_project
from beaconplan.export.settings_file import memory_layers, plan_settings, settings_file
from beaconplan.export.summary import summarise, to_json
from beaconplan.export.swap import publisher
from beaconplan.model import result_folder
from beaconplan.model.building import Building
from beaconplan.model.georeference import Georeference
from beaconplan.model.plan import Plan
from beaconplan.model.result_folder import PACKAGE, PLAN_SETTINGS, PROJECT, ROUTE, SCHEDULE, SUMMARY
from beaconplan.model.settings import Settings
from beaconplan.model.settings.file import PLAN_HEADING, SETTINGS_FILE
from beaconplan.runtime.cores import using
from beaconplan.runtime.parallel import side_by_side
from beaconplan.runtime.progress import Progress, silent

Files = Iterator[tuple[str, bytes]]

_PIXELS_WORTH_A_THREAD = 1_000_000
"""A new thread must open the database of map projections again."""


class Written(NamedTuple):
    """What a run left in its folder."""

    paths: list[Path]
    summary: dict[str, Any]
    kept: list[str]
    """The new names of earlier results that the user had edited."""


def write_plan(
    plan: Plan,
    folder: Path,
    progress: Progress = silent,
    *,
    more_keys: Mapping[str, Any] = {},
    more_files: Mapping[str, bytes] = {},
) -> Written:
    """Write the summary, the settings, and the formats that the settings ask for."""
    started, files = time.perf_counter(), dict(more_files)
    progress("Writing", 0.0)
    with publisher() as publish:
        summary, settings = summarise(plan) | dict(more_keys), plan_settings(plan, folder)
        files[_settings_name(folder)] = settings.encode()
        files |= _memory_layer_files(plan.settings.model_copy(update={"keep": None}))
        files |= dict(walk.verification_files(plan)) | _route_file(plan, folder)
        with models_meanwhile(plan, settings) as models:
            for name, content in _plan_files(plan, summary, models):
                files[name] = content
                progress("Writing", len(files) / (len(files) + 8))
        _add_summary(files, summary, started)
        kept = publish(folder, files, [each.path for each in plan.inputs])
    return Written([folder / name for name in files], summary, kept)


def _route_file(plan: Plan, folder: Path) -> dict[str, bytes]:
    """The route as ``walk.csv``, unless the user has a log of their own by that name."""
    if not plan.route or "csv" not in plan.settings.formats:
        return {}
    is_ours = ROUTE in result_folder.earlier_summary(folder).get("files", ())
    is_taken = (folder / ROUTE).exists() and not is_ours
    return {"walk.points.csv" if is_taken else ROUTE: walk.route_csv(plan)}


def _memory_layer_files(settings: Settings) -> dict[str, bytes]:
    return {str(layer): layer.content.encode() for layer in memory_layers(settings).values()}


def _settings_name(folder: Path) -> str:
    """``plan.toml``, unless the user has a file of their own by that name."""
    path = folder / PLAN_SETTINGS
    with suppress(OSError):
        is_ours = path.name in result_folder.earlier_summary(folder).get("files", ())
        if not is_ours and not path.read_bytes().startswith(PLAN_HEADING.encode()):
            return "plan.settings.toml"
    return PLAN_SETTINGS


def _plan_files(
    plan: Plan, summary: dict[str, Any], models: Callable[[], dict[str, bytes]]
) -> Files:
    """The name and content of each file of the formats that are asked for."""
    building, formats = plan.building, plan.settings.formats
    place, gis_layers = building.georeference, layers.of_plan(plan)
    rasters: list[Raster] = []
    is_large = sum(each.free.size for each in plan.maps) > _PIXELS_WORTH_A_THREAD
    with using(None if is_large else 1):
        layer_files, signal_files = side_by_side(
            lambda: list(_geojson_files(gis_layers, place)) if "geojson" in formats else [],
            lambda: list(_signal_files(plan, rasters)) if "geotiff" in formats else [],
        )
    yield from layer_files
    if {"gpkg", "qgis"} & set(formats):
        yield PACKAGE, _package(gis_layers, place)
    yield from signal_files
    if "qgis" in formats:
        yield PROJECT, as_project(building, gis_layers, rasters)
    to_walls = measures.of_plan(plan) if {"csv", "report", "sheets"} & set(formats) else {}
    if "csv" in formats:
        yield SCHEDULE, schedule.beacons_csv(plan, to_walls)
        if plan.changes:
            yield names.CHANGES, changes_csv(plan)
        yield names.BILL, schedule.bill_csv(plan)
    if {"dxf", "ifc"} & set(formats) and building.drawings:
        from beaconplan.export.dxf import dxf_files

        yield from dxf_files(plan)
    if "report" in formats:
        from beaconplan.export.report.page import as_report

        yield names.REPORT, as_report(plan, summary, to_walls)
    if {"report", "sheets"} & set(formats):
        from beaconplan.export.sheets.sheet_set import as_sheets

        yield names.SHEETS, as_sheets(plan, to_walls)
    yield from _hand_over_files(plan)
    if MODEL_FORMATS & set(formats):
        yield from models().items()


def _hand_over_files(plan: Plan) -> Files:
    """The files that a positioning system takes."""
    building, formats = plan.building, plan.settings.formats
    if "esri" in formats:
        from beaconplan.export.esri import esri_layers
        from beaconplan.export.geopackage import as_geopackage

        yield names.ESRI, as_geopackage(esri_layers(plan), {}, building.georeference)
    if "floorplans" in formats:
        from beaconplan.export.floor_plans import floor_plan_files

        yield from floor_plan_files(building)


def _package(gis_layers: Sequence[ResultLayer], place: Georeference) -> bytes:
    from beaconplan.export.geopackage import as_geopackage

    looks = {layer.name: styles.as_qml(styles.of_layer(layer)) for layer in gis_layers}
    return as_geopackage(gis_layers, looks, place)


def _geojson_files(gis_layers: Sequence[ResultLayer], place: Georeference) -> Files:
    for layer in gis_layers:
        yield f"{layer.name}.geojson", as_geojson(layer, place)
        yield f"{layer.name}.qml", styles.as_qml(styles.of_layer(layer))


def _signal_files(plan: Plan, rasters: list[Raster]) -> Files:
    """Yield the rasters of each map of signals with their styles, and add them to ``rasters``."""
    place = plan.building.georeference
    legends = palette.legends(plan.settings, is_served=palette.is_served(plan))
    signal = {"heard": "Beacons heard", "signal": "Third-strongest signal", "hdop": "HDOP"}
    simulated = {"chance": "Simulated chance", "error": "Simulated error"}
    kinds = [("signal", geotiff.signal, signal)]
    kinds += [("simulated", geotiff.simulated, simulated)] if plan.simulation else []
    shown = "chance" if plan.purpose.by_simulation else "heard"
    seen: Counter[int] = Counter()
    for signals in plan.maps:
        seen[level := signals.level] += 1  # Buildings far apart each have a map of the level.
        for kind, write, titles in kinds:
            ending = f".{kind}" if seen[level] == 1 else f".{kind}-{seen[level]}"
            stem = names.level_file(level, plan.building.levels[level].name, ending)
            looks = [styles.of_band(number, legends[key]) for number, key in enumerate(titles, 1)]
            yield f"{stem}.tif", write(signals, place)
            yield f"{stem}.qml", styles.as_qml(looks[0])
            for (key, title), look in zip(titles.items(), looks, strict=True):
                rasters.append(Raster(level, f"{stem}.tif", title, look, key == shown))


def write_inspection(building: Building, folder: Path, progress: Progress) -> Written:
    """The summary, the wall and room layers, a picture of each level and a settings file."""
    from beaconplan.export.picture import draw_level, draw_overview

    refuse_plans_folder(folder)
    started, gis_layers, rasters = time.perf_counter(), layers.of_building(building), []
    files = dict(_geojson_files(gis_layers, building.georeference))
    for index, level in enumerate(building.levels):
        progress("Drawing", index / len(building.levels))
        files[names.level_file(index, level.name, ".png")] = draw_level(building, index)
        if level.backdrop:
            name = names.level_file(index, level.name, ".source.tif")
            files[name] = geotiff.backdrop(level.backdrop, building.georeference)
            rasters.append(Raster(index, name, "Source image", styles.of_picture(), shown=True))
    if drawings := building.drawings:
        for number, sheet in enumerate(drawings.overviews, 1):
            files[f"sheet-{number}.png"] = draw_overview(drawings, sheet)
    files |= _memory_layer_files(building.settings)
    files[PACKAGE] = _package(gis_layers, building.georeference)
    files[PROJECT] = as_project(building, gis_layers, rasters)
    _add_summary(files, summary := summarise(building), started)
    # The settings file is the user's from the moment that it exists: no run replaces or removes it.
    if not (folder / SETTINGS_FILE).exists():
        files[SETTINGS_FILE] = settings_file(building)
    with publisher() as publish:
        kept = publish(folder, files, [each.path for each in building.inputs])
    return Written([folder / name for name in files], summary, kept)


def _add_summary(files: dict[str, bytes], summary: dict[str, Any], started: float) -> None:
    hashes = {name: sha256(content).hexdigest() for name, content in files.items()}
    summary["seconds"]["export"] = round(time.perf_counter() - started, 3)
    summary |= {"files": [SUMMARY, *files], "files_sha256": hashes}
    if PACKAGE in files:
        summary["tables_sha256"] = result_folder.table_hashes(files[PACKAGE])
    files[SUMMARY] = to_json(summary)
