"""Copy a page with tags for what PDFium does not give out: hidden content and soft masks."""

import io
import re
from typing import Any

import pypdf
from pypdf.generic import DictionaryObject, NameObject, NumberObject, StreamObject

from beaconplan.ingest.drawings.pdf.entries import dictionary, entry, listed
from beaconplan.ingest.drawings.pdf.optional_content import OptionalContent
from beaconplan.ingest.drawings.pdf.streams import NAME, Stream, as_name, find_streams, operators

HIDDEN = "Hidden"
"""The key that the properties of marked content have if a viewer hides it."""
MASKED = "Masked"
"""The key that marks a probe: 1 if a soft mask lies over the objects after it, and else 0."""

_PROBE = b" q /Probe <</%b %%d>> BDC 0 0 0 0 0 0 cm 0 0 1 1 re f EMC Q " % MASKED.encode()
"""A square of no size. Enlarged and rendered, it shows the mask that it is under."""
_STATE = re.compile(
    rb"%%[^\r\n]*|\((?:\\.|[^\\()]|\((?:\\.|[^\\()])*+\))*+\)|\bID\s.*?\sEI\b"
    rb"|(?P<state>%b)\s+gs\b|%b|\b(?P<stack>[qQ])\b" % (NAME, NAME),
    re.DOTALL,
)
"""Finds ``gs``, ``q`` and ``Q``, and steps over comments, strings, pictures and names."""


class Tagger:
    """Tags the pages of one file. It changes the objects that pypdf has read, never the file."""

    def __init__(self, optional: OptionalContent) -> None:
        self._optional = optional
        self._is_changed: dict[int, bool] = {}

    def needs_copy(self, streams: list[Stream]) -> bool:
        """Tag the optional content of a page, and tell whether PDFium must be given a copy."""
        for stream in streams:
            for kind, tag in (("/Properties", self._tag_groups), ("/XObject", self._drop_hidden)):
                if (named := stream.resources(kind)) and id(named) not in self._is_changed:
                    self._is_changed[id(named)] = tag(named)
        return any(map(has_masks, streams)) or any(
            self._is_changed.get(id(stream.resources(kind)))
            for stream in streams
            for kind in ("/Properties", "/XObject")
        )

    def _tag_groups(self, named: dict[str, Any]) -> bool:
        is_changed = False
        for key in list(named):
            condition = dictionary(named, key)
            is_shown = self._optional.shows(condition)
            if not is_shown or entry(condition, "/Type") in ("/OCG", "/OCMD"):
                named[key] = _group(entry(condition, "/Name"), is_shown)
                is_changed |= not is_shown or entry(condition, "/Usage", "/View") is not None
        return is_changed

    def _drop_hidden(self, named: dict[str, Any]) -> bool:
        """Remove the forms and pictures that are hidden as a whole."""
        conditions = {key: own for key in named if (own := dictionary(named, key, "/OC"))}
        for key, condition in conditions.items():
            if not self._optional.shows(condition):
                named[key] = DictionaryObject()
        return bool(conditions)


def tagged_copy(page: Any, most_entities: int) -> bytes:
    """A PDF file of one page that `Tagger` has seen, with a probe wherever the mask changes."""
    writer = pypdf.PdfWriter()
    copy = writer.add_page(page, excluded_keys=("/Annots", "/B"))
    streams = find_streams(copy, most_entities)
    for stream in {id(each.owner): each for each in streams}.values():
        for drawn in stream.resources("/XObject").values():
            dictionary(drawn).pop("/OC", None)
        parts = listed(copy, "/Contents") if stream.owner is copy else [stream.owner]
        if parts and has_masks(stream):
            data = _with_probes(operators(stream.owner, most_entities), stream)
            for key in ("/Filter", "/DecodeParms"):
                parts[0].pop(key, None)
            StreamObject.set_data(parts[0], data)
            if stream.owner is copy:
                copy[NameObject("/Contents")] = parts[0].indirect_reference
    writer.write(file := io.BytesIO())
    return file.getvalue()


def _group(name: Any, is_shown: bool) -> DictionaryObject:
    """A group that states its own visibility, so that PDFium also renders it as it is read."""
    group: dict[str, Any] = {"/Name": name} if isinstance(name, str) else {}
    if not is_shown:
        view = _as_dictionary({"/ViewState": NameObject("/OFF")})
        group |= {f"/{HIDDEN}": NumberObject(1), "/Usage": _as_dictionary({"/View": view})}
    return _as_dictionary(group)


def _as_dictionary(entries: dict[str, Any]) -> DictionaryObject:
    return DictionaryObject({NameObject(key): value for key, value in entries.items()})


def has_masks(stream: Stream) -> bool:
    """Whether a stream has a soft mask among its resources."""
    return any(dictionary(state, "/SMask") for state in stream.resources("/ExtGState").values())


def _with_probes(data: bytes, stream: Stream) -> bytes:
    states = stream.resources("/ExtGState")
    masks = [0]  # For each saved graphics state, where its mask was set; 0 if it has none.

    def probed(found: re.Match[bytes]) -> bytes:
        before = masks[-1]
        if found["stack"] == b"q":
            masks.append(before)
        elif found["stack"] and len(masks) > 1:
            masks.pop()
        elif found["state"] and (mask := entry(states, as_name(found["state"]), "/SMask")):
            masks[-1] = found.end() if isinstance(mask, dict) else 0
        return found[0] if masks[-1] == before else found[0] + _PROBE % bool(masks[-1])

    return _STATE.sub(probed, data)
