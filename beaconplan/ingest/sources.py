"""Tell what kind of files a building is given as, and pass them to their reader."""

import logging
from collections.abc import Sequence
from enum import Enum
from pathlib import Path
from pkgutil import resolve_name

from beaconplan.ingest.common.file_kinds import is_osm, zipped_names
from beaconplan.ingest.explain import explained
from beaconplan.model.building import Building
from beaconplan.model.result_folder import PACKAGE
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_large_file, refuse_over
from beaconplan.runtime.progress import Progress
from beaconplan.runtime.text_file import read_bytes

log = logging.getLogger(__name__)
IMAGE_ENDINGS = (
    ".tif", ".tiff", ".png", ".jpg", ".jpeg", ".pgm", ".pbm", ".ppm", ".pnm", ".bmp", ".gif",
    ".webp", ".yaml", ".yml",
)  # fmt: skip
DRAWING_ENDINGS = (".dxf", ".dwg", ".pdf")
LAYER_ENDINGS = (".geojson", ".json", ".gpkg", ".shp")
_AS_IMAGE = "export the plan as DXF, PDF, PNG or TIFF, and pass that"
_OTHER_FORMATS = {
    **dict.fromkeys((".svg", ".jp2", ".dgn", ".dwf"), _AS_IMAGE),
    **dict.fromkeys((".rvt", ".pln", ".skp"), "export the model as IFC"),
    **dict.fromkeys(
        (".pgw", ".jgw", ".tfw", ".wld", ".prj", ".points", ".xml"),
        "pass the image alone, and the files beside it are found",
    ),
    **dict.fromkeys((".gz", ".bz2"), "unpack it, and pass the file in it"),
    ".vrt": "it can refer to other files and to addresses, so save the image as a GeoTIFF",
}


class _Kind(Enum):
    """A kind of input, and its reader. Each needs heavy libraries, and is loaded only when used."""

    IFC = "ifc.reader:read_ifc"
    DRAWINGS = "drawings.reader:read_drawings"
    IMAGES = "images.reader:read_images"
    LAYERS = "gis.reader:read_layers"


def read_building(paths: Sequence[Path], settings: Settings, progress: Progress) -> Building:
    """Read a building from IFC files, drawings, images of its levels, a map or layers."""
    paths = [file for path in paths for file in _layers_in(path)]
    for path in paths:
        refuse_large_file(path, settings)
    kinds = {_kind(path) for path in paths}
    if len(kinds) != 1:
        raise InputError(
            f"{len(paths)} inputs were given, but a building is IFC files, or drawings, or images "
            "of its levels, or layers of its walls and rooms"
        )
    (kind,) = kinds
    if kind is _Kind.IMAGES:
        refuse_over(settings, "max_levels", len(paths), "the images make")
    log.info("Reading %s as %s", ", ".join(path.name for path in paths), kind.name.lower())
    building: Building = resolve_name(f"{__package__}.{kind.value}")(paths, settings, progress)
    from beaconplan.ingest.common.transitions import with_transitions

    return explained(with_transitions(building))


def _layers_in(path: Path) -> list[Path]:
    """The wall and room layers of a folder that `inspect` wrote; any other path as it is."""
    layers = [path / "walls.geojson", path / "rooms.geojson"]
    if path.is_dir() and all(layer.is_file() for layer in layers):
        return layers
    return [path / PACKAGE] if path.is_dir() and (path / PACKAGE).is_file() else [path]


def _is_map(path: Path) -> bool:
    """Whether a file is OpenStreetMap's, or a zip with no IFC model in it."""
    names = zipped_names(path) if path.suffix.lower() == ".zip" else []
    return is_osm(path) or (bool(names) and all(name.suffix != ".ifc" for name in names))


def _kind(path: Path) -> _Kind:
    if path.is_dir():
        return _Kind.LAYERS
    if not read_bytes(path, most=1):
        raise InputError(f"{path} is empty: save or export it again")
    ending = path.suffix.lower()
    if ending in LAYER_ENDINGS or _is_map(path):
        return _Kind.LAYERS
    if ending in _OTHER_FORMATS:
        raise InputError(f"{path}: {ending} files are not read as input: {_OTHER_FORMATS[ending]}")
    if ending in DRAWING_ENDINGS:
        return _Kind.DRAWINGS
    return _Kind.IMAGES if ending in IMAGE_ENDINGS else _Kind.IFC
