"""Read the features of a GeoJSON file, a GeoPackage, a Shapefile or a File Geodatabase."""

import json
import re
import shutil
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyproj
import shapely

from beaconplan.ingest.common.archive import unpack
from beaconplan.ingest.common.file_kinds import SHAPEFILE_PARTS, is_geodatabase
from beaconplan.ingest.common.location import parse_crs
from beaconplan.ingest.common.record import Record
from beaconplan.model.georeference import Georeference
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import EMPTY, Shape
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.gdal_paths import is_plain, plain_folder
from beaconplan.runtime.text_file import read_bytes, read_text

_BINARY = (b"SQLite format 3\0", b"\0\0\x27\x0a")
"""GDAL is given only these. Other formats, GeoJSON among them, can make it fetch an address."""
_SHAPEFILE_NAMES = {"thickness_": "thickness_m", "elevation_": "elevation_m"}
_SHAPEFILE_NAMES |= {"slab_thick": "slab_thickness_m", "min_beacon": "min_beacons"}
_SHAPEFILE_NAMES |= {"ceiling_as": "ceiling_assumed"}
_LETTERS_A_BROKEN_ONE = 4
"""Text is UTF-8 with this many sound letters for each broken one: a full field cuts its last."""


@dataclass(frozen=True, eq=False)
class Feature(Record):
    """A shape with its properties."""

    shape: Shape
    headings: dict[str, str] = field(default_factory=dict, kw_only=True)
    """Each property's name as its file spells it."""

    @classmethod
    def of(
        cls, shape: Shape, properties: dict[str, Any], where: str, own_id: object = None
    ) -> Self:
        """With tidied properties."""
        names = ((str(key).strip().lower(), value) for key, value in properties.items())
        kept = {
            _SHAPEFILE_NAMES.get(key, key): value
            for key, value in names
            if value is not None and value == value and str(value).strip()
        }
        given_id = "" if own_id is None else str(own_id)
        headings = {str(key).strip().lower(): str(key).strip() for key in properties}
        return cls(kept, where, shapely.force_2d(shape), own_id=given_id, headings=headings)


@dataclass(frozen=True, eq=False)
class Layer:
    """One layer of a file."""

    path: Path
    name: str
    crs: pyproj.CRS | None
    features: list[Feature]
    shapeless: tuple[Record, ...] = ()
    """Its rows without a geometry. They are not among the features."""
    is_osm: bool = False
    """Whether it is known to come from OpenStreetMap."""
    folder: str = ""
    """The subfolders that it is in, within the zip or the folder that was given."""
    warnings: tuple[Notice, ...] = ()
    """What is doubtful about its file."""

    def shapeless_warning(self) -> list[Notice]:
        """A warning that names the first row without a geometry, if there is one."""
        if not self.shapeless:
            return []
        more = f", and so were {len(self.shapeless) - 1} more" if self.shapeless[1:] else ""
        text = (
            f"{self.shapeless[0].where} has no geometry, and was left out{more}. Draw or delete it."
        )
        return [Notice("rows_left_out", text)]

    def in_frame(self, place: Georeference) -> list[Feature]:
        """The features in a building's local frame."""
        if self.crs is None:
            raise InputError(
                f"{self.path} has no CRS and is not in degrees: set one in your GIS, and "
                "save it again"
            )
        wkt = self.crs.to_wkt()
        shapes = [feature.shape for feature in self.features]
        moved = shapely.transform(np.array(shapes, object), lambda xy: place.from_crs(xy, wkt))
        if not np.isfinite(shapely.get_coordinates(moved)).all():
            raise InputError(
                f"{self.path} has coordinates that are not on the map of {self.crs.name}"
            )
        return [replace(f, shape=s) for s, f in zip(moved, self.features, strict=True)]


