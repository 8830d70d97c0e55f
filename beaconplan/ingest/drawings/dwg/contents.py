"""What a DWG file holds and where, whether or not it can be decoded, and whether it is whole."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from ezdwg import raw
from ezdxf.addons.dwg.crc import crc8

MODEL = -1
"""Stands for the model space among the handles of blocks."""

_IN_BLOCK, _IN_PAPER, _IN_MODEL = 0, 1, 2
_CHECKSUM_SEED = 0xC0C1
_SECTION_NUMBERS = {"Handles": 2, "Template": 4}


@dataclass(frozen=True)
class Contents:
    """The entities of a file, by their handles."""

    kinds: dict[int, str]
    blocks: dict[int, dict[str, Any]]
    """ezdwg's row for each block that is not a layout."""
    members: dict[int, list[int]]
    """The entities of `MODEL` and of each block, and the attributes of each INSERT."""
    strays: list[int]
    """The entities whose place is unknown."""


def list_contents(path: str) -> Contents:
    """Sort the file's entities by owner. Raises `ValueError` if the file is damaged."""
    _check_index(path)
    headers = raw.list_object_headers_with_type(path)
    _check_records(path, sorted({row[3] for row in headers}))
    blocks = {row["handle"]: row for row in raw.decode_write_blocks(path)}
    names = {handle: row["name"].upper() for handle, row in blocks.items()}
    models = {handle for handle, name in names.items() if name == "*MODEL_SPACE"}
    papers = {handle for handle, name in names.items() if name.startswith("*PAPER_SPACE")}
    kinds = {row[0]: row[4] for row in headers if row[5] != "O" and _may_be_entity(*row[3:6])}
    places = {handle: (mode, owner) for handle, mode, owner in raw.decode_entity_placements(path)}
    members, strays = defaultdict(list), []
    for handle in sorted(kinds):
        mode, owner = places.get(handle, (None, None))
        if mode == _IN_MODEL or (mode == _IN_BLOCK and owner in models):
            members[MODEL].append(handle)
        elif mode == _IN_BLOCK and (owner in blocks or owner in kinds):
            members[owner].append(handle)
        elif mode != _IN_PAPER:
            strays.append(handle)
    drawn = {handle: row for handle, row in blocks.items() if handle not in models | papers}
    return Contents(kinds, drawn, dict(members), strays)


def _may_be_entity(code: int, name: str, category: str) -> bool:
    """Whether an object is an entity, or of a custom class of which the file says nothing."""
    return category == "E" or code == 498 or (code >= 500 and name.startswith("UNKNOWN"))


def section(path: str, name: str) -> bytes:
    """The bytes of a section, or none. Up to R2000, sections have numbers and no names."""
    numbered = raw.detect_version(path) <= "AC1015"
    for index, (label, _, size) in enumerate(raw.list_section_locators(path)):
        if index == _SECTION_NUMBERS[name] if numbered else label == f"AcDb:{name}":
            return bytes(raw.read_section_bytes(path, index)[:size])
    return b""


def _check_index(path: str) -> None:
    """Verify the checksums of the list of objects: what a damaged one omits, nobody would miss."""
    data, start = section(path, "Handles"), 0
    while (size := int.from_bytes(data[start : start + 2])) > 2:
        end = start + size
        if crc8(data[start:end], _CHECKSUM_SEED) != int.from_bytes(data[end : end + 2]):
            raise ValueError("its list of objects has a wrong checksum")
        start = end + 2
    if data and size != 2:
        raise ValueError("its list of objects is cut short")


def _check_records(path: str, codes: list[int]) -> None:
    """Verify each object's checksum. ezdwg does not, and decodes damaged bits as coordinates."""
    bad = {handle for handle, _ in raw.list_object_map_entries(path)}
    for handle, *_, data in raw.read_object_records_by_type(path, codes):
        if not crc8(bytes(data), _CHECKSUM_SEED):
            bad.discard(handle)
    if bad:
        raise ValueError(f"the checksum is wrong for {len(bad):,} of its objects")
