"""Read layers of rooms and walls, or an indoor map, into a `Building`."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import shapely

from beaconplan.ingest.common.features import Feature, Layer, parse_geojson
from beaconplan.ingest.common.stack import STOREY_M, Sheet, centre_of, stack
from beaconplan.ingest.common.transitions import with_transitions
from beaconplan.ingest.common.words import listed
from beaconplan.ingest.explain import explained
from beaconplan.ingest.gis.categories import LEFT_OUT
from beaconplan.ingest.gis.files import layers_in
from beaconplan.ingest.gis.frame import LocalFrame
from beaconplan.ingest.gis.levels import Floors, find_floors
from beaconplan.ingest.gis.roles import DRAWN, Roles, find_roles
from beaconplan.ingest.gis.sheets import Drawn, SheetMaker
from beaconplan.ingest.gis.units import disjoint
from beaconplan.model.building import NO_FLOOR, Building, LeftOut, Source, guessed_share
from beaconplan.model.memory_layer import MemoryLayer
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.progress import Progress, silent

NO_LEVEL = "on no level"
_LARGEST_FLOOR_M2 = 600_000.0
"""No building covers more ground. A campus may, but its rooms are small."""
_LARGEST_MEAN_ROOM_M2 = 10_000.0


def read_layers(paths: Sequence[Path], settings: Settings, progress: Progress = silent) -> Building:
    """Read a building from an indoor map, from a GIS, or from the layers that `inspect` wrote."""
    layers, warnings = layers_in(paths, settings)
    files = dict.fromkeys([*paths, *(layer.path for layer in layers)])
    name = ", ".join(map(str, paths))
    with _blaming_shapes(name):
        return _building(name, layers, [*map(Source.of, files)], warnings, settings, progress)


def read_from_memory(
    given: Sequence[MemoryLayer], settings: Settings, progress: Progress
) -> Building:
    """Read a building from GeoDataFrames."""
    layers = [replace(parse_geojson(x.content, Path(x)), name=x.holds) for x in given]
    inputs = [Source(Path(each), each.sha256) for each in given]
    with _blaming_shapes(name := ", ".join(given)):
        return explained(with_transitions(_building(name, layers, inputs, [], settings, progress)))


@contextmanager
def _blaming_shapes(name: str) -> Iterator[None]:
    try:
        yield
    except shapely.errors.GEOSException as error:
        raise InputError(
            f"the shapes of {name} make no sound geometry ({error}): repair them in a GIS"
        ) from None


def _building(
    name: str,
    layers: list[Layer],
    inputs: list[Source],
    warnings: list[Notice],
    settings: Settings,
    progress: Progress,
) -> Building:
    roles = find_roles(layers, name)
    frame = LocalFrame(roles, settings)
    roles = frame.holding(roles)
    floors = find_floors(roles, settings)
    maker = SheetMaker(roles, floors, settings)
    drawn = maker.draw(progress)
    drawn = drawn if roles.are_ours else _with_distinct_names(drawn)
    if not drawn:
        raise InputError(
            f"{name} has no floor indoors on any level. Give its rooms a level; or, to plan what "
            "is left out, set its use under [category]"
        )
    sheets = [each.sheet for each in drawn]
    _refuse_if_outdoors(name, sheets)
    place, notices = frame.place(centre_of(sheets))
    settings = settings.model_copy(update={"resistance": maker.walls.resistance})
    building = stack([inputs[0].path], sheets, place, [], settings, inputs=inputs)
    kept = {level.number for level in building.levels}
    drawn = [each for each in drawn if each.sheet.number in kept]
    building = _with_account(building, drawn, maker, floors)
    warnings = [
        *_material_warning(building, has_edges=maker.has_edges),
        *warnings,
        *roles.warnings,
        *floors.warnings,
        *(notice for each in drawn for notice in each.warnings),
        *_unused_warnings(roles, floors, maker),
        *_left_out_warning(building),
        *_height_warning(building, drawn, has_edges=maker.has_edges),
        *maker.walls.warnings(),
        *maker.units.warnings(),
        *notices,
        *building.warnings,
    ]
    return replace(building, warnings=tuple(warnings))


def _refuse_if_outdoors(name: str, sheets: Sequence[Sheet]) -> None:
    """Refuse a map of districts, plots or streets, by the size of what would be its rooms."""
    for sheet in sheets:
        floor_m2 = sum(area.shape.area for area in sheet.areas)
        if floor_m2 > max(_LARGEST_FLOOR_M2, _LARGEST_MEAN_ROOM_M2 * len(sheet.areas)):
            raise InputError(
                f"{name} is no floor plan: its {len(sheet.areas):,} areas cover "
                f"{floor_m2 / 1e6:,.1f} km², as districts or street blocks do. Pass the rooms of "
                "one venue, or correct their CRS or --scale"
            )


def _with_distinct_names(drawn: list[Drawn]) -> list[Drawn]:
    """Levels are picked and listed by name, so no two may share one."""
    counts, named = Counter(each.sheet.stated.name for each in drawn), []
    for each in drawn:
        stated, number = each.sheet.stated, each.sheet.number
        if counts[stated.name] > 1:
            stated = stated.model_copy(update={"name": f"{stated.name} ({number:g})"})
        named.append(each._replace(sheet=replace(each.sheet, stated=stated)))
    return named


def _with_account(
    building: Building, drawn: list[Drawn], maker: SheetMaker, floors: Floors
) -> Building:
    """Add what is left out of the rooms, unless all that is left out is under a layer's walls."""
    left_out = [
        replace(part, level=index, elevation_m=level.elevation_m)
        for index, (level, each) in enumerate(zip(building.levels, drawn, strict=True))
        for part in each.left_out
    ]
    elsewhere = [(units, storey.elevation_m, "") for storey, units in maker.skipped]
    elsewhere += [([maker.units.unit(f) for f in floors.strays["rooms"]], 0.0, NO_LEVEL)]
    for units, z, reason in elsewhere:
        below = max((i for i, x in enumerate(building.levels) if x.elevation_m <= z), default=0)
        for unit in disjoint(units):
            why = reason or LEFT_OUT.get(unit.use, NO_FLOOR[0])
            left_out.append(LeftOut(unit.shape, why, below, z, False, unit.name, unit.unit_id))
    if not maker.has_edges and all(part.reason in NO_FLOOR for part in left_out):
        return building
    return replace(
        building,
        left_out=tuple(left_out),
        found_m2=building.floor_area_m2 + sum(part.shape.area for part in left_out),
        skipped=(*building.skipped, *(storey for storey, _ in maker.skipped)),
    )


