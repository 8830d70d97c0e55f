"""Read a DWG file as an ezdxf document: with ezdwg, or else with a converter that the user has."""

import re
import shutil
import tempfile
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError, OutputError, is_out_of_memory
from beaconplan.runtime.limits import refuse_large_file
from beaconplan.runtime.text_file import read_bytes

if TYPE_CHECKING:
    from ezdxf.document import Drawing

    from beaconplan.ingest.drawings.dwg.document import Decoded

_SAVE_AS_DXF = "open it in a CAD program, choose Save As with the type DXF, and pass that file"
_RELEASES = {"AC1012", "AC1014", "AC1015", "AC1018", "AC1021", "AC1024", "AC1027", "AC1032"}
# Annotation, parts of other entities, and the like. Any other kind could be a wall or a door.
_NEVER_BUILT = re.compile(
    r"BLOCK|ENDBLK|SEQEND|VERTEX.*|POINT|RAY|XLINE|VIEWPORT|M?TEXT|RTEXT|ARCALIGNEDTEXT|ATTRIB"
    r"|ATTDEF|DIM_.*|.*DIMENSION|.*LEADER|TOLERANCE|(ACAD_)?TABLE|WIPEOUT|LIGHT|CAMERA|SHAPE"
    r"|OLE2?FRAME|SECTIONOBJECT|.*PARAMETERENTITY|.*GRIPENTITY|(GEO)?POSITIONMARKER"
)


def read_dwg(path: Path, settings: Settings) -> tuple["Drawing", list[Notice]]:
    """The drawing's model space, with its layers and blocks, and warnings about what is missing.

    External references stay empty blocks. Raises `InputError` if there is nothing to be read.
    """
    refuse_large_file(path, settings)
    release = _release(path)
    try:
        with tempfile.TemporaryDirectory(prefix="beaconplan-", ignore_cleanup_errors=True) as own:
            copy = shutil.copyfile(path, Path(own, "drawing.dwg"))
            return _read_either_way(copy, path, release, settings)
    except OSError as error:
        raise OutputError(f"cannot use the temporary folder: {error}") from None


def _release(path: Path) -> str:
    """The code of the file's format, such as AC1032."""
    head = read_bytes(path, most=0x1C)
    if not head:
        raise InputError(f"{path} is empty: save or copy it again")
    if not re.match(rb"AC[\d.]{3}", head):
        raise InputError(f"{path} is not a DWG file: if it is DXF, make its name end in .dxf")
    release = head[:6].decode("ascii", "ignore")
    if release >= "AC1018" and int.from_bytes(head[0x18:0x19]) & 1:
        raise InputError(f"{path} is encrypted with a password: {_SAVE_AS_DXF}")
    return release


def _read_either_way(
    copy: Path, path: Path, release: str, settings: Settings
) -> tuple["Drawing", list[Notice]]:
    from beaconplan.ingest.drawings.dwg.converters import conversions

    decoded, fault = _decode(copy, release)
    document, converter, failed = decoded and decoded.document, None, []
    unread = _could_be_built(decoded.unread) if decoded else Counter()
    for name, converted in conversions(copy, path, settings) if unread or not decoded else ():
        if converted is None or not len(converted.modelspace()):
            failed.append(name)
            continue
        missing = _missing(converted, decoded.held) if decoded else Counter()
        if not decoded or missing.total() < unread.total():
            document, unread, converter = converted, missing, name
        if not unread:
            break
    also = f", and {' and '.join(failed)} failed on it" if failed else ""
    if not document:
        raise InputError(f"{path} {fault}{also}: {_SAVE_AS_DXF}")
    listed = ", ".join(f"{count:,} {kind}" for kind, count in unread.most_common())
    if not len(document.modelspace()):
        if unread:
            raise InputError(f"{path} holds only what is unread ({listed}){also}: {_SAVE_AS_DXF}")
        raise InputError(
            f"{path} has nothing in its model space: pass the drawing with the plan; or, if that "
            f"is drawn in a layout, {_SAVE_AS_DXF}"
        )
    text = ""
    if unread:
        text = f"{path.name} has entities that were not read and may be walls or doors ({listed})"
    elif not decoded:
        text = (
            f"{path.name} {fault}, so {converter} converted it, and nothing shows whether that "
            "lost walls or doors"
        )
    remedy = f": if the plan lacks any, {_SAVE_AS_DXF}"
    return document, [Notice("entities_unread", text + remedy)] if text else []


def _decode(copy: Path, release: str) -> tuple["Decoded | None", str]:
    """What ezdwg makes of the file, or else what is wrong with it."""
    from beaconplan.ingest.drawings.dwg.document import decode

    if release not in _RELEASES:
        return None, f"is in a DWG format ({release}) outside R13 to 2018"
    try:
        return decode(str(copy)), ""
    except BaseException as error:
        # A panic in Rust arrives as a BaseException whose class cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if is_out_of_memory(error) or not (panic or isinstance(error, Exception)):
            raise
        return None, f"is damaged or cut short ({' '.join(str(error).split())[:100]})"


def _could_be_built(counts: Counter[str]) -> Counter[str]:
    return Counter({kind: n for kind, n in counts.items() if not _NEVER_BUILT.fullmatch(kind)})


def _missing(converted: "Drawing", held: Counter[str]) -> Counter[str]:
    """What the DWG holds that could be walls or doors, and a converter's document lacks."""
    from ezdxf.entities.factory import ENTITY_CLASSES

    present: Counter[str] = Counter()
    waiting, seen = [converted.modelspace().block_record.block_layout], set()
    while waiting:
        for entity in waiting.pop() or ():
            present[entity.dxftype()] += 1
            attribute = {"INSERT": "name", "DIMENSION": "geometry"}.get(entity.dxftype())
            if attribute and (name := entity.dxf.get(attribute)) and name not in seen:
                seen.add(name)
                waiting.append(converted.blocks.get(name))
    missing: Counter[str] = Counter()
    for kind, count in _could_be_built(held).items():
        in_dxf = "POLYLINE" if kind.startswith("POLYLINE") else kind.replace("MINSERT", "INSERT")
        if in_dxf not in present and in_dxf not in ENTITY_CLASSES:
            in_dxf = "ACAD_PROXY_ENTITY"  # So a converter writes a class that it does not know.
        found = min(count, present[in_dxf])
        present[in_dxf] -= found
        missing[kind] = count - found
    return +missing
