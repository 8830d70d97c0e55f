"""The list of a batch's buildings: as a table, a layer and a summary."""

import json
from hashlib import sha256
from pathlib import Path
from typing import Any

from beaconplan.export.spreadsheet import as_csv
from beaconplan.export.swap import publisher
from beaconplan.model.result_folder import SUMMARY
from beaconplan.runtime.version import FORMAT, __version__

TABLE, LAYER = "buildings.csv", "buildings.geojson"
NAMES = (SUMMARY, TABLE, LAYER)
Row = dict[str, Any]
_COPIED = ("beacons", "lower_bound", "floor_area_m2", "uncovered_m2")


def row(name: str, source: Path) -> Row:
    """The row of the list for a building that has not been planned yet."""
    unknown = dict.fromkeys(("levels", *_COPIED, "lon", "lat"))
    start = {"name": name, "input": source.as_posix(), "status": "pending", "unchanged": False}
    return start | unknown | {"warnings": "", "error": ""}


def figures(summary: dict[str, Any]) -> Row:
    """The columns of a building's row that come from its own summary."""
    place = summary["georeference"]
    lon, lat = (None, None) if place["source"] == "none" else place["centre_lonlat"]
    return {key: summary[key] for key in _COPIED} | {
        "status": "holds" if summary["holds"] else "short",
        "levels": len(summary["levels"]),
        "lon": lon,
        "lat": lat,
        "warnings": " ".join(dict.fromkeys(warning["code"] for warning in summary["warnings"])),
    }


def write(rows: list[Row], majors: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Write the batch's table, layer and summary into ``folder``, and return the summary."""
    features = [{"type": "Feature", "properties": each, "geometry": _point(each)} for each in rows]
    files = {
        TABLE: as_csv(list(rows[0]), (each.values() for each in rows)),
        LAYER: _as_json({"type": "FeatureCollection", "name": "buildings", "features": features}),
    }
    summary = {
        "format": FORMAT,
        "version": __version__,
        "buildings": rows,
        "majors": majors,
        "files": list(NAMES),
        "files_sha256": {name: sha256(content).hexdigest() for name, content in files.items()},
    }
    with publisher() as publish:
        publish(folder, files | {SUMMARY: _as_json(summary)}, [])
    return summary


def _point(row: Row) -> dict[str, Any] | None:
    point = {"type": "Point", "coordinates": [row["lon"], row["lat"]]}
    return None if row["lon"] is None else point


def _as_json(content: dict[str, Any]) -> bytes:
    text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
    return text.encode(errors="backslashreplace")
