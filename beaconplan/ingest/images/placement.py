"""Find where the pixels of each image lie, in ground metres."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pyproj

from beaconplan.ingest.common import location
from beaconplan.ingest.images import sidecars
from beaconplan.ingest.images.image import Dataset, directories, opened
from beaconplan.ingest.images.scans import scale_from_text
from beaconplan.ingest.images.sidecars import RobotMap
from beaconplan.ingest.images.view import View, view_of
from beaconplan.model.georeference import Georeference
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.settings.tables import Storey
from beaconplan.model.shapes import Floats
from beaconplan.runtime.errors import InputError

BY_SCALE = "scale"
POINTS_AGREE_M = 0.5

Crop = tuple[int, int, int, int]
"""A window of pixels: its first column and row, and those after its last."""


@dataclass(frozen=True, eq=False)
class PlacedImage:
    """An image, and the 2 by 3 matrix that takes its (column, row, 1) to a map."""

    path: Path
    size: tuple[int, int]
    """The image's size in columns and rows."""
    matrix: Floats
    crs: pyproj.CRS | None
    """The CRS of the map; None if the map is plain metres."""
    source: str
    files: list[Path] = field(default_factory=list)
    """The sidecar files that were read with the image."""
    robot: RobotMap | None = None
    misfit_px: float = 0.0
    """How far the worst control point is from where the matrix puts it, in pixels."""
    page: int | None = None
    """The page of the file, from 1; None if the file was not asked for one."""
    crop: Crop | None = None
    """The window of stored pixels outside which the image counts as blank paper."""
    warnings: tuple[Notice, ...] = ()

    @property
    def label(self) -> str:
        """The name of the image in messages."""
        return f"page {self.page} of {self.path.name}" if self.page else self.path.name


def pages_of(path: Path, settings: Settings) -> list[int | None]:
    """The pages of an image that are levels; only None unless it has several and no place."""
    if sidecars.robot_map_of(path):
        return [None]
    with opened(path, settings) as dataset:
        count = len(directories(dataset))
        is_bare = count > 1 and (settings.scale or not _is_on_map(path, dataset))
    return [*range(1, count + 1)] if is_bare else [None]


def place(
    path: Path, settings: Settings, table: Storey, page: int | None = None, crop: Crop | None = None
) -> PlacedImage:
    """Find where an image lies: from ``--scale`` if given, else from it and the files beside it.

    ``page`` counts from 1. ``crop`` counts pixels from the top left corner of the image as it is
    shown, which is as it is stored if it has a georeference.
    """
    robot = sidecars.robot_map_of(path)
    image, scale_m = robot.image if robot else path, table.scale or settings.scale
    with opened(image, settings) as dataset:
        pages = directories(dataset)
    with opened(image, settings, page) as dataset:
        size, driver = (dataset.width, dataset.height), dataset.driver
        found = None if scale_m or robot else _on_map(image, dataset, settings)
    view = View() if found or robot else view_of(image, driver, pages[(page or 1) - 1])
    guess = None if found or robot or scale_m else scale_from_text(path, page, settings)
    scale_m = guess[0] if guess else scale_m
    found = found or _by_scale(path, size, scale_m, view, robot, settings, table)
    found = replace(found, page=page, crop=crop and _stored(path, crop, view, size))
    return replace(found, warnings=(*_remarks(found, view, len(pages)), *(guess or ())[1:]))


def _by_scale(
    path: Path,
    size: tuple[int, int],
    scale_m: float | None,
    view: View,
    robot: RobotMap | None,
    settings: Settings,
    table: Storey,
) -> PlacedImage:
    x, y, turn = robot.origin if robot else (0.0, 0.0, 0.0)
    scale_m = scale_m or (robot.resolution_m if robot else None)
    if not scale_m:
        raise InputError(f"{path} has no scale: add a world file or pass --scale (metres a pixel)")
    if settings.crs:
        raise InputError(f"{path} has no map coordinates for --crs: place it with --anchor LON,LAT")
    cos, sin = scale_m * math.cos(turn), scale_m * math.sin(turn)
    matrix = np.array([[cos, -sin], [sin, cos]]) @ view.upright(size)
    matrix[:, 2] += np.add((x, y), table.offset or (0, 0))
    files = [robot.path] if robot and robot.path else []
    return PlacedImage(robot.image if robot else path, size, matrix, None, BY_SCALE, files, robot)


