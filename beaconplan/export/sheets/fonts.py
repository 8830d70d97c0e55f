"""Find a font for each character. Two come with our dependencies, and the machine may have more."""

from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import uharfbuzz

EM = 1000
"""The font size in the units in which PDF gives widths."""


class Font:
    """A font file, opened for shaping."""

    def __init__(self, path: Path) -> None:
        self.face = uharfbuzz.Face(uharfbuzz.Blob.from_file_path(str(path)))
        self.shaper = uharfbuzz.Font(self.face)
        self.shaper.scale = EM, EM
        self.is_truetype = "glyf" in self.face.table_tags

    def has(self, character: str) -> bool:
        """Whether the font can draw a character."""
        return bool(self.shaper.get_nominal_glyph(ord(character)))


@cache
def main_font(bold: bool) -> Font:
    """Return DejaVu Sans, which has Latin, Greek, Cyrillic, Hebrew and Arabic among others."""
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    path = _package_folder("matplotlib") / "mpl-data/fonts/ttf" / name
    if not path.exists():  # Some distributions move matplotlib's data. Asking it is slow.
        from matplotlib.font_manager import findfont

        path = Path(findfont("DejaVu Sans:bold" if bold else "DejaVu Sans"))
    return Font(path)


@cache
def font_for(character: str, bold: bool) -> Font | None:
    """Return the first font that has a character, or None if there is none on this machine."""
    return next((font for font in _fonts(bold) if font.has(character)), None)


def _fonts(bold: bool) -> Iterator[Font]:
    """Yield the fonts in the order of preference. None is opened before it is needed."""
    yield main_font(bold)
    yield main_font(False)
    yield from _east_asian_fonts()
    yield from _installed_fonts()


@cache
def _east_asian_fonts() -> list[Font]:
    return [Font(path) for path in _package_folder("noto_cjk_sans_jp_regular").glob("*.otf")]


@cache
def _installed_fonts() -> list[Font]:
    """The machine's TrueType fonts, with regular sans-serif ones first."""
    from matplotlib.font_manager import findSystemFonts

    def preference(path: Path) -> tuple[bool, bool, str]:
        name = path.name.lower()
        return any(s in name for s in ("bold", "italic", "oblique")), "sans" not in name, str(path)

    fonts = []
    for path in sorted(map(Path, findSystemFonts()), key=preference):
        try:
            font = Font(path)
        except uharfbuzz.HarfBuzzError:
            continue
        # A font of last resort claims every character, and colour fonts have no plain outlines.
        is_plain = not (font.face.has_color_png or "lastresort" in path.name.lower())
        if font.is_truetype and is_plain:
            fonts.append(font)
    return fonts


def _package_folder(name: str) -> Path:
    """The folder of an installed package, found without importing it."""
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"No module named {name!r}", name=name)
    return Path(spec.origin).parent
