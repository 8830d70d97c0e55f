"""The sizes of paper, and how a page is divided."""

from typing import NamedTuple, Self

from beaconplan.export.sheets.canvas import Box

SIZES_MM = {
    "A4": (297.0, 210.0),
    "A3": (420.0, 297.0),
    "A2": (594.0, 420.0),
    "A1": (841.0, 594.0),
    "A0": (1189.0, 841.0),
    "letter": (279.4, 215.9),
    "tabloid": (431.8, 279.4),
}
PANEL_MM = 142.0
"""The width of a table, and of the title block under it."""
HEADING_MM = 22.0
"""The height of a page's heading and notes, above its table."""
_MARGIN_MM, _STRIP_MM = 10.0, 24.0


class Layout(NamedTuple):
    """The parts of a page."""

    body: Box
    strip: Box
    """Below the body: the legend, the scale and the title block."""

    @classmethod
    def of(cls, paper: str) -> Self:
        frame = Box(0, 0, *SIZES_MM[paper]).inset(_MARGIN_MM)
        divide = frame.bottom - _STRIP_MM
        return cls(frame._replace(bottom=divide), frame._replace(top=divide))

    @property
    def drawing(self) -> Box:
        """The left of the body, on a page with a table."""
        return self.body._replace(right=self.body.right - PANEL_MM)

    @property
    def heading(self) -> Box:
        return self.body._replace(left=self.drawing.right, bottom=self.body.top + HEADING_MM)

    @property
    def table(self) -> Box:
        return self.body._replace(left=self.drawing.right, top=self.heading.bottom)
