"""The pens and inks of the sheets. All that they tell apart also differs on a black printer."""

from beaconplan.export.sheets.canvas import Ink
from beaconplan.export.sheets.lettering import Pen

BLACK, GREY, WHITE = "#000000", "#595959", "#ffffff"
ORANGE, BLUE, GREEN, RED = "#e85d04", "#0b4fa8", "#1d7a3a", "#c4001a"

TITLE, HEADING = Pen(20, bold=True), Pen(11, bold=True)
PROSE, STRONG_PROSE, FAINT_PROSE = Pen(8.5), Pen(8.5, bold=True), Pen(8.5, colour=GREY)
TEXT, STRONG, NOTE = Pen(7), Pen(7, bold=True), Pen(6.2, colour=GREY)
LABEL, FIGURE, ROOM_NAME = Pen(7.5, bold=True), Pen(6.5, colour=BLUE), Pen(6, colour="#6e6a5e")

FRAME, RULE, FAINT_RULE = Ink(BLACK, 0.4), Ink(BLACK, 0.18), Ink("#b5b5b5", 0.13)
PAPER, SHADE, SOLID = Ink(fill=WHITE), Ink(fill="#ececec"), Ink(fill=BLACK)
MEASURE, LEADER = Ink(BLUE, 0.2), Ink(BLACK, 0.13)
TILE, ROUTE = Ink("#5b8fd6", 0.25), Ink(GREEN, 0.25, dash_mm=0.9)
