"""Tell what each layer holds: rooms, walls, openings, the table of levels, or nothing of use."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from beaconplan.ingest.common.features import Layer
from beaconplan.ingest.common.record import Record
from beaconplan.ingest.gis import imdf, osm_tags
from beaconplan.model.notices import Notice
from beaconplan.runtime.errors import InputError

log = logging.getLogger(__name__)
DRAWN = ("walls", "rooms", "openings", "outlines")
"""The roles whose shapes are read. An outline is that of a whole level."""
_BY_LAST_WORD = {
    "rooms": "units?",
    "openings": "openings?",
    "levels": "levels?|floors|storeys|stories",
    "fixtures": "fixtures?",
    "buildings": "buildings?|facilities",
    "anchors": "anchors?",
    "occupants": "occupants?",
    "map": "details?|venues?|sites?|footprints?|amenity|amenities|address|addresses|sections?"
    "|geofences?|kiosks?|relationships?|pathways|transitions|landmarks",
}
"""The layers of IMDF and of Esri's indoor model."""
_BY_ANY_PART = {
    "walls": "wall|obstacle|(?<!in)(?<!out)door|window|column",
    "rooms": "room|space|unit",
    "ours": "beacon|uncovered|left_out|zone",
}
_OF_WAYS = {"highway", "railway", "waterway"}
"""Lines with one of these properties are no walls."""
_THICKEST_WALLS_M = 0.6
"""Polygons that are thinner than this in the mean are no rooms."""


@dataclass(frozen=True)
class Roles:
    """The layers of a building, by what they hold."""

    layers: dict[str, list[Layer]]
    is_map: bool
    """Whether they are an indoor map, whose rooms have walls even if some walls are drawn."""
    has_wall_layer: bool
    warnings: list[Notice]

    def rows(self, role: str) -> list[Record]:
        """The features of a role, and its rows without a shape."""
        return [row for x in self.layers[role] for row in (*x.features, *x.shapeless)]

    @property
    def are_ours(self) -> bool:
        """Whether we wrote the rooms, which are then floor and nothing else."""
        return any("slab_thickness_m" in row.values for row in self.rows("rooms"))


def find_roles(found: Sequence[Layer], name: str) -> Roles:
    """Sort the layers of the input ``name``, by their names and else by their content."""
    layers: dict[str, list[Layer]] = defaultdict(list)
    tagged, is_map = [], False
    for layer in (layer for layer in found if layer.features or layer.shapeless or layer.is_osm):
        role = _by_name(layer.name)
        is_export = role == "unknown" and osm_tags.has_osm_ids(layer)
        if layer.is_osm or is_export or osm_tags.has_indoor_tags(layer):
            tagged.append(osm_tags.by_role(layer))
        elif layer.features or role not in ("unknown", *DRAWN):
            layers[role].append(layer)
    for role, layer in (pair for parts in tagged for pair in parts.items()):
        layers[role] += [replace(layer, is_osm=True)] if layer.features or layer.shapeless else []
        is_map |= role in ("rooms", "outlines") and bool(layer.features)
    if tagged and not is_map and not any(x.features for x in layers["rooms"] + layers["walls"]):
        raise InputError(
            f"{name} has no indoor map: no closed way or multipolygon is tagged indoor=room, "
            "corridor or area. Download the building's indoor features with all their nodes, "
            "as Overpass's `out geom` does"
        )
    keys = {key for layer in layers["rooms"] for key in _keys(layer)}
    is_map |= {"category", "level_id"} <= keys and "slab_thickness_m" not in keys
    warnings = _settle_unknown(layers, name, is_map=is_map)
    # IMDF's features in one layer, whose name says nothing.
    is_map |= any({"feature_type", "level_id"} <= _keys(layer) for layer in layers["rooms"])
    has_wall_layer = any(
        re.search("wall|obstacle", x.name, re.IGNORECASE) or _by_name(x.name) != "walls"
        for x in layers["walls"]
    )
    for layer in layers["fixtures"]:
        walls = imdf.wall_fixtures(layer.features)
        layers["walls"] += [replace(layer, features=walls, shapeless=())] if walls else []
    if is_map or not has_wall_layer:
        _doors_as_openings(layers)
    for role, layer in ((role, layer) for role, own in layers.items() for layer in own):
        log.info("%d features of the layer %s are %s", len(layer.features), _title(layer), role)
    return Roles(layers, is_map, has_wall_layer, warnings)


