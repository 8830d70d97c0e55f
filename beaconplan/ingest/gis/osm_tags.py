"""What OpenStreetMap's Simple Indoor Tagging says: which features are rooms, walls and doors."""

import json
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

import shapely

from beaconplan.ingest.common.features import Feature, Layer
from beaconplan.ingest.common.record import Record, as_number
from beaconplan.ingest.gis.categories import use_of
from beaconplan.model.shapes import Shape
from beaconplan.model.transitions import TransitionKind

_FLOORS = {"room": "room", "corridor": "walkway", "area": "walkway"}
_BUILDING_PARTS = {"room": "room", "verticalpassage": "room", "corridor": "corridor"}
_BUILDING_PARTS |= {"hall": "area", "shell": "level"}
"""The value of ``indoor`` for each ``buildingpart`` of IndoorOSM, the older scheme."""
_PASSAGES = {"stairway": "stairs", "elevator": "elevator", "escalator": "escalator"}
_NO_WAY_IN = ("", "no", "garage", "shop")
_ID_KEYS = ("@id", "full_id", "osm_way_id", "osm_id")
_WIDEST_PIER_DEGREES = 3 / 111_000
_COLUMN_M = 0.4


def has_indoor_tags(layer: Layer) -> bool:
    """Whether a layer has rooms in the tags of OpenStreetMap."""
    return any(_tags(feature).text("indoor") in _FLOORS for feature in layer.features)


def has_osm_ids(layer: Layer) -> bool:
    """Whether a layer was exported from OpenStreetMap, indoors or not."""
    return any(
        feature.values.keys() & set(_ID_KEYS) or re.fullmatch(r"(node|way)/-?\d+", feature.own_id)
        for feature in layer.features
    )


def by_role(layer: Layer) -> dict[str, Layer]:
    """A layer of tags as layers of rooms, walls, openings, outlines and signs, in our terms."""
    found: dict[str, dict[Any, Feature]] = defaultdict(dict)
    for feature in layer.features:
        tags = _tags(feature)
        if sign := _sign(tags, feature):
            found["signs"][sign] = sign
        if (role := _role(tags, feature.shape)) is None:
            continue
        shape = _outline(role, tags, feature.shape)
        if role in ("rooms", "outlines") and shapely.get_dimensions(shape) == 0:
            continue  # A room or a lift that is mapped as a node has no floor.
        values = _values(role, tags, shape) | {"level": _level(tags), "unit_id": _id(feature, tags)}
        # `osmium export` writes a closed way twice, as a line and as a polygon.
        twin = values["level"], values.get("category"), shapely.normalize(_single(shape)).wkb
        found[role].setdefault(twin, Feature.of(shape, values, feature.where))
    lost = tuple(row for row in layer.shapeless if row.text("indoor") in (*_FLOORS, "wall"))
    layers = {
        role: replace(layer, features=[*found[role].values()], shapeless=())
        for role in ("rooms", "walls", "openings", "outlines", "signs")
    }
    return layers | {"rooms": replace(layers["rooms"], shapeless=lost)}


def _sign(tags: Record, feature: Feature) -> Feature | None:
    """The feature as a sign, if it is an entrance, a lift's node, or steps between levels."""
    is_point, level = shapely.get_dimensions(feature.shape) == 0, _level(tags)
    if is_point and tags.text("entrance") not in _NO_WAY_IN:
        kind, key = TransitionKind.ENTRANCE, "entrance"
    elif is_point and tags.text("railway").endswith("_entrance"):
        kind, key = TransitionKind.ENTRANCE, "railway"
    elif is_point and tags.text("highway") == "elevator":
        kind, key = TransitionKind.LIFT, "highway"
    elif tags.text("highway") == "steps" and re.search(r"\d\s*[-;,]", tags.text("level")):
        kind, key = TransitionKind.STAIR, "highway"
    else:
        return None
    values = {"kind": kind.value, "tag": f"{key}={tags.text(key)}", "name": tags.text("name")}
    return Feature.of(feature.shape, values | {"level": level}, feature.where)


def _single(shape: Shape) -> Shape:
    return shapely.get_geometry(shape, 0) if shapely.get_num_geometries(shape) == 1 else shape


