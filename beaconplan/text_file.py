"""Read a text file that a person saved, in whatever editor."""

import codecs
from pathlib import Path

from beaconplan.errors import InputError


def read_bytes(path: Path, what: str = "file", most: int = -1) -> bytes:
    """The file's content, or its first ``most`` bytes."""
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else error.strerror
        raise InputError(f"{path}: cannot read the {what}: {cause}") from None


def read_text(path: Path, what: str = "file", *, fallback: str | None = None) -> str:
    """The text, with ``\\n`` line ends, from UTF-8, UTF-16 or UTF-32.

    A file in none of these is read in the code page ``fallback``; without one it is refused.
    """
    raw = read_bytes(path, what)
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError as error:
        if fallback is None:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}: line {line} is not UTF-8: save the file as UTF-8") from None
        text = raw.decode(fallback, errors="replace")
    return text.lstrip("\ufeff").rstrip("\x00\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    zeros = [raw[first:400:2].count(0) for first in (0, 1)]
    if max(zeros) > min(len(raw), 400) / 4:
        return "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    return "utf-8"
