"""Read scans that need no coordinates, in any number and with their rows in any order.

They wait in a temporary database, so that memory does not grow with their number.
"""

import json
import math
import sqlite3
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beaconplan.ingest.common.record import Record
from beaconplan.ingest.lists.headings import LEVEL_HEADINGS, Vocabulary
from beaconplan.ingest.lists.long_table import Batch, read_batches
from beaconplan.ingest.lists.places import PLACE_HEADINGS, PLACE_NEEDS
from beaconplan.ingest.lists.readings import (
    NAME_KEYS,
    READING_HEADINGS,
    BeaconFinder,
    low_marks,
    signal_of,
    transmitter_name,
)
from beaconplan.ingest.lists.times import seconds_of
from beaconplan.model.coverage import Floats, Longs
from beaconplan.model.locating import ScanName, Scans
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError, OutputError
from beaconplan.runtime.limits import refuse_large_file

HEADINGS = Vocabulary(
    PLACE_HEADINGS
    | LEVEL_HEADINGS
    | READING_HEADINGS
    | {
        "scan": "scan, sample",
        "time": "time s, time, timestamp, time ms, timestamp ms, date time, seconds",
        "point": "point, test point, waypoint",
        "phone": "phone, device, receiver, handset, phone model",
        "track": "track, walk, trace",
        "split": "split",
    }
)
_NEEDS = [(*key, "rssi") for key in (("scan",), ("time",), ("point",), *PLACE_NEEDS)]
_APART_KEYS = (*PLACE_HEADINGS, *LEVEL_HEADINGS, "split")
"""Rows that differ in these are of different scans, though the values are not used."""
_OWN_TIMES_SHARE = 0.7
"""If more of the rows have a time of their own, times tell readings and not scans."""
_LONGEST_STEP_S = 5
_STRANGERS_NAMED = 5
_READING = np.dtype([("beacon", np.int32), ("dbm", np.float32)])
_TABLE = "CREATE TABLE scan (key TEXT UNIQUE, name TEXT, time_s REAL, readings BLOB)"
_ADD = (
    "INSERT INTO scan VALUES (?, ?, ?, ?) ON CONFLICT (key) "
    "DO UPDATE SET readings = CAST(readings || excluded.readings AS BLOB)"
)


class StoredScans(NamedTuple):
    """Some scans of a file, with a name and a time for each."""

    names: list[ScanName]
    time_s: Floats
    """NaN where there is none."""
    scans: Scans


