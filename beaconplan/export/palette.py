"""The colours that the pictures, the report and the QGIS styles share."""

from math import inf
from typing import NamedTuple

from beaconplan.model.settings import Settings

_MATERIALS = {
    "open": "#dddddd",
    "drywall": "#3aa655",
    "wood": "#c08a3e",
    "concrete": "#3b4252",
    "masonry": "#a8503a",
    "solid": "#70707c",
    "metal": "#8e44ad",
    "glass": "#1ca7e8",
    "coated_glass": "#1456c4",
}
FLOOR, FLOOR_EDGE, ROOM_NAME = "#fbf6e9", "#d8cfb4", "#5b5543"
BEACON, EXISTING, SHORT = "#e85d04", "#4a4e69", "#e0001b"
LEFT_OUT = "#b0479b"
_BAD, _POOR, _FAIR = "#f4978e", "#fcc98c", "#fbf3b9"
_GOOD = ("#e4f2d5", "#c4e6d8", "#a9d6e5")


class Band(NamedTuple):
    """A colour class of a map's legend: the values above the band before it, up to ``most``."""

    most: float
    colour: str
    label: str


def of_material(name: str) -> str:
    """The colour of a material class. All classes of the user's own share one."""
    return _MATERIALS.get(name, "#d16ba5")


def rgb(colour: str) -> tuple[int, ...]:
    """Red, green and blue of ``#rrggbb``."""
    return tuple(bytes.fromhex(colour[1:]))


def heard_bands(settings: Settings) -> list[Band]:
    """The legend for the number of beacons heard: pale, so that walls and names show over it."""
    n = settings.min_beacons
    return [
        Band(n - 1, _BAD, f"under {n}"),
        Band(n, _FAIR, str(n)),
        Band(n + 1, _GOOD[0], str(n + 1)),
        Band(n + 3, _GOOD[1], f"{n + 2} or {n + 3}"),
        Band(inf, _GOOD[2], f"{n + 4} or more"),
    ]


def signal_bands(settings: Settings) -> list[Band]:
    """The legend for the third strongest signal, in steps from the threshold up."""
    low = settings.threshold_dbm
    steps = zip((0, 2, 5, 10), (2, 5, 10, 15), (_POOR, _FAIR, *_GOOD[:2]), strict=True)
    return [
        Band(low - 0.01, _BAD, "not heard"),
        *(Band(low + b, colour, f"{low + a:g} to {low + b:g} dBm") for a, b, colour in steps),
        Band(inf, _GOOD[2], f"over {low + 15:g} dBm"),
    ]


def hdop_bands() -> list[Band]:
    """The legend for HDOP, from the lowest, which is best, to the highest."""
    limits, colours = (1, 1.3, 1.6, 2, 4), (*_GOOD[::-1], _FAIR, _POOR)
    bands = [Band(most, c, f"up to {most:g}") for most, c in zip(limits, colours, strict=True)]
    return [*bands, Band(inf, _BAD, "over 4")]


def chance_bands() -> list[Band]:
    """The classes of the simulated chance to hear enough beacons, from 0 to 1."""
    limits, colours = (0.5, 0.8, 0.9, 0.97, 0.995), (_BAD, _POOR, _FAIR, *_GOOD[:2])
    bands = [
        Band(most, c, f"under {100 * most:g}%") for most, c in zip(limits, colours, strict=True)
    ]
    return [*bands, Band(inf, _GOOD[2], "99.5% or more")]


def error_bands() -> list[Band]:
    """The classes of the simulated mean error of a position."""
    limits, colours = (1.5, 2, 3, 5, 8), (*_GOOD[::-1], _FAIR, _POOR)
    bands = [Band(most, c, f"up to {most:g} m") for most, c in zip(limits, colours, strict=True)]
    return [*bands, Band(inf, _BAD, "over 8 m")]
