"""Read a radio survey: a table with a row for each link, or for each reading of one."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from beaconplan.ingest.common.record import Record
from beaconplan.ingest.lists.beacon_files import BEACON_HEADINGS, read_beacon_file
from beaconplan.ingest.lists.beacons import beacons_in, identity_of
from beaconplan.ingest.lists.floors import LEVEL_KEYS, NearestRooms, find_levels
from beaconplan.ingest.lists.headings import LEVEL_HEADINGS, Vocabulary, unused_warning
from beaconplan.ingest.lists.readings import (
    READING_HEADINGS,
    BeaconFinder,
    signals,
    transmitter_name,
)
from beaconplan.ingest.lists.spreadsheet import read_rows
from beaconplan.model.building import PHONE_M, Building
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats
from beaconplan.model.survey import Survey
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_large_file

SAME_PLACE_M = 0.1
"""Readings of one transmitter within a square of this side are one link."""
_TX, _RX = (tuple(f"{end}_{axis}" for axis in "xyz") for end in ("tx", "rx"))


def read_survey(
    path: Path, settings: Settings, building: Building | None = None, beacons: Path | None = None
) -> tuple[Survey, list[Notice]]:
    """The links that were heard.

    ``beacons`` has the transmitters' places, if the survey has not.
    """
    refuse_large_file(path, settings)
    walls = {"walls": "walls", "floors": "floors"} | {f"walls_{m}": m for m in settings.resistance}
    headings = {key: f"{key}, beacon {key[-1]}, transmitter {key[-1]}" for key in _TX}
    headings |= {key: f"{key}, receiver {key[-1]}, phone {key[-1]}, {key[-1]}" for key in _RX}
    headings |= READING_HEADINGS | LEVEL_HEADINGS | {key: key for key in walls}
    needs = [(*_TX, *_RX, "rssi"), (*_RX[:2], "rssi")]
    rows, unused, warnings = read_rows(path, Vocabulary(headings), needs, settings)
    warnings = warnings + unused_warning(path, unused)
    heard, rssi_dbm, gaps = _heard(path, rows)
    if beacons:
        listed, notices = _listed(beacons, building, settings)
        known, strangers = _joined(path, heard, listed, beacons)
        rssi_dbm = rssi_dbm[[row in known for row in heard]]
        heard, warnings = list(known), warnings + notices + strangers
        names, start = zip(
            *((b.id or str(b), (b.x, b.y, b.z)) for b in known.values()), strict=True
        )
    elif not any("tx_x" in row.values for row in heard):
        raise InputError(
            f"{path} has no tx_x, tx_y and tx_z: add them, or pass the beacons' list with --beacons"
        )
    else:
        start = tuple(_xyz(row, _TX) for row in heard)
        names = tuple(
            transmitter_name(row) or str(at) for row, at in zip(heard, start, strict=True)
        )
    end, notices = _receivers(path, heard, building)
    crossed = {
        name: np.array([row.needed(column, 0, 1000) for row in heard])
        for column, name in walls.items()
        if any(column in row.values for row in heard)
    }
    if crossed.keys() - {"walls", "floors"}:
        crossed.pop("walls", None)
    links = Survey(np.array(names), np.array(start), end, rssi_dbm, crossed)
    return _one_row_a_link(links), warnings + gaps + notices


def _heard(path: Path, rows: Sequence[Record]) -> tuple[list[Record], Floats, list[Notice]]:
    """The rows that have a signal, those signals, and a warning about the other rows."""
    values, marks = signals(rows)
    heard = {row: value for row, value in zip(rows, values, strict=True) if value is not None}
    if not heard:
        raise InputError(f"{path} has no row with an rssi, which must be negative and in dBm")
    marked = f", or {' or '.join(marks[:4])} for none," if marks else ""
    text = (
        f"{len(rows) - len(heard)} rows have no rssi{marked} and were left out, which makes "
        f"losses seem lower."
    )
    warnings = [Notice("survey_gaps", text)] if len(heard) < len(rows) else []
    return list(heard), np.array(list(heard.values())), warnings


def _listed(
    path: Path, building: Building | None, settings: Settings
) -> tuple[list[Beacon], list[Notice]]:
    """The beacons of a list. Without a building, only a table with x, y and z will do."""
    refuse_large_file(path, settings)
    if building:
        found = beacons_in(read_beacon_file(path, building, settings), building)
        return found.beacons, found.warnings
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx"):
        raise InputError(f"{path} can be placed only in its building: pass --building too")
    table = read_rows(path, BEACON_HEADINGS, [("x", "y", "z")], settings)
    return [
        Beacon(row.text("id"), 0, "", *_xyz(row, "xyz"), height=0.0, **identity_of(row))
        for row in table.rows
    ], table.warnings


def _xyz(row: Record, keys: Sequence[str]) -> tuple[float, float, float]:
    x, y, z = (row.needed(key, -1e8, 1e8) for key in keys)
    return x, y, z


def _joined(
    path: Path, rows: Sequence[Record], listed: Sequence[Beacon], source: Path
) -> tuple[dict[Record, Beacon], list[Notice]]:
    """The beacon of each row that names one in the list, and a warning about the other rows."""
    finder = BeaconFinder(listed)
    known = {row: listed[index] for row in rows if (index := finder.find(row)) is not None}
    strangers = list(dict.fromkeys(transmitter_name(row) for row in rows if row not in known))
    names = ", ".join(map(repr, strangers[:5])) + (" and more" if strangers[5:] else "")
    if not known:
        raise InputError(
            f"{path} names no beacon of {source} (it has {names}): give the list's id, MAC "
            "address, or major and minor"
        )
    text = (
        f"{len(rows) - len(known)} rows name no one beacon of {source.name}, and were left "
        f"out: {names}."
    )
    return known, [Notice("rows_left_out", text)] if strangers else []


def _receivers(
    path: Path, rows: Sequence[Record], building: Building | None
) -> tuple[Floats, list[Notice]]:
    """Where each row was measured. With a building and a floor, z may be a height, or missing."""
    places = [(row.needed("rx_x", -1e8, 1e8), row.needed("rx_y", -1e8, 1e8)) for row in rows]
    if building is None or all(
        "rx_z" in row.values and not row.values.keys() & set(LEVEL_KEYS) for row in rows
    ):
        return np.c_[places, [row.needed("rx_z", -1e8, 1e8) for row in rows]], []
    records = [
        Record({"z" if k == "rx_z" else k: v for k, v in r.values.items()}, r.where) for r in rows
    ]
    found, rooms, z = find_levels(path, building, records, places), NearestRooms(building), []
    for record, place, level in zip(records, places, found.levels, strict=True):
        if level is None:
            raise InputError(f"{record.where} is on a storey that is left out: drop --levels")
        stated, floor_m = record.number("z"), rooms.on(level, place).floor_m
        z.append(floor_m + PHONE_M if stated is None else stated + floor_m * found.z_is_height)
    return np.c_[places, z], found.warnings


def _one_row_a_link(readings: Survey) -> Survey:
    """Average the readings of each link, so that a long stay counts no more than a short one."""
    names = np.unique(readings.transmitter, return_inverse=True)[1]
    keys = np.c_[names, np.round(np.c_[readings.start, readings.end] / SAME_PLACE_M)]
    _, first, link = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    order, link = np.argsort(first), link.ravel()

    def mean(values: Floats) -> Floats:
        return (np.bincount(link, values) / np.bincount(link))[order]

    first = first[order]
    return Survey(
        readings.transmitter[first],
        readings.start[first],
        np.column_stack([mean(axis) for axis in readings.end.T]),
        mean(readings.rssi_dbm),
        {name: counts[first] for name, counts in readings.crossed.items()},
    )
