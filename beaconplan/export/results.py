"""Write the results of `plan` and of `inspect`."""

import time
from hashlib import sha256
from pathlib import Path

from beaconplan.building import Building
from beaconplan.errors import OutputError
from beaconplan.export import geojson, geotiff, names
from beaconplan.export.folder import SUMMARY, earlier_summary, publish
from beaconplan.export.settings_file import settings_file
from beaconplan.export.summary import summarise, to_json
from beaconplan.progress import Progress
from beaconplan.result import Plan


def write_plan(plan: Plan, folder: Path, progress: Progress) -> list[Path]:
    """The summary, the four layers, and the input IFC with the beacons."""
    from beaconplan.export.ifc import model_with_beacons

    started = time.perf_counter()
    building = plan.building
    progress("Writing", 0.0)
    layers = (
        geojson.beacons(plan),
        geojson.walls(building, plan.settings),
        geojson.rooms(building),
        geojson.uncovered(plan),
    )
    files = dict(zip(names.LAYERS, layers, strict=True))
    progress("Writing", 0.2)
    files[names.ifc_name(Path(building.name))] = model_with_beacons(plan)
    files[SUMMARY] = _summary(plan, files, started)
    written = publish(folder, files, [each.path for each in building.inputs])
    progress("Writing", 1.0)
    return written


def write_inspection(building: Building, folder: Path, progress: Progress) -> list[Path]:
    """The summary, the wall and room layers, a picture of each level and a settings file."""
    from beaconplan.export.picture import draw_level

    if earlier_summary(folder).get("beacons") is not None:
        raise OutputError(f"{folder} holds a plan, which this would replace: pass another -o")
    started = time.perf_counter()
    files = {
        "walls.geojson": geojson.walls(building, building.settings),
        "rooms.geojson": geojson.rooms(building),
    }
    for index, level in enumerate(building.levels):
        progress("Drawing", index / len(building.levels))
        files[names.level_file(index, level.name, ".png")] = draw_level(building, index)
        if level.backdrop:
            name = names.level_file(index, level.name, ".source.tif")
            files[name] = geotiff.backdrop(level.backdrop, building.georeference)
    files[SUMMARY] = _summary(building, files, started)
    # The settings file is the user's from the moment that it exists: no run replaces or removes it.
    if not (folder / names.SETTINGS).exists():
        files[names.SETTINGS] = settings_file(building)
    written = publish(folder, files, [each.path for each in building.inputs])
    progress("Drawing", 1.0)
    return written


def _summary(result: Plan | Building, files: dict[str, bytes], started: float) -> bytes:
    summary = summarise(result)
    summary["seconds"]["export"] = round(time.perf_counter() - started, 3)
    hashes = {name: sha256(files[name]).hexdigest() for name in files if name in names.LAYERS}
    return to_json(summary | {"files": [SUMMARY, *files], "editable_sha256": hashes})
