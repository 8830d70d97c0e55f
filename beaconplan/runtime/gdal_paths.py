"""Paths that pyogrio takes as they are. It reads a ``!`` as the end of an archive's name."""

import tempfile
from pathlib import Path


def is_plain(path: Path) -> bool:
    """Whether pyogrio would hand this path to GDAL unchanged."""
    from pyogrio.util import vsi_path

    return vsi_path(str(path)) == str(path)


def plain_folder() -> tempfile.TemporaryDirectory[str]:
    """A temporary folder with a plain path, even if the user's own has none."""
    usual = Path(tempfile.gettempdir(), "x")
    return tempfile.TemporaryDirectory(dir=None if is_plain(usual) else "/tmp")
