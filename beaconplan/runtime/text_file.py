"""Read a text file that a person saved, in whatever editor."""

import codecs
import os
from collections.abc import Iterator
from pathlib import Path

from beaconplan.runtime.errors import InputError


def read_bytes(path: Path, what: str = "file", most: int = -1) -> bytes:
    """The file's content, or its first ``most`` bytes."""
    try:
        if path.exists() and not (path.is_file() or path.is_dir()):
            # A pipe would block, a device never end, and neither can be read twice.
            raise OSError(0, "it is a pipe or a device, so save it as a file")
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        cause = "it is a folder" if os.path.isdir(path) else error.strerror  # noqa: PTH112
        raise InputError(f"{path}: cannot read the {what}: {cause}") from None


def read_text(path: Path, what: str = "file", *, fallback: str | None = None) -> str:
    """The file's text, with ``\\n`` line ends, from UTF-8, UTF-16 or UTF-32.

    A file in none of these is read in the code page ``fallback``. It is refused if there is none,
    or if it starts as Unicode.
    """
    raw = read_bytes(path, what)
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError as error:
        if fallback is None or raw.startswith(codecs.BOM_UTF8) or _encoding(raw) != "utf-8":
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}: line {line} is not UTF-8: save the file as UTF-8") from None
        text = raw.decode(fallback, errors="replace")
    return text.lstrip("\ufeff").rstrip("\x00\x1a").replace("\r\n", "\n").replace("\r", "\n")


def text_lines(path: Path, *, checked: bool = True) -> Iterator[str]:
    """The lines of a file of any size. One that is not Unicode is read as Windows-1252.

    To tell, the whole file is read first. A glance at its first lines need not be ``checked``.
    """
    encoding = _encoding(read_bytes(path, most=400))
    try:
        try:
            with path.open(encoding=encoding) as file:
                while checked and file.read(2**20):
                    pass
        except UnicodeError:
            if encoding != "utf-8":
                raise InputError(f"{path} is damaged text: save the file as UTF-8") from None
            encoding = "cp1252"
        with path.open(encoding=encoding, errors="replace") as file:
            for line in file:
                yield line.strip("\ufeff\x00\x1a")
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None


def is_unicode(path: Path) -> bool:
    """Whether the file is valid Unicode, so that `read_text` has no need of its fallback."""
    raw = read_bytes(path)
    return "\ufffd" not in raw.decode(_encoding(raw), errors="replace")


def _encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    zeros = [raw[first:400:2].count(0) for first in (0, 1)]
    if max(zeros) > min(len(raw), 400) / 4:
        return "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    return "utf-8"
