"""Read the IFC files of one project into a `Building`."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import shapely

from beaconplan.ifc.beacons import our_beacons
from beaconplan.ifc.identity import building_identity
from beaconplan.ingest.common.level_choice import named, without_levels
from beaconplan.ingest.common.materials import Classifier
from beaconplan.ingest.common.words import same_name
from beaconplan.ingest.ifc import reading_warnings, soundness
from beaconplan.ingest.ifc.bodies import Bodies
from beaconplan.ingest.ifc.floors import FloorFinder
from beaconplan.ingest.ifc.left_out import account
from beaconplan.ingest.ifc.levels import build_level, group_storeys
from beaconplan.ingest.ifc.linking import Project, combine
from beaconplan.ingest.ifc.one_file import read_file
from beaconplan.ingest.ifc.slab_roles import sort_slabs
from beaconplan.ingest.ifc.storeys import Storey
from beaconplan.model.building import NOT_ASKED_FOR, Building, Level, SkippedStorey, guessed_share
from beaconplan.model.georeference import Point
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_over
from beaconplan.runtime.progress import Progress

_GROUNDS_M = 500.0


def read_ifc(paths: Sequence[Path], settings: Settings, progress: Progress) -> Building:
    """Read the levels and the location of a building from ``.ifc`` or ``.ifczip`` files.

    Several files are the parts of one project. The first gives the frame and the storeys' names.
    """
    files = [read_file(path, settings, progress) for path in paths]
    with ExitStack() as stack:
        for file in files:
            stack.enter_context(soundness.blaming_damage(file.path, file.model))
        return _read(combine(files), settings, progress)


def _read(project: Project, settings: Settings, progress: Progress) -> Building:
    first, storeys = project.files[0], project.storeys
    path = first.path
    bodies = sort_slabs(project.bodies, storeys)
    forced = _named(storeys, settings.levels)
    finder = FloorFinder(bodies, storeys, headroom_m=settings.headroom, forced=forced)
    real = [storey for storey in finder.storeys if finder.floors.on(storey)]
    refuse_over(settings, "max_levels", len(real), f"{path} has")
    wanted = _wanted(path, finder, real, settings.levels)

    classifier = Classifier(settings)
    every_group, every_level, keep, groups, no_ceiling = group_storeys(real), [], [], [], []
    for done, group in enumerate(every_group):
        progress("Cutting levels", done / len(every_group))
        chosen = [storey for storey in group if storey in wanted]
        level, open_rooms = build_level(chosen or group, finder, classifier)
        every_level.append(level)
        keep.append(bool(level.rooms and chosen))
        if keep[-1]:
            groups.append(chosen)
            no_ceiling.append(open_rooms)
    progress("Cutting levels", 1.0)
    levels = without_levels(every_level, keep)
    if not levels:
        raise InputError(
            f"{path} has no floor that a person can stand on: export it with spaces (rooms), "
            "or with floor slabs and the walls around them, and check its length unit"
        )

    left_out, found_m2 = account(bodies, finder, levels, groups)
    georeference, location_warnings = project.locate(_centre(bodies, levels), settings)
    warnings = [
        *project.warnings,
        *reading_warnings.about_floors(finder, wanted),
        *reading_warnings.about_left_out(left_out, levels),
        *reading_warnings.about_ceilings(levels, no_ceiling),
        *_guess_warning(guessed_share(levels)),
        *classifier.unused_overrides(),
        *reading_warnings.about_elements(bodies, [x for x in every_level if x.rooms]),
        *location_warnings,
    ]
    skipped = [
        SkippedStorey(s.name, s.z, NOT_ASKED_FOR if s in real else finder.why_no_floor(s))
        for s in finder.storeys
        if s not in wanted
    ]
    return Building(
        path.name,
        tuple(levels),
        georeference,
        tuple(warnings),
        tuple(skipped),
        first.source,
        settings,
        inputs=tuple(file.source for file in project.files),
        identity=building_identity(first.model, georeference.centre),
        has_beacons=bool(our_beacons(first.model)),
        left_out=tuple(left_out),
        found_m2=found_m2,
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
    boxes = [body.mesh.box for body in bodies.walls if body.kind == "wall"]
    near = [box for box in boxes if (low < box[1, :2]).all() and (box[0, :2] < high).all()]
    corners = np.concatenate(
        near or [b.mesh.box for b in bodies.spaces + bodies.slabs + bodies.walls]
    )
    x, y, _ = (corners.min(axis=0) + corners.max(axis=0)) / 2
    return float(x), float(y)


def _guess_warning(share: float) -> list[Notice]:
    text = (
        f"{share:.1%} of the wall length has no known material and was guessed: solid, unless "
        "thin and not load-bearing."
    )
    advice = (
        "`beaconplan inspect` lists the types; set them under [overrides] in the settings file."
    )
    return [Notice("material_guessed", text, advice=advice)] if share else []
