"""What a folder of our results holds, and what the user has edited there since.

The writer asks, so as to lose no edit; the readers ask, so as to take no stale copy.
"""

import hashlib
import json
import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

SUMMARY, PACKAGE, PROJECT, PLAN_SETTINGS = "summary.json", "plan.gpkg", "plan.qgs", "plan.toml"
SCHEDULE, ROUTE = "beacons.csv", "walk.csv"
PREVIOUS = "beacons.previous-"
"""How the names begin under which the beacons of replaced plans are kept."""


def earlier_summary(folder: Path) -> dict[str, Any]:
    """The summary of the run whose results are in the folder; empty if there is none."""
    with suppress(OSError, ValueError):
        summary = json.loads((folder / SUMMARY).read_bytes())
        if isinstance(summary, dict) and isinstance(summary.get("files"), list):
            return summary
    return {}


def holds_plans(folder: Path) -> bool:
    """Whether a folder has the results of `plan`, `check` or `batch`, as against `inspect`."""
    summary = earlier_summary(folder)
    return summary.get("beacons") is not None or "buildings" in summary


def beacon_files(folder: Path) -> list[Path]:
    """The results that each list the folder's beacons, the most exact and handiest first."""
    listed = [str(name) for name in earlier_summary(folder).get("files", ())]
    models = (name for name in listed if name.endswith(".beacons.ifc"))
    names = ["beacons.geojson", PACKAGE, SCHEDULE, *models]
    return [folder / name for name in names if name in listed and (folder / name).is_file()]


def is_edited(path: Path, summary: dict[str, Any], layer: str | None = None) -> bool:
    """Whether a result differs from what its run wrote; for a GeoPackage, in one ``layer``."""
    hashes, tables = summary.get("files_sha256"), summary.get("tables_sha256")
    written = hashes.get(path.name) if isinstance(hashes, dict) else None
    log = path.with_name(f"{path.name}-wal")  # Where SQLite has the edits of an open GeoPackage.
    try:
        has_log = log.is_file() and log.stat().st_size > 0
        if written in (None, hashlib.sha256(path.read_bytes()).hexdigest()) and not has_log:
            return False
        if path.name != PACKAGE or not isinstance(tables, dict):
            return True
        # A GIS changes a GeoPackage's bytes by merely opening it.
        now = table_hashes(path.read_bytes(), log if has_log else None)
    except (OSError, sqlite3.Error):
        return True
    return now.get(layer) != tables.get(layer) if layer else now != tables


def table_hashes(package: bytes, log: Path | None = None) -> dict[str, str]:
    """A hash of the rows of each table in a GeoPackage, with the edits in its write-ahead log."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, PACKAGE)
        copy.write_bytes(package)
        if log:
            shutil.copyfile(log, Path(folder, log.name))
        with closing(sqlite3.connect(copy)) as database:
            database.text_factory = bytes
            listed = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            names = [name.decode(errors="replace") for (name,) in listed.fetchall()]
            return {
                name: _rows_hash(database, name)
                for name in sorted(names)
                if not name.startswith(("gpkg_", "rtree_", "sqlite_"))
            }


def _rows_hash(database: sqlite3.Connection, table: str) -> str:
    quoted = table.replace('"', '""')
    rows = database.execute(f'SELECT * FROM "{quoted}"').fetchall()
    return hashlib.sha256(repr(rows).encode()).hexdigest()
