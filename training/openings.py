"""Draw doors and windows in the many ways that drafters do."""

from typing import NamedTuple

import numpy as np

from beaconplan.ingest.sheets.network import Seen
from training.chance import WHITE, Chance
from training.scene import Depth, Fill, Paint, Path, Points, Scene, strip
from training.style import Style

SCREEN_M = 0.03
"""The thickness of a glass screen, which is drawn as one line."""

_PANES = (
    (0,), (-0.5, 0.5), (-0.5, 0, 0.5), (-0.5, -0.15, 0.15, 0.5), (-0.5, -0.15, 0.15, 0.5),
    (-0.15, 0.15), (-0.5, -0.3, -0.1), (-0.7, -0.5, -0.2, 0, 0.5),
)  # fmt: skip
"""The ways to draw a window: where its lines lie, in shares of the wall's thickness."""


class Piece(NamedTuple):
    """A straight length of wall, or an opening in it. An outer one has the inside to its left."""

    start: complex
    end: complex
    thickness_m: float
    seen: Seen
    is_outer: bool
    corners: tuple[bool, bool] = (False, False)
    """Whether each end goes on to fill a corner."""

    def body(self) -> Points:
        """Its outline."""
        reach = (self.end - self.start) / abs(self.end - self.start) * self.thickness_m / 2
        first, last = self.corners
        return strip(self.start - first * reach, self.end + last * reach, self.thickness_m)


class Joinery:
    """Draws the doors and windows of one plan."""

    def __init__(self, chance: Chance, style: Style, scene: Scene) -> None:
        self._chance, self._style, self._scene = chance, style, scene
        self.leaves_walls_whole = chance.happens(0.45 if style.inner.is_one_line else 0.04)
        """Whether doors are drawn over a wall that has no gap for them."""
        self._leaf_m = chance.choice((0, 0, 0.04, 0.06))
        self._leaf_fill = style.solid() if chance.happens(0.25) else None
        self._has_sill, self._has_frame = chance.happens(0.2), chance.happens(0.3)
        self._arc_pen = style.door_pen._replace(dash_m=0.12 * chance.happens(0.12))
        self._panes = chance.choice(_PANES)
        glass = chance.colour((0.2, 0.8), (0.8, 1)) if style.is_coloured else chance.grey(170, 255)
        self._glass = None if style.is_cad else chance.choice((None, Fill(WHITE), Fill(glass)))
        self._mullion_m = chance.one_of({99: 3, chance.uniform(0.6, 1.8): 2})

    def draw(self, piece: Piece) -> None:
        """Draw a door or a window."""
        if piece.seen == Seen.WINDOW:
            self._window(piece)
        elif self._style.door != "none":
            self._door(piece)

    def _paint(self, points: Path, *paints: Paint | None) -> None:
        self._scene.draw(points, *paints, depth=Depth.WALLS)

    def _window(self, piece: Piece) -> None:
        pen, length_m = self._style.window_pen, abs(piece.end - piece.start)
        if piece.thickness_m == SCREEN_M:
            self._paint([piece.start, piece.end], pen)
            return
        heading = (piece.end - piece.start) / length_m
        thickness_m = (
            piece.thickness_m if piece.thickness_m > 0.04 else self._chance.choice((0, 0.1))
        )
        self._paint(strip(piece.start, piece.end, thickness_m), self._glass)
        for share in self._panes:
            self._paint(
                np.array([piece.start, piece.end]) + 1j * heading * share * thickness_m, pen
            )
        if self._has_frame or self._mullion_m < length_m:
            for at in np.linspace(0.03, length_m - 0.03, int(length_m / self._mullion_m) + 2):
                middle = piece.start + heading * at
                post = strip(
                    middle - 0.03 * heading, middle + 0.03 * heading, min(thickness_m + 0.04, 0.18)
                )
                self._paint(post, self._leaf_fill, pen)

    def _door(self, piece: Piece) -> None:
        chance, pen, kind = self._chance, self._style.door_pen, self._style.door
        start, end = (piece.start, piece.end)[:: chance.sign()]
        width_m, side = abs(end - start), chance.sign()
        heading = (end - start) / width_m
        if kind == "sill" or (kind != "gap" and self._has_sill):
            self._paint(strip(start, end, piece.thickness_m), pen)
        if kind in ("gap", "sill") or chance.happens(0.07):
            return
        if width_m > 2.05 or chance.happens(0.07):  # It slides, or rolls up.
            for first, last, across in ((0, 0.55, 0.025j), (0.45, 1, -0.025j)):
                ends = start + heading * (np.array([first, last]) * width_m + across)
                self._paint(strip(ends[0], ends[1], 0.04), pen)
            return
        face = 1j * heading * side * piece.thickness_m / 2
        middle = (start + end) / 2
        leaves = (
            [(start, end, side)]
            if width_m < 1.25
            else [(start, middle, side), (end, middle, -side)]
        )
        sweep = {"swing": np.pi / 2, "ajar": np.pi / 4, "wedge": np.pi / 7}[kind]
        for hinge, tip, way in leaves:
            arc = (
                hinge
                + face
                + (tip - hinge)
                * np.exp(1j * way * np.linspace(0, sweep, 2 if kind == "wedge" else 9))
            )
            self._paint(arc, self._arc_pen)
            self._paint(strip(hinge + face, arc[-1], self._leaf_m), self._leaf_fill, pen)
        for at in (start, end) if self._has_frame else ():
            self._paint(
                strip(at - 0.03 * heading, at + 0.03 * heading, piece.thickness_m + 0.04), pen
            )
