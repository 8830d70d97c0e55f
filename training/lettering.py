"""The texts of a sheet: what they say does not matter, only how they look."""

from functools import cache
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont

from training.chance import Chance

FONTS = (
    "DejaVuSans", "DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono", "DejaVuSerif", "cmss10",
    "STIXGeneral", "STIXGeneralItalic", "DejaVuSans-Oblique", "STIXGeneralBol",
)  # fmt: skip
LINE_PX = 28
"""The height of the picture of a text."""
_SQUARE_SCRIPT = "#"
"""Starts a text that is drawn in made-up square characters, as Chinese and Japanese look."""
_NAMES = (
    "Office", "Kitchen", "Bedroom 2", "Living room", "WC", "Hall", "Store", "Lobby", "Lab", "Lift",
    "Meeting room", "Corridor", "Bath", "Dining", "Classroom", "Büro", "Flur", "Sala", "Cocina",
    "Chambre", "Terrace", "Up", "Entrance", "Plant", "Reception", "Ground floor plan",
    "Section A-A", "Scale 1:100", "Legend", "Exit", "Notes", "Level 2",
    "#ab", "#cde", "#fghi", "#jkl", "#mn",
)  # fmt: skip


def name(chance: Chance) -> str:
    """The name of a room or a view."""
    text = chance.choice(_NAMES)
    return text.upper() if chance.happens(0.6) else text


def figure(chance: Chance) -> str:
    """A dimension, an area or a room's number."""
    n = chance.randint(1, 24)
    forms = (
        f"{n * 375}",
        f"{n * 0.37:.2f}",
        f"{n}'-{n % 12}\"",
        f"{n * 1.7:.1f} m²",
        f"{100 + 7 * n}",
    )
    return chance.choice([*forms, f"{n}'6\" x {n + 3}'0\"", f"D{n}", f"A.{n:02d}"])


def sentence(chance: Chance) -> str:
    """A line of a note."""
    start = chance.randrange(0, 28, 2)
    return " ".join(_NAMES[start : start + 2 + start % 3])


@cache
def picture_of(text: str, font: int) -> Image.Image:
    """A mask of a text."""
    if text.startswith(_SQUARE_SCRIPT):
        return _square_characters(text)
    face = _face(FONTS[font])
    mask = Image.new("L", (int(face.getlength(text)) + 2, LINE_PX))
    ImageDraw.Draw(mask).text((1, LINE_PX / 2), text, 255, face, "lm")
    return mask


@cache
def _face(name: str) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf"), 24)


def _square_characters(text: str) -> Image.Image:
    chance, mask = Chance(text), Image.new("L", (LINE_PX * (len(text) - 1), LINE_PX))
    pen = ImageDraw.Draw(mask)
    for left in range(0, mask.width, LINE_PX):
        for _ in range(8):
            x, y, other_x, other_y = (chance.randint(3, LINE_PX - 4) for _ in range(4))
            end = chance.choice(
                [(left + other_x, y), (left + x, other_y), (left + other_x, other_y)]
            )
            pen.line([(left + x, y), end], 255, 2)
    return mask
