"""The colours that the pictures, the report and the QGIS styles share."""

from itertools import pairwise
from math import inf
from typing import Any, NamedTuple

from beaconplan.model.plan import Plan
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
WALK = "#1f5fa8"
BEACON, SHORT, LEFT_OUT = "#e85d04", "#e0001b", "#b0479b"
_BAD, _POOR, _FAIR = "#f4978e", "#fcc98c", "#fbf3b9"
THIN, _TOLERATED = "#62666f", "#cbc4bb"
"""The floor that hears least in a plan that serves: as an outline, and in a map."""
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


def is_served(plan: Plan) -> bool:
    """Whether the beacons do what was asked. Then no floor is a fault, and none is shown in red."""
    return plan.serves_purpose or plan.holds


def legends(settings: Settings, *, is_served: bool = False) -> dict[str, list[Band]]:
    """The legend of each kind of map. All are pale, so that walls and names show over them.

    The maps are of the beacons ``heard``, the third strongest ``signal``, the ``hdop``, and the
    simulated ``chance`` to hear enough and mean ``error`` of a position. Where the plan
    ``is_served``, the worst class is grey.
    """
    n, low = settings.min_beacons, settings.threshold_dbm
    heard = {n - 1: f"under {n}", n: str(n), n + 1: str(n + 1), n + 3: f"{n + 2} or {n + 3}"}
    signal = {low + b: f"{low + a:g} to {low + b:g} dBm" for a, b in pairwise((0, 2, 5, 10, 15))}
    hdop = {most: f"up to {most:g}" for most in (1, 1.3, 1.6, 2, 4)}
    chance = {most: f"under {100 * most:g}%" for most in (0.5, 0.8, 0.9, 0.97, 0.995)}
    error = {most: f"up to {most:g} m" for most in (1.5, 2, 3, 5, 8)}
    worst = _TOLERATED if is_served else _BAD
    rising = (worst, _POOR, _FAIR, *_GOOD)
    return {
        "heard": _bands((worst, _FAIR, *_GOOD), heard, f"{n + 4} or more"),
        "signal": _bands(rising, {low - 0.01: "not heard"} | signal, f"over {low + 15:g} dBm"),
        "hdop": _bands(rising[::-1], hdop, "over 4"),
        "chance": _bands(rising, chance, "99.5% or more"),
        "error": _bands(rising[::-1], error, "over 8 m"),
    }


def _bands(colours: tuple[str, ...], labels: dict[Any, str], above: str) -> list[Band]:
    """A band up to each limit of ``labels``, and a last one for all that lies ``above``."""
    limits = (labels | {inf: above}).items()
    return [Band(most, c, label) for (most, label), c in zip(limits, colours, strict=True)]
