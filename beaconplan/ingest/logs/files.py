"""Find the logs among some files, folders and zips, and read each by its format."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import islice
from pathlib import Path

from beaconplan.ingest.common.archive import opened_zip, unpack
from beaconplan.ingest.common.record import Record
from beaconplan.ingest.lists.headings import unused_warning
from beaconplan.ingest.lists.spreadsheet import is_workbook
from beaconplan.ingest.logs import apps, clock, sensor_logger, tables
from beaconplan.ingest.logs.rows import Rows
from beaconplan.model.building import Source
from beaconplan.model.notices import Notice, first_few
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_large_file, refuse_over
from beaconplan.runtime.text_file import read_bytes, text_lines

_TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".log")
_HEAD_LINES, _DEEPEST_FOLDER, _NAMED_AT_MOST = 60, 5, 5
_CHUNK_BYTES = 2**22


class Format(StrEnum):
    """What wrote a log."""

    TABLE = "table"
    GET_SENSOR_DATA = "GetSensorData"
    COMPETITION = "Indoor Location Competition"
    SENSOR_LOGGER = "Sensor Logger"


@dataclass
class Log:
    """One recording of one phone, or one table."""

    name: str
    """Its path as the user knows it, which for a file in a zip is not where it is read from."""
    format: Format
    files: list[Path]
    track: str = ""
    """The track of its rows, unless they name one. It keeps several logs apart."""
    usual: Sequence[str] = ()
    """The headings that the command expects of a table, for the message if it has none."""
    unused: list[str] = field(default_factory=list)
    """The headings of a table's columns that were not read."""

    def rows(self, settings: Settings) -> Iterator[Rows]:
        """Read and check the log, a batch at a time."""
        try:
            for rows in self._by_format(settings):
                rows = rows._replace(
                    where=self._shown(rows.where),
                    contexts=[
                        Record({"track": self.track} | x.values, self._shown(x.where))
                        for x in rows.contexts
                    ],
                )
                clock.refuse_clock_set_back(rows)
                yield rows
        except InputError as error:
            raise InputError(self._shown(str(error))) from None

    def _by_format(self, settings: Settings) -> Iterator[Rows]:
        path = self.files[0]
        match self.format:
            case Format.GET_SENSOR_DATA:
                return apps.read_get_sensor_data(path, _head(path))
            case Format.COMPETITION:
                return apps.read_competition(path, _head(path))
            case Format.SENSOR_LOGGER:
                return sensor_logger.read_sensor_logger(self.files, settings)
        return tables.read_table(path, settings, self.usual, self.unused)

    def _shown(self, text: str) -> str:
        """A message with the log's name in place of the path that it was unpacked to."""
        own = self.files[0].parent if self.format == Format.SENSOR_LOGGER else self.files[0]
        return self.name + text[len(str(own)) :] if text.startswith(str(own)) else text


@dataclass
class Logs:
    """The logs of one walk."""

    found: list[Log] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    """The files in a folder that are no log, or a copy of one."""

    @property
    def name(self) -> str:
        """What a message calls them."""
        return self.found[0].name + (f" and {len(self.found) - 1} more" if self.found[1:] else "")

    @property
    def warnings(self) -> list[Notice]:
        """What was not read. The columns are known only once the logs have been read."""
        unused = [w for log in self.found for w in unused_warning(Path(log.name), log.unused)]
        names = first_few([Path(name).name for name in self.passed_over], _NAMED_AT_MOST)
        text = f"These files are no log, or a copy of one, and were not read: {names}."
        return unused[:_NAMED_AT_MOST] + ([Notice("rows_left_out", text)] if names else [])

    def refuse_too_long(self, settings: Settings) -> None:
        """Count the readings without parsing them, and raise `InputError` if over the limit."""
        words = {Format.GET_SENSOR_DATA: b"BLE4;", Format.COMPETITION: b"TYPE_BEACON"}
        count = 0
        for log in self.found:
            for path in (path for path in log.files if not is_workbook(path)):
                with path.open("rb") as file:
                    while chunk := file.read(_CHUNK_BYTES):
                        count += chunk.replace(b"\0", b"").count(words.get(log.format, b"\n"))
        refuse_over(settings, "max_readings", count, f"{self.name} has", "split the walk by floor")


