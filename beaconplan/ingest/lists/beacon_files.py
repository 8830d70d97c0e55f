"""The places and properties in a file of beacons, whatever its format."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from beaconplan.ingest.common.features import read_layers_of
from beaconplan.ingest.common.record import Record
from beaconplan.ingest.lists.spreadsheet import read_rows
from beaconplan.ingest.sources import LAYER_ENDINGS
from beaconplan.model.building import Building
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError

SAME_PLACE_M = 0.02
_ALIASES = {
    **{f"{name}_m": name for name in ("x", "y", "z", "height")},
    "longitude": "lon",
    "long": "lon",
    "lng": "lon",
    "latitude": "lat",
    "beacon_id": "id",
}


class Entry(NamedTuple):
    """A beacon as a file has it, with its place in the building's frame."""

    x: float
    y: float
    record: Record
    moved: bool = False
    """Whether its place is no longer the one that its other values were written for."""


def read_entries(path: Path, building: Building) -> tuple[list[Entry], list[Notice]]:
    """By the file's ending."""
    ending = path.suffix.lower()
    if ending in LAYER_ENDINGS:
        return _from_layer(path, building), []
    if ending in (".ifc", ".ifczip"):
        return _from_ifc(path, building), []
    return _from_spreadsheet(path, building)


def _from_layer(path: Path, building: Building) -> list[Entry]:
    layers = read_layers_of(path)
    layers = [layer for layer in layers if "beacon" in layer.name.lower()] or layers
    if len(layers) != 1:
        raise InputError(
            f'{path} has {len(layers)} layers that may hold beacons: name one "beacons"'
        )
    entries = []
    for feature in layers[0].in_frame(building.georeference):
        if shapely.get_dimensions(feature.shape) or shapely.get_num_geometries(feature.shape) > 1:
            raise InputError(f"{feature.where} is not a point, which a beacon must be")
        place = tuple(shapely.get_coordinates(feature.shape)[0].tolist())
        stated: tuple[Any, ...] = tuple(feature.values.get(key) for key in "xy")
        # The geometry decides. Where the properties agree with it, they are free of its rounding.
        agree = all(isinstance(v, int | float) for v in stated) and math.dist(place, stated) < 0.001
        x, y = stated if agree else place
        entries.append(Entry(x, y, feature, moved=not agree and "x" in feature.values))
    return entries


def _from_spreadsheet(path: Path, building: Building) -> tuple[list[Entry], list[Notice]]:
    rows, warnings = read_rows(
        path, [("x", "y"), ("lon", "lat")], _ALIASES, ("id", "level", "level_name")
    )
    entries, apart, finest = [], [], []
    for row in rows:
        by_degrees = None
        if {"lon", "lat"} & row.values.keys():
            lonlat = np.array([[row.needed("lon", -360, 360), row.needed("lat", -89.9, 89.9)]])
            by_degrees = building.georeference.from_crs(lonlat, "EPSG:4326")[0].clip(-1e9, 1e9)
        decimals = min(
            len(row.text(key).replace(",", ".").partition(".")[2]) for key in ("lon", "lat")
        )
        if by_degrees is not None and not {"x", "y"} & row.values.keys():
            finest.append(decimals)
            entries.append(Entry(by_degrees[0], by_degrees[1], row))
            continue
        place = row.needed("x", -1e9, 1e9), row.needed("y", -1e9, 1e9)
        # A spreadsheet may have rounded the degrees.
        off_m = 0.0 if by_degrees is None else math.dist(place, by_degrees)
        is_moved = off_m > SAME_PLACE_M + 1e5 * 10.0**-decimals
        entries.append(Entry(*place, row, is_moved))
        apart += [row.where] * is_moved
    if len(apart) > max(2, len(rows) / 2):
        raise InputError(
            f"{apart[0]}: here and on most lines, x and y are not the place that lon and lat are "
            "in this building: delete the two columns that are wrong"
        )
    if finest and max(finest) < 7:
        text = (
            f"{path.name} has lon and lat to {max(finest)} decimals, which places a beacon only "
            f"to about {10.0 ** (5 - max(finest)):g} m. Save 8 decimals, or keep x and y."
        )
        warnings.append(Notice("position_rounded", text))
    text = "{}: x and y are not where lon and lat are. x and y were used."
    return entries, warnings + [Notice("position_conflict", text.format(where)) for where in apart]


def _from_ifc(path: Path, building: Building) -> list[Entry]:
    """The placement decides, so that a beacon moved in a CAD program is found where it now is."""
    import ifcopenshell.util.element
    import ifcopenshell.util.placement

    from beaconplan.ifc.beacons import PROPERTY_SET, our_beacons
    from beaconplan.ifc.file import open_ifc
    from beaconplan.ingest.ifc import soundness
    from beaconplan.ingest.ifc.location import locate

    model = open_ifc(path, building.settings).model
    unit_m, _ = soundness.length_unit_m(path, model)
    soundness.refuse_loops(path, model)
    elements = sorted(set(our_beacons(model)), key=lambda element: element.id())
    if not elements:
        raise InputError(
            f"{path} has no beacons of ours: pass NAME.beacons.ifc, or a layer or list"
        )
    matrices = (
        ifcopenshell.util.placement.get_local_placement(e.ObjectPlacement) for e in elements
    )
    xyz = np.array([matrix[:3, 3] for matrix in matrices]) * unit_m
    if building.source is None and building.georeference.source != "none":
        # The frame of images and layers depends on their extent, which may have changed.
        theirs, _ = locate(model, unit_m, (xyz[0, 0], xyz[0, 1]), Settings())
        if theirs.source != "none":
            xyz[:, :2] = building.georeference.from_crs(theirs.to_lonlat(xyz[:, :2]), "EPSG:4326")
    entries = []
    for element, (x, y, z) in zip(elements, xyz.tolist(), strict=True):
        stated = ifcopenshell.util.element.get_pset(element, PROPERTY_SET) or {}
        names = {
            "Id": "id",
            "Mounting": "mounting",
            "Uuid": "uuid",
            "Major": "major",
            "Minor": "minor",
            "RssiAtOneMetre": "rssi_1m_dbm",
        }
        values = {
            key: stated[name] for name, key in names.items() if stated.get(name) not in (None, "")
        }
        values |= {"z": z, "last_level": stated.get("LevelName") or ""}
        entries.append(Entry(x, y, Record(values, f"{path}: beacon {element.GlobalId}")))
    return entries
