"""The outline of a floor, as other systems want it: one area, with no gaps between its rooms."""

from collections.abc import Iterable

from beaconplan.model.shapes import Shape, areal, grown, union

_WIDEST_GAP_M = 0.5
"""Narrower gaps between rooms and walls, such as a doorway with no leaf, are floor."""
_SMALLEST_M2 = 0.5


def outline(shapes: Iterable[Shape]) -> Shape:
    """The rooms and walls of a floor as one shape. Voids and courtyards stay holes."""
    closed = grown(grown(union(shapes), _WIDEST_GAP_M / 2), -_WIDEST_GAP_M / 2)
    return areal(closed.simplify(0.005), _SMALLEST_M2)
