"""The polygons of a room layer or an indoor map, each with its name, its id and its use."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import shapely

from beaconplan.ingest.common.features import Feature
from beaconplan.ingest.common.stack import Area
from beaconplan.ingest.common.words import listed
from beaconplan.ingest.gis import imdf
from beaconplan.ingest.gis.categories import FLOOR, SOLID_IN_IMDF, UNMAPPED, letters, use_of
from beaconplan.ingest.gis.roles import Roles
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Scattered, Shape, areal, grown, polygons, share_inside, union

_ID_KEYS = ("unit_id", "room_id", "space_id", "id", "globalid", "global_id", "guid", "uuid")
_NAME_KEYS = ("name", "alt_name", "room_name", "room", "ref", "room_number", "room_no", "number")
_CATEGORY_KEYS = ("category", "use_type", "type", "room_type", "space_type", "use", "usage")
NARROWEST_FLOOR_M = 0.8
THICKEST_SOLID_M = 1.5
"""Twice the area over the perimeter: that of a block of 3 by 3 m, or of a wall so thick."""


@dataclass(frozen=True, eq=False)
class Unit(Area):
    """A room, or any other area of a level: a walkway, a void, a lift, a terrace."""

    use: str = field(kw_only=True)
    """One of the uses in `categories`."""


class UnitReader:
    """Turns room features into units."""

    def __init__(self, roles: Roles, settings: Settings, *, has_edges: bool) -> None:
        self._given, self._are_ours = settings.category, roles.are_ours
        self._is_map, self._is_named_for_use = roles.is_map, has_edges and not roles.is_map
        self._occupants = imdf.occupants_by_unit(roles.rows("anchors"), roles.rows("occupants"))
        self._seen: set[str] = set()

    def unit(self, feature: Feature) -> Unit:
        """The unit of a polygon. One that crosses itself keeps all that it outlines."""
        category = imdf.label(feature, *_CATEGORY_KEYS)
        if not category and use_of(feature.text("feature_type"), self._given):
            category = feature.text("feature_type")
        unit_id = feature.text("unit_id") if self._are_ours else imdf.id_of(feature, *_ID_KEYS)
        name = imdf.label(feature, *_NAME_KEYS) or self._occupants.get(unit_id, "")
        has_ceiling = "own_ceiling" in feature.values
        return Unit(
            areal(shapely.make_valid(feature.shape)),
            name,
            feature.number("ceiling_m", 0.3, 100),
            category,
            unit_id,
            feature.text("level_id"),
            imdf.is_true(feature, "own_ceiling") if has_ceiling else None,
            ceiling_assumed=imdf.is_true(feature, "ceiling_assumed"),
            use="room" if self._are_ours else self._use(feature, category, name),
        )

    def _use(self, feature: Feature, category: str, name: str) -> str:
        if not category and self._is_named_for_use:
            category = re.sub(r"[\d.]+", "", name)  # "Corridor 2"
        forms = {letters(category), letters(category.partition(".")[0])}
        self._seen |= forms
        if "@outdoor" in feature.values or imdf.is_true(feature, "outdoor"):
            self._seen.add("outdoor")
            if (outdoors := use_of("outdoor", self._given)) == "outdoor":
                return outdoors
        stated = "" if forms & set(map(letters, self._given)) else feature.text("@use")
        is_solid = self._is_map and category in SOLID_IN_IMDF
        return stated or use_of(category, self._given) or ("wall" if is_solid else "room")

    def without_false_solids(
        self, level: str, pairs: Sequence[tuple[Feature, Unit]]
    ) -> tuple[list[tuple[Feature, Unit]], list[Notice]]:
        """A level's units, less the "structures" that are no walls, and a warning of those.

        One that smaller rooms mostly cover is the slab under them, and is dropped. One that is
        solid only by its name, and as wide as a room, is a room. What the settings say holds.
        """
        floors = [unit.shape for _, unit in pairs if unit.use in FLOOR]
        tree, kept, doubted = shapely.STRtree(floors), [], []
        for feature, unit in pairs:
            shape, word = unit.shape, letters(unit.category or re.sub(r"[\d.]+", "", unit.name))
            if unit.use != "wall" or word in map(letters, self._given):
                kept.append((feature, unit))
                continue
            on_it = union(floors[i] for i in tree.query(shape) if floors[i].area <= shape.area)
            is_wide = 2 * shape.area > THICKEST_SOLID_M * shape.length
            if is_wide and share_inside(shape, on_it) > 0.5:
                doubted.append(feature.where)
            elif is_wide and not unit.category:
                doubted.append(feature.where)
                kept.append((feature, replace(unit, use="room")))
            else:
                kept.append((feature, unit))
        if not doubted:
            return kept, []
        text = f"{level!r}: too wide for a wall, and taken for floor: {listed(doubted, 1)}."
        advice = 'If such shapes are solid, set their name or category to "wall" under [category].'
        return kept, [Notice("floor_guessed", text, advice=advice, mended_by=("category",))]

    def rest_of_level(self, outlines: Sequence[Feature], units: Sequence[Unit]) -> list[Unit]:
        """The parts of a level's outline that are in no unit, and wide enough to be floor.

        Beside units they are as often the air of a tall hall, so they are floor only if so set.
        """
        use = use_of(UNMAPPED, self._given) or (UNMAPPED if units else "walkway")
        self._seen.add(UNMAPPED)
        found, taken, half_m = [], union(unit.shape for unit in units), NARROWEST_FLOOR_M / 2
        for outline in outlines:
            rest = areal(shapely.make_valid(outline.shape)).difference(taken)
            parts = polygons(grown(grown(rest, -half_m), half_m).intersection(rest), 2.0)
            own = use_of("outdoor", self._given) if "@outdoor" in outline.values else use
            level_id = outline.text("level_id")
            found += [
                Unit(part, category=UNMAPPED, level_id=level_id, use=own or use) for part in parts
            ]
            taken = union([taken, *parts])
        return found

    def warnings(self) -> Iterable[Notice]:
        """Warn of entries under ``[category]`` that name nothing, as a typing slip would."""
        unused = [repr(key) for key in self._given if letters(key) not in self._seen]
        if unused and not self._are_ours:
            text = f"These entries of [category] match no room: {', '.join(unused)}."
            yield Notice("override_unused", text)


def split(shape: Shape, by: Shape) -> tuple[Shape, Shape]:
    """The parts of a shape outside and inside another.

    Where edges nearly coincide, GEOS can lose a whole room without a word. On a grid it does not.
    """
    if by.is_empty:
        return shape, by
    for grid_m in (None, 1e-6):
        outside, inside = (
            areal(cut(shape, by, grid_size=grid_m))
            for cut in (shapely.difference, shapely.intersection)
        )
        if abs(outside.area + inside.area - shape.area) < 1e-4:
            break
    return outside, inside


def disjoint(units: Iterable[Unit]) -> list[Unit]:
    """The units without their overlaps. The smaller one wins, and indoors wins over outdoors."""
    ranked = sorted(units, key=lambda unit: (unit.use == "outdoor", unit.shape.area))
    shapes = Scattered(unit.shape for unit in ranked)
    cut = (
        replace(unit, shape=split(unit.shape, shapes.at(unit.shape, before=rank))[0])
        for rank, unit in enumerate(ranked)
    )
    return [unit for unit in cut if not unit.shape.is_empty]
