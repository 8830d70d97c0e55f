"""The places and properties in a file of beacons, whatever its format."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from beaconplan.ingest.common.edited_copies import current_copy
from beaconplan.ingest.common.features import read_layers_of
from beaconplan.ingest.common.record import Record, as_number
from beaconplan.ingest.lists.beacon_register import CARRIED, WithRegister, carried_headings
from beaconplan.ingest.lists.frame_shift import shift_by_extent
from beaconplan.ingest.lists.headings import (
    IDENTITY_HEADINGS,
    LEVEL_HEADINGS,
    Table,
    Vocabulary,
    unused_warning,
)
from beaconplan.ingest.lists.places import (
    PLACE_HEADINGS,
    PLACE_NEEDS,
    Place,
    by_geometry,
    find_places,
)
from beaconplan.ingest.lists.spreadsheet import read_rows
from beaconplan.ingest.lists.stored_settings import IFC_ENDINGS
from beaconplan.ingest.sources import LAYER_ENDINGS
from beaconplan.model.building import Building
from beaconplan.model.notices import Notice
from beaconplan.model.register import meaning_of
from beaconplan.model.result_folder import beacon_files, earlier_summary, is_edited
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats
from beaconplan.runtime.errors import InputError

_DERIVED = ("existing", *(f"wall_{n}_{key}" for n in "12" for key in ("m", "toward", "to")))
BEACON_HEADINGS = WithRegister(
    {
        "id": "id, beacon id, unique id, beacon, transmitter, tx id, name, alias, label, tag",
        **LEVEL_HEADINGS,
        **PLACE_HEADINGS,
        "height": "height, mounting height, mount height, installation height, install height, "
        "height above floor, height aff, aff, elevation from level, höhe, montagehöhe, "
        "hauteur, altura",
        "mounting": "mounting, mount, mounting type, mount type",
        **IDENTITY_HEADINGS,
        "rssi_1m_dbm": "rssi 1m dbm, rssi 1m, rssi at 1m, measured power, measured power at 1m, "
        "measured power 1m, measured rssi, calibrated power, calibrated rssi, reference rssi, "
        "ref rssi, rssi at one metre",
        # Our own files have these, which follow from the rest.
        **{key: key for key in _DERIVED},
    }
)
_IFC_PROPERTIES = {
    "Id": "id",
    "Mounting": "mounting",
    "Uuid": "uuid",
    "Major": "major",
    "Minor": "minor",
    "Mac": "mac",
    "RssiAtOneMetre": "rssi_1m_dbm",
    "LevelName": "last_level",
    "Reason": "reason",
}
_WORKED_OUT = ("room", "level_id", "unit_id", "protocol")
"""In our own files these columns follow from the rest. In other people's they are carried."""
_AS_WE_SPELL_THEM = ("reason", "global_id")
"""Columns of ours whose headings mean something else in any other spelling."""
_TX_POWER = Vocabulary({"tx_power": "tx power"})
_WEAKEST_TRANSMITTER_DBM = -41


class BeaconFile(NamedTuple):
    """The rows of a file of beacons, each with its place in the building's frame."""

    path: Path
    records: list[Record]
    places: list[Place]
    warnings: list[Notice]
    is_ours: bool
    """Whether we wrote it, edited since or not."""
    settings: str | None = None
    """The settings that are stored in it, as TOML."""


def read_beacon_file(path: Path, building: Building, settings: Settings) -> BeaconFile:
    """Read the file by its ending. In a folder of ours, an edited copy comes before a stale one."""
    path, warnings = _current(path)
    ending = path.suffix.lower()
    if ending in IFC_ENDINGS:
        found = _from_ifc(path, building)
    elif ending in (".dxf", ".dwg"):
        from beaconplan.ingest.lists.beacon_drawing import beacons_in_drawing

        found = BeaconFile(path, *beacons_in_drawing(path, building, settings), is_ours=True)
    elif ending in (*LAYER_ENDINGS, ".zip"):
        found = _from_layer(path, building, settings)
    else:
        names = [name for x in building.levels for name in (x.name, *(r.name for r in x.rooms))]
        table = read_rows(path, BEACON_HEADINGS, PLACE_NEEDS, settings, names)
        places, notices = find_places(path, table.rows, building)
        found = _of_table(path, table, places, notices)
    return found._replace(warnings=warnings + found.warnings)


def _current(path: Path) -> tuple[Path, list[Notice]]:
    """The file to read, and a warning if another copy of its beacons has edits that it lacks."""
    folder = path if path.is_dir() else path.parent
    copies, summary = beacon_files(folder), earlier_summary(folder)
    if path not in (folder, *copies) or not copies:
        return path, []
    edited = [copy for copy in copies if is_edited(copy, summary, "beacons")]
    path, warnings = current_copy((edited or copies)[0] if path == folder else path, "beacons")
    for other in (copy for copy in edited if copy != path):
        text = (
            f"The beacons were edited in {other}, and those edits are not in {path.name}, which "
            "was read. Pass that file if they count."
        )
        warnings.append(Notice("stale_copy", text))
    return path, warnings


