"""Write the results of `locate`. Positions pass through in batches, however many they are."""

import json
import tempfile
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from beaconplan.export import names
from beaconplan.export.folder import refuse_plans_folder
from beaconplan.export.geojson import DECIMALS
from beaconplan.export.results import Written
from beaconplan.export.spreadsheet import as_csv, csv_rows
from beaconplan.export.summary import summarise, to_json
from beaconplan.export.swap import publisher
from beaconplan.model.building import Source
from beaconplan.model.georeference import Georeference
from beaconplan.model.locating import Located, Position
from beaconplan.model.result_folder import SUMMARY
from beaconplan.runtime.errors import OutputError

_BATCH = 5000


def write_positions(located: Located, folder: Path, more_files: Mapping[str, bytes]) -> Written:
    """Write the table, the layer and the summary, whole or not at all."""
    refuse_plans_folder(folder)
    started = time.perf_counter()
    with publisher() as publish, tempfile.TemporaryDirectory() as aside:
        files = {name: Path(aside, name) for name in (*names.POSITIONS, *more_files)}
        try:
            figures = _write_rows(located, *(files[name] for name in names.POSITIONS))
            for name, content in more_files.items():
                files[name].write_bytes(content)
        except OSError as error:
            raise OutputError(f"cannot write to {aside}: {error.strerror or error}") from None
        own = {key: getattr(located, key) for key in ("settings", "warnings", "inputs")}
        summary: dict[str, Any] = summarise(replace(located.building, **own)) | {
            "positions": figures,
            "files": [SUMMARY, *files],
            "files_sha256": {name: Source.of(path).sha256 for name, path in files.items()},
        }
        summary["seconds"]["export"] = round(time.perf_counter() - started, 3)
        inputs = [each.path for each in located.inputs]
        kept = publish(folder, {**files, SUMMARY: to_json(summary)}, inputs)
    return Written([folder / name for name in summary["files"]], summary, kept)


def _write_rows(located: Located, table_path: Path, layer_path: Path) -> dict[str, Any]:
    """Write each position to both files, and return the figures for the summary."""
    positions, scans, radii = iter(located.positions), 0, Counter[float]()
    with table_path.open("wb") as table, layer_path.open("wb") as layer:
        table.write(as_csv(Position._fields, []))
        layer.write(b'{"type": "FeatureCollection", "name": "positions", "features": [\n')
        while rows := list(islice(positions, _BATCH)):
            table.write(csv_rows(rows))
            if placed := [row for row in rows if row.radius_m is not None]:
                layer.write(b",\n" if radii else b"")
                layer.write(_features(placed, located.building.georeference))
            scans += len(rows)
            radii.update(row.radius_m for row in rows if row.radius_m is not None)
        layer.write(b"\n]}\n")
    return {
        "scans": scans,
        "located": radii.total(),
        "radius_median_m": _median(radii),
        "known_beacons": len(located.beacons),
        "survey_scans": located.survey_scans,
    }


def _features(rows: list[Position], place: Georeference) -> bytes:
    lonlat = place.to_lonlat(np.array([(row.x, row.y) for row in rows])).round(DECIMALS).tolist()
    features = (
        {
            "type": "Feature",
            "properties": row._asdict(),
            "geometry": {"type": "Point", "coordinates": at},
        }
        for row, at in zip(rows, lonlat, strict=True)
    )
    return ",\n".join(map(json.dumps, features)).encode()


def _median(counts: Counter[float]) -> float | None:
    values = sorted(counts)
    below = np.cumsum([counts[value] for value in values])
    return values[np.searchsorted(below, counts.total() / 2)] if values else None
