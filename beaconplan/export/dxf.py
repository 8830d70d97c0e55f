"""The beacons as a DXF file that lies over the drawing which they were planned on."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

import ezdxf
import numpy as np

from beaconplan.export.names import dxf_name
from beaconplan.model.plan import Beacon, Plan
from beaconplan.model.register import headings

LAYER, BLOCK = "BEACONS", "BEACON"
_RADIUS_M = 0.25
_TAGS = (
    *("ID", "LEVEL", "ROOM", "MOUNTING", "HEIGHT_M", "UUID", "MAJOR", "MINOR", "EXISTING"),
    *("MAC", "RSSI_1M_DBM", "REASON"),
)


def dxf_files(plan: Plan) -> Iterator[tuple[str, bytes]]:
    """A name and a content for each DXF or DWG file that the building was read from."""
    drawings = plan.building.drawings
    origins = drawings.origins.values() if drawings else ()
    taken: set[str] = set()
    for path in dict.fromkeys(origin.path for origin in origins if origin.page is None):
        name = dxf_name(path)
        name = f"{len(taken)}-{name}" if name.casefold() in taken else name
        taken.add(name.casefold())
        yield name, _as_dxf(plan, path)


def _as_dxf(plan: Plan, path: Path) -> bytes:
    assert plan.building.drawings
    origins, levels = plan.building.drawings.origins, plan.building.levels
    first = next(origin for origin in origins.values() if origin.path == path)
    # The header repeats the drawing's even where that is wrong, or CAD would rescale on inserting.
    document = ezdxf.filemanagement.new("R2010", units=first.header_unit)
    document.layers.add(LAYER, color=5)
    radius = _RADIUS_M / first.unit_m
    block = document.blocks.new(BLOCK)
    block.add_circle((0, 0), radius)
    block.add_line((-radius, 0), (radius, 0))
    block.add_line((0, -radius), (0, radius))
    tags = _register_tags(plan)
    prompts = {tag: _as_text(heading) for heading, tag in tags.items()}
    for row, tag in enumerate((*_TAGS, *prompts)):
        look = {"height": radius, "flags": int(row > 0), "prompt": prompts.get(tag, "")}
        block.add_attdef(tag, (1.4 * radius, (-0.5 - 1.5 * row) * radius), dxfattribs=look)
    space, places = document.modelspace(), []
    for beacon in plan.beacons:
        level = levels[beacon.level].name
        if (origin := origins[level]).path == path:
            to_local = origin.to_local
            places.append(np.linalg.solve(to_local[:, :2], (beacon.x, beacon.y) - to_local[:, 2]))
            insert = space.add_blockref(BLOCK, places[-1].tolist(), {"layer": LAYER})
            insert.add_auto_attribs(_attributes(plan, beacon, tags))
            for attribute in insert.attribs:
                attribute.dxf.layer = LAYER
    if places:
        height = max(np.ptp(places, axis=0).max(), 40 * radius)
        document.set_modelspace_vport(1.2 * height, np.mean(places, axis=0).tolist())
    document.write(text := io.StringIO())
    return text.getvalue().encode(errors="replace")


def _register_tags(plan: Plan) -> dict[str, str]:
    """For each heading of the register, a tag: in capitals, with no spaces, and like no other."""
    tags: dict[str, str] = {}
    for heading in headings(plan.beacons):
        tag = "_".join(re.findall(r"\w+", heading.upper())) or "COLUMN"
        while tag in _TAGS or tag in tags.values():
            tag += "_"
        tags[heading] = tag
    return tags


def _attributes(plan: Plan, beacon: Beacon, tags: dict[str, str]) -> dict[str, str]:
    level = plan.building.levels[beacon.level].name
    values = (
        *(beacon.id, level, beacon.room, beacon.mounting, f"{beacon.height:.2f}"),
        *(beacon.uuid, beacon.major, beacon.minor, "yes" if beacon.existing else "no"),
        *(beacon.mac, f"{plan.power_of(beacon):g}", beacon.reason),
    )
    by_tag = dict(zip(_TAGS, values, strict=True)) | {tags[h]: text for h, text in beacon.register}
    return {tag: "" if value is None else _as_text(str(value)) for tag, value in by_tag.items()}


def _as_text(words: str) -> str:
    """Keep a line break from ending the value, and ``%%`` or ``%<`` from being a code."""
    return re.sub(r"%(?=[%<])", "% ", " ".join(words.split()))
