"""Open a zip within the limit on its unpacked size: a zipped Shapefile, or a workbook."""

import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_over


@contextmanager
def opened_zip(path: Path, settings: Settings) -> Iterator[zipfile.ZipFile]:
    """The archive, if it is small enough. Damage that shows while it is read becomes a message."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            size = sum(member.file_size for member in members)
            refuse_over(settings, "max_unpacked_mb", size, f"{path} unpacks to")
            if any(member.flag_bits & 1 for member in members):
                raise InputError(f"{path} is locked with a password: save it without one")
            # With other methods, zipfile cannot be held to the sizes that the members state.
            if {m.compress_type for m in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                raise InputError(f"{path} is not packed with Deflate: unpack it and pass the file")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError):
        raise InputError(f"{path} is a damaged or cut-off zip: copy or save it again") from None
    except OSError as error:
        raise InputError(f"cannot unpack {path}: {error.strerror or error}") from None


def unpack(path: Path, endings: Sequence[str], folder: Path, settings: Settings) -> list[Path]:
    """Write the members that have these endings below ``folder``, under harmless names."""
    written, subfolders = [], dict[PurePosixPath, int]()
    with opened_zip(path, settings) as archive:
        for member in archive.infolist():
            name = PurePosixPath(member.filename.replace("\\", "/"))
            # macOS adds a "._name" twin that holds only Finder data.
            if name.suffix.lower() in endings and not name.name.startswith("._"):
                own = folder / str(subfolders.setdefault(name.with_suffix(""), len(subfolders)))
                own.mkdir(exist_ok=True)
                written.append(own / (re.sub(r"\W", "_", name.stem)[:50] + name.suffix.lower()))
                with archive.open(member) as packed, written[-1].open("wb") as file:
                    shutil.copyfileobj(packed, file)
    return written
