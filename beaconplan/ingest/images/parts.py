"""Tell which pages and regions of images are the levels, and place each."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from beaconplan.ingest.common.picks import picks_of
from beaconplan.ingest.common.stack import storey_tables
from beaconplan.ingest.images import placement
from beaconplan.ingest.images.placement import PlacedImage
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.settings.tables import Storey
from beaconplan.runtime.limits import refuse_over


def placed_levels(paths: Sequence[Path], settings: Settings) -> list[PlacedImage]:
    """An image for each level: the parts that the user names, or else every page of every file."""
    if asked := picks_of(paths, settings):
        refuse_over(settings, "max_levels", len(asked), "the pages and regions make")
        return [_part(path, settings, table, is_alone=len(asked) == 1) for path, table in asked]
    pages = [(path, page) for path in paths for page in placement.pages_of(path, settings)]
    refuse_over(settings, "max_levels", len(pages), "the pages of the images make")
    tables = storey_tables(settings, len(pages))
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
