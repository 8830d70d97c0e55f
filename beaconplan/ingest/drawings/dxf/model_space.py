"""Open a DXF file and read its model space. Nothing that it refers to is opened."""

import logging
from pathlib import Path

import ezdxf
from ezdxf import recover
from ezdxf.document import Drawing

from beaconplan.ingest.drawings.dxf.blocks import Expander
from beaconplan.ingest.drawings.page import Page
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
    expander = Expander(path, document, settings)
    content = expander.expand(document.modelspace())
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
    if not len(content.marks):
        hint = " ".join(missing) or "Draw the plan there, or plot the sheet as a PDF."
        raise InputError(f"{path} has no lines in its model space. {hint}")
    unit = document.header.get("$INSUNITS", 0)
    page = Page(
        path,
        None,
        content.marks,
        [text for text in content.texts if text.layer not in expander.hidden],
        hidden=expander.hidden,
        dimensions=content.dimensions,
        heights=_heights(document),
        header_unit=unit if isinstance(unit, int) else 0,
    )
    return page, [Notice("entities_unread", text) for text in missing]


def _heights(document: Drawing) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for line in document.modelspace().query("LINE LWPOLYLINE"):
        z = line.dxf.start.z if line.dxftype() == "LINE" else line.dxf.elevation
        found.setdefault(line.dxf.layer, []).append(z)
    return found