def _stored(path: Path, crop: Crop, view: View, size: tuple[int, int]) -> Crop:
    """A window of the shown image as one of stored pixels, cut to the image."""
    shown = view.to_shown(size)
    corners = (np.reshape(crop, (2, 2)) - shown[:, 2]) @ shown[:, :2]
    (left, top), (right, bottom) = np.sort(corners, axis=0).clip(0, size).round().astype(int)
    if left == right or top == bottom:
        across, down = np.abs(shown[:, :2]) @ size
        raise InputError(f"the region holds none of the {across:g} by {down:g} pixels of {path}")
    return int(left), int(top), int(right), int(bottom)


def _remarks(image: PlacedImage, view: View, pages: int) -> Iterator[Notice]:
    if max(view.sides) > 1:
        across, down = np.abs(image.matrix[:, :2]).sum(axis=1)
        yield Notice(
            "pixels_oblong",
            f"The resolution of {image.label} differs by direction, so a pixel was taken as "
            f"{across:.3g} m wide and {down:.3g} m high. Check the building's size both ways.",
        )
    if pages > 1 and not image.page:
        yield Notice(
            "file_unused",
            f"Only the first of the {pages} pages of {image.label} was read, since it has a "
            "georeference. Save each level as a file of its own, or pass --scale.",
        )


def in_one_frame(
    images: Sequence[PlacedImage],
) -> tuple[list[PlacedImage], Georeference | None, list[Notice]]:
    """Move the images into one local frame, which follows the first image.

    Returns the images with their new matrices, the frame (None if they have no CRS), and warnings.
    """
    first = images[0]
    for image in images:
        if (image.crs is None) != (first.crs is None):
            raise InputError(
                f"of {first.path} and {image.path} only one is georeferenced, so they cannot be "
                "laid over each other: georeference both, or give both a scale"
            )
    if first.crs is None:
        return list(images), None, _unaligned(images)
    bottom = first.size[1] if np.linalg.det(first.matrix[:, :2]) < 0 else 0
    origin, along = (tuple(first.matrix @ (column, bottom, 1)) for column in (0, first.size[0]))
    frame = location.frame_at(first.path, first.source, first.crs, origin, along)
    moved = [replace(image, matrix=_to_frame(image, frame)) for image in images]
    return moved, frame, [warning for image in moved for warning in _misfit(image)]


def _to_frame(image: PlacedImage, frame: Georeference) -> Floats:
    """The 2 by 3 matrix from an image's pixels to the local frame.

    It is a fit: over one building, any projection is affine to a few millimetres.
    """
    assert image.crs
    shares = np.linspace(0, 1, 4)
    pixels = np.array([(c * image.size[0], r * image.size[1], 1) for c in shares for r in shares])
    local = frame.from_crs(pixels @ image.matrix.T, image.crs.to_wkt())
    if not np.isfinite(local).all() or np.abs(local).max() > 100_000:
        raise InputError(
            f"{image.path} reaches more than 100 km from the corner of the first image, read as "
            f"{image.crs.name}: name the right system with --crs, or pass --scale"
        )
    return np.linalg.lstsq(pixels, local)[0].T


def _own_matrix(dataset: Dataset) -> Floats | None:
    # A file with no georeference gives the identity, or junk of about 1e-310.
    own = np.array(dataset.transform).reshape(3, 3)[:2]
    return own if not dataset.transform.is_identity and _is_sound(own) else None


def _is_on_map(path: Path, dataset: Dataset) -> bool:
    has_own = dataset.gcps[0] or _own_matrix(dataset) is not None
    return bool(has_own or sidecars.world_file_of(path) or sidecars.beside(path, ".points"))


def _on_map(path: Path, dataset: Dataset, settings: Settings) -> PlacedImage | None:
    files = [file for file in [sidecars.beside(path, ".aux.xml")] if file]
    stated = dataset.crs or dataset.gcps[1]
    crs = location.parse_crs(stated.to_wkt()) if stated else None
    own, matrix, misfit_px = _own_matrix(dataset), None, 0.0
    if own is not None and dataset.driver == "GTiff":
        matrix, source = own, "GeoTIFF"
    elif world := sidecars.world_file_of(path):
        matrix, source = sidecars.read_world_file(world), "world file"
        files.append(world)
    elif own is not None:
        matrix, source = own, "aux.xml"
    elif points := dataset.gcps[0]:
        table = np.array([(p.col, p.row, p.x, p.y) for p in points])
        source, pixels, targets = "control points", table[:, :2], table[:, 2:]
    elif listing := sidecars.beside(path, ".points"):
        pixels, targets, listed = sidecars.read_points(listing)
        source, crs = "control points", listed or crs
        files.append(listing)
    else:
        return None
    if settings.crs:
        crs = location.users_crs(settings.crs, degrees=True)
    elif crs is None and (prj := sidecars.beside(path, ".prj")):
        crs = sidecars.read_prj(prj)
        files.append(prj)
    if crs is None:
        raise InputError(
            f"{path} has a {source.removesuffix('s')} but no CRS, so its units are unknown: add a "
            ".prj file or pass --crs; or pass --scale (metres a pixel)"
        )
    if matrix is None:
        matrix, misfit_px = _fit(path, pixels, targets, crs)
    if not _is_sound(matrix):
        raise InputError(f"{path}: its {source} gives the pixels no size: georeference it again")
    size = dataset.width, dataset.height
    if not (crs.is_projected or crs.is_geographic):
        matrix = matrix * location.metres_per_unit(crs)
        return PlacedImage(path, size, matrix, None, source, files)
    matrix = _easting_first(matrix, crs)
    return PlacedImage(path, size, matrix, crs, source, files, misfit_px=misfit_px)


