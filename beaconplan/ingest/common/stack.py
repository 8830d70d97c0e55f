"""Stack flat plans, from images or layers, into a building."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import shapely

from beaconplan.ingest.common.level_choice import named, without_levels
from beaconplan.model.building import (
    DEFAULT_SLAB_M,
    HIGH_CEILING_M,
    NOT_ASKED_FOR,
    Backdrop,
    Building,
    Level,
    Obstacle,
    Room,
    SkippedStorey,
    Source,
)
from beaconplan.model.georeference import Georeference, Point
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.settings.tables import Storey
from beaconplan.model.shapes import EMPTY, Shape, areal, filled, grown, union
from beaconplan.model.transitions import Sign
from beaconplan.runtime.errors import InputError

STOREY_M = 3.0
CEILING_M = STOREY_M - DEFAULT_SLAB_M
USUAL_FLOOR_M2 = (15.0, 250_000.0)
LONGEST_SIDE_M = 1500.0


@dataclass(frozen=True, eq=False)
class Area:
    """A room of a flat plan, before its level has a height."""

    shape: Shape
    name: str = ""
    ceiling_m: float | None = None
    """The ceiling's height above the floor; None if the input does not give it."""
    category: str = ""
    unit_id: str = ""
    level_id: str = ""
    own_ceiling: bool | None = None
    """Whether it has a ceiling even under a hole in the floor above; None if that is not known."""
    is_stair: bool = False
    ceiling_assumed: bool = field(default=False, kw_only=True)
    """Whether ``ceiling_m`` was our guess when we wrote the layer. It may have been edited."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """The plan of one level, in the local frame."""

    stated: Storey
    """What the input itself says of the level. It has a name at least."""
    areas: Sequence[Area]
    obstacles: Sequence[Obstacle]
    floor_source: str
    backdrop: Backdrop | None = field(default=None, repr=False)
    number: float | None = None
    """The value of ``level`` in the GIS layers that it was read from."""
    signs: Sequence[Sign] = ()


def storey_tables(settings: Settings, count: int) -> Sequence[Storey]:
    """The ``[[storey]]`` table for each of ``count`` levels; empty ones if none is given."""
    if settings.storey and len(settings.storey) != count:
        raise InputError(
            f"the settings have {len(settings.storey)} [[storey]] tables, but the input has "
            f"{count} levels: give one table for each, lowest first"
        )
    return settings.storey or [Storey()] * count


def centre_of(sheets: Iterable[Sheet]) -> Point:
    """The middle of the box around the walls and floors."""
    shapes: list[Shape] = []
    for sheet in sheets:
        shapes += [area.shape for area in sheet.areas] + [o.shape for o in sheet.obstacles]
    x, y = shapely.total_bounds(shapes).reshape(2, 2).mean(axis=0)
    return float(x), float(y)


def stack(
    paths: Sequence[Path],
    sheets: Sequence[Sheet],
    place: Georeference,
    warnings: Sequence[Notice],
    settings: Settings,
    *,
    inputs: Sequence[Source] = (),
) -> Building:
    """Make a `Building` of sheets, given lowest first.

    ``paths`` are all the files read, unless ``inputs`` has those.
    """
    tables = [
        sheet.stated.model_copy(update=given.model_dump(exclude_none=True))
        for sheet, given in zip(sheets, storey_tables(settings, len(sheets)), strict=True)
    ]
    elevations = _elevations(tables)
    slabs = [DEFAULT_SLAB_M if t.slab_thickness is None else t.slab_thickness for t in tables]
    clear = [*(np.diff(elevations) - slabs[1:]).tolist(), CEILING_M]
    levels = []
    for sheet, table, z, slab_m, clear_m in zip(
        sheets, tables, elevations, slabs, clear, strict=True
    ):
        usual_m = clear_m if 2 <= clear_m <= HIGH_CEILING_M else CEILING_M
        rooms = tuple(
            _room(area, str(n), z, table.ceiling or area.ceiling_m, usual_m)
            for n, area in enumerate(sheet.areas)
        )
        level = Level(
            table.name or "",
            z,
            rooms,
            tuple(sheet.obstacles),
            slab_m,
            last_resort=union(area.shape for area in sheet.areas if area.is_stair),
            floor_source=sheet.floor_source,
            backdrop=sheet.backdrop,
            number=sheet.number,
            signs=tuple(sheet.signs),
            flights=union(sign.shape for sign in sheet.signs if sign.has_steps),
        )
        levels.append(level)
    asked = named(paths[0], (level.name for level in levels), settings.levels)
    keep = [not asked or level.name in asked for level in levels]
    skipped = [
        SkippedStorey(level.name, level.elevation_m, NOT_ASKED_FOR)
        for level, kept in zip(levels, keep, strict=True)
        if not kept
    ]
    voids = [*map(_voids, levels[1:]), EMPTY]
    levels = [_under(level, above) for level, above in zip(levels, voids, strict=True)]
    levels[1:] = [replace(x, voids=own) for x, own in zip(levels[1:], voids, strict=False)]
    levels = without_levels(levels, keep)
    inputs = tuple(inputs or map(Source.of, dict.fromkeys(paths)))
    return Building(
        paths[0].name,
        tuple(levels),
        place,
        (*warnings, *_size_warnings(levels), *_overlap_warnings(levels)),
        tuple(skipped),
        settings=settings,
        inputs=inputs,
        identity=inputs[0].sha256,
    )


def _room(
    area: Area, source_id: str, floor_m: float, height_m: float | None, usual_m: float
) -> Room:
    return Room(
        area.shape,
        area.name,
        floor_m,
        floor_m + (height_m or usual_m),
        source_id,
        type_name=area.category,
        unit_id=area.unit_id,
        level_id=area.level_id,
        own_ceiling=area.own_ceiling,
        ceiling_assumed=not height_m or (area.ceiling_assumed and abs(height_m - usual_m) < 1e-3),
    )


def _under(level: Level, voids: Shape) -> Level:
    """The level, with nowhere to hang a beacon under the voids, but in rooms with own ceilings."""
    ceilings = union(room.shape for room in level.rooms if room.own_ceiling)
    return replace(level, no_mount=areal(voids.difference(ceilings)) if ceilings else voids)


def _voids(level: Level) -> Shape:
    """The holes in a level's floor. The level below has no ceiling there."""
    built = grown(level.built, 0.5)
    return grown(areal(filled(built).difference(built)), 0.5)


