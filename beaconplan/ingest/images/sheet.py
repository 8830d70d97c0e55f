"""Read one image into the plan of a level."""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import ColorInterp

from beaconplan.ingest.common.stack import Sheet
from beaconplan.ingest.images import coded, image, ink, robot
from beaconplan.ingest.images.drawing import Drawn, has_plain_walls, read_drawing
from beaconplan.ingest.images.image import Dataset, Pixels
from beaconplan.ingest.images.lines.strokes import COARSE_PIXEL_M
from beaconplan.ingest.images.placement import Crop, PlacedImage
from beaconplan.ingest.images.sidecars import RobotMap
from beaconplan.ingest.images.trace import PlanMasks, trace
from beaconplan.ingest.sheets.masks import Mask
from beaconplan.model.building import Backdrop
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.settings.tables import Storey
from beaconplan.model.shapes import Floats
from beaconplan.runtime.errors import InputError

log = logging.getLogger(__name__)
WORKING_PIXEL_M = 0.03
"""The pixel size at which walls are looked for. A finer image is pooled to just under it."""
MOST_WORKING_PIXELS = 16_000_000
SMALLEST_FLOOR_M2 = 2.0
_BACKDROP_SIDE = 3000


@dataclass(frozen=True, eq=False)
class _WorkingGrid:
    """The pixels on which walls are looked for: the image's, pooled and stretched to be square."""

    steps: tuple[int, int]
    rows: NDArray[np.int64]
    columns: NDArray[np.int64]
    pixel_m: float
    to_local: Floats

    def stretched(self, pooled: NDArray[Any]) -> NDArray[Any]:
        return pooled[self.rows][:, self.columns]

    def beyond(self, crop: Crop | None) -> Mask:
        """A mask of the pixels outside a window of the image."""
        left, top, right, bottom = crop or (0, 0, math.inf, math.inf)
        rows, columns = self.rows * self.steps[0], self.columns * self.steps[1]
        return ((rows < top) | (rows >= bottom))[:, None] | (columns < left) | (columns >= right)


def read_sheet(
    placed: PlacedImage, settings: Settings, resistance: dict[str, float]
) -> tuple[Sheet | Drawn, list[Notice]]:
    """Read one image, and return its warnings too. One that states its walls is a level at once.

    Classes that the image gives as values of E are added to ``resistance``.
    """
    working = _working(placed)
    with image.opened(placed.path, settings, placed.page) as dataset:
        some = image.sample(dataset)
        stated: PlanMasks | None
        if _is_coded(dataset, some, settings):
            stated, rgb = _from_codes(placed, dataset, working, settings, resistance)
        else:
            colours = image.RgbConverter(dataset, some)
            ground = ink.commonest(colours(some)[..., :3])
            pooled = image.pooled(dataset, working.steps, colours, lambda p: ink.apart(p, ground))
            stated, rgb = _from_colours(placed, working.stretched(pooled), working, settings)
    classed = stated.reason if stated else "the thickness of its stroke"
    facts = placed.label, np.hypot(*placed.matrix[:, 0]), placed.source, classed
    log.info("A pixel of %s is %.4g m, by its %s; a wall is classed by %s", *facts)
    name = f"{placed.path.stem} page {placed.page}" if placed.page else placed.path.stem
    backdrop = _backdrop(rgb, working)
    if not stated:
        views = read_drawing(placed, rgb, working.to_local, settings)
        if not views:
            raise no_building(placed)
        return Drawn(name, views, backdrop), [*placed.warnings, *_coarseness(placed, working)]
    areas, obstacles = trace(stated, working.to_local, working.pixel_m, settings.drywall_below)
    if sum(area.shape.area for area in areas) < SMALLEST_FLOOR_M2:
        raise no_building(placed)
    sheet = Sheet(Storey(name=name), areas, obstacles, stated.floor_source, backdrop)
    return sheet, [*placed.warnings, *stated.warnings]