def _by_name(name: str) -> str:
    words = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    last = words[-1] if words else ""
    if re.fullmatch(_BY_LAST_WORD["rooms"], last):
        return "rooms"
    whole = [r for r, own in _BY_ANY_PART.items() for w in words if re.fullmatch(f"({own})s?", w)]
    parts = [role for role, any_of in _BY_ANY_PART.items() if re.search(any_of, name.lower())]
    if "ours" in parts and not re.search("wall|room", name.lower()):
        return "ours"
    by_last = [role for role, any_of in _BY_LAST_WORD.items() if re.fullmatch(any_of, last)]
    return next(iter(whole + by_last + parts), "unknown")


def _keys(layer: Layer) -> set[str]:
    return {key for feature in layer.features for key in feature.values}


def _settle_unknown(layers: dict[str, list[Layer]], name: str, *, is_map: bool) -> list[Notice]:
    """Give the layers whose names say nothing a role by their content, and name the others."""
    has_rooms, unused, warnings = bool(layers["rooms"]), [], []
    unknown = layers.pop("unknown", [])
    if not (has_rooms or unknown):
        # With nothing else, a layer called "building" or "level" is the floor.
        general = (layers.pop(role, []) for role in ("levels", "buildings", "map"))
        unknown = [layer for layer in next(filter(None, general), []) if layer.features]
    for layer in unknown:
        role = None if is_map else _by_content(layer)
        if role == "rooms" and has_rooms and "name" not in _keys(layer):
            role = None
        if role:
            layers[role].append(layer)
        else:
            unused.append(layer)
        if role == "walls" and len(unknown) + has_rooms > 1 and "material" not in _keys(layer):
            text = f"The layer {_title(layer)} was taken for walls. If it is not, leave it out."
            warnings.append(Notice("layer_guessed", text))
    if not any(x.features for role in ("rooms", "walls", "outlines") for x in layers[role]):
        raise InputError(
            f"{name}: no layer of rooms or walls was found. Rooms are polygons, and walls are "
            'lines or polygons; put "rooms" or "walls" in the name of such a layer'
        )
    if unused := unused + ([] if is_map else layers["map"]):
        text = (
            f"These layers were not read: {', '.join(map(_title, unused))}. If one holds rooms or "
            'walls, put "rooms" or "walls" in its name.'
        )
        warnings.append(Notice("layers_unused", text))
    return warnings


def _title(layer: Layer) -> str:
    return repr(" ".join(dict.fromkeys(layer.name.split())) or layer.path.name)


def _by_content(layer: Layer) -> str | None:
    """Lines are walls. Polygons are rooms, unless they are thin, or have a wall's properties."""
    shapes = np.array([feature.shape for feature in layer.features], object)
    sizes, keys = shapely.get_dimensions(shapes), _keys(layer)
    if keys & _OF_WAYS and not (sizes == 2).any():
        return None
    if keys & {"resistance"} or (sizes == 1).all():
        return "walls"
    areas = shapely.make_valid(shapes[sizes == 2])
    if (sizes == 2).mean() < 0.5 and ("material" in keys or not _hold(areas, shapes[sizes < 2])):
        return "walls" if "material" in keys else None
    if layer.crs is None:  # The unit is not known yet.
        return "walls" if "material" in keys else "rooms"
    unit_m = 90_000 if layer.crs.is_geographic else layer.crs.axis_info[0].unit_conversion_factor
    thickness_m = 2 * shapely.area(areas).sum() * unit_m / (shapely.length(areas).sum() or 1)
    return "walls" if thickness_m < _THICKEST_WALLS_M else "rooms"


def _hold(areas: NDArray[Any], others: NDArray[Any]) -> bool:
    """Whether most of a layer's points and lines are in its polygons, as labels and doors are."""
    inside = shapely.STRtree(areas).query(others, "intersects")[0]
    return 2 * len(set(inside.tolist())) > len(others)


def _doors_as_openings(layers: dict[str, list[Layer]]) -> None:
    """Where walls come from the rooms' edges, a layer of doors says where those are open."""
    walls = []
    for layer in layers["walls"]:
        kind = re.search("(?<!in)(?<!out)door|window|column", layer.name.lower())
        if layer.is_osm or not kind or re.search("wall", layer.name.lower()):
            walls.append(layer)
        elif kind[0] == "door":
            layers["openings"].append(layer)
        else:
            features = [replace(f, values={"kind": kind[0]} | f.values) for f in layer.features]
            walls.append(replace(layer, features=features))
    layers["walls"] = walls