def _elevations(tables: Sequence[Storey]) -> list[float]:
    elevations: list[float] = []
    for table in tables:
        usual = elevations[-1] + STOREY_M if elevations else 0.0
        elevations.append(usual if table.elevation is None else table.elevation)
        if len(elevations) > 1 and elevations[-1] <= elevations[-2]:
            raise InputError(
                f"{table.name!r} is at {elevations[-1]:g} m, not above the level before it at "
                f"{elevations[-2]:g} m: give the levels and their [[storey]] tables lowest first"
            )
    return elevations


def _size_warnings(levels: Sequence[Level]) -> Iterable[Notice]:
    for level in levels:
        sides = np.ptp(shapely.total_bounds([r.shape for r in level.rooms]).reshape(2, 2), axis=0)
        least, most = USUAL_FLOOR_M2
        if not least <= level.floor_area_m2 <= most or sides.max() > LONGEST_SIDE_M:
            yield Notice(
                "size_unlikely",
                f"{level.name!r} comes out as {sides[0]:,.1f} by {sides[1]:,.1f} m, with "
                f"{level.floor_area_m2:,.0f} m² of floor, a size that hardly any building has.",
                advice="Check --scale, or the units of the georeference.",
            )


def _overlap_warnings(levels: Sequence[Level]) -> Iterable[Notice]:
    hulls = [union(room.shape.convex_hull for room in level.rooms) for level in levels]
    for level, hull, below in zip(levels[1:], hulls[1:], hulls, strict=False):
        if hull.intersection(below).area < 0.3 * min(hull.area, below.area):
            yield Notice(
                "levels_unaligned",
                f"{level.name!r} hardly lies over the level below it.",
                advice="Check the georeference of both, or pass --same-floor.",
                mended_by=("same_floor",),
            )
