"""Read a plain table of readings: a CSV file or a workbook, with a row for each."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from beaconplan.ingest.common.record import Record
from beaconplan.ingest.lists.headings import IDENTITY_HEADINGS, LEVEL_HEADINGS, Vocabulary
from beaconplan.ingest.lists.long_table import Batch, read_batches
from beaconplan.ingest.lists.places import PLACE_HEADINGS, PLACE_NEEDS
from beaconplan.ingest.logs import clock
from beaconplan.ingest.logs.rows import TRANSMITTER_PLACE, Rows, Transmitter, signal_of
from beaconplan.model.coverage import Floats
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError

PLACE_KEYS = (*PLACE_HEADINGS, *LEVEL_HEADINGS, "sheet")
POINT_HEADINGS = "point, test point, waypoint, mark, marker, reference point"
TIME_HEADINGS = "time s, time, timestamp, time ms, timestamp ms, date time, seconds"
PHONE_PLACE_HEADINGS = (
    PLACE_HEADINGS
    | {x: f"{x}, rx {x}, pos {x}, position {x}, phone {x}, receiver {x}" for x in "xyz"}
    | LEVEL_HEADINGS
)
_TRANSMITTER_HEADINGS = {
    "tx_id": "tx id, beacon id, transmitter, tx, beacon, unique id, id, name",
    **IDENTITY_HEADINGS,
    "mac": f"{IDENTITY_HEADINGS['mac']}, address",
    "tx_power": "tx power",
    **{key: f"{key}, beacon {key[-1]}, transmitter {key[-1]}" for key in TRANSMITTER_PLACE},
}
_CONTEXT_HEADINGS = PHONE_PLACE_HEADINGS | {
    "scan": "scan, sample",
    "point": POINT_HEADINGS,
    "phone": "phone, device, receiver, handset, phone model",
    "track": "track, walk, trace",
    "split": "split",
}
_SIGNAL_HEADINGS = (
    "rssi, rss, mean rssi, rssi mean, avg rssi, average rssi, median rssi, signal, "
    "signal strength, dbm"
)
_NEEDS = [(*key, "rssi") for key in (("time",), ("scan",), ("point",), *PLACE_NEEDS)]
_ROUND_MARKS = (-100, -105, -110, -120)
"""Signals that could be real, and that loggers also write for "not heard"."""


def crossing_headings(settings: Settings) -> dict[str, str]:
    """The headings that count what a link crosses, each with the class that it counts."""
    return {"walls": "walls", "floors": "floors"} | {f"walls_{m}": m for m in settings.resistance}


def _batches(
    path: Path, settings: Settings, usual: Sequence[str] = ("scan", "rssi")
) -> Iterator[Batch]:
    """The table's rows as text. Raises `InputError` that names ``usual``, if it lacks headings."""
    headings = _TRANSMITTER_HEADINGS | _CONTEXT_HEADINGS
    headings |= {"rssi": _SIGNAL_HEADINGS, "time": TIME_HEADINGS}
    headings |= {key: key for key in crossing_headings(settings)}
    return read_batches(path, Vocabulary(headings), [usual, *_NEEDS], settings)


def is_table_of_readings(path: Path, settings: Settings) -> bool:
    """Whether a file has the headings of such a table."""
    try:
        next(_batches(path, settings), None)
    except InputError as error:
        return "no line of headings" not in str(error)
    return True


def read_table(
    path: Path, settings: Settings, usual: Sequence[str], unused: list[str]
) -> Iterator[Rows]:
    """Read a table, and add to ``unused`` the headings of the columns that are not read."""
    unit_s = None
    for batch in _batches(path, settings, usual):
        if not batch.meanings & {"tx_id", "mac", "minor", "tx_x"}:
            raise InputError(
                f"{path} does not say what was heard: add a column beacon, mac, or major and minor"
            )
        unused += [heading for heading in batch.unused if heading not in unused]
        named, transmitter = batch.distinct(*_TRANSMITTER_HEADINGS)
        levels, level = batch.distinct("rssi")
        contexts, context = batch.distinct(*_CONTEXT_HEADINGS, *crossing_headings(settings))
        if batch.sheet:
            contexts = [Record(x.values | {"sheet": batch.sheet}, x.where) for x in contexts]
        line, times = np.array([number for number, _ in batch.lines]), batch.cells("time")
        stamps = clock.stamps_of(times, batch.where, line)
        unit_s = unit_s or clock.unit_of(stamps, transmitter, batch.heading("time"))
        dbm = np.array([signal_of(row) for row in levels])[level]
        transmitters = [Transmitter.of(row) for row in named]
        time_s = stamps * unit_s
        yield Rows(
            batch.where, line, times, time_s, dbm, transmitter, transmitters, context, contexts
        )


def silence_marks(counts: Counter[float]) -> list[float]:
    """Of the signals that a table has so often each, the very weak ones that mean "not heard".

    A real signal is about as common as those a decibel or two stronger.
    """
    lowest, marks = min(counts, default=math.inf), []
    for value, count in counts.items():
        if value <= _ROUND_MARKS[0]:
            around = sum(n for other, n in counts.items() if 0 < abs(other - value) < 4)
            if count >= max(1 if value == lowest and value in _ROUND_MARKS else 3, around):
                marks.append(value)
    return marks


def signal_counts(dbm: Floats) -> Counter[float]:
    """How often each very weak signal occurs, for `silence_marks`."""
    values, counts = np.unique(dbm[dbm < _ROUND_MARKS[0] + 4].round(1), return_counts=True)
    return Counter(dict(zip(values.tolist(), counts.tolist(), strict=True)))
