"""The symbols on the drawings, and their entries in the legend."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from beaconplan.export.sheets import style
from beaconplan.export.sheets.canvas import Box, Canvas, Ink, Point

RADIUS_MM = 1.15
DOT_MM = 0.75
CLEAR_MM = 2.0
"""The side of the square around a symbol that no label enters."""
ACTION_COLOURS = {
    "": style.ORANGE, "add": style.ORANGE, "keep": style.GREEN, "move": style.BLUE,
    "remove": style.RED,
}  # fmt: skip
_MOUNTINGS = {"ceiling": "On ceiling", "wall": "On a wall", "pendant": "On a rod"}
_ARROW_HEAD_MM = 1.3
_SAMPLE_MM = 2.2
"""Half the length of a line or a patch in the legend."""


class Key(NamedTuple):
    """An entry of the legend."""

    name: str
    draw: Callable[[Canvas, Point], None]


def beacon(canvas: Canvas, at: Point, mounting: str, action: str, size: float = 1.0) -> None:
    """Draw a beacon: its shape says how it is mounted. One that stays as it is, is hollow."""
    (x, y), radius, colour = at, RADIUS_MM * size, ACTION_COLOURS[action]
    ink = (
        Ink(colour, 0.4 * size, style.WHITE) if action == "keep" else Ink(style.BLACK, 0.15, colour)
    )
    if action == "remove":
        for way in (radius, -radius):
            canvas.line([(x - radius, y - way), (x + radius, y + way)], Ink(colour, 0.5 * size))
    elif mounting == "wall":
        canvas.box(Box.around(at, 1.75 * radius, 1.75 * radius), ink)
    elif mounting == "pendant":
        corners = [(x - radius, y - 0.8 * radius), (x + radius, y - 0.8 * radius), (x, y + radius)]
        canvas.line(corners, ink, closed=True)
    else:
        canvas.circle(at, radius, ink)


def other_beacons(canvas: Canvas, places: Sequence[Point]) -> None:
    """Draw beacons that the page does not deal with, as small rings."""
    canvas.dots(places, Ink(style.GREY, 2 * DOT_MM))
    canvas.dots(places, Ink(style.WHITE, 2 * DOT_MM - 0.35))


def measure(canvas: Canvas, start: Point, end: Point) -> None:
    canvas.arrow(start, end, style.MEASURE, _ARROW_HEAD_MM)


def old_place(canvas: Canvas, old: Point, new: Point) -> None:
    """Draw where a beacon hangs that is to be moved, and its way to the new place."""
    canvas.line([old, new], Ink(style.BLUE, 0.3, dash_mm=0.6))
    canvas.circle(old, RADIUS_MM * 0.8, Ink(style.BLUE, 0.3, style.WHITE, dash_mm=0.45))


def route_point(canvas: Canvas, at: Point) -> None:
    (x, y), radius = at, RADIUS_MM * 1.1
    corners = [(x - radius, y), (x, y - radius), (x + radius, y), (x, y + radius)]
    canvas.line(corners, Ink(style.BLACK, 0.15, style.GREEN), closed=True)


def _ends(at: Point) -> tuple[Point, Point]:
    return (at[0] - _SAMPLE_MM, at[1]), (at[0] + _SAMPLE_MM, at[1])


def swatch(name: str, ink: Ink) -> Key:
    """Return the legend's entry for an area."""
    return Key(name, lambda canvas, at: canvas.box(Box.around(at, 2 * _SAMPLE_MM, 1.8), ink))


def other_beacon_key(name: str) -> Key:
    return Key(name, lambda canvas, at: other_beacons(canvas, [at]))


def line_key(name: str, ink: Ink) -> Key:
    return Key(name, lambda canvas, at: canvas.line(_ends(at), ink))


def beacon_keys(kinds: set[tuple[str, str]]) -> list[Key]:
    """Return the legend of beacons with these pairs of mounting and action."""

    def key(name: str, mounting: str, action: str) -> Key:
        return Key(name, lambda canvas, at: beacon(canvas, at, mounting, action))

    mountings, actions = {mounting for mounting, _ in kinds}, {action for _, action in kinds}
    return [
        *(key(name, each, "") for each, name in _MOUNTINGS.items() if each in mountings),
        *(key(a.capitalize(), "ceiling", a) for a in ACTION_COLOURS if a and a in actions),
    ]


MEASURE_KEY = Key("Measure, m", lambda canvas, at: measure(canvas, *_ends(at)))
OLD_PLACE_KEY = Key("Moved from", lambda canvas, at: old_place(canvas, *_ends(at)))
ROUTE_POINT_KEY = Key("Test point", route_point)
