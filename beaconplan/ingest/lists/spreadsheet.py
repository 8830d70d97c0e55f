"""Read a CSV file however a spreadsheet saved it, or name the line that cannot be read."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from beaconplan.ingest.common.record import Record, as_number
from beaconplan.ingest.common.words import same_name, visible
from beaconplan.model.notices import Notice
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.text_file import is_unicode, read_bytes, read_text

_DELIMITERS = ",;\t|"
_MOST_TITLE_ROWS = 30


def read_rows(
    path: Path, needs: Sequence[Sequence[str]], aliases: Mapping[str, str], texts: Sequence[str]
) -> tuple[list[Record], list[Notice]]:
    """The rows under the first line that has all columns of one of ``needs``.

    ``texts`` are the columns that hold names and not numbers.
    """
    if read_bytes(path, most=4) in (b"PK\3\4", b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is a workbook: save the sheet as CSV")
    lines, names = _split(path, read_text(path, fallback="cp1252"), needs, aliases)
    for name in {name for name in names if name and names.count(name) > 1}:
        raise InputError(f"{path}: two columns are named {name}: remove one")
    rows = []
    for number, cells in lines:
        where = f"{path}: line {number}"
        is_remark = cells[0].startswith("#") and not any(cells[1:])
        if is_remark or _names(cells, aliases) == names:
            continue
        if any(cells[len(names) :]):
            raise InputError(
                f"{where} has {len(cells)} cells under {len(names)} headings: with decimal commas, "
                "separate the cells by semicolons"
            )
        # The apostrophe is what keeps a spreadsheet from taking text for a formula.
        cells = [re.sub(r"^'(?=[-=+@'\d])", "", cell) for cell in cells]
        rows.append(Record({n: c for n, c in zip(names, cells, strict=False) if n and c}, where))
    _refuse_mixed_marks(rows, {name for columns in needs for name in columns} - set(texts))
    if is_unicode(path) or all(row.text(name).isascii() for row in rows for name in texts):
        return rows, []
    text = (
        f"{path.name} is not Unicode, and was read as Windows-1252. If names look wrong, save "
        "it as UTF-8."
    )
    return rows, [Notice("encoding_guessed", text)]


def _split(
    path: Path, text: str, needs: Sequence[Sequence[str]], aliases: Mapping[str, str]
) -> tuple[list[tuple[int, list[str]]], list[str]]:
    nearest: set[str] = set()
    for delimiter in _DELIMITERS:
        reader = csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t"
        )
        try:
            rows = ((reader.line_num, [visible(cell) for cell in row]) for row in reader)
            lines = (line for line in rows if any(line[1]))
            for _, (_, cells) in zip(range(_MOST_TITLE_ROWS), lines, strict=False):
                names = _names(cells, aliases)
                if any(set(columns) <= set(names) for columns in needs):
                    return list(lines), names
                nearest = max(nearest, set(names) & set(needs[0]), key=len)
        except csv.Error as error:
            raise InputError(f"{path}: line {reader.line_num} is not CSV ({error})") from None
    lacking = f" (missing: {', '.join(n for n in needs[0] if n not in nearest)})" if nearest else ""
    wanted = " or ".join(", ".join(columns) for columns in needs)
    raise InputError(f"{path} has no line of headings with {wanted}{lacking}")


def _names(cells: list[str], aliases: Mapping[str, str]) -> list[str]:
    """Without case, punctuation, or our own unit in brackets."""
    bare = (re.sub(r"[(\[](m|dbm|°|deg)[)\]]", "", same_name(cell)) for cell in cells)
    names = [re.sub(r"\W+", "_", name).strip("_") for name in bare]
    while names and not names[-1]:
        names.pop()
    return [aliases.get(name, name) for name in names]


def _refuse_mixed_marks(rows: list[Record], columns: set[str]) -> None:
    """Beside 2.5, a cell such as 1,234 may mean a thousand times more."""
    first: dict[str, tuple[Record, str]] = {}
    for row in rows:
        for name in sorted(columns):
            marks = re.findall("[.,]", row.text(name))
            if marks and math.isfinite(as_number(row.text(name))):
                first.setdefault(marks[-1], (row, name))
    if len(first) > 1:
        (row, name), (other, its) = reversed(first.values())
        raise InputError(
            f"{row.where}: {name} is {row.text(name)!r}, but an earlier cell is "
            f"{other.text(its)!r}: use either decimal points or decimal commas"
        )
