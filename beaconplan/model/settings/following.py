"""The settings that follow from others unless they are stated, and how files keep that apart.

``power_dbm`` follows from the product, and ``threshold_dbm`` from the power. The files that we
write list every setting, these too. Their table ``[followed]`` repeats the values that nobody
stated, so that such a value follows again when the product is edited, and holds when it is edited
itself. Releases that knew no product wrote no such table: there, the defaults followed.
"""

from typing import Any

from beaconplan.model.power import USUAL_POWER_DBM, USUAL_THRESHOLD_DBM
from beaconplan.runtime.errors import InputError

FOLLOWED = "followed"
DEFAULTS = {"power_dbm": USUAL_POWER_DBM, "threshold_dbm": USUAL_THRESHOLD_DBM}
STATED = "stated"
"""Stands in ``[followed]`` for a value that did not follow."""


def with_followed(values: dict[str, Any], *, is_listing: bool) -> dict[str, Any]:
    """Complete a source's ``[followed]``, so that it speaks for each value of the source."""
    written = values.get(FOLLOWED, {})
    if not isinstance(written, dict) or not values.keys() & DEFAULTS.keys():
        return values
    implied = implied_by(values, is_listing=is_listing)
    return values | {FOLLOWED: implied | written}


def implied_by(values: dict[str, Any], *, is_listing: bool) -> dict[str, Any]:
    """The ``[followed]`` that a source has if it does not say."""
    are_defaults = is_listing and values.get("power_dbm", USUAL_POWER_DBM) == USUAL_POWER_DBM
    return {key: DEFAULTS[key] if are_defaults else STATED for key in DEFAULTS if key in values}


def only_stated(values: dict[str, Any]) -> dict[str, Any]:
    """The values without ``[followed]``, and without those that are still as they followed."""
    followed = values.get(FOLLOWED, {})
    if not isinstance(followed, dict) or followed.keys() - DEFAULTS.keys():
        strays = ", ".join(followed.keys() - DEFAULTS.keys()) if isinstance(followed, dict) else ""
        raise InputError(f"[{FOLLOWED}] is ours to write: move {strays or 'it'} above all tables")
    unstated = {key for key, value in followed.items() if values.get(key) == value}
    return {key: value for key, value in values.items() if key not in {FOLLOWED, *unstated}}
