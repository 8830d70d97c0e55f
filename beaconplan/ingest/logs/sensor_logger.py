"""The export of the app Sensor Logger: a folder with a CSV file for each sensor."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain
from pathlib import Path

from beaconplan.ingest.common.words import visible
from beaconplan.ingest.lists.headings import Vocabulary
from beaconplan.ingest.lists.long_table import read_batches
from beaconplan.ingest.logs.rows import Line, Rows, rows_of_lines
from beaconplan.model.settings import Settings

PACKETS = re.compile(r"(?i)bluetooth(-.+)?\.csv")
"""The name of its file of packets. It may write one for each device."""
HEADING = re.compile(r"(?i)seconds_elapsed|manufacturerData")
_HEADINGS = Vocabulary(
    {
        "elapsed": "seconds elapsed",
        "time": "time",
        "id": "id",
        "rssi": "rssi",
        "data": "manufacturer data",
        "advertisement": "advertisement",
        "text": "text",
        "phone": "device name",
    }
)
_IBEACON = re.compile(r"(?i)4c000215([\da-f]{32})([\da-f]{4})([\da-f]{4})")
_MAC = re.compile(r"(?i)([\da-f]{2}[:-]){5}[\da-f]{2}")


def companions(packets: Path) -> dict[str, Path]:
    """The files of marks and of metadata beside a file of packets, by their names in lower case."""
    found = {path.name.lower(): path for path in packets.parent.iterdir()}
    return {name: found[name] for name in ("annotation.csv", "metadata.csv") if name in found}


def read_sensor_logger(files: Sequence[Path], settings: Settings) -> Iterator[Rows]:
    """Read the files of packets, and the annotations beside them as marks.

    An annotation with no text gets the number that follows the last one.
    """
    others = {key: path for key, path in companions(files[0]).items() if path.stat().st_size > 3}
    phone = ""
    if metadata := others.get("metadata.csv"):
        cells = _cells(metadata, ["phone"], [()], settings)
        phone = next((own[0] for _, own in cells), "")
    # Nanoseconds since 1970 have more digits than a spreadsheet keeps, so they come second.
    clock, unit_s = ("elapsed", 1.0) if _has_elapsed(files[0], settings) else ("time", 1e-9)

    def packets(path: Path) -> Iterator[Line]:
        wanted = [clock, "id", "data", "advertisement", "rssi"]
        for number, (time, *said, rssi) in _cells(path, wanted, [(clock, "rssi")], settings):
            yield Line(number, time, _identity(*said), rssi)

    def marks(path: Path) -> Iterator[Line]:
        last = 0
        for number, (time, text) in _cells(path, [clock, "text"], [(clock,)], settings):
            text = visible(text) or str(last + 1)
            last = int(text) if text.isdecimal() else last
            yield Line(number, time, mark=(("point", text),))

    parts = [(path, packets(path)) for path in files]
    parts += [(path, marks(path)) for path in [others.get("annotation.csv")] if path]
    return chain.from_iterable(
        rows_of_lines(f"{path}: line", lines, phone, unit_s) for path, lines in parts
    )


def _has_elapsed(path: Path, settings: Settings) -> bool:
    batches = read_batches(path, _HEADINGS, [("time", "rssi"), ("elapsed", "rssi")], settings)
    return all("elapsed" in batch.meanings for batch in [next(batches, None)] if batch)


def _cells(
    path: Path, meanings: list[str], needs: list[tuple[str, ...]], settings: Settings
) -> Iterator[tuple[int, tuple[str, ...]]]:
    """The number of each line of a file, and its cells with these meanings."""
    for batch in read_batches(path, _HEADINGS, needs, settings):
        columns = zip(*map(batch.cells, meanings), strict=True)
        yield from zip((number for number, _ in batch.lines), columns, strict=True)


@lru_cache(4096)
def _identity(device: str, data: str, advertisement: str) -> tuple[str, ...]:
    """The identity of a `Line`. Android gives a device's address, and iOS a name of its own."""
    named = ("", device) if _MAC.fullmatch(device) else (device, "")
    if frame := _IBEACON.search(re.sub(r"[\s:-]", "", f"{data}/{advertisement}")):
        return *named, frame[1], str(int(frame[2], 16)), str(int(frame[3], 16))
    return named
