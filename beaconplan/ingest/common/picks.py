"""The pages and regions that the user has named as levels."""

from collections.abc import Sequence
from typing import TypeVar

from beaconplan.model.settings import Settings
from beaconplan.model.settings.tables import Storey
from beaconplan.runtime.errors import InputError

File = TypeVar("File")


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
    return [
        table.model_copy(
            update={
                "page": pages[i % len(pages)] if pages else table.page,
                "region": regions[i % len(regions)] if regions else None,
            }
        )
        for i, table in enumerate(tables)
    ]
