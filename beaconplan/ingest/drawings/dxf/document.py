"""Open a DXF file. Nothing that it refers to is opened."""

import logging
from pathlib import Path

import ezdxf
from ezdxf import recover
from ezdxf.document import Drawing

from beaconplan.model.notices import Notice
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