@contextmanager
def opened_logs(
    paths: Sequence[Path], settings: Settings, usual: Sequence[str] = ("scan", "rssi")
) -> Iterator[Logs]:
    """The logs in these files, folders and zips. What was unpacked is removed afterwards."""
    logs, seen = Logs(), set()
    with ExitStack() as stack:
        for path in paths:
            found = list(_logs_in(path, str(path), logs, stack, settings, depth=0))
            if not found:
                raise InputError(
                    f"{path} holds no log of a scanner app, and no table with an rssi. If it is "
                    "Sensor Logger's, switch Bluetooth on in the app, and export as CSV"
                )
            for log in found:
                sources = [Source.of(file) for file in log.files]
                if (content := tuple(source.sha256 for source in sources)) in seen:
                    logs.passed_over.append(log.name)
                    continue
                seen.add(content)
                log.usual = usual
                logs.found.append(log)
                logs.sources += sources if Path(log.name).exists() else []
        _name_tracks(logs.found)
        yield logs


def _name_tracks(logs: Sequence[Log]) -> None:
    names = [Path(log.name).resolve().name for log in logs]
    for log, name in zip(logs, names, strict=True):
        if len(logs) > 1 or log.format != Format.TABLE:
            log.track = name if names.count(name) == 1 else log.name


def _logs_in(
    path: Path, name: str, logs: Logs, stack: ExitStack, settings: Settings, depth: int
) -> Iterator[Log]:
    """The logs at one path. Below the path that the user gave, other files are passed over."""
    if path.is_dir():
        children = sorted(
            (x for x in path.iterdir() if not x.name.startswith((".", "~$"))), key=_in_order
        )
        packets = [x for x in children if sensor_logger.PACKETS.fullmatch(x.name)]
        if packets := [x for x in packets if _format_of(x, settings) == Format.SENSOR_LOGGER]:
            whole = [x for x in packets if x.stem.lower() == "bluetooth"]
            yield Log(name, Format.SENSOR_LOGGER, whole or packets)
        elif depth < _DEEPEST_FOLDER:
            for child in children:
                if child.is_dir() or child.suffix.lower() in (*_TEXT_ENDINGS, ".xlsx", ".zip"):
                    own = str(Path(name, child.name))
                    yield from _logs_in(child, own, logs, stack, settings, depth + 1)
    elif _is_zip_of_logs(path, settings):
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        unpack(path, _TEXT_ENDINGS if depth else (*_TEXT_ENDINGS, ".zip"), folder, settings)
        logs.sources.append(Source.of(path))
        yield from _logs_in(folder, name, logs, stack, settings, depth)
    elif (kind := _format_of(path, settings)) == Format.SENSOR_LOGGER:
        yield Log(str(Path(name).parent), kind, [path])
    elif depth and kind == Format.TABLE and not tables.is_table_of_readings(path, settings):
        logs.passed_over.append(name)
    else:
        yield Log(name, kind, [path])


def _in_order(path: Path) -> str:
    """A key by which log_9 comes before log_10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), path.name.casefold())


def _is_zip_of_logs(path: Path, settings: Settings) -> bool:
    refuse_large_file(path, settings)
    if read_bytes(path, most=2) != b"PK" or not is_workbook(path):
        return False
    with opened_zip(path, settings) as archive:
        return path.suffix.lower() != ".xlsx" and "[Content_Types].xml" not in archive.namelist()


def _format_of(path: Path, settings: Settings) -> Format:
    refuse_large_file(path, settings)
    if is_workbook(path):
        return Format.TABLE
    head = _head(path)
    if apps.GET_SENSOR_DATA.search(head):
        return Format.GET_SENSOR_DATA
    if apps.COMPETITION.search(head):
        return Format.COMPETITION
    lines = (line for line in head.splitlines() if "rssi" in line.lower())
    is_sensor_logger = any(map(sensor_logger.HEADING.search, lines))
    return Format.SENSOR_LOGGER if is_sensor_logger else Format.TABLE


def _head(path: Path) -> str:
    return "".join(islice(text_lines(path, checked=False), _HEAD_LINES))
