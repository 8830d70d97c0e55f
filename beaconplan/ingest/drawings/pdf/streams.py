"""Find the content streams of a page, and count what they draw before PDFium expands it."""

import io
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pypdf.errors import LimitReachedError
from pypdf.generic import NameObject

from beaconplan.ingest.drawings.pdf.entries import dictionary, entry, listed

NAME = rb"/[^\s\0/\[\]()<>{}%]*+"
_CALL = re.compile(rb"(%b)(?:[\s\0]|%%[^\r\n]*+)++Do\b" % NAME)
_PAINT = re.compile(rb"\s(?:[SsFfBb]\*?|Do)(?=\s)|T[Jj]\s")
_BYTES_AN_ENTITY = 200
"""A long path costs as much as many short ones."""
_DEEPEST_FORM = 40
"""PDFium goes no deeper, which also ends a form that draws itself."""


@dataclass(eq=False)
class Stream:
    """The operators of a page, a form or a pattern."""

    owner: Any
    scopes: tuple[Any, Any]
    """The resources in force, and the page's, which stand in for a kind that those lack."""
    entities: int = 0
    calls: Counter["Stream"] = field(default_factory=Counter)
    """The streams that it draws, and how often."""

    def resources(self, kind: str) -> dict[str, Any]:
        """Its resources of one kind, such as ``/XObject``."""
        return dictionary(self.scopes[0], kind) or dictionary(self.scopes[1], kind)


def find_streams(page: Any, most_entities: int) -> list[Stream]:
    """The page's own stream, then each one that it draws, directly or not."""
    resources = dictionary(page, "/Resources")
    found = [Stream(page, (resources, resources))]
    known: dict[tuple[int, int], Stream] = {}
    rendered: set[int] = set()
    for stream in found:
        data = operators(stream.owner, most_entities)
        stream.entities = _entities(data, most_entities)
        # Streams share resources, so a pattern would seem to draw itself if it counted for each.
        listing = [] if id(stream.scopes[0]) in rendered else _rendered(stream)
        others = {id(each): (each, 1) for each in listing if id(each) not in rendered}
        rendered |= {id(stream.scopes[0]), *others}
        for owner, times in (*_forms(stream, data), *others.values()):
            own = dictionary(owner, "/Resources") or stream.scopes[0]
            if (key := (id(owner), id(own))) not in known:
                known[key] = Stream(owner, (own, resources))
                found.append(known[key])
            stream.calls[known[key]] += times
    return found


def count_entities(page: Stream) -> int:
    """About how many objects a page has once all its forms are expanded."""
    total, level = 0, Counter([page])
    for _ in range(_DEEPEST_FORM + 1):
        total += sum(stream.entities * times for stream, times in level.items())
        below: Counter[Stream] = Counter()
        for stream, times in level.items():
            below.update({called: times * own for called, own in stream.calls.items()})
        level = below
    return total


def operators(owner: Any, most_entities: int) -> bytes:
    """The decoded content of a page or a stream. It may end once it has too many entities."""
    parts = [owner] if hasattr(owner, "get_data") else listed(owner, "/Contents")
    data, most_bytes = bytearray(), (most_entities + 1) * _BYTES_AN_ENTITY
    for part in parts:
        if len(data) < most_bytes:
            data += _decoded(part, most_bytes - len(data)) + b"\n"
    return bytes(data)


def as_name(written: bytes) -> str:
    """A name in a content stream as the key that it is among the resources."""
    with suppress(Exception):
        return NameObject.read_from_stream(io.BytesIO(written), None)
    return ""


def _decoded(stream: Any, most_bytes: int) -> bytes:
    with suppress(Exception):
        try:
            return bytes(stream.get_data())
        except LimitReachedError:  # The limit is pypdf's own, and ours may be higher.
            return zlib.decompressobj().decompress(stream._data, most_bytes)
    return b""


def _entities(data: bytes, most: int) -> int:
    by_length = len(data) // _BYTES_AN_ENTITY
    return by_length if by_length > most else max(by_length, sum(1 for _ in _PAINT.finditer(data)))


def _forms(stream: Stream, data: bytes) -> Iterator[tuple[Any, int]]:
    """Each form that a stream draws, and how often."""
    named = stream.resources("/XObject")
    for name, times in Counter(call[1] for call in _CALL.finditer(data if named else b"")).items():
        if entry(form := entry(named, as_name(name)), "/Subtype") == "/Form":
            yield form, times


def _rendered(stream: Stream) -> list[Any]:
    """The masks, patterns and annotations that PDFium expands when it renders a stream."""
    masks = [entry(state, "/SMask", "/G") for state in stream.resources("/ExtGState").values()]
    patterns = map(entry, stream.resources("/Pattern").values())
    notes = [entry(note, "/AP", "/N") for note in listed(stream.owner, "/Annots")]
    return [each for each in (*masks, *patterns, *notes) if hasattr(each, "get_data")]
