"""Look into the objects of a PDF file, where any entry may be missing or of the wrong type."""

from contextlib import suppress
from typing import Any


def entry(owner: Any, *keys: str) -> Any:
    """The object that a chain of keys leads to; None if there is none."""
    with suppress(Exception):
        found = owner.get_object()
        for key in keys:
            found = found[key]
        return found
    return None


def dictionary(owner: Any, *keys: str) -> dict[str, Any]:
    """The dictionary or stream that a chain of keys leads to; else an empty one."""
    return found if isinstance(found := entry(owner, *keys), dict) else {}


def listed(owner: Any, *keys: str) -> list[Any]:
    """The items of an array. A single item may stand for an array of one."""
    found = entry(owner, *keys)
    items = map(entry, found if isinstance(found, list) else [found])
    return [item for item in items if isinstance(item, dict | list | str)]
