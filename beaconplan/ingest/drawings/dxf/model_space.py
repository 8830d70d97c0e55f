"""Open a DXF file and read its model space or its layouts. Nothing that it refers to is opened."""

import logging
from collections.abc import Iterator
from pathlib import Path

import ezdxf
from ezdxf import recover
from ezdxf.document import Drawing
from ezdxf.layouts.layout import Layout

from beaconplan.ingest.drawings.dxf.blocks import Expander
from beaconplan.ingest.drawings.escapes import unescaped
from beaconplan.ingest.drawings.strays import without_lines_to_origin
from beaconplan.ingest.sheets.page import Page
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.text_file import read_bytes

_SAVE_AGAIN = "open it in a CAD program and save it as DXF again"

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def open_dxf(path: Path) -> tuple[Drawing, list[Notice]]:
    """Return a DXF file's content, and a warning if it had to be repaired."""
    try:
        return ezdxf.filemanagement.readfile(path), []
    except MemoryError:
        raise
    except Exception:  # The parser raises errors of many kinds on a damaged file.
        content = read_bytes(path)
    if b"SECTION" not in content[:100_000]:
        raise InputError(f"{path} is not a DXF drawing, or is encrypted: {_SAVE_AGAIN}")
    if b"EOF" not in content.rstrip(b"\0\x1a \r\n")[-20:]:
        raise InputError(f"{path} is cut off before its end: copy or save it again")
    try:
        document, audit = recover.readfile(path)
    except MemoryError:
        raise
    except Exception:
        raise InputError(f"{path} is a damaged DXF file: {_SAVE_AGAIN}") from None
    text = (
        f"{path.name} is damaged and was read after {len(audit.fixes) + len(audit.errors)} "
        f"repairs, so walls may be missing. Check the pictures, or {_SAVE_AGAIN}."
    )
    return document, [Notice("damaged_file", text)] if audit.fixes or audit.errors else []


def model_space(path: Path, document: Drawing, settings: Settings) -> tuple[Page, list[Notice]]:
    """Return the model space as a page, and warnings of what in it could not be read."""
    return _as_page(path, document, document.modelspace(), settings)


def paper_spaces(
    path: Path, document: Drawing, settings: Settings
) -> Iterator[tuple[Page, list[Notice]]]:
    """Yield each layout in the order of the tabs, with its warnings. Viewports are not followed."""
    for layout in map(document.layouts.get, document.layouts.names_in_taborder()):
        if layout.is_any_paperspace:
            yield _as_page(path, document, layout, settings)


def _as_page(
    path: Path, document: Drawing, layout: Layout, settings: Settings
) -> tuple[Page, list[Notice]]:
    expander = Expander(path, document, settings)
    content = expander.expand(layout)
    missing = []
    if unread := +expander.unread:
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in unread.most_common())
        missing.append(
            f"{path.name} has entities that are not read: {kinds}. If walls are among them, "
            "explode them into lines, or save a flat view of the plan."
        )
    if expander.references:
        missing.append(
            f"{path.name} shows other drawings, which are never opened: "
            f"{', '.join(sorted(expander.references))}. If walls are in them, bind them and save."
        )
    unit = document.header.get("$INSUNITS", 0)
    page = Page(
        path,
        None,
        without_lines_to_origin(content.marks),
        [text for text in content.texts if text.layer not in expander.hidden],
        hidden=expander.hidden,
        dimensions=content.dimensions,
        heights=_heights(layout),
        header_unit=unit if isinstance(unit, int) else 0,
        layout=unescaped(layout.name) if layout.is_any_paperspace else "",
    )
    return page, [Notice("entities_unread", text) for text in missing]


def _heights(layout: Layout) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for line in layout.query("LINE LWPOLYLINE"):
        z = line.dxf.start.z if line.dxftype() == "LINE" else line.dxf.elevation
        found.setdefault(unescaped(line.dxf.layer), []).append(z)
    return found