def read_layers_of(
    path: Path, settings: Settings | None = None, *, tables: bool = False
) -> list[Layer]:
    """All layers that have geometry, and with ``tables`` those that have none too."""
    if is_geodatabase(path):
        return _finite(_geodatabase(path, tables))
    head = read_bytes(path, most=72)
    if head.startswith(b"PK\3\4"):
        return _zipped(path, settings or Settings())
    if head.startswith(_BINARY[0]) and not head[68:].startswith(b"GP"):
        raise InputError(f"{path} is an SQLite database, but no GeoPackage: save it as one")
    is_binary = head.startswith(_BINARY)
    return _finite(_binary(path, tables)) if is_binary else [parse_geojson(read_text(path), path)]


def _finite(layers: list[Layer]) -> list[Layer]:
    for feature in (feature for layer in layers for feature in layer.features):
        if not np.isfinite(shapely.get_coordinates(feature.shape)).all():
            raise InputError(f"{feature.where} has a coordinate that is not a number")
    return layers


def parse_geojson(text: str, path: Path) -> Layer:
    """The layer in the text of the GeoJSON file ``path``."""
    try:
        content = json.loads(text, strict=False)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be GeoJSON") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path} is not GeoJSON, a GeoPackage or a Shapefile (line {error.lineno}: {error.msg})"
        ) from None
    kind = content.get("type") if isinstance(content, dict) else None
    if isinstance(content, dict) and "elements" in content:
        raise InputError(
            f"{path} is the JSON of the Overpass API, and not GeoJSON: export it as GeoJSON, or "
            "ask for [out:xml] and save that as an .osm file"
        )
    entries = content.get("features") if kind == "FeatureCollection" else [content]
    if kind not in ("FeatureCollection", "Feature") or not isinstance(entries, list):
        raise InputError(f"{path} is JSON, but not a GeoJSON FeatureCollection")
    features: list[Feature] = []
    shapeless: list[Feature] = []
    for number, entry in enumerate(entries, 1):
        where = f"{path}: feature {number}"
        try:
            shape = shapely.geometry.shape(entry["geometry"]) if entry.get("geometry") else EMPTY
            feature = Feature.of(shape, entry.get("properties") or {}, where, entry.get("id"))
            (shapeless if shape.is_empty else features).append(feature)
        except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
            raise InputError(f"{where} has a broken geometry: draw it again") from None
    crs: pyproj.CRS | None = pyproj.CRS("EPSG:4326")
    if isinstance(stated := content.get("crs"), dict):
        named = stated.get("properties")
        crs = parse_crs(str(named.get("name"))) if isinstance(named, dict) else None
    elif features:
        # Most features, since one may have strayed.
        xy = np.nan_to_num(shapely.get_coordinates([feature.shape for feature in features]))
        middle = np.median(xy, axis=0)
        spread = np.median(np.abs(xy - middle).max(axis=1))
        crs = crs if np.abs(middle).max() <= 360 and spread < 0.2 else None
    name = f"{path.stem} {content.get('name', '')}"
    return _finite([Layer(path, name, crs, features, tuple(shapeless))])[0]


def _zipped(path: Path, settings: Settings) -> list[Layer]:
    """The layers of the Shapefiles in a zip."""
    with plain_folder() as folder:
        unpack(path, SHAPEFILE_PARTS, Path(folder), settings)
        shapes = sorted(Path(folder).rglob("*.shp"))
        if not shapes or not all(read_bytes(shp, most=4) == _BINARY[1] for shp in shapes):
            raise InputError(f"{path} holds no Shapefile: unpack it and pass the layer")
        return [layer for shp in shapes for layer in _with_gdal(path, shp)]


def _geodatabase(path: Path, tables: bool) -> list[Layer]:
    """The layers of a File Geodatabase, from a copy that holds its tables and nothing else."""
    with plain_folder() as folder:
        copy = Path(folder, "layers.gdb")
        _copy(path, ((part, copy / part.name) for part in path.glob("a*.gdb*")))
        return _with_gdal(path, copy, tables)


