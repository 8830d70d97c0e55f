"""Make the plan of each level from its features: the walls, the doors and the floor."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import shapely

from beaconplan.ingest.common.features import Feature
from beaconplan.ingest.common.stack import STOREY_M, Area, Sheet
from beaconplan.ingest.gis import rooms
from beaconplan.ingest.gis.categories import FLOOR, is_stair
from beaconplan.ingest.gis.edges import edge_walls
from beaconplan.ingest.gis.levels import Floor, Floors
from beaconplan.ingest.gis.openings import with_doors
from beaconplan.ingest.gis.roles import Roles
from beaconplan.ingest.gis.signs import signs_on
from beaconplan.ingest.gis.stacked import stacked_warnings
from beaconplan.ingest.gis.units import Unit, UnitReader
from beaconplan.ingest.gis.walls import WallReader, is_wall
from beaconplan.model.building import DEFAULT_SLAB_M, LeftOut, Obstacle, SkippedStorey
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.settings.tables import Storey
from beaconplan.model.shapes import Shape, grown, union
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.progress import Progress

_MOST_FLOORS_BETWEEN = 10


class Drawn(NamedTuple):
    """One level's plan, with what is left out of it and the warnings about it."""

    sheet: Sheet
    left_out: list[LeftOut]
    warnings: list[Notice]


