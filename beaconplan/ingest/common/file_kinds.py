"""Tell the files of layers and indoor maps by their names, without opening a GIS library."""

import re
import zipfile
from pathlib import Path, PurePosixPath

from beaconplan.model.result_folder import earlier_summary
from beaconplan.runtime.errors import InputError

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
GEODATABASE_PARTS = (".gdbtable", ".gdbtablx", ".gdbindexes")
OSM_ENDINGS = (".osm", ".pbf")
IMDF_READ = "unit|level|opening|fixture|building|anchor|occupant|.*(wall|column|door|window).*"
"""The files of an IMDF archive that are read, and those that a user may have added."""
_NO_LAYERS = ("manifest.json", "summary.json")
_DEEPEST = 3
_OF_A_BUILDING = re.compile(r"(?<![a-z])(room|unit|space|wall|floor|storey|level)s?(?![a-z])")
_OF_A_PLAN = re.compile("beacon|zone|candidate|uncovered|left_out")
_OSM_ROOM = re.compile(rb'indoor\\?"\s*(:|=>)\s*\\?"(room|corridor|area)')


def is_osm(path: Path) -> bool:
    """Whether a file is OpenStreetMap's XML or PBF."""
    return path.suffix.lower() in OSM_ENDINGS


def is_geodatabase(path: Path) -> bool:
    """Whether a folder is an Esri File Geodatabase."""
    return (path / "a00000001.gdbtable").is_file()


def entries_of(folder: Path) -> list[Path]:
    """The files and subfolders of a folder, by name, without the hidden ones."""
    try:
        return sorted(p for p in folder.iterdir() if not p.name.startswith((".", "__MACOSX")))
    except OSError as error:
        raise InputError(f"cannot list {folder}: {error.strerror}") from None


def layer_files(folder: Path, depth: int = _DEEPEST) -> list[Path]:
    """The files of layers in a folder; if it has none, those in its subfolders."""
    entries = entries_of(folder)
    endings = (".geojson", ".json", ".gpkg", ".shp", *OSM_ENDINGS)
    own = [
        path
        for path in entries
        if is_geodatabase(path)
        or (path.suffix.lower() in endings and path.name.lower() not in _NO_LAYERS)
    ]
    if own or not depth:
        return own
    folders = (path for path in entries if path.is_dir() and not earlier_summary(path))
    return [file for path in folders for file in layer_files(path, depth - 1)]


def zipped_names(path: Path) -> list[PurePosixPath]:
    """The names in a zip, in lower case; none if it cannot be opened."""
    try:
        with zipfile.ZipFile(path) as archive:
            return [PurePosixPath(name.lower().replace("\\", "/")) for name in archive.namelist()]
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return []


def is_whole_map(path: Path) -> bool:
    """Whether a file is by all signs a building of its own, for a batch."""
    ending = path.suffix.lower()
    if ending == ".zip":
        return any(
            name.suffix in (".gdbtable", *OSM_ENDINGS) or is_layer_of_a_building(name)
            for name in zipped_names(path)
        )
    if ending == ".geojson" and not _OF_A_PLAN.search(path.stem.lower()):
        try:
            with path.open("rb") as file:
                return bool(_OSM_ROOM.search(file.read(20_000_000)))
        except OSError:
            return False
    return is_osm(path)


def is_layer_of_a_building(path: Path | PurePosixPath) -> bool:
    """Whether a file's name says that it holds rooms, walls or a floor."""
    stem = path.stem.lower()
    is_layer = path.suffix.lower() in (".geojson", ".shp", ".gpkg")
    return is_layer and bool(_OF_A_BUILDING.search(stem)) and not _OF_A_PLAN.search(stem)


def loose_layers(files: list[Path]) -> list[Path]:
    """Those of a folder's files that make one building together, if some are named for that."""
    layers = (path for path in files if path.suffix.lower() in (".geojson", ".shp"))
    own = [path for path in layers if not _OF_A_PLAN.search(path.stem.lower())]
    return own if any(map(is_layer_of_a_building, own)) else []
