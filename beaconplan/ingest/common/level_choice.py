"""The levels that the user picks: by name with ``--levels``, or as pages and regions."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import TypeVar

from beaconplan.ingest.common.words import same_name
from beaconplan.model.building import Level
from beaconplan.model.settings import Settings
from beaconplan.model.settings.mistakes import nearest
from beaconplan.model.settings.tables import Storey
from beaconplan.runtime.errors import InputError

File = TypeVar("File")


def named(path: Path, present: Iterable[str], names: tuple[str, ...]) -> set[str]:
    """Those of the names present that are asked for. One that is not there is tried as a list."""
    present = list(dict.fromkeys(present))
    known, asked = set(map(same_name, present)), set()
    for given in names:
        parts = [given] if same_name(given) in known else given.replace(" / ", ",").split(",")
        for part in filter(None, map(str.strip, parts)):
            if same_name(part) not in known:
                raise InputError(
                    f"--levels: {path} has no storey {part!r}{nearest(part, present)}; "
                    f"it has {', '.join(map(repr, present))}"
                )
            asked.add(same_name(part))
    return {name for name in present if same_name(name) in asked}


def without_levels(levels: list[Level], keep: list[bool]) -> list[Level]:
    """Drop levels. Their slabs stay in the way of signals between those that are kept."""
    kept: list[Level] = []
    slab_m, left_out = 0.0, 0
    for level, wanted in zip(levels, keep, strict=True):
        slab_m += level.slab_thickness_m
        if wanted:
            under_m = slab_m if kept else level.slab_thickness_m
            kept.append(replace(level, slab_thickness_m=under_m, floors_left_out=left_out))
            slab_m, left_out = 0.0, 0
        else:
            left_out += 1
    return kept


def picks_of(files: Sequence[File], settings: Settings) -> list[tuple[File, Storey]]:
    """Each part that is asked for, with its file; empty if none is."""
    asked = _picks(settings)
    if len(files) > 1 and len(asked) not in (0, 1, len(files)):
        raise InputError(
            f"{len(asked)} pages or regions were given for {len(files)} files: give one for each"
        )
    count = max(len(files), len(asked)) if asked else 0
    return [(files[index % len(files)], asked[index % len(asked)]) for index in range(count)]


def _picks(settings: Settings) -> list[Storey]:
    """A table with a page or a region for each part that is asked for; empty if none is.

    ``--page`` and ``--region`` go before the pages and regions under ``[[storey]]``.
    """
    pages, regions = settings.page, settings.region
    if not pages and not regions:
        return list(settings.storey) if any(t.page or t.region for t in settings.storey) else []
    count = max(len(pages), len(regions))
    if {len(pages), len(regions)} - {0, 1, count}:
        raise InputError(
            f"{len(pages)} pages and {len(regions)} regions were given: give one of either, or as "
            "many of each"
        )
    tables = settings.storey if len(settings.storey) == count else [Storey()] * count
    pages_and_regions = zip(cycle(pages or [None]), cycle(regions or [None]))
    return [
        table.model_copy(update={"page": page or table.page, "region": region})
        for table, (page, region) in zip(tables, pages_and_regions, strict=False)
    ]
