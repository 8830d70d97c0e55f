"""Read the model space of a CAD drawing."""

from pathlib import Path

from ezdxf.document import Drawing

from beaconplan.ingest.drawings.dxf.blocks import Expander
from beaconplan.ingest.drawings.page import Page
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError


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
