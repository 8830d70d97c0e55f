"""A radio map as JSON that an app can load. docs/locating.md describes the keys."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from beaconplan.model.building import Building
from beaconplan.model.coverage import Floats, Singles
from beaconplan.model.locating import RadioMap
from beaconplan.model.plan import Beacon

FORMAT = 1


def as_radio_map(
    radio_map: RadioMap,
    building: Building,
    beacons: Sequence[Beacon],
    constants: Mapping[str, float],
) -> bytes:
    """The file, with the locator's ``constants``. Each beacon has a line of its own."""
    cells, place = radio_map.cells, building.georeference
    lon, lat = place.to_lonlat(cells.xyz[:, :2]).round(8).T.tolist()
    head = {
        "format": FORMAT,
        "building": building.name,
        "constants": {
            "faint_dbm": round(radio_map.faint_dbm, 2),
            "spread_db": round(radio_map.spread_db, 3),
            "phone_db": round(radio_map.phone_db, 3),
            **constants,
        },
        "levels": [
            {"name": level.name, "rooms": [room.name for room in level.rooms]}
            for level in building.levels
        ],
        "cells": {
            "level": cells.level.tolist(),
            "room": cells.room.tolist(),
            "x": _rounded(cells.xyz[:, 0], 3),
            "y": _rounded(cells.xyz[:, 1], 3),
            **({} if place.source == "none" else {"lon": lon, "lat": lat}),
            "area_m2": _rounded(cells.area_m2, 4),
            "clearance_m": _rounded(cells.clearance_m, 3),
        },
    }
    links = map(slice, radio_map.start[:-1], radio_map.start[1:])
    lines = b",\n".join(
        _compact(
            {key: getattr(beacon, key) for key in ("id", "uuid", "major", "minor", "mac")}
            | {
                "cells": radio_map.cell[own].tolist(),
                "dbm": _rounded(radio_map.dbm[own], 1),
                "chance": _rounded(radio_map.chance[own], 3),
            }
        )
        for beacon, own in zip(beacons, links, strict=True)
    )
    return b"".join([_compact(head).removesuffix(b"}"), b',"beacons":[\n', lines, b"\n]}\n"])


def _rounded(values: Floats | Singles, decimals: int) -> list[float]:
    return values.astype(float).round(decimals).tolist()


def _compact(content: dict[str, Any]) -> bytes:
    text = json.dumps(content, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return text.encode(errors="replace")
