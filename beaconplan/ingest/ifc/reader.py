"""Read an IFC file into a `Building`."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely

from beaconplan.ifc.beacons import our_beacons
from beaconplan.ifc.file import IfcFile, open_ifc
from beaconplan.ifc.identity import building_identity
from beaconplan.ingest.common.level_choice import named, without_levels
from beaconplan.ingest.common.materials import Classifier
from beaconplan.ingest.common.words import same_name
from beaconplan.ingest.ifc import reading_warnings, soundness
from beaconplan.ingest.ifc.bodies import Bodies, gather
from beaconplan.ingest.ifc.floors import FloorFinder
from beaconplan.ingest.ifc.levels import build_level, group_storeys
from beaconplan.ingest.ifc.location import locate
from beaconplan.ingest.ifc.storeys import Storey, read_storeys
from beaconplan.model.building import Building, Level, SkippedStorey, Source, guessed_share
from beaconplan.model.georeference import Point
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_over
from beaconplan.runtime.progress import Progress

_GROUNDS_M = 500.0


def read_ifc(path: Path, settings: Settings, progress: Progress) -> Building:
    """Read the levels and the location of the building in an ``.ifc`` or ``.ifczip`` file."""
    opened = open_ifc(path, settings)
    with soundness.blaming_damage(path, opened.model):
        return _read(path, opened, settings, progress)


def _read(path: Path, opened: IfcFile, settings: Settings, progress: Progress) -> Building:
    model = opened.model
    unit_m, unit_warnings = soundness.length_unit_m(path, model)
    soundness.refuse_loops(path, model)
    count = len(model.by_type("IfcBuildingStorey"))
    refuse_over(settings, "max_levels", count, f"{path} has")
    damage_warnings = soundness.drop_empty_relations(model)
    bodies = gather(model, exact=settings.geometry == "exact", progress=progress)
    if not (bodies.walls or bodies.spaces or bodies.slabs):
        raise InputError(
            f"{path} has no walls, slabs or spaces with geometry: export the architectural model"
        )
    bodies, stray_warnings = soundness.without_strays(path, bodies)
    soundness.refuse_wrong_size(path, bodies)
    storeys, storey_warnings = read_storeys(model, unit_m, bodies)
    forced = _named(storeys, settings.levels)
    finder = FloorFinder(bodies, storeys, headroom_m=settings.headroom, forced=forced)
    real = [storey for storey in finder.storeys if finder.floors.on(storey)]
    refuse_over(settings, "max_levels", len(real), f"{path} has")
    wanted = _wanted(path, finder, real, settings.levels)

    classifier = Classifier(settings)
    groups, levels = group_storeys(real), []
    for done, group in enumerate(groups):
        progress("Cutting levels", done / len(groups))
        chosen = [storey for storey in group if storey in wanted]
        levels.append(build_level(chosen or group, finder, bodies, classifier, unit_m))
    progress("Cutting levels", 1.0)
    keep = [
        bool(level.rooms and set(group) & set(wanted))
        for level, group in zip(levels, groups, strict=True)
    ]
    lost_warnings = list(reading_warnings.about_elements(bodies, [x for x in levels if x.rooms]))
    levels = without_levels(levels, keep)
    if not levels:
        raise InputError(
            f"{path} has no floor that a person can stand on: export it with spaces (rooms), "
            "or with floor slabs and the walls around them, and check its length unit"
        )

    georeference, location_warnings = locate(model, unit_m, _centre(bodies, levels), settings)
    warnings = [
        *opened.warnings,
        *damage_warnings,
        *stray_warnings,
        *unit_warnings,
        *storey_warnings,
        *reading_warnings.about_floors(finder, wanted),
        *_guess_warning(guessed_share(levels)),
        *classifier.unused_overrides(),
        *lost_warnings,
        *location_warnings,
    ]
    skipped = [
        SkippedStorey(s.name, s.z, "not in --levels" if s in real else finder.why_no_floor(s))
        for s in finder.storeys
        if s not in wanted
    ]
    source = Source(path.resolve(), opened.sha256)
    return Building(
        path.name,
        tuple(levels),
        georeference,
        tuple(warnings),
        tuple(skipped),
        source,
        settings,
        inputs=(source,),
        identity=building_identity(model, georeference.centre),
        has_beacons=bool(our_beacons(model)),
    )


def _named(storeys: list[Storey], names: tuple[str, ...]) -> list[Storey]:
    """Return the storeys that ``--levels`` may mean. Unknown names are refused later."""
    asked = {same_name(part) for name in names for part in (name, *re.split(",| / ", name))}
    return [storey for storey in storeys if same_name(storey.name) in asked]


def _wanted(
    path: Path, finder: FloorFinder, real: list[Storey], names: tuple[str, ...]
) -> list[Storey]:
    if not names:
        return real
    asked = named(path, (storey.name for storey in finder.storeys), names)
    for storey in finder.storeys:
        if storey.name in asked and not any(other.name == storey.name for other in real):
            why = finder.why_no_floor(storey)
            raise InputError(f"--levels: {storey.name!r} has no floor to cover ({why})")
    return [storey for storey in real if storey.name in asked]


def _centre(bodies: Bodies, levels: Sequence[Level]) -> Point:
    """Return the middle of the box around the walls, leaving out walls far from every floor."""
    floors = shapely.total_bounds([room.shape for level in levels for room in level.rooms])
    low, high = floors[:2] - _GROUNDS_M, floors[2:] + _GROUNDS_M
    walls = [
        body
        for body in bodies.walls
        if body.kind == "wall"
        and (low < body.mesh.box[1, :2]).all()
        and (body.mesh.box[0, :2] < high).all()
    ]
    corners = np.concatenate(
        [b.mesh.box for b in walls or bodies.spaces + bodies.slabs + bodies.walls]
    )
    x, y, _ = (corners.min(axis=0) + corners.max(axis=0)) / 2
    return float(x), float(y)


def _guess_warning(share: float) -> list[Notice]:
    text = (
        f"{share:.1%} of the wall length has no known material and was guessed: solid, unless "
        "thin and not load-bearing. `beaconplan inspect` lists the types; set them under "
        "[overrides] in the settings file."
    )
    return [Notice("material_guessed", text)] if share else []
