"""The kinds of value that settings have, in the forms in which people write them."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

LAYER_CLASSES = ("wall", "glass", "door", "opening", "column", "room", "void", "stairs", "ignored")
"""What a drawing's layer can be. An ``opening`` layer has both doors and windows."""

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Whole = Annotated[int, Field(strict=True)]
Resistance = Annotated[Number, Field(ge=1, le=100)]
Loss = Annotated[Number, Field(ge=0, le=100)]
Place = tuple[Annotated[Number, Field(ge=-1e8, le=1e8)], Annotated[Number, Field(ge=-1e8, le=1e8)]]
"""An x and a y in metres, in the model's frame."""
Scale = Annotated[Number, Field(gt=0, le=1000)]
Use = Literal["room", "walkway", "open", "void", "lift", "outdoor", "wall"]
"""What a category of rooms is taken for, in a map or a room layer."""


def _pages(given: Any) -> Any:
    """Accept ``2``, ``"2,3"`` and ``"2-4"``, alone or in a list."""
    pages: list[Any] = []
    for each in given if isinstance(given, list | tuple) else [given]:
        if not isinstance(each, str):
            pages.append(each)
            continue
        for part in each.split(","):
            if not (match := re.fullmatch(r"\s*(\d{1,4})\s*(?:-\s*(\d{1,4})\s*)?", part)):
                raise ValueError(f"{each!r} is not a page's number, as in 2, 2,3 or 2-4")
            first, last = int(match[1]), int(match[2] or match[1])
            pages += range(first, last + 1) if first <= last else range(first, last - 1, -1)
    return pages


def _corners(given: Any) -> Any:
    try:
        values = [float(part) for part in given.split(",")] if isinstance(given, str) else given
    except ValueError:
        values = None
    if not isinstance(values, list | tuple) or len(values) != 4:
        raise ValueError(f"{given!r} is not X0,Y0,X1,Y1, with decimal points")
    return values


def _ordered(corners: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    (x0, x1), (y0, y1) = sorted(corners[::2]), sorted(corners[1::2])
    if x0 == x1 or y0 == y1:
        raise ValueError("it has no area: give two opposite corners, as X0,Y0,X1,Y1")
    return x0, y0, x1, y1


def _regions(given: Any) -> Any:
    is_one = isinstance(given, str) or (
        isinstance(given, list | tuple) and any(isinstance(each, int | float) for each in given)
    )
    return [given] if is_one else given


def _ratio(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if not (match := re.fullmatch(r"\s*(?:1\s*[:/]\s*)?(\d+(?:\.\d+)?)\s*", given)):
        raise ValueError(f"{given!r} is no scale: give 100 for 1:100, or 96 for 1/8 inch a foot")
    return float(match[1])


PageNumber = Annotated[int, Field(strict=True, ge=1)]
Pages = Annotated[tuple[PageNumber, ...], BeforeValidator(_pages)]
Region = Annotated[
    tuple[Number, Number, Number, Number], BeforeValidator(_corners), AfterValidator(_ordered)
]
Regions = Annotated[tuple[Region, ...], BeforeValidator(_regions)]
PlotScale = Annotated[Number, Field(ge=1, le=100_000), BeforeValidator(_ratio)]
