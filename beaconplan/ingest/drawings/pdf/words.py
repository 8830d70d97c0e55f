"""Gather the letters of a PDF page into lines of text."""

import ctypes
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import pypdfium2.raw as pdfium

from beaconplan.ingest.drawings.pdf.outlines import Handle
from beaconplan.ingest.sheets.page import Text

_CAPITAL = 0.72
"""The height of a capital, as a share of the font's size."""


class _Letter(NamedTuple):
    letter: str
    origin: complex
    middle: complex
    size: float
    heading: complex


def read_words(page: Any, shows: Callable[[Handle, complex], bool]) -> list[Text]:
    """The lines of text on a page, in its own space. A gap of two letters ends a line.

    ``shows`` tells whether a letter is seen, from its text object and its middle.
    """
    letters = page.get_textpage()
    lines: list[list[_Letter]] = []
    space = ""
    for index in range(letters.count_chars()):
        code = pdfium.FPDFText_GetUnicode(letters, index)
        if not (0 < code < 0x110000 and chr(code).isprintable() and chr(code).strip()):
            space = " "
            continue
        letter = _letter(letters, index, chr(code))
        if not shows(pdfium.FPDFText_GetTextObject(letters, index), letter.middle):
            continue
        if lines and _follows(lines[-1][-1], letter):
            lines[-1].append(letter._replace(letter=space + letter.letter))
        else:
            lines.append([letter])
        space = ""
    return [_as_text(line) for line in lines]


def _letter(letters: Any, index: int, letter: str) -> _Letter:
    x, y, matrix = ctypes.c_double(), ctypes.c_double(), pdfium.FS_MATRIX()
    pdfium.FPDFText_GetCharOrigin(letters, index, x, y)
    pdfium.FPDFText_GetMatrix(letters, index, matrix)
    left, bottom, right, top = letters.get_charbox(index)
    size = abs(pdfium.FPDFText_GetFontSize(letters, index)) * math.hypot(matrix.c, matrix.d)
    along = complex(matrix.a, matrix.b) or 1
    middle = complex(left + right, bottom + top) / 2
    return _Letter(letter, complex(x.value, y.value), middle, size, along / abs(along))


def _follows(last: _Letter, letter: _Letter) -> bool:
    step = (letter.origin - last.origin) / last.heading
    return (
        abs(letter.heading - last.heading) < 0.05
        and abs(letter.size - last.size) <= 0.15 * last.size
        and abs(step.imag) <= 0.2 * last.size
        and 0 <= step.real <= 1.5 * last.size
    )


def _as_text(line: list[_Letter]) -> Text:
    first, height = line[0], _CAPITAL * line[0].size
    along = (((first.middle + line[-1].middle) / 2 - first.origin) / first.heading).real
    middle = first.origin + complex(along, height / 2) * first.heading
    turn = math.atan2(first.heading.imag, first.heading.real)
    return Text("".join(each.letter for each in line), middle.real, middle.imag, height, turn)
