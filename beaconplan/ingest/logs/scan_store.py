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

from beaconplan.ingest.logs import matching
from beaconplan.ingest.logs.clock import tells_packets
from beaconplan.ingest.logs.files import Format, Log, Logs, opened_logs
from beaconplan.ingest.logs.rows import Rows, Transmitter
from beaconplan.ingest.logs.tables import PLACE_KEYS, signal_counts, silence_marks
from beaconplan.model.coverage import Floats
from beaconplan.model.locating import ScanName, Scans
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError, OutputError

_APART_KEYS = (*PLACE_KEYS, "split")
"""Rows that differ in these are of different scans, though the values are not used."""
_STRANGERS_NAMED = 5
_READING = np.dtype([("transmitter", np.int32), ("dbm", np.float32)])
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
    """The scans of some logs, in the order of their first rows."""

    def __init__(
        self,
        logs: Logs,
        beacons: Sequence[Beacon],
        database: sqlite3.Connection,
        settings: Settings,
    ) -> None:
        self.sources, self._logs, self._database = logs.sources, logs, database
        self._transmitters: dict[Transmitter, int] = {}
        self._readings_of: Counter[int] = Counter()
        self._weak_signals: Counter[float] = Counter()
        database.execute(_TABLE)
        for log in logs.found:
            self._add_log(log, settings)
        self._beacon_of = matching.match(list(self._transmitters), beacons)

    def __len__(self) -> int:
        return int(self._database.execute("SELECT max(rowid) FROM scan").fetchone()[0] or 0)

    @property
    def warnings(self) -> list[Notice]:
        """What was not read, and the readings of transmitters that are not on the map."""
        heard = list(self._transmitters)
        counts = [
            (n, count) for n, count in self._readings_of.most_common() if self._beacon_of[n] < 0
        ]
        names = (repr(matching.label(heard[n], set())) for n, _ in counts[:_STRANGERS_NAMED])
        text = (
            f"{sum(count for _, count in counts)} rows of {Path(self._logs.name).name} name no one "
            f"known beacon, and were left out. Among the names: {', '.join(names)}."
        )
        passed_over = [notice for notice in self._logs.warnings if notice.code == "rows_left_out"]
        return passed_over + ([Notice("rows_left_out", text)] if counts else [])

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
        beacon, dbm = self._beacon_of[readings["transmitter"]], readings["dbm"]
        marks = np.array(silence_marks(self._weak_signals), np.float32)
        kept = (beacon >= 0) & ~np.isin(dbm, marks)
        scans = Scans.single(len(rows), scan[kept], beacon[kept], dbm[kept])
        return StoredScans(names, np.array([row[2] for row in rows], float), scans)

    def _add_log(self, log: Log, settings: Settings) -> None:
        telling = ""
        for rows in log.rows(settings):
            telling = telling or _what_tells_scans(log, rows)
            if log.format == Format.TABLE:
                self._weak_signals += signal_counts(rows.dbm)
            self._add(rows, telling)

    def _add(self, rows: Rows, telling: str) -> None:
        """Add the readings of some rows to their scans."""
        known = self._transmitters
        numbers = np.array([known.setdefault(each, len(known)) for each in rows.transmitters])
        readings = np.empty(len(rows.dbm), _READING)
        readings["transmitter"], readings["dbm"] = numbers[rows.transmitter], rows.dbm
        is_heard = np.isfinite(rows.dbm)
        self._readings_of.update(readings["transmitter"][is_heard].tolist())
        # A mark among packets is no scan of its own.
        used = np.flatnonzero(is_heard | (telling != "second"))
        moment = {"second": np.floor(rows.time_s), "time": rows.time_s}.get(telling, 0 * rows.line)
        keys = np.c_[rows.context, np.nan_to_num(moment, nan=np.inf)][used]
        _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        group = group.ravel()[is_heard[used]]
        order = np.argsort(group, kind="stable")
        packed = readings[used][is_heard[used]][order].tobytes()
        ends = np.searchsorted(group[order], np.arange(len(first) + 1)) * _READING.itemsize
        self._database.executemany(
            _ADD,
            (
                (*_described(rows, int(used[first[i]]), telling), packed[ends[i] : ends[i + 1]])
                for i in np.argsort(first).tolist()
            ),
        )


def _what_tells_scans(log: Log, rows: Rows) -> str:
    """``scan``, ``time``, ``point`` or ``place``; or ``second``, if each packet has its time."""
    if any("scan" in row.values for row in rows.contexts):
        return "scan"
    if len(time_s := rows.time_s[np.isfinite(rows.time_s)]):
        return "second" if log.format != Format.TABLE or tells_packets(time_s) else "time"
    return "point" if any("point" in row.values for row in rows.contexts) else "place"


def _described(rows: Rows, row: int, telling: str) -> tuple[str, str, float]:
    """The key of a row's scan, its name, and its time."""
    context, time_s = rows.contexts[rows.context[row]], float(rows.time_s[row])
    name = ScanName(*map(context.text, ScanName._fields))._replace(time=rows.times[row])
    if telling != "place":
        column = "time" if telling == "second" else telling
        if not (own := getattr(name, column)):
            raise InputError(
                f"{rows.where} {rows.line[row]}: {column} is empty, so the row belongs to no scan"
            )
        name = name._replace(scan=own)
    if telling == "second":
        key: list[object] = [math.floor(time_s), name.point, name.phone, name.track]
    else:
        key = [*name._replace(time=""), *map(context.values.get, _APART_KEYS)]
    return repr(key), json.dumps(name), time_s


@contextmanager
def stored_scans(
    paths: Sequence[Path], beacons: Sequence[Beacon], settings: Settings
) -> Iterator[ScanStore]:
    """Read and check some logs whole, and yield their scans."""
    try:
        with closing(sqlite3.connect("")) as database:
            with opened_logs(paths, settings) as logs:
                store = ScanStore(logs, beacons, database, settings)
            if not len(store):
                raise InputError(f"{logs.name} has no scans")
            yield store
    except sqlite3.OperationalError as error:
        raise OutputError(f"cannot keep the scans in the temporary folder: {error}") from None