def _binary(path: Path, tables: bool) -> list[Layer]:
    """The layers of a GeoPackage or a Shapefile, from a copy if its path is not plain."""
    real = path.resolve()
    if is_plain(real):
        return _with_gdal(path, real, tables)
    with plain_folder() as folder:
        stem = re.sub(r"\W", "_", real.stem)
        parts = (
            each for each in real.parent.glob("*") if each.stem == real.stem and each.is_file()
        )
        _copy(path, ((part, Path(folder, stem + part.suffix)) for part in parts))
        return _with_gdal(path, Path(folder, stem + real.suffix), tables)


def _copy(path: Path, pairs: Iterable[tuple[Path, Path]]) -> None:
    """Copy each part of ``path`` to its place in the temporary folder."""
    try:
        for part, copy in pairs:
            copy.parent.mkdir(exist_ok=True)
            shutil.copyfile(part, copy)
    except OSError as error:
        raise InputError(f"cannot copy {path} to the temporary folder: {error}") from None


def _with_gdal(path: Path, file: Path, tables: bool = False) -> list[Layer]:
    """The layers of ``file``, which the user knows as ``path``."""
    import pyogrio.errors
    import pyogrio.raw

    layers = []
    is_utf8, notices = _shapefile_encoding(path, file)
    # Latin-1 keeps every byte, for text that is decoded here.
    encoding, decoded = ("latin1", _as_utf8) if is_utf8 else (None, lambda value: value)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for name, geometry_type in pyogrio.list_layers(file):
                if geometry_type is None and not tables:
                    continue
                meta, ids, wkb, columns = pyogrio.raw.read(
                    file, name, encoding=encoding, return_fids=True
                )
                table = {
                    decoded(key): [*map(decoded, _listed(column))]
                    for key, column in zip(meta["fields"], columns, strict=True)
                }
                shapes = shapely.from_wkb(
                    [None] * len(ids) if wkb is None else wkb, on_invalid="fix"
                )
                rows = []
                for i, shape in enumerate(shapes):
                    values, where = {k: v[i] for k, v in table.items()}, f"{path}: {name} {ids[i]}"
                    rows.append(Feature.of(shape or EMPTY, values, where, ids[i]))
                features = [row for row in rows if not row.shape.is_empty]
                shapeless = [row for row in rows if row.shape.is_empty]
                crs = parse_crs(meta["crs"]) if meta["crs"] else None
                layers.append(Layer(path, name, crs, features, tuple(shapeless), warnings=notices))
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
        raise InputError(f"{path} cannot be read ({error}): save it again") from None
    return layers


def _shapefile_encoding(path: Path, file: Path) -> tuple[bool, tuple[Notice, ...]]:
    """Whether a Shapefile with no .cpg file is in UTF-8; and a warning if its code is a guess."""
    parts = {p.suffix.lower(): p for p in file.parent.glob("*") if p.stem == file.stem}
    if file.suffix.lower() != ".shp" or ".cpg" in parts or ".dbf" not in parts:
        return False, ()
    table = read_bytes(parts[".dbf"])
    # A header of 32 bytes and one for each field, which starts with its name; then the rows.
    first_row = int.from_bytes(table[8:10], "little")
    names = [table[start : start + 11] for start in range(32, first_row - 31, 32)]
    text = b" ".join([*names, table[first_row:]]).decode(errors="replace")
    broken = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    if sound > _LETTERS_A_BROKEN_ONE * broken:
        return True, ()
    states_code_page = any(table[29:30])
    finding = f"{path.name} does not say how its text is encoded, and was read as Latin-1."
    advice = f"If names look wrong, write the code page, such as 1251, in {file.stem}.cpg."
    guess = Notice("encoding_guessed", finding, advice=advice)
    return False, (guess,) if broken and not states_code_page else ()


def _as_utf8(value: Any) -> Any:
    return value.encode("latin1").decode(errors="ignore") if isinstance(value, str) else value


def _listed(column: Any) -> list[Any]:
    """A column's values as Python's own. Those of a list field are arrays."""
    return [v.tolist() if isinstance(v, np.ndarray) else v for v in column.tolist()]