def _of_table(path: Path, table: Table, places: list[Place], warnings: list[Notice]) -> BeaconFile:
    """Finish a spreadsheet or a layer: sort out the register, and name what is not planned by."""
    rows, keys = table.rows, {key for row in table.rows for key in row.values}
    is_ours = {"existing", "mounting", "rssi_1m_dbm"} <= keys
    for heading in carried_headings(rows):
        name = heading.lower() if is_ours else heading  # Esri's layer is in capitals.
        if is_ours and name in _WORKED_OUT:
            _take_from_register(rows, heading, None)
        elif name in _AS_WE_SPELL_THEM:
            _take_from_register(rows, heading, name)
        elif "rssi_1m_dbm" not in keys and _is_power_at_1_m(rows, heading):
            _take_from_register(rows, heading, "rssi_1m_dbm")
            for row in (row for row in rows if "rssi_1m_dbm" in row.values):
                row.values["rssi_1m_dbm"] = _dbm(row.text("rssi_1m_dbm"))
    unknown = [heading for heading in carried_headings(rows) if not meaning_of(heading)]
    unused = unused_warning(path, [*table.unused, *unknown])
    if unknown and not table.unused:
        unused = [replace(each, advice="They are carried to the results.") for each in unused]
    return BeaconFile(path, rows, places, table.warnings + warnings + unused, is_ours)


def _take_from_register(rows: list[Record], heading: str, meaning: str | None) -> None:
    """Give a carried column a meaning, or with none drop it."""
    for row in (row for row in rows if CARRIED + heading in row.values):
        value = row.values.pop(CARRIED + heading)
        if meaning:
            row.values[meaning] = value


def _is_power_at_1_m(rows: list[Record], heading: str) -> bool:
    """Vendors write "TX power" for the power at the antenna, and some for the power at 1 m."""
    texts = filter(None, (row.text(CARRIED + heading) for row in rows))
    is_named_so = _TX_POWER.column(heading) is not None
    return is_named_so and all(_dbm(text) <= _WEAKEST_TRANSMITTER_DBM for text in texts)


def _dbm(text: str) -> float:
    return as_number(text.lower().removesuffix("m").removesuffix("db"))


def _from_layer(path: Path, building: Building, settings: Settings) -> BeaconFile:
    layers = read_layers_of(path, settings)
    layers = [layer for layer in layers if "beacon" in layer.name.lower()] or layers
    if len(layers) != 1:
        raise InputError(
            f'{path} has {len(layers)} layers that may hold beacons: name one "beacons"'
        )
    features = layers[0].in_frame(building.georeference)
    for feature in features:
        if shapely.get_dimensions(feature.shape) or shapely.get_num_geometries(feature.shape) > 1:
            raise InputError(f"{feature.where} is not a point, which a beacon must be")
    # Only the register keeps the case of its headings, in one spelling for all features.
    spelt = {key: name for f in features for key, name in f.headings.items()}
    spelt = {key: name for key, name in spelt.items() if not BEACON_HEADINGS.column(key)}
    rows = [Record({spelt.get(k, k): v for k, v in f.values.items()}, f.where) for f in features]
    table = BEACON_HEADINGS.table(rows, path)
    points = shapely.get_coordinates([feature.shape for feature in features]).tolist()
    places = [by_geometry((x, y), row) for (x, y), row in zip(points, table.rows, strict=True)]
    return _of_table(path, table, places, layers[0].shapeless_warning())


def _from_ifc(path: Path, building: Building) -> BeaconFile:
    """The placement decides, so that a beacon moved in a CAD program is found where it now is."""
    import ifcopenshell.util.element
    import ifcopenshell.util.placement

    from beaconplan.ifc.beacons import PROPERTY_SET, our_beacons, register_in, stored_settings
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
    # Images and layers each have a frame of their own, which need not be the model's.
    if building.source is None:
        theirs, _ = locate(model, unit_m, (xyz[0, 0], xyz[0, 1]), Settings())
        if "none" not in (theirs.source, building.georeference.source):
            xyz[:, :2] = building.georeference.from_crs(theirs.to_lonlat(xyz[:, :2]), "EPSG:4326")
        else:
            xyz[:, :2] += shift_by_extent(building, _space_corners(model))
    records = []
    for element, z in zip(elements, xyz[:, 2].tolist(), strict=True):
        stated = ifcopenshell.util.element.get_pset(element, PROPERTY_SET) or {}
        values = {
            key: stated[n] for n, key in _IFC_PROPERTIES.items() if stated.get(n) not in (None, "")
        }
        values |= {CARRIED + heading: text for heading, text in register_in(element).items()}
        values |= {"z": z, "global_id": element.GlobalId}
        records.append(Record(values, f"{path}: beacon {element.GlobalId}"))
    places = [Place((x, y)) for x, y in xyz[:, :2].tolist()]
    return BeaconFile(path, records, places, [], True, stored_settings(model))


def _space_corners(model: Any) -> Floats:
    """The corners of a model's spaces in plan, where IfcOpenShell can draw them."""
    import ifcopenshell.geom

    options, corners = ifcopenshell.geom.settings(), [np.zeros((0, 3))]
    options.set("use-world-coords", True)
    for space in model.by_type("IfcSpace"):
        with suppress(RuntimeError):
            shape = ifcopenshell.geom.create_shape(options, space)
            corners.append(np.reshape(shape.geometry.verts, (-1, 3)))
    return np.concatenate(corners)[:, :2]