def _material_warning(building: Building, *, has_edges: bool) -> Iterable[Notice]:
    if not (share := guessed_share(building.levels)):
        return
    remedy = "Set it in the layer, and clear `guessed`."
    if has_edges:
        remedy = (
            "The walls are the edges of the rooms. Set their material by category, under "
            "[overrides.type]; `inspect` lists the categories."
        )
    text = f"{share:.1%} of the wall length has a guessed material."
    yield Notice("material_guessed", text, advice=remedy)


def _unused_warnings(roles: Roles, floors: Floors, maker: SheetMaker) -> Iterable[Notice]:
    """Name the features that were left out for want of a fitting shape, or of a level."""

    def named(features: Sequence[Feature]) -> str:
        return listed(list(dict.fromkeys(feature.where for feature in features)), 1)

    for layer in (layer for role in DRAWN for layer in roles.layers[role]):
        yield from layer.shapeless_warning()
    if maker.misshapen:
        text = (
            f"Left out for its shape: {named(maker.misshapen)}. A room must be a closed polygon, "
            "and a wall a line or a polygon."
        )
        yield Notice("rows_left_out", text)
    for role, features in floors.strays.items():
        if features:
            text = (
                f"{role.capitalize()} on no known level were left out: {named(features)}. "
                f"Give them one."
            )
            yield Notice("level_missing", text)
    if maker.skipped:
        names = ", ".join(repr(storey.name) for storey, _ in maker.skipped)
        text = f"Not planned, since the input has no floor indoors there: {names}."
        yield Notice("area_left_out", text)


def _left_out_warning(building: Building) -> Iterable[Notice]:
    areas_m2: dict[str, float] = {}
    for part in building.left_out:
        if part.reason not in NO_FLOOR:
            areas_m2[part.reason] = areas_m2.get(part.reason, 0) + part.shape.area
    if areas := [f"{m2:,.0f} m² ({why})" for why, m2 in areas_m2.items() if m2 >= 0.5]:
        text = f"Not planned: {', '.join(areas)}. The layer `left_out` shows where."
        advice = "To plan a kind of area, set its use under [category]."
        yield Notice("area_left_out", text, advice=advice, mended_by=("category",))


def _height_warning(building: Building, drawn: list[Drawn], *, has_edges: bool) -> Iterable[Notice]:
    storeys = building.settings.storey
    is_given = bool(storeys) and all(storey.ceiling for storey in storeys)
    is_unknown = any(area.ceiling_m is None for each in drawn for area in each.sheet.areas)
    if has_edges and is_unknown and not is_given:
        text = (
            "The input does not say how high its ceilings are, so the beacons' heights are "
            f"assumed. Unless [[storey]] tables say otherwise, levels are {STOREY_M:g} m apart: "
            "give `elevation` and `ceiling` there, and check high halls and open platforms on site."
        )
        yield Notice("ceiling_unknown", text)
