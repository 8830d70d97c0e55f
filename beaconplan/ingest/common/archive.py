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


def unpack(path: Path, endings: Sequence[str], folder: Path, settings: Settings) -> None:
    """Write the members that have these endings below ``folder``, in folders as in the zip."""
    with opened_zip(path, settings) as archive:
        for member in archive.infolist():
            name = PurePosixPath(member.filename.replace("\\", "/"))
            is_hidden = name.name.startswith(".") or "__MACOSX" in name.parts
            if name.suffix.lower() not in endings or is_hidden or member.is_dir():
                continue
            *above, stem = (
                re.sub(r"^\.|\.$|[^\w.-]", "_", part[-60:])
                for part in (*name.parts[:-1][-8:], name.stem)
            )
            target = folder.joinpath(*above, stem + name.suffix.lower())
            if target.exists():
                raise InputError(
                    f"{path} holds two files named like {name}: unpack it, and pass one"
                )
            target.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(member) as packed, target.open("wb") as file:
                shutil.copyfileobj(packed, file)
