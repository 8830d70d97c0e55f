"""The text logs of GetSensorData and of the Indoor Location Competition's app.

Both have a line for each event of each sensor. Only Bluetooth packets and marks are read.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from beaconplan.ingest.common.record import as_number
from beaconplan.ingest.logs.rows import Line, Rows, rows_of_lines
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.text_file import text_lines

GET_SENSOR_DATA = re.compile(r"(?m)^%.*GetSensorData|^\s*\"?(BLE4|POSI|ACCE|WIFI)\"? *; *\"?\d")
COMPETITION = re.compile(r"(?m)^\s*\d{10,}\s*\t\s*TYPE_[A-Z]|^#\s*startTime:\d")
"""Each is found in the first lines of such a log."""
_CELLS_WITH_UUID, _UUID_LENGTH = 9, 36


def read_get_sensor_data(path: Path, head: str) -> Iterator[Rows]:
    """Read a log of GetSensorData, from version 2.0 on. ``head`` has its first lines."""
    lines = (
        _packet(number, cells) if cells[0] == "BLE4" else _mark(number, cells)
        for number, cells in _cells(path, ";", ("BLE4", "POSI"))
        if cells[0] in ("BLE4", "POSI")
    )
    phone = _stated(r"(?m)^% *Model:[ \t]*(.*)", head)
    return rows_of_lines(f"{path}: line", _whole(path, lines), phone, 1.0)


def _packet(number: int, cells: list[str]) -> Line | int:
    """A ``BLE4`` line, or its number if it has none of the forms that the versions write."""
    match cells[1:]:
        case [time, "iBeacon", mac, rssi, _, major, minor, uuid]:
            return Line(number, time, ("", mac, uuid, major, minor), rssi)
        case [time, "iBeacon", mac, rssi, _, major, minor]:
            return Line(number, time, ("", mac, "", major, minor), rssi)
        case [time, "iBeacon", mac, rssi, major, minor]:
            return Line(number, time, ("", mac, "", major, minor), rssi)
        case [time, "Eddystone", mac, rssi, *more]:
            return Line(number, time, ("".join(more[:1]), mac), rssi)
        case [time, major, minor, rssi] if major.isdigit():
            return Line(number, time, ("", "", "", major, minor), rssi)
    return number


def _mark(number: int, cells: list[str]) -> Line | int:
    """A ``POSI`` line. The app writes zeros for the place, and some data sets fill it in."""
    match cells[1:]:
        case [time, counter, lat, lon, floor, *_] if as_number(lat) or as_number(lon):
            place = ("lat", lat), ("lon", lon), ("floor", floor)
            return Line(number, time, mark=(("point", counter), *place))
        case [time, counter, *_]:
            return Line(number, time, mark=(("point", counter),))
    return number


def read_competition(path: Path, head: str) -> Iterator[Rows]:
    """Read a trace of the Indoor Location Competition 2.0. ``head`` has its first lines."""
    floor = _stated(r"FloorName:([^\t\n]*)", head)

    def lines() -> Iterator[Line | int]:
        for number, cells in _cells(path, "\t", ("TYPE_BEACON", "TYPE_WAYPOINT")):
            match cells:
                case [time, "TYPE_BEACON", uuid, major, minor, _, rssi, _, mac, *_]:
                    yield Line(number, time, ("", mac, uuid, major, minor), rssi)
                case [time, "TYPE_WAYPOINT", x, y, *_]:
                    place = ("x", x), ("y", y), *([("floor", floor)] if floor else [])
                    yield Line(number, time, mark=place)
                case [_, "TYPE_BEACON" | "TYPE_WAYPOINT", *_]:
                    yield number

    phone = _stated(r"Model:([^\t\n]*)", head)
    return rows_of_lines(f"{path}: line", _whole(path, lines()), phone, 0.001)


def _stated(pattern: str, head: str) -> str:
    return found[1].strip(' \t;"') if (found := re.search(pattern, head)) else ""


def _cells(path: Path, delimiter: str, kinds: tuple[str, str]) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line that names one of two kinds of event.

    A last line without a line end may have been cut off when the app stopped. It is left out if it
    has fewer cells than the one of its kind before it, or only a part of a UUID.
    """
    width = dict.fromkeys(kinds, 0)
    for number, line in enumerate(text_lines(path), 1):
        kind = kinds[0] if kinds[0] in line else kinds[1] if kinds[1] in line else ""
        if not kind or line[0] in "%#":
            continue
        cells = [cell.strip(' "\t\n\xa0') for cell in line.split(delimiter)]
        while not cells[-1]:
            cells.pop()
        if line.endswith("\n") or not _is_cut_off(cells, width[kind]):
            yield number, cells
        width[kind] = len(cells)


def _is_cut_off(cells: list[str], usual_width: int) -> bool:
    ends_in_uuid = len(cells) == _CELLS_WITH_UUID and cells[2] == "iBeacon"
    return len(cells) < usual_width or (ends_in_uuid and len(cells[-1]) < _UUID_LENGTH)


def _whole(path: Path, lines: Iterator[Line | int]) -> Iterator[Line]:
    for line in lines:
        if isinstance(line, int):
            raise InputError(f"{path}: line {line} lacks some of its values: mend or remove it")
        yield line
