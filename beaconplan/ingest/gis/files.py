"""Find the layers in what the user has passed: files, folders, zips and File Geodatabases."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from beaconplan.ingest.common.archive import unpack
from beaconplan.ingest.common.edited_copies import current_layers
from beaconplan.ingest.common.features import Layer, read_layers_of
from beaconplan.ingest.common.file_kinds import (
    GEODATABASE_PARTS,
    IMDF_READ,
    SHAPEFILE_PARTS,
    is_geodatabase,
    is_osm,
    layer_files,
)
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.gdal_paths import plain_folder
from beaconplan.runtime.limits import refuse_large_file

_PACKED = (".geojson", ".json", ".gpkg", ".osm", ".pbf", *SHAPEFILE_PARTS, *GEODATABASE_PARTS)


def layers_in(paths: Sequence[Path], settings: Settings) -> tuple[list[Layer], list[Notice]]:
    """Every layer and table in the inputs. One from a zip or a folder has that as its path."""
    layers: list[Layer] = []
    warnings: list[Notice] = []
    for path in paths:
        if path.is_dir():
            layers += _in_folder(path, path, settings)
        elif path.suffix.lower() == ".zip":
            layers += _in_zip(path, settings)
        elif is_osm(path):
            layers += _in_file(path, settings)
        else:
            found, notices = current_layers([path], ("walls", "rooms"), settings)
            layers, warnings = layers + found, warnings + notices
    return layers, warnings + [warning for layer in layers for warning in layer.warnings]


def _in_file(path: Path, settings: Settings) -> list[Layer]:
    if not is_osm(path):
        return read_layers_of(path, settings, tables=True)
    from beaconplan.ingest.gis.osm_file import read_osm

    return [read_osm(path)]


def _in_folder(folder: Path, given: Path, settings: Settings) -> Iterator[Layer]:
    """The layers in a folder, which the user knows as ``given``."""
    files = [folder] if is_geodatabase(folder) else layer_files(folder)
    if not files:
        raise InputError(
            f"{given}: it is a {'folder' if given.is_dir() else 'zip'} with no indoor map or GIS "
            "layer in it: pass the building's own files"
        )
    if any(file.stem.lower() == "unit" and "json" in file.suffix.lower() for file in files):
        # The rest of an IMDF archive says nothing of floors and walls, and much is not standard.
        files = [f for f in files if re.fullmatch(IMDF_READ, f.stem, re.IGNORECASE)]
    for file in files:
        for part in file.iterdir() if file.is_dir() else [file]:
            refuse_large_file(part, settings)
        above = " ".join(file.relative_to(folder).parts[:-1])
        for layer in _in_file(file, settings):
            yield replace(layer, path=given, folder=above)


def _in_zip(path: Path, settings: Settings) -> list[Layer]:
    with plain_folder() as temporary:
        folder = Path(temporary).resolve()
        unpack(path, _PACKED, folder, settings)

        def shown(text: str) -> str:
            return text.replace(str(folder), str(path))

        try:
            layers = list(_in_folder(folder, path, settings))
        except InputError as error:
            raise InputError(shown(str(error))) from None
    return [
        replace(
            layer,
            features=[replace(f, where=shown(f.where)) for f in layer.features],
            shapeless=tuple(replace(row, where=shown(row.where)) for row in layer.shapeless),
        )
        for layer in layers
    ]
