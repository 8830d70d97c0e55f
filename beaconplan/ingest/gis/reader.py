"""Read layers of walls and rooms into a `Building`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj
import shapely

from beaconplan.ingest.common import location, map_frame
from beaconplan.ingest.common.edited_copies import current_layers
from beaconplan.ingest.common.features import Feature, Layer
from beaconplan.ingest.common.stack import Sheet, centre_of, stack
from beaconplan.ingest.gis import rooms
from beaconplan.ingest.gis.walls import WallReader
from beaconplan.model.building import Building, guessed_share
from beaconplan.model.georeference import Georeference
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.settings.tables import Storey
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_over

WIDEST_M = 20_000.0
_ROLES = {
    "other": "beacon|uncovered|left_out|zone",
    "walls": "wall|obstacle|door|window|column",
    "rooms": "room|space|unit",
}


def read_layers(paths: Sequence[Path], settings: Settings) -> Building:
    """Read a building from layers that `inspect` wrote and a user corrected, or from a GIS."""
    found, warnings = current_layers(paths, ("walls", "rooms"))
    layers = [(_role(layer), layer) for layer in found if layer.features]
    layers = [(role, layer) for role, layer in layers if role != "other"]
    if not any(role == "walls" for role, _ in layers):
        raise InputError(
            f"{', '.join(map(str, paths))}: no layer of walls was found. Pass walls.geojson too; "
            'a layer is one if its name has "wall" in it, or it has a material property'
        )
    layers = [(role, _with_crs(layer, settings)) for role, layer in layers]
    first = layers[0][1]
    frame = None if settings.scale and first.crs is None else _frame(first)
    by_role: dict[str, list[Feature]] = {"walls": [], "rooms": []}
    for role, layer in layers:
        by_role[role] += layer.in_frame(frame) if frame else _scaled(layer, settings.scale or 1)
    _refuse_if_scattered(paths[0], [f.shape for features in by_role.values() for f in features])

    reader, sheets = WallReader(settings), []
    levels = _by_level(by_role["walls"], by_role["rooms"])
    refuse_over(settings, "max_levels", len(levels), f"{paths[0]} has", "check its level property")
    for level, (walls, spaces) in levels.items():
        obstacles = [reader.obstacle(feature) for feature in walls]
        areas = rooms.from_features(spaces, obstacles) if spaces else rooms.from_walls(obstacles)
        if not areas:
            raise InputError(
                f"level {level:g} has no floor: its walls enclose nothing and no room is left "
                "beside them. Draw its rooms, or correct the level of its walls"
            )
        if not spaces:
            text = f"Level {level:g} has no rooms, so its floor is all that the walls enclose."
            warnings.append(Notice("floor_guessed", text))
        if not walls:
            text = f"Level {level:g} has no walls. Check the level property of the wall layer."
            warnings.append(Notice("few_walls", text))
        source = "the room layer" if spaces else "the outline of the walls"
        sheets.append(Sheet(_stated(level, spaces), areas, obstacles, source, number=level))
    place, notices = map_frame.located(frame, first.crs, centre_of(sheets), None)
    if place.source == "none":
        place, notices = map_frame.located(frame, first.crs, centre_of(sheets), settings.anchor)
    elif settings.anchor:
        notices.append(
            Notice(
                "anchor_ignored",
                "The layers are on the map already, and were not moved to --anchor.",
            )
        )
    warnings += [*reader.warnings(), *notices]
    settings = settings.model_copy(update={"resistance": reader.resistance})
    building = stack([*paths, *(layer.path for layer in found)], sheets, place, warnings, settings)
    if share := guessed_share(building.levels):
        text = (
            f"{share:.1%} of the wall length has a guessed material. Set it in the layer, and "
            "clear `guessed`."
        )
        building = replace(
            building, warnings=(Notice("material_guessed", text), *building.warnings)
        )
    return building


def _role(layer: Layer) -> str:
    for role, words in _ROLES.items():
        if re.search(words, layer.name, re.IGNORECASE) and not (
            role == "other" and re.search("wall|room", layer.name, re.IGNORECASE)
        ):
            return role
    keys = {key for feature in layer.features for key in feature.values}
    sizes = shapely.get_dimensions([feature.shape for feature in layer.features])
    if keys & {"material", "resistance"} or (sizes == 1).all():
        return "walls"
    if "name" in keys and (sizes == 2).all():
        return "rooms"
    raise InputError(
        f"{layer.path}: cannot tell what the layer {layer.name.strip()!r} holds: "
        'put "walls" or "rooms" in its name'
    )


def _with_crs(layer: Layer, settings: Settings) -> Layer:
    """The layer, with ``--crs`` as its CRS if it has no usable one.

    ``--crs`` and ``--scale`` only fill a gap: they may have been meant for what the layers came
    from.
    """
    if layer.crs is not None and not (layer.crs.is_projected or layer.crs.is_geographic):
        layer = replace(layer, crs=None)
    if layer.crs is None and settings.crs:
        return replace(layer, crs=location.users_crs(settings.crs, degrees=True))
    return layer


def _frame(layer: Layer) -> Georeference:
    """The frame of x and y: from the origin that our walls state, else their south-west corner."""
    if layer.crs is None:
        raise InputError(
            f"{layer.path} has no CRS and is not one building in degrees: pass --crs, or --scale "
            "(metres a "
            "unit) if it is in local coordinates"
        )
    west, south, east, _ = shapely.total_bounds([feature.shape for feature in layer.features])
    along = west + max(east - west, 1e-6), south
    frame = map_frame.frame_at(layer.path, "layers", layer.crs, (west, south), along)
    stated = next((f for f in layer.features if "origin_lon" in f.values), None)
    if stated is None:
        return frame
    lon, lat = stated.needed("origin_lon", -360, 360), stated.needed("origin_lat", -90, 90)
    if not np.abs(frame.from_crs(np.array([(lon, lat)]), "EPSG:4326")).max() < WIDEST_M:
        return frame  # The layers have been moved to another place on the map.
    degrees = pyproj.CRS("EPSG:4326")
    return map_frame.frame_at(layer.path, "layers", degrees, (lon, lat), (lon + 1e-4, lat))


def _scaled(layer: Layer, scale_m: float) -> list[Feature]:
    return [
        replace(f, shape=shapely.transform(f.shape, lambda xy: xy * scale_m))
        for f in layer.features
    ]


def _refuse_if_scattered(path: Path, shapes: list[object]) -> None:
    across_m = np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max()
    if across_m > WIDEST_M:
        raise InputError(
            f"the layers of {path} spread over {across_m / 1000:,.0f} km: remove stray features, "
            "or correct their CRS"
        )


def _by_level(
    walls: list[Feature], spaces: list[Feature]
) -> dict[float, tuple[list[Feature], list[Feature]]]:
    numbers = {feature: feature.number("level") for feature in walls + spaces}
    levels = sorted({number for number in numbers.values() if number is not None}) or [0.0]
    found: dict[float, tuple[list[Feature], list[Feature]]] = {level: ([], []) for level in levels}
    for role, features in enumerate((walls, spaces)):
        for feature in features:
            number = numbers[feature]
            if number is None and len(levels) > 1:
                listed = ", ".join(f"{level:g}" for level in levels)
                raise InputError(f"{feature.where} has no level: set it to one of {listed}")
            found[levels[0] if number is None else number][role].append(feature)
    return found


def _stated(level: float, spaces: list[Feature]) -> Storey:
    def first(key: str, low: float, high: float) -> float | None:
        return next((v for f in spaces if (v := f.number(key, low, high)) is not None), None)

    return Storey(
        name=next(filter(None, (f.text("level_name") for f in spaces)), f"Level {level:g}"),
        elevation=first("elevation_m", -1e4, 1e4),
        slab_thickness=first("slab_thickness_m", 0, 5),
    )
