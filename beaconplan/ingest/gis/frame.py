"""Bring layers into the building's local frame, and find where that lies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyproj
import shapely

from beaconplan.ingest.common import location
from beaconplan.ingest.common.features import Feature, Layer
from beaconplan.ingest.gis.roles import DRAWN, Roles
from beaconplan.ingest.lists.stored_settings import built_in
from beaconplan.model.georeference import Georeference, Point
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Shape
from beaconplan.runtime.errors import InputError

WIDEST_M = 20_000.0


class LocalFrame:
    """The frame of the first layer of walls; of rooms, if the walls come from those."""

    def __init__(self, roles: Roles, settings: Settings) -> None:
        order = DRAWN if roles.has_wall_layer and not roles.is_map else ("rooms", *DRAWN)
        self._settings = settings
        first = next(x for role in order for x in roles.layers[role] if x.features)
        self._first = _with_crs(first, settings)
        self._has_own_crs = self._first is first
        is_local = settings.scale and self._first.crs is None
        self._frame = None if is_local else _frame(self._first)

    def holding(self, roles: Roles) -> Roles:
        """The same layers, in this frame."""
        layers = roles.layers.copy()
        for role in (*DRAWN, "levels", "signs"):
            layers[role] = [replace(x, features=self._features(x)) for x in layers[role]]
        shapes = [f.shape for role in DRAWN for x in layers[role] for f in x.features]
        _refuse_if_scattered(self._first, shapes)
        return replace(roles, layers=layers)

    def _features(self, layer: Layer) -> list[Feature]:
        if not layer.features:
            return []
        if self._frame:
            return _with_crs(layer, self._settings).in_frame(self._frame)
        scale_m = self._settings.scale or 1
        return [
            replace(f, shape=shapely.transform(f.shape, lambda xy: xy * scale_m))
            for f in layer.features
        ]

    def place(self, centre: Point) -> tuple[Georeference, list[Notice]]:
        """The building's location, and the warnings about it."""
        anchor, crs = self._settings.anchor, self._first.crs
        place, notices = location.located(self._frame, crs, centre, None)
        if place.source == "none":
            return location.located(self._frame, crs, centre, anchor)
        text = "The layers are on the map already, and were not moved to --anchor."
        notices += [Notice("anchor_ignored", text)] if anchor else []
        unused = {key for key in ("crs", "scale") if self._settings.is_changed(key)}
        unused -= built_in([self._first.path], self._settings) if unused else set()
        if unused and self._has_own_crs:
            text = f"The layers have a CRS, so these have no effect: {', '.join(sorted(unused))}."
            notices.append(Notice("setting_unused", text))
        return place, notices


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
            "(metres a unit) if it is in local coordinates"
        )
    west, south, east, _ = shapely.total_bounds([feature.shape for feature in layer.features])
    along = west + max(east - west, 1e-6), south
    frame = location.frame_at(layer.path, "layers", layer.crs, (west, south), along)
    stated = next((f for f in layer.features if "origin_lon" in f.values), None)
    if stated is None:
        return frame
    lon, lat = stated.needed("origin_lon", -360, 360), stated.needed("origin_lat", -90, 90)
    if not np.abs(frame.from_crs(np.array([(lon, lat)]), "EPSG:4326")).max() < WIDEST_M:
        return frame  # The layers have been moved to another place on the map.
    degrees = pyproj.CRS("EPSG:4326")
    return location.frame_at(layer.path, "layers", degrees, (lon, lat), (lon + 1e-4, lat))


def _refuse_if_scattered(first: Layer, shapes: Sequence[Shape]) -> None:
    across_m = np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max()
    if across_m > WIDEST_M:
        raise InputError(
            f"the layers of {first.path} spread over {across_m / 1000:,.0f} km: remove stray "
            "features, cut a map down to one venue, or correct their CRS"
        )