class ScanStore:
    """The scans of one file, in the order of their first rows."""

    def __init__(self, path: Path, beacons: Sequence[Beacon], database: sqlite3.Connection) -> None:
        self._path, self._finder, self._database = path, BeaconFinder(beacons), database
        self._levels: Counter[float] = Counter()
        self._strangers: dict[str, None] = {}
        self._strange_rows = 0
        self._by_second: bool | None = None
        self._in_ms: bool | None = None
        database.execute(_TABLE)

    def __len__(self) -> int:
        return int(self._database.execute("SELECT max(rowid) FROM scan").fetchone()[0] or 0)

    @property
    def warnings(self) -> list[Notice]:
        """A warning about the readings of transmitters that are not on the map."""
        text = (
            f"{self._strange_rows} rows of {self._path.name} name no one known beacon, and were "
            f"left out. Among the names: {', '.join(map(repr, self._strangers))}."
        )
        return [Notice("rows_left_out", text)] if self._strange_rows else []

    def between(self, first: int, end: int) -> StoredScans:
        """The scans from number ``first``, counted from 0, to before ``end``."""
        rows = self._database.execute(
            "SELECT rowid, name, time_s, readings FROM scan WHERE rowid > ? AND rowid <= ?",
            (first, end),
        ).fetchall()
        names = [ScanName(*json.loads(name)) for _, name, _, _ in rows]
        names = [
            n if n.scan else n._replace(scan=str(r[0])) for n, r in zip(names, rows, strict=True)
        ]
        readings = np.frombuffer(b"".join(row[3] for row in rows), _READING)
        scan = np.repeat(np.arange(len(rows)), [len(row[3]) // _READING.itemsize for row in rows])
        is_real = ~np.isin(readings["dbm"], np.array([*low_marks(self._levels)], np.float32))
        readings, scan = readings[is_real], scan[is_real]
        scans = Scans.single(len(rows), scan, readings["beacon"], readings["dbm"])
        return StoredScans(names, np.array([row[2] for row in rows], float), scans)

    def add(self, batch: Batch) -> None:
        """Add the readings of some rows to their scans."""
        if not batch.meanings & {"tx_id", "mac", "minor"}:
            raise InputError(
                f"{self._path} does not say what was heard: add a column beacon, mac, or major and "
                "minor"
            )
        readings = self._readings(batch)
        records, record = batch.distinct(*ScanName._fields, *_APART_KEYS)
        if self._by_second is None:
            has_own_times = len(records) > _OWN_TIMES_SHARE * len(record)
            self._by_second = has_own_times and batch.meanings & {"scan", "time"} == {"time"}
        kept = np.flatnonzero((readings["beacon"] >= 0) & np.isfinite(readings["dbm"]))
        kept = kept[np.argsort(record[kept], kind="stable")]
        ends = np.searchsorted(record[kept], np.arange(len(records) + 1)) * _READING.itemsize
        packed, meanings = readings[kept].tobytes(), batch.meanings
        in_ms = any(
            column and column.meaning == "time" and heading.lower().strip(")]").endswith("ms")
            for heading, column in zip(batch.headings, batch.columns, strict=True)
        )
        if self._by_second and self._in_ms is None:
            # No scanner reports a packet only every few seconds, so such steps are milliseconds.
            steps = np.diff(np.unique([seconds_of(row) for row in records]))
            self._in_ms = bool(
                len(steps) and np.median(steps) >= _LONGEST_STEP_S and not (steps % 1).any()
            )
        in_ms = in_ms or bool(self._in_ms)
        self._database.executemany(
            _ADD,
            (
                (*self._described(row, meanings, in_ms=in_ms), packed[start:end])
                for row, start, end in zip(records, ends.tolist(), ends[1:].tolist(), strict=False)
            ),
        )

    def _described(self, row: Record, meanings: set[str], *, in_ms: bool) -> tuple[str, str, float]:
        """The key of a row's scan, its name, and its time."""
        name, time_s = ScanName(*map(row.text, ScanName._fields)), seconds_of(row, in_ms=in_ms)
        telling = next((key for key in ("scan", "time", "point") if key in meanings), None)
        if telling and not row.text(telling):
            raise InputError(f"{row.where}: {telling} is empty, so the row belongs to no scan")
        name = name._replace(scan=row.text(telling or "scan"))
        if self._by_second:
            key: list[object] = [math.floor(time_s), name.point, name.phone, name.track]
        else:
            key = [*name._replace(time=""), *map(row.values.get, _APART_KEYS)]
        return repr(key), json.dumps(name), time_s

    def _readings(self, batch: Batch) -> np.ndarray:
        """Each row's beacon, or -1 for a stranger; and its signal, or NaN for none."""
        (named, name), (signals, signal) = batch.distinct(*NAME_KEYS), batch.distinct("rssi")
        beacons = [-1 if (found := self._finder.find(row)) is None else found for row in named]
        readings = np.empty(len(name), _READING)
        readings["beacon"] = np.array(beacons)[name]
        readings["dbm"] = np.array([signal_of(row) for row in signals], float)[signal]
        is_heard = np.isfinite(readings["dbm"])
        levels, counts = np.unique(readings["dbm"][is_heard].round(1), return_counts=True)
        self._levels.update(dict(zip(levels.tolist(), counts.tolist(), strict=True)))
        strange: Longs = name[is_heard & (readings["beacon"] < 0)]
        self._strange_rows += len(strange)
        for index in np.unique(strange).tolist():
            if len(self._strangers) < _STRANGERS_NAMED:
                self._strangers[transmitter_name(named[index])] = None
        return readings


@contextmanager
def stored_scans(path: Path, beacons: Sequence[Beacon], settings: Settings) -> Iterator[ScanStore]:
    """Read and check a whole file, and yield its scans."""
    refuse_large_file(path, settings)
    try:
        with closing(sqlite3.connect("")) as database:
            store = ScanStore(path, beacons, database)
            for batch in read_batches(path, HEADINGS, _NEEDS, settings):
                store.add(batch)
            if not len(store):
                raise InputError(f"{path} has headings and no scans")
            yield store
    except sqlite3.OperationalError as error:
        raise OutputError(f"cannot keep the scans in the temporary folder: {error}") from None