class SheetMaker:
    """Draws the levels of one building, and gathers what it could not use."""

    def __init__(self, roles: Roles, found: Floors, settings: Settings) -> None:
        self.has_edges = roles.is_map or not roles.has_wall_layer
        """Whether walls come from the edges of the rooms."""
        self.walls = WallReader(settings)
        self.units = UnitReader(roles, settings, has_edges=self.has_edges)
        self.misshapen: list[Feature] = []
        self.skipped: list[tuple[SkippedStorey, list[Unit]]] = []
        self._roles, self._found, self._settings = roles, found, settings

    def draw(self, progress: Progress) -> list[Drawn]:
        """The levels that have a floor, lowest first."""
        pairs = [(floor, *self._units(floor)) for floor in self._found.floors]
        shapes = (floor.features["rooms"] + floor.features["outlines"] for floor, *_ in pairs)
        if self.has_edges and any(shapes):
            for floor, units, _ in pairs:
                if not any(unit.use in FLOOR for unit in units):
                    storey = SkippedStorey(floor.name, STOREY_M * floor.number, "no floor indoors")
                    self.skipped.append((storey, units))
            pairs = [each for each in pairs if any(unit.use in FLOOR for unit in each[1])]
        levels = [units for _, units, _ in pairs]
        holes = rooms.open_holes(levels) if self.has_edges else [[] for _ in levels]
        drawn = []
        for index, (floor, units, warnings) in enumerate(pairs):
            progress("Reading", index / len(pairs))
            if self.has_edges:
                units = rooms.with_ceilings(units, [*levels[1:], []][index])
            obstacles, notices = self._obstacles(floor, units, holes[index])
            areas, left_out, source = self._floor(floor, units, obstacles, notices)
            stated = self._stated(floor, [each[0].number for each in pairs[: index + 1]])
            sheet = Sheet(
                stated,
                areas,
                obstacles,
                source,
                number=floor.number,
                signs=[*signs_on(floor, units)],
            )
            drawn.append(Drawn(sheet, left_out, warnings + notices))
        progress("Reading", 1.0)
        return drawn

    def _units(self, floor: Floor) -> tuple[list[Unit], list[Notice]]:
        pairs = [(feature, self.units.unit(feature)) for feature in floor.features["rooms"]]
        self.misshapen += [feature for feature, unit in pairs if unit.shape.is_empty]
        pairs, warnings = self.units.without_false_solids(floor.name, pairs)
        units = [unit for _, unit in pairs if not unit.shape.is_empty]
        if self._roles.are_ours:
            return units, []
        name = repr(floor.name) if self._found.are_stated else "the layers"
        refuse = self.has_edges and not self._found.are_stated
        # Maps draw corridors on top of the hall around them.
        compared = [p for p in pairs if p[1].use == "room" or not self._roles.is_map]
        warnings += stacked_warnings(name, compared, self._settings, refuse=refuse)
        if tall := [
            unit.name or unit.unit_id
            for feature, unit in pairs
            if feature.values.get("@levels", 0) > 1
            and feature.values.get("@use") == "room"
            and "@repeats" not in feature.values
            and not is_stair(unit.category)
        ]:
            text = (
                f"{floor.name!r}: rooms that span several levels were given a floor and a ceiling "
                f"on each: {', '.join(tall[:5])}{' and more' if tall[5:] else ''}. If one is a "
                "single tall room, correct it in the room layer."
            )
            warnings.append(Notice("floor_guessed", text))
        rest = self.units.rest_of_level(floor.features["outlines"], units) if self.has_edges else []
        if not units and any(unit.use in FLOOR for unit in rest):
            text = f"{floor.name} has no rooms, so its floor is all that its outline encloses."
            warnings.append(Notice("floor_guessed", text))
        return units + rest, warnings

    def _obstacles(
        self, floor: Floor, units: list[Unit], holes: list[Shape]
    ) -> tuple[list[Obstacle], list[Notice]]:
        features = [feature for feature in floor.features["walls"] if is_wall(feature)]
        self.misshapen += [feature for feature in floor.features["walls"] if not is_wall(feature)]
        obstacles, warnings = [self.walls.obstacle(feature) for feature in features], []
        if not self._found.are_stated and not units:
            bodies = [
                (f, Unit(o.shape, use="wall")) for f, o in zip(features, obstacles, strict=True)
            ]
            warnings += stacked_warnings("the walls", bodies, self._settings, refuse=False)
        solids = (unit for unit in units if unit.use == "wall")
        obstacles += [self.walls.of_solid(u.shape, u.category, u.unit_id) for u in solids]
        if self.has_edges and units:
            obstacles += edge_walls(units, holes, obstacles, self.walls)
        elif not features:
            text = f"{floor.name} has no walls. Check the level property of the wall layer."
            warnings.append(Notice("few_walls", text))
        elif units and not self._roles.are_ours and _walled_share(units, obstacles) < 0.5:
            text = (
                f"{floor.name!r}: the wall layer lines under half of the rooms' edges. If it is "
                "incomplete, leave it out, and the edges become walls."
            )
            warnings.append(Notice("few_walls", text))
        if holes:
            text = (
                f"{floor.name!r}: {len(holes)} holes among the walkways, of "
                f"{sum(hole.area for hole in holes):,.0f} m², were taken for voids without walls. "
                "If one is walled, draw its walls in the layer."
            )
            warnings.append(Notice("voids_guessed", text))
        obstacles, loose = with_doors(obstacles, floor.features["openings"], self.walls)
        return obstacles, warnings + _loose_warning(floor, units, loose)

    def _floor(
        self, floor: Floor, units: list[Unit], obstacles: list[Obstacle], warnings: list[Notice]
    ) -> tuple[list[Area], list[LeftOut], str]:
        if units:
            whole = units if self.has_edges else rooms.healed(units, obstacles)
            areas, left_out = rooms.from_units(whole, obstacles)
            source = "the map" if self._roles.is_map else "the room layer"
        else:
            areas = rooms.from_walls(obstacles) if obstacles else []
            left_out, source = [], "the outline of the walls"
            text = f"{floor.name} has no rooms, so its floor is all that the walls enclose."
            warnings.append(Notice("floor_guessed", text))
        if not areas:
            cause = f" ({self.misshapen[0].where} is a point or a line)" if self.misshapen else ""
            raise InputError(
                f"level {floor.number:g} has no floor: its walls enclose nothing and no room is "
                f"left beside them{cause}. Draw its rooms, or correct the level of its walls"
            )
        return areas, left_out, source

    def _stated(self, floor: Floor, numbers: Sequence[float]) -> Storey:
        """What the rooms say of their level. ``numbers`` are those of the levels up to it."""

        def first(key: str, low: float, high: float) -> float | None:
            values = (room.number(key, low, high) for room in floor.features["rooms"])
            return next((value for value in values if value is not None), None)

        elevation_m, slab_m = first("elevation_m", -1e4, 1e4), first("slab_thickness_m", 0, 5)
        if self._roles.is_map and elevation_m is None and not self._settings.storey:
            # A map counts from the ground, and a floor that it leaves out is still there.
            pairs = pairwise(numbers)
            steps = [min(max(round(b - a), 1), _MOST_FLOORS_BETWEEN) for a, b in pairs]
            elevation_m = STOREY_M * (max(min(round(numbers[0]), 300), -300) + sum(steps))
            slab_m = DEFAULT_SLAB_M * (steps or [1])[-1] if slab_m is None else slab_m
        return Storey(name=floor.name, elevation=elevation_m, slab_thickness=slab_m)


def _walled_share(units: list[Unit], obstacles: list[Obstacle]) -> float:
    edges = shapely.union_all([unit.shape.boundary for unit in units])
    return edges.intersection(grown(union(o.shape for o in obstacles), 0.3)).length / edges.length


def _loose_warning(floor: Floor, units: list[Unit], loose: list[Feature]) -> list[Notice]:
    """Warn of openings at no wall. Those between two walkways, as gates are, need none."""
    walkways = union(unit.shape for unit in units if unit.use not in ("room", "lift"))
    lost = [each for each in loose if not walkways.dwithin(each.shape, 0.1)]
    if not lost:
        return []
    text = (
        f"{floor.name!r}: {len(lost)} doors or openings are at no wall, and were left out; the "
        f"first is {lost[0].where}. Their walls count as shut."
    )
    return [Notice("doors_unplaced", text)]
