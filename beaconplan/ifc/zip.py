"""Take the model out of an ``.ifczip``, in memory and within a limit."""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import inflate64

from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_over

_DEFLATE64 = 9
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, NotImplementedError, ValueError)
_HEAD = 1 << 16
_PACKED_STEP = 1024
"""How many packed bytes are inflated at once. Deflate64 makes at most 30 MB of them."""


def unzipped_size(path: Path) -> int:
    """Return the size in bytes of a model, zipped or not; 0 if the file cannot be read."""
    try:
        if not zipfile.is_zipfile(path):
            return path.stat().st_size
        with zipfile.ZipFile(path) as archive:
            return max((member.file_size for member in archive.infolist()), default=0)
    except (*_DAMAGE, OSError):
        return 0


def unzip(path: Path, raw: bytes, settings: Settings) -> bytes:
    """The content of the zip's one ``.ifc`` file; only its start, if that shows it is no model."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        member, text = _model_in(path, archive), bytearray()
        refuse_over(settings, "max_unpacked_mb", member.file_size, f"{path} unpacks to")
        is_model = False
        for part in _parts(archive, raw, member):
            text += part
            if len(text) > member.file_size:
                raise zipfile.BadZipFile
            if len(text) >= _HEAD and not is_model:
                is_model = b"ISO-10303-21" in text[:_HEAD].replace(b"\0", b"")
                if not is_model:
                    return bytes(text[:_HEAD])
        if zlib.crc32(text) != member.CRC:
            raise zipfile.BadZipFile
        return bytes(text)
    except InputError:
        raise
    except (*_DAMAGE, OSError):
        raise InputError(f"{path} is a damaged or cut-off zip: copy or export it again") from None


def _model_in(path: Path, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    # macOS adds a "._name.ifc" twin that holds only Finder data.
    members = [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith(".ifc")
        and not PurePosixPath(member.filename).name.startswith("._")
    ]
    if len(members) != 1:
        raise InputError(
            f"{path} holds {len(members)} .ifc files, not one: unpack it and pass the model"
        )
    if members[0].flag_bits & 1:
        raise InputError(f"{path} is locked with a password: unpack it and pass the .ifc file")
    # With other methods, zipfile cannot be held to a limit.
    if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, _DEFLATE64):
        raise InputError(f"{path} is not packed with Deflate: unpack it and pass the .ifc file")
    return members[0]


def _parts(archive: zipfile.ZipFile, raw: bytes, member: zipfile.ZipInfo) -> Iterator[bytes]:
    if member.compress_type != _DEFLATE64:
        with archive.open(member) as file:
            yield from iter(lambda: file.read(1 << 20), b"")
        return
    # Windows Explorer packs large files so, and zipfile cannot unpack them.
    start = (
        member.header_offset + 30 + sum(struct.unpack_from("<HH", raw, member.header_offset + 26))
    )
    packed, inflater = raw[start : start + member.compress_size], inflate64.Inflater()
    for at in range(0, len(packed), _PACKED_STEP):
        yield inflater.inflate(packed[at : at + _PACKED_STEP])
