"""A PDF document: its pages, and the fonts and drawings that they share."""

import io
from collections.abc import Sequence
from datetime import date
from typing import Any

import pydyf

from beaconplan.export.sheets.embedding import EmbeddedFont, add, stream
from beaconplan.export.sheets.fonts import Font
from beaconplan.export.sheets.lettering import MM_A_POINT, Pen, printable, shaped
from beaconplan.runtime.version import __version__


class Document:
    """Collects what pages refer to, and puts the file together."""

    def __init__(self, width_mm: float, height_mm: float) -> None:
        self.width_mm, self.height_mm = width_mm, height_mm
        self._pdf = pydyf.PDF()
        self._fonts: dict[Font, EmbeddedFont] = {}
        self._drawings: dict[str, bytes] = {}
        self._lines: dict[tuple[str, float, bool], str] = {}
        self.characters: set[str] = set()
        """Every character that has been written."""

    def show(self, text: str, pen: Pen) -> str:
        """Return the operators that write a `printable` line."""
        key = text, pen.size_pt, pen.bold
        if key not in self._lines:
            self.characters.update(text)
            runs = shaped(text, pen.bold)
            self._lines[key] = "".join(self._font(r.font).show(r, pen.size_pt) for r in runs)
        return self._lines[key]

    def _font(self, font: Font) -> EmbeddedFont:
        if font not in self._fonts:
            self._fonts[font] = EmbeddedFont(font, f"F{len(self._fonts)}")
        return self._fonts[font]

    def share(self, operators: str, bounds: Sequence[float]) -> str:
        """Store a drawing once, for any number of pages to show, and return its name."""
        name, box = f"D{len(self._drawings)}", pydyf.Array(round(each) for each in bounds)
        form = stream(
            operators.encode(), Type="/XObject", Subtype="/Form", BBox=box, Resources="<<>>"
        )
        self._drawings[name] = add(self._pdf, form)
        return name

    def finish(
        self, pages: Sequence[str], bookmarks: Sequence[tuple[str, int]], title: str, day: date
    ) -> bytes:
        """Return the file, given each page's operators and the index of each bookmark's page."""
        pdf = self._pdf
        fonts = pydyf.Dictionary({font.name: font.add_to(pdf) for font in self._fonts.values()})
        shared = {"Font": fonts, "XObject": pydyf.Dictionary(self._drawings)}
        resources = add(pdf, pydyf.Dictionary(shared))
        size = [round(each / MM_A_POINT, 2) for each in (self.width_mm, self.height_mm)]
        for operators in pages:
            page = {
                "Type": "/Page", "Parent": pdf.pages.reference, "Resources": resources,
                "MediaBox": pydyf.Array([0, 0, *size]),
                "Contents": add(pdf, stream(operators.encode())),
            }  # fmt: skip
            pdf.add_page(pydyf.Dictionary(page))
        pdf.catalog["Outlines"] = self._outline(bookmarks)
        # A viewer that shrank the pages to fit would make the stated scales untrue.
        pdf.catalog["ViewerPreferences"] = "<</PrintScaling/None/DisplayDocTitle true>>"
        pdf.info["Title"] = _string(title)
        pdf.info["Producer"] = _string(f"beaconplan {__version__}")
        pdf.info["CreationDate"] = _string(f"D:{day:%Y%m%d}")
        pdf.write(file := io.BytesIO())
        return file.getvalue()

    def _outline(self, bookmarks: Sequence[tuple[str, int]]) -> bytes:
        pages = self._pdf.page_references
        root = pydyf.Dictionary({"Type": "/Outlines", "Count": len(bookmarks)})
        parent = add(self._pdf, root)
        items: list[Any] = []
        for title, index in bookmarks:
            target = pydyf.Array([pages[index], "/Fit"])
            item = pydyf.Dictionary({"Title": _string(title), "Parent": parent, "Dest": target})
            add(self._pdf, item)
            if items:
                item["Prev"], items[-1]["Next"] = items[-1].reference, item.reference
            items.append(item)
        root["First"], root["Last"] = items[0].reference, items[-1].reference
        return parent


def _string(text: str) -> Any:
    return pydyf.String(printable(text))