def _tags(feature: Feature) -> Record:
    """A feature's tags. Old Overpass exports nest them, and GDAL packs most into one text."""
    values, nested = feature.values, feature.values.get("tags")
    if isinstance(nested, str):
        with suppress(ValueError, RecursionError):
            nested = json.loads(nested)
    packed = re.findall(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"', feature.text("other_tags"))
    more = dict(packed) | (nested if isinstance(nested, dict) else {})
    return _in_todays_scheme(Record(more | values, feature.where))


def _in_todays_scheme(tags: Record) -> Record:
    """The tags, with what IndoorOSM's ``buildingpart`` says put as Simple Indoor Tagging has it."""
    indoor = _BUILDING_PARTS.get(tags.text("buildingpart"))
    if not indoor or tags.text("indoor") not in ("", "yes"):
        return tags
    passage = _PASSAGES.get(tags.text("buildingpart:verticalpassage"), "")
    return Record({"room": passage} | tags.values | {"indoor": indoor}, tags.where)


def _id(feature: Feature, tags: Record) -> str:
    return next(filter(None, map(tags.text, _ID_KEYS)), feature.own_id or tags.text("id"))


def _level(tags: Record) -> str:
    return ";".join(filter(None, (tags.text("level"), tags.text("repeat_on"))))


def _is_lift(tags: Record) -> bool:
    return "elevator" in map(tags.text, ("highway", "room", "building:part", "buildingpart"))


def _is_platform(tags: Record) -> bool:
    return "platform" in map(tags.text, ("railway", "public_transport"))


def _role(tags: Record, shape: Shape) -> str | None:
    indoor, is_point = tags.text("indoor"), shapely.get_dimensions(shape) == 0
    if indoor == "door" or (is_point and tags.values.keys() & {"door", "entrance"}):
        return "openings" if indoor or _level(tags) or "door" in tags.values else None
    if indoor in _FLOORS:
        return "rooms"
    if indoor == "level":
        return "outlines"
    if indoor == "column" or (indoor == "wall" and not is_point):
        return "walls"
    if not _level(tags) or is_point:
        return None
    if tags.text("barrier") == "wall":
        return "walls"
    is_area = shapely.get_dimensions(shape) == 2 or shapely.is_closed(shape)
    return "rooms" if is_area and (_is_lift(tags) or _is_platform(tags)) else None


def _outline(role: str, tags: Record, shape: Shape) -> Shape:
    """A closed way is an area, but for a wall that runs around one."""
    line = _single(shape)
    if isinstance(line, shapely.LineString) and line.is_closed and len(line.coords) > 3:
        shape = shapely.Polygon(line.coords)
    if role != "walls" or shapely.get_dimensions(shape) != 2:
        return shape
    is_solid = tags.text("area") == "yes" or tags.text("indoor") == "column"
    is_narrow = 4 * shape.area < _WIDEST_PIER_DEGREES * shape.length or shape.bounds[2] > 360
    return shape if is_solid or is_narrow else shape.boundary


def _values(role: str, tags: Record, shape: Shape) -> dict[str, Any]:
    """The properties that a layer of this role would have."""
    if role == "walls":
        kind = "column" if tags.text("indoor") == "column" else "wall"
        usual_m = _COLUMN_M if shapely.get_dimensions(shape) == 0 else None
        return {
            "kind": kind,
            "type_name": kind,
            "material": tags.text("material"),
            "thickness_m": _metres(tags.text("width"), 0.01, 5) or usual_m,
        }
    if role == "openings":
        return {
            "door": {"type": tags.text("door"), "material": tags.text("material")},
            "width": _metres(tags.text("width") or tags.text("door:width"), 0.3, 20),
        }
    if role == "outlines":
        return {"name": tags.text("name")}
    category, use = _category(tags)
    is_one_level = _level(tags).lstrip("-").isdigit()
    return {
        "name": " ".join(dict.fromkeys(filter(None, map(tags.text, ("ref", "name"))))),
        "category": category,
        "@use": use,
        "@repeats": tags.text("repeat_on"),
        "ceiling_m": _metres(tags.text("height"), 2, 100) if is_one_level else None,
    }


def _category(tags: Record) -> tuple[str, str]:
    """The most telling word for an area, and its use unless the settings give it another."""
    indoor = tags.text("indoor")
    if _is_lift(tags):
        return "elevator", "lift"
    if _is_platform(tags):
        is_under = "yes" in (indoor, tags.text("tunnel")) or tags.text("location") == "underground"
        return "platform", "open" if indoor in _FLOORS or is_under else "outdoor"
    words = (
        "stairs" if tags.text("stairs") == "yes" else "",
        tags.text("room"),
        "shop" if "shop" in tags.values else "",
        tags.text("amenity"),
    )
    category = next((word for word in words if word not in ("", "yes", "no")), indoor)
    if tags.text("outdoor") == "yes" or tags.text("location") in ("outdoor", "rooftop"):
        return "outdoor", "outdoor"
    # The key `indoor` says whether there are walls, whatever the area is used for.
    use = use_of(category, {})
    return category, use if use in ("void", "lift", "outdoor") else _FLOORS[indoor]


def _metres(text: str, least: float, most: float) -> float | None:
    """A length as mappers write it; None for one that is in other units, or absurd."""
    value = as_number(text.removesuffix("m").strip())
    return value if least <= value <= most else None
