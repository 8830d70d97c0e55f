"""Read images of the levels into a `Building`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from beaconplan.ingest.common import location
from beaconplan.ingest.common.level_choice import picks_of
from beaconplan.ingest.common.materials import Classifier
from beaconplan.ingest.common.stack import Sheet, centre_of, stack, storey_tables
from beaconplan.ingest.images import placement
from beaconplan.ingest.images.drawing import Drawn, levels_of
from beaconplan.ingest.images.placement import PlacedImage
from beaconplan.ingest.images.sheet import read_sheet
from beaconplan.ingest.sheets.levels import with_left_out
from beaconplan.ingest.sheets.rooms import Outlined
from beaconplan.ingest.sheets.titles import Title
from beaconplan.ingest.sheets.tracing import BY_THICKNESS
from beaconplan.model.building import Building
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.settings.tables import Storey
from beaconplan.runtime.limits import refuse_over
from beaconplan.runtime.progress import Progress


def read_images(paths: Sequence[Path], settings: Settings, progress: Progress) -> Building:
    """Read a building from images of its levels, given lowest first. So are a TIFF's pages."""
    placed = _placed_levels(paths, settings)
    images, frame, warnings = placement.in_one_frame(placed)
    resistance, classifier = dict(settings.resistance), Classifier(settings)
    sheets, left_out = list[Sheet](), list[Sequence[Outlined]]()
    titles: list[Title | None] = []
    for index, image in enumerate(images):
        progress("Reading images", index / len(images))
        found, notices = read_sheet(image, settings, resistance)
        warnings += notices
        name = f"Level {index}" if image.crop and len(images) > 1 else ""
        if isinstance(found, Drawn):
            found = found._replace(name=name or found.name)
            titles.append(max(found.views, key=lambda view: view.inside.area).title)
            may_split = len(images) == 1 and _may_hold_several(image, found.name, settings)
            levels, notices = levels_of(
                found, len(sheets), classifier, settings, may_split=may_split
            )
            warnings += notices
        else:
            sheet = replace(found, obstacles=classifier.numbered(found.obstacles, index))
            levels = [(replace(sheet, stated=Storey(name=name)) if name else sheet, [])]
        sheets += [sheet for sheet, _ in levels]
        left_out += [spaces for _, spaces in levels]
    refuse_over(settings, "max_levels", len(sheets), "the plans in the images make")
    progress("Reading images", 1.0)
    warnings += _against_titles(titles)
    if any(o.guessed and o.type_name in BY_THICKNESS for x in sheets for o in x.obstacles):
        warnings.insert(0, _guess_warning(settings))
    place, notices = location.located(frame, placed[0].crs, centre_of(sheets), settings.anchor)
    files = [*paths, *(file for image in images for file in (image.path, *image.files))]
    warnings += classifier.unused_overrides() + notices
    settings = settings.model_copy(update={"resistance": resistance})
    building = stack(files, sheets, place, list(dict.fromkeys(warnings)), settings)
    names = [
        t.name or x.stated.name or ""
        for x, t in zip(sheets, storey_tables(settings, len(sheets)), strict=True)
    ]
    return with_left_out(building, dict(zip(names, left_out, strict=True)))


def _against_titles(titles: Sequence[Title | None]) -> Iterator[Notice]:
    """Images are stacked as they are given, which their titles may contradict."""
    for low, high in pairwise(title for title in titles if title and title.rank is not None):
        if (low.rank or 0) > (high.rank or 0):
            text = f"The levels may be misread: {low.words!r} was given before {high.words!r}."
            yield Notice("reading_doubtful", text, advice="Give the lowest first.", mended_by=())


def _may_hold_several(image: PlacedImage, name: str, settings: Settings) -> bool:
    """Whether the plans of an image may be levels: it is on no map, and was not set up as one."""
    named = {each.level for each in settings.correction} | {each.level for each in settings.zone}
    is_one = image.crop or len(settings.storey) == 1 or name in named
    return image.source == placement.BY_SCALE and not is_one


def _guess_warning(settings: Settings) -> Notice:
    return Notice(
        "material_guessed",
        "Walls were traced from a drawing, and their material is a guess: drywall if thinner "
        f"than {settings.drywall_below:g} m, else solid. Glass cannot be told from either, and "
        "blocks far more.",
        advice="Check the pictures of `beaconplan inspect -o DIR`, and correct its layers.",
    )


def _placed_levels(paths: Sequence[Path], settings: Settings) -> list[PlacedImage]:
    """An image for each level: the parts that the user names, or else every page of every file."""
    if asked := picks_of(paths, settings):
        refuse_over(settings, "max_levels", len(asked), "the pages and regions make")
        return [_part(path, settings, table, is_alone=len(asked) == 1) for path, table in asked]
    pages = [(path, page) for path in paths for page in placement.pages_of(path, settings)]
    refuse_over(settings, "max_levels", len(pages), "the pages of the images make")
    # The tables of a single image may be those of the plans in it, whose offsets come later.
    is_split = len(pages) == 1 and len(settings.storey) > 1
    tables = (
        [Storey(scale=settings.storey[0].scale)]
        if is_split
        else storey_tables(settings, len(pages))
    )
    return [
        placement.place(path, settings, t, page)
        for (path, page), t in zip(pages, tables, strict=True)
    ]


def _part(path: Path, settings: Settings, table: Storey, *, is_alone: bool) -> PlacedImage:
    """A page or a region. With no georeference, a region's lower left corner is its origin."""
    whole = placement.place(path, settings, table, table.page)
    if not table.region:
        return whole
    is_bare = whole.source == placement.BY_SCALE and not whole.robot
    # Regions are given in square pixels, as a viewer shows oblong ones.
    sides_m = np.abs(whole.matrix[:, :2]).sum(axis=1) if is_bare else np.ones(2)
    x0, y0, x1, y1 = (
        np.rint(np.divide(table.region, np.tile(sides_m / sides_m.min(), 2))).astype(int).tolist()
    )
    part = placement.place(path, settings, table, table.page, (x0, y0, x1, y1))
    if not is_bare:
        return part
    assert part.crop
    corner = (np.reshape(part.crop, (2, 2)) @ part.matrix[:, :2].T + part.matrix[:, 2]).min(axis=0)
    matrix = part.matrix + np.column_stack([np.zeros((2, 2)), (table.offset or (0, 0)) - corner])
    text = f"The regions of {path.name} were laid over each other by their lower left corners."
    advice = (
        "Check that their walls meet; else give each an offset under [[storey]], or pass "
        "--same-floor."
    )
    is_placed = is_alone or any(t.offset for t in settings.storey)
    guessed = () if is_placed else (Notice("levels_unaligned", text, advice=advice),)
    return replace(part, matrix=matrix, warnings=part.warnings + guessed)
