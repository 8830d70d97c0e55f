"""Read an ordinary drawing, one that does not state its materials, as a sheet with plans on it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beaconplan.ingest.common.materials import Classifier
from beaconplan.ingest.common.stack import Sheet
from beaconplan.ingest.drawings.scale import Scale
from beaconplan.ingest.drawings.swings import find_swings
from beaconplan.ingest.images import ink
from beaconplan.ingest.images.image import Pixels
from beaconplan.ingest.images.lines.second_opinion import views_in_picture
from beaconplan.ingest.images.placement import PlacedImage
from beaconplan.ingest.images.scans import scan_of
from beaconplan.ingest.sheets import masks, ocr
from beaconplan.ingest.sheets.alignment import GOOD_FIT, lay_over
from beaconplan.ingest.sheets.choice import Choice, as_one, choose
from beaconplan.ingest.sheets.doubts import doubts_about, doubts_about_levels
from beaconplan.ingest.sheets.floor_warnings import about_floor
from beaconplan.ingest.sheets.levels import level_of
from beaconplan.ingest.sheets.network import Seen
from beaconplan.ingest.sheets.opinion import LIKELY, look_at
from beaconplan.ingest.sheets.page import Marks, Page
from beaconplan.ingest.sheets.pictures import picture_of
from beaconplan.ingest.sheets.reading import trace
from beaconplan.ingest.sheets.rooms import Outlined
from beaconplan.ingest.sheets.views import View
from beaconplan.model.building import Backdrop
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.settings.tables import Storey
from beaconplan.model.shapes import Floats

_MOSTLY_COLOURED = 0.7
_HARDLY_COLOURED = 0.3


class Drawn(NamedTuple):
    """The plans that were found in an image. They are in the local frame."""

    name: str
    views: list[View]
    backdrop: Backdrop


def read_drawing(
    placed: PlacedImage, rgb: Pixels, to_local: Floats, settings: Settings
) -> list[View]:
    """The views in an image, whose (column, row, 1) the matrix takes to the local frame."""
    texts = (
        scan_of(placed.path, placed.page, settings).texts(placed.matrix)
        if ocr.is_installed()
        else []
    )
    page = Page(placed.path, placed.page, nothing := Marks.of([]), texts)
    picture, scale = picture_of(rgb, to_local), Scale(1.0, placed.source, placed.warnings)
    traced = trace(page, scale, picture, {}, find_swings(nothing), settings.drywall_below)
    pixels = rgb, to_local, picture.pixel_m
    return views_in_picture(traced, lambda: pixels, settings.drywall_below)


def has_plain_walls(rgb: Pixels, to_local: Floats) -> bool:
    """Whether an image's colours are only drawn over a plan, as wiring and routes are."""

    def is_coloured(pixels: Pixels) -> masks.Mask:
        return pixels.max(axis=2) - pixels.min(axis=2) > ink.CONTRAST

    some = rgb[::2, ::2]
    drawn = ink.apart(some, ink.commonest(some)) > 2 * ink.CONTRAST
    edges = drawn & masks.grow(~drawn, 1)
    if (edges & masks.grow(is_coloured(some), 1)).sum() > _MOSTLY_COLOURED * edges.sum():
        return False
    walls = coloured = 0
    for look in look_at(picture_of(rgb, to_local)).looks:
        is_wall = (look.classes[Seen.WALL] >= LIKELY) & masks.grow(
            look.classes[Seen.FLOOR] >= LIKELY, 2
        )
        walls += is_wall.sum()
        coloured += (is_wall & masks.grow(is_coloured(look.rgb), 1)).sum()
    return coloured < _HARDLY_COLOURED * walls


def levels_of(
    drawn: Drawn, first: int, classifier: Classifier, settings: Settings, *, may_split: bool
) -> tuple[list[tuple[Sheet, Sequence[Outlined]]], list[Notice]]:
    """The levels in an image, each with the spaces left out of it; and the warnings.

    ``first`` is the number of the lowest among the building's levels.
    """
    choice = choose(drawn.views)
    is_set_otherwise = len(settings.storey) not in (0, len(choice.floors))
    if len(choice.floors) > 1 and (is_set_otherwise or not may_split):
        parts = sorted(
            (view for floor in choice.floors for view in floor), key=lambda view: -view.inside.area
        )
        choice = Choice([parts])
        if lay_over(*parts[:2]).share >= GOOD_FIT:
            choice.lesser_doubts.append(
                f"{drawn.name!r} holds several plans that are alike, and is one level"
            )
    views = [as_one(floor) for floor in choice.floors]
    is_split = len(views) > 1
    tables = settings.storey if is_split and settings.storey else [Storey()] * len(views)
    levels: list[tuple[Sheet, Sequence[Outlined]]] = []
    warnings = [*choice.warnings, *doubts_about_levels(choice)]
    for index, (view, table) in enumerate(zip(views, tables, strict=True)):
        title = view.title.words if view.title and view.title.is_plan else ""
        name = table.name or (title or f"{drawn.name} plan {index + 1}" if is_split else drawn.name)
        name = f"{name} ({index})" if any(x.stated.name == name for x, _ in levels) else name
        fit = lay_over(view, views[0]) if index else None
        matrix = (fit.matrix if fit else np.eye(2, 3)) + np.column_stack(
            [np.zeros((2, 2)), table.offset or (0, 0)]
        )
        backdrop = Backdrop(
            drawn.backdrop.rgb, matrix @ np.vstack([drawn.backdrop.to_local, (0, 0, 1)])
        )
        sheet, left_out = level_of(
            view, name, matrix, classifier.numbered(view.obstacles, first + index), backdrop
        )
        levels.append((sheet, left_out))
        warnings += doubts_about(name, view, sheet, left_out, matrix)
        warnings += about_floor(name, view, None if table.offset else fit, matrix, left_out)
    return levels, warnings
