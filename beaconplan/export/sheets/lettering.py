"""Turn text in any script into glyphs, measure it, and break it into lines."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

import uharfbuzz

from beaconplan.export.sheets.fonts import EM, Font, font_for, main_font

MM_A_POINT = 25.4 / 72
NARROWING = 0.9
"""Letters are drawn this much narrower than their font has them, so that tables hold more."""
_LINE_SPACING = 1.22
_RIGHT_TO_LEFT = ("R", "AL")
_UNPRINTED = re.compile("[\x00-\x1f\x7f-\x9f\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]")
_BROKEN = re.compile("[\ud800-\udfff\ufffe\uffff]")
_PLAIN = {"kern": False, "liga": False, "clig": False}
"""With a glyph for each letter at its own width, every viewer finds a word that is searched for."""
_REMEMBERED = 20_000


class Pen(NamedTuple):
    """How text is written."""

    size_pt: float
    bold: bool = False
    colour: str = "#000000"

    @property
    def size_mm(self) -> float:
        return self.size_pt * MM_A_POINT

    @property
    def line_mm(self) -> float:
        """The distance from one line to the next."""
        return self.size_mm * _LINE_SPACING


class Glyph(NamedTuple):
    """A shape of a font, and the text that it stands for. Lengths are in thousandths of an em."""

    id: int
    text: str
    advance: int
    right: int = 0
    up: int = 0


class Run(NamedTuple):
    """Glyphs of one font, from left to right."""

    font: Font
    glyphs: tuple[Glyph, ...]


def printable(text: str) -> str:
    """Return text as one line, without control characters."""
    return " ".join(_BROKEN.sub("\ufffd", _UNPRINTED.sub(" ", text)).split())


@lru_cache(_REMEMBERED)
def shaped(text: str, bold: bool) -> tuple[Run, ...]:
    """Return the glyphs of a `printable` line. A character that no font has becomes a box."""
    if text.isascii():
        return (Run(main_font(bold), tuple(map(_ascii_glyphs(bold).__getitem__, text))),)
    return tuple(
        _shape(part[::-1] if backwards else part, font, backwards)
        for part, font, backwards in _stretches(text, bold)
    )


@lru_cache(2)
def _ascii_glyphs(bold: bool) -> dict[str, Glyph]:
    shaper = main_font(bold).shaper
    ids = {chr(code): shaper.get_nominal_glyph(code) for code in range(ord(" "), ord("~") + 1)}
    return {letter: Glyph(i, letter, shaper.get_glyph_h_advance(i)) for letter, i in ids.items()}


@lru_cache(2)
def _ascii_advances(bold: bool) -> dict[str, int]:
    return {letter: glyph.advance for letter, glyph in _ascii_glyphs(bold).items()}


def _stretches(text: str, bold: bool) -> Iterator[tuple[str, Font, bool]]:
    """Yield the parts of a line, from left to right, that have one font and one direction."""
    kinds = Counter(map(unicodedata.bidirectional, text))
    if is_mixed := (backward_letters := sum(kinds[kind] for kind in _RIGHT_TO_LEFT)) > 0:
        from bidi.algorithm import get_display

        text = get_display(text, base_dir="R" if backward_letters > kinds["L"] else "L")
    ways: list[tuple[Font, bool]] = []
    for character in text:
        if ways and unicodedata.category(character) == "Cf":  # A joiner stays with its word.
            ways.append(ways[-1])
            continue
        kind = unicodedata.bidirectional(character)
        backwards = kind in _RIGHT_TO_LEFT or (is_mixed and kind == "NSM")
        ways.append((font_for(character, bold) or main_font(bold), backwards))
    for (font, backwards), pairs in groupby(zip(ways, text, strict=True), key=lambda pair: pair[0]):
        yield "".join(character for _, character in pairs), font, backwards


def _shape(text: str, font: Font, backwards: bool) -> Run:
    buffer = uharfbuzz.Buffer()
    buffer.add_codepoints([ord(character) for character in text])
    buffer.direction = "rtl" if backwards else "ltr"
    buffer.cluster_level = uharfbuzz.BufferClusterLevel.MONOTONE_CHARACTERS
    buffer.guess_segment_properties()
    uharfbuzz.shape(font.shaper, buffer, _PLAIN)
    starts = sorted({info.cluster for info in buffer.glyph_infos})
    # Viewers turn the letters of a right-to-left word about, also those that share a glyph.
    step = -1 if backwards else 1
    texts = {start: text[start:end][::step] for start, end in pairwise([*starts, len(text)])}
    glyphs = (
        Glyph(info.codepoint, texts.pop(info.cluster, ""), at.x_advance, at.x_offset, at.y_offset)
        for info, at in zip(buffer.glyph_infos, buffer.glyph_positions, strict=True)
    )
    return Run(font, tuple(glyphs))


@lru_cache(_REMEMBERED)
def _advance(text: str, bold: bool) -> int:
    if text.isascii():
        return sum(map(_ascii_advances(bold).__getitem__, text))
    return sum(glyph.advance for run in shaped(text, bold) for glyph in run.glyphs)


def width_mm(text: str, pen: Pen) -> float:
    """Return the width of a `printable` line."""
    return _advance(text, pen.bold) / EM * pen.size_mm * NARROWING


def wrapped(text: str, pen: Pen, most_mm: float, most_lines: int) -> list[str]:
    """Break any text into `printable` lines. If there are too many, the last ends in "…"."""
    text = printable(text)
    lines: list[str] = []
    while text:
        is_last = len(lines) + 1 == most_lines
        end = _fitting(text, pen, most_mm)
        if end < len(text) and is_last:
            return [*lines, text[: _fitting(text, pen, most_mm - width_mm("…", pen))] + "…"]
        if end < len(text) and " " in text[1 : end + 1]:
            end = text.rindex(" ", 1, end + 1)
        lines.append(text[:end])
        text = text[end:].lstrip()
    return lines


def _fitting(text: str, pen: Pen, most_mm: float) -> int:
    """How many of the first characters fit in a width: at least one."""
    too_many = int(8 * most_mm / pen.size_mm) + 2  # No run of letters is narrower than em/8 each.
    if len(text) < too_many and width_mm(text, pen) <= most_mm:
        return len(text)
    fits, too_many = 1, min(too_many, len(text))
    while too_many - fits > 1:
        middle = (fits + too_many) // 2
        if width_mm(text[:middle], pen) <= most_mm:
            fits = middle
        else:
            too_many = middle
    return fits


def without_font(text: str) -> list[str]:
    """Return the characters of a text that no font on this machine can draw."""
    rare = {each for each in printable(text) if not each.isascii()}
    return sorted(c for c in rare if unicodedata.category(c) != "Cf" and not font_for(c, False))