def _backdrop(rgb: Pixels, working: _WorkingGrid) -> Backdrop:
    step = math.ceil(max(rgb.shape) / _BACKDROP_SIDE)
    blocks = rgb[: len(rgb) // step * step, : rgb.shape[1] // step * step]
    small = blocks.reshape(-1, step, blocks.shape[1] // step, step, 3).mean((1, 3), np.float32)
    return Backdrop(small.astype(np.uint8), working.to_local * (step, step, 1))


def _coarseness(placed: PlacedImage, working: _WorkingGrid) -> list[Notice]:
    across, down = np.hypot(*placed.matrix[:, :2]) * placed.size
    text = (
        f"A pixel of {placed.label} is {working.pixel_m:.2f} m, too coarse to tell walls from "
        f"other lines with any certainty. If the image is not {across:,.0f} by {down:,.0f} m, "
        "correct its scale. Else use one with 5 cm a pixel or finer."
    )
    return [Notice("image_coarse", text)] if working.pixel_m > COARSE_PIXEL_M else []


def _working(placed: PlacedImage) -> _WorkingGrid:
    sides_m, size = np.hypot(*placed.matrix[:, :2]), np.array(placed.size)
    if (sides_m * size).min() < 1.5 or size.min() < 8 or sides_m.max() > 20 * sides_m.min():
        raise no_building(placed)
    least_m = math.sqrt((sides_m * size).prod() / MOST_WORKING_PIXELS)
    steps = np.maximum(np.floor(WORKING_PIXEL_M / sides_m + 1e-6), np.ceil(least_m / sides_m))
    pooled_m, pooled_size = sides_m * steps, np.ceil(size / steps)
    stretch = pooled_m / pooled_m.min()
    stretch[stretch < 1.02] = 1
    columns, rows = (
        ((np.arange(int(n * by)) + 0.5) / by).astype(int)
        for n, by in zip(pooled_size, stretch, strict=True)
    )
    to_local = placed.matrix * (*(steps / stretch), 1)
    pixel_m = math.sqrt((pooled_m / stretch).prod())
    return _WorkingGrid((int(steps[1]), int(steps[0])), rows, columns, pixel_m, to_local)


def _is_coded(dataset: Dataset, some: Pixels, settings: Settings) -> bool:
    single = dataset.count < 3
    if settings.read_as == "codes" and not single:
        raise InputError(f"--read-as codes needs one band, and the image has {dataset.count}")
    if settings.read_as != "auto" or not single:
        return settings.read_as == "codes"
    if settings.legend:
        return not next(iter(settings.legend)).startswith("#")
    bits = int(dataset.tags(1, ns="IMAGE_STRUCTURE").get("NBITS", 8))
    is_picture = dataset.colorinterp[0] == ColorInterp.palette or bits < 8
    return not is_picture and coded.looks_like_codes(some[..., 0][~image.is_missing(dataset, some)])


def _from_codes(
    placed: PlacedImage,
    dataset: Dataset,
    working: _WorkingGrid,
    settings: Settings,
    resistance: dict[str, float],
) -> tuple[PlanMasks, Pixels]:
    if any(key.startswith("#") for key in settings.legend):
        raise InputError(f"{placed.path} is read as codes, but [legend] has colours")
    seen = [strip[..., 0][~image.is_missing(dataset, strip)] for strip in image.strips(dataset)]
    classes = coded.classes_of(placed.path, np.concatenate(seen), settings.legend, resistance)
    # In rising order of resistance, so that pooling keeps the worst.
    names = sorted(
        {"outside", *classes.values()}, key=lambda n: (resistance.get(n, 0), n != "open")
    )
    values = np.array([*classes, np.inf])
    numbers = np.array([*(names.index(name) for name in classes.values()), 0], np.uint8)

    def convert(raw: Pixels) -> Pixels:
        found = numbers[np.minimum(np.searchsorted(values, raw[..., 0]), len(classes))]
        return (found * ~image.is_missing(dataset, raw))[..., None]

    kinds = working.stretched(image.pooled(dataset, working.steps, convert, lambda p: p[..., 0]))
    kinds[working.beyond(placed.crop)] = 0
    greys = np.array([{"open": 255, "outside": 230}.get(name, 40) for name in names], np.uint8)
    plan_masks = coded.read_codes(kinds[..., 0], names, working.pixel_m, placed.label)
    return plan_masks, greys[kinds].repeat(3, axis=2)


def _from_colours(
    placed: PlacedImage, pixels: Pixels, working: _WorkingGrid, settings: Settings
) -> tuple[PlanMasks | None, Pixels]:
    """The walls that the colours state, or None for an ordinary drawing; and the colours."""
    name, pixel_m, kind = placed.label, working.pixel_m, settings.read_as
    rgb, blank = ink.without_gaps(pixels[..., :3], pixels[..., 3] > 0, pixel_m)
    if (beyond := working.beyond(placed.crop)).all():
        raise no_building(placed)
    if beyond.any():
        paper = ink.commonest(rgb if placed.robot else rgb[~beyond]).astype(np.uint8)
        rgb, blank = np.where(beyond[..., None], paper, rgb), blank | beyond
    if kind == "robot" or (kind == "auto" and (placed.robot or robot.looks_like_robot_map(rgb))):
        description = placed.robot or RobotMap(None, placed.path)
        return robot.read_robot_map(rgb, description, pixel_m, name), rgb
    legend: coded.Legend = []
    if kind != "drawing" and settings.legend:
        if not next(iter(settings.legend)).startswith("#"):
            raise InputError(f"[legend] has codes, but {placed.path} is read by its colours")
        legend = coded.users_legend(settings.legend)
    elif kind != "drawing":
        legend = coded.papers_legend(rgb, pixel_m, insist=kind == "colours")
        if legend and kind == "auto" and has_plain_walls(rgb, working.to_local):
            legend = []
    if legend:
        plan_masks = coded.read_colours(rgb, blank, legend, pixel_m, name)
        if any(mask.any() for mask in plan_masks.classed.values()):
            is_unsure = kind == "auto" and not settings.legend and len(legend) == 1
            return _as_guess(plan_masks, legend[0][1], name) if is_unsure else plan_masks, rgb
    if kind == "colours" or (legend and settings.legend):
        raise InputError(
            f"{placed.path} has no wall in a colour of the legend: list its colours under "
            "[legend] in the settings file, or pass --read-as drawing"
        )
    return None, rgb


def _as_guess(plan_masks: PlanMasks, material: str, name: str) -> PlanMasks:
    """Mark the classes as a guess, with a warning: a single colour may be just a drawing's pen."""
    text = f"The coloured walls of {name} are all of one colour, which was read as {material}."
    advice = (
        "Pass --read-as colours if that is meant, or --read-as drawing to guess from their "
        "thickness."
    )
    warnings = (
        *plan_masks.warnings,
        Notice("material_guessed", text, advice=advice, mended_by=("read_as",)),
    )
    return replace(plan_masks, guessed=True, warnings=warnings)


def no_building(placed: PlacedImage) -> InputError:
    across, down = np.hypot(*placed.matrix[:, :2]) * placed.size
    page = f", page {placed.page}" if placed.page else ""
    return InputError(
        f"{placed.path}{page}: no believable building was found in this image of {across:,.4g} by "
        f"{down:,.4g} m. If that size is wrong, correct --scale or the georeference. Else crop it "
        "to one plan and close its outer walls, or paint the walls green, blue and red, or draw "
        "walls and rooms as GIS layers and pass those"
    )