def _is_sound(matrix: Floats) -> bool:
    return bool(np.isfinite(matrix).all() and abs(np.linalg.det(matrix[:, :2])) > 1e-30)


def _easting_first(matrix: Floats, crs: pyproj.CRS) -> Floats:
    """The matrix with easting first, swapped if only that puts the image in the CRS's area.

    Some tools write a northing-first system in its official order, and most do not.
    """

    def is_at_home(corner: Floats) -> bool:
        lonlat = location.lonlat_of(crs, (corner[0], corner[1]))
        return lonlat is not None and location.is_used_at(crs, lonlat)

    may_swap = crs.axis_info[0].direction == "north" and not is_at_home(matrix[:, 2])
    return matrix[::-1] if may_swap and is_at_home(matrix[::-1, 2]) else matrix


def _fit(path: Path, pixels: Floats, targets: Floats, crs: pyproj.CRS) -> tuple[Floats, float]:
    """Fit an affine matrix to control points, and return it with its worst miss in pixels.

    Points on a line give only a turn and a scale.
    """
    if not np.isfinite([pixels, targets]).all() or len(np.unique(pixels, axis=0)) < 2:
        raise InputError(f"{path} has fewer than two control points: add some, or pass --scale")
    ones = np.column_stack([pixels, np.ones(len(pixels))])
    spread = np.linalg.svd(pixels - pixels.mean(axis=0), compute_uv=False)
    middle = targets.mean(axis=0)
    if spread[1] > 0.05 * spread[0]:
        matrix = np.linalg.lstsq(ones, targets - middle)[0].T
    else:
        squeeze = 1.0
        if crs.is_geographic:
            latitude, e2 = math.radians(middle[1]), 0.00669438
            squeeze = math.cos(latitude) * (1 - e2 * math.sin(latitude) ** 2) / (1 - e2)
        flat = (targets - middle) @ np.array([squeeze, 1j])
        turn, shift = np.polyfit(pixels @ np.array([1, -1j]), flat, 1)
        row = np.array([turn, -1j * turn, shift])
        matrix = np.array([row.real / squeeze, row.imag])
    misses = np.linalg.pinv(matrix[:, :2]) @ (matrix @ ones.T - (targets - middle).T)
    matrix[:, 2] += middle
    return matrix, float(np.hypot(*misses).max())


def _misfit(image: PlacedImage) -> list[Notice]:
    off_m = image.misfit_px * abs(np.linalg.det(image.matrix[:, :2])) ** 0.5
    text = (
        f"The control points of {image.path.name} disagree by up to {off_m:.1f} m. Correct them; "
        "or, if the image is warped, pass the GeoTIFF that the Georeferencer makes of it."
    )
    return [Notice("control_points_disagree", text)] if off_m > POINTS_AGREE_M else []


def _unaligned(images: Sequence[PlacedImage]) -> list[Notice]:
    """Warn if images without a georeference differ in size and were laid corner on corner.

    Images of one size are probably one sheet printed again, and so line up.
    """
    extents = np.array([np.abs(image.matrix[:, :2] @ image.size) for image in images])
    lowest = (x.matrix[:, 2] + np.minimum(x.matrix[:, :2], 0) @ x.size for x in images)
    corners = {tuple(np.round(corner, 6)) for corner in lowest}
    text = (
        "The images differ in size and have no georeference, so their lower left corners were "
        "laid over each other."
    )
    advice = "Give each an offset under [[storey]], or pass --same-floor."
    unknown = len(corners) == 1 and np.ptp(extents, axis=0).max() > 0.2
    return [Notice("levels_unaligned", text, advice=advice)] if unknown else []
