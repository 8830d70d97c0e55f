"""Read a CSV file or a workbook however it was saved, or name the line that cannot be read."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise, zip_longest
from pathlib import Path
from typing import NamedTuple

from beaconplan.ingest.common.record import Record, as_number
from beaconplan.ingest.common.words import same_name, visible
from beaconplan.ingest.lists.headings import Column, Table, Vocabulary, converted
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.text_file import is_unicode, read_bytes, read_text

CODE_PAGES = {
    "cp1252": "Windows-1252",
    "cp932": "Shift JIS",
    "gbk": "GBK",
    "cp950": "Big5",
    "cp949": "EUC-KR",
    "cp1250": "Windows-1250",
    "cp1251": "Windows-1251",
    "cp1253": "Windows-1253",
    "cp1254": "Windows-1254",
    "cp850": "DOS 850",
    "mac_roman": "Mac Roman",
}
DELIMITERS = ",;\t|"
MOST_TITLE_ROWS = 30

Line = tuple[int, list[str]]
"""The number of the line or row on which a record starts, and its cells."""
Needs = Sequence[Sequence[str]]
"""Sets of meanings. The line of headings is the first that has all those of one set."""


class _Worksheet(NamedTuple):
    """The headings of a CSV file or a worksheet, and the lines below them."""

    headings: list[str]
    columns: list[Column | None]
    lines: list[Line]


def read_rows(
    path: Path, vocabulary: Vocabulary, needs: Needs, settings: Settings, names: Iterable[str] = ()
) -> Table:
    """The rows under the headings. ``names`` are likely to occur, and tell a legacy code page."""
    if is_workbook(path):
        return _workbook(path, vocabulary, needs, settings)
    code_page = "cp1252" if is_unicode(path) else _code_page(read_bytes(path), names)
    sheet = _split(path, read_text(path, fallback=code_page), vocabulary, needs)
    table = _table(sheet, f"{path}: line", needs)
    if is_unicode(path) or all(row.text(key).isascii() for row in table.rows for key in row.values):
        return table
    text = (
        f"{path.name} is not Unicode, and was read as {CODE_PAGES[code_page]}. If names look "
        "wrong, save it as UTF-8."
    )
    return table._replace(warnings=[Notice("encoding_guessed", text)])


def is_workbook(path: Path) -> bool:
    """Whether a file is an .xlsx workbook, as against text. An older workbook is refused."""
    head = read_bytes(path, most=4)
    if head == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old or locked workbook: save it as .xlsx, or as CSV")
    return head == b"PK\3\4"


def _code_page(raw: bytes, names: Iterable[str]) -> str:
    """The code page under which most of the names are in the file; Windows-1252 among equals."""
    wanted = {same_name(name) for name in names if not name.isascii()}

    def found(code_page: str) -> int:
        text = same_name(raw[:1_000_000].decode(code_page, errors="replace"))
        return sum(name in text for name in wanted)

    return max(CODE_PAGES, key=found)


def _workbook(path: Path, vocabulary: Vocabulary, needs: Needs, settings: Settings) -> Table:
    """The rows of all sheets that have the headings. With several, each row has its ``sheet``."""
    from beaconplan.ingest.lists.workbook import read_sheets

    sheets, passed = read_sheets(path, settings)
    found = {
        t: _find(f"{path}: {t}", iter(lines), vocabulary, needs) for t, lines in sheets.items()
    }
    passed += [title for title, sheet in found.items() if not sheet]
    tables = {t: _table(sheet, f"{path}: {t}, row", needs) for t, sheet in found.items() if sheet}
    if not tables:
        raise no_headings(
            path, [cells for x in sheets.values() for _, cells in x], vocabulary, needs
        )
    rows = [
        Record(row.values | ({"sheet": title} if len(tables) > 1 else {}), row.where)
        for title, table in tables.items()
        for row in table.rows
    ]
    text = (
        f"These sheets of {path.name} are hidden or lack the headings, and were not read: "
        f"{', '.join(map(repr, passed))}."
    )
    unused = [heading for table in tables.values() for heading in table.unused]
    return Table(rows, unused, [Notice("rows_left_out", text)] if passed else [])


def _split(path: Path, text: str, vocabulary: Vocabulary, needs: Needs) -> _Worksheet:
    """The text in cells, by the first delimiter under which it has the headings."""
    seen: list[list[str]] = []
    for delimiter in DELIMITERS:
        if sheet := _find(path, _lines(path, text, delimiter), vocabulary, needs):
            _refuse_swallowed_rows(path, sheet, text.split("\n"), delimiter, needs)
            return sheet
        seen += [cells for _, cells in islice(_lines(path, text, delimiter), MOST_TITLE_ROWS)]
    raise no_headings(path, seen, vocabulary, needs)


def _lines(path: Path, text: str, delimiter: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    start = 1
    try:
        for cells in reader:
            if any(cells := [visible(cell) for cell in cells]):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: line {start} is not CSV ({error}): check its quotes") from None


def _find(
    where: object, lines: Iterator[Line], vocabulary: Vocabulary, needs: Needs
) -> _Worksheet | None:
    """The first of the lines that has the headings, with all lines after it."""
    for _, cells in islice(lines, MOST_TITLE_ROWS):
        meanings = {column.meaning for column in map(vocabulary.column, cells) if column}
        if any(set(wanted) <= meanings for wanted in needs):
            while not cells[-1]:
                cells.pop()
            columns = vocabulary.columns([unescaped(cell) for cell in cells], where)
            return _Worksheet(cells, columns, list(lines))
    return None


def no_headings(
    path: Path, lines: Iterable[list[str]], vocabulary: Vocabulary, needs: Needs
) -> InputError:
    """The error for a file without the headings. It says what the likeliest line lacks."""
    found = ({c.meaning for c in map(vocabulary.column, x) if c} for x in islice(lines, 200))
    nearest = max((meanings & set(needs[0]) for meanings in found), key=len, default=set())
    lacking = f" (missing: {', '.join(n for n in needs[0] if n not in nearest)})" if nearest else ""
    wanted = " or ".join(", ".join(meanings) for meanings in needs[:2])
    return InputError(f"{path} has no line of headings with {wanted}{lacking}")


def _refuse_swallowed_rows(
    path: Path, sheet: _Worksheet, lines: list[str], delimiter: str, needs: Needs
) -> None:
    """A quote that is not closed on its line makes the following rows part of one cell."""
    wanted = {meaning for meanings in needs for meaning in meanings}
    places = [i for i, column in enumerate(sheet.columns) if column and column.meaning in wanted]

    def is_row(line: str) -> bool:
        """Whether it has numbers where a row has them, read with its quotes or without."""
        readings = next(csv.reader([line], delimiter=delimiter), []), line.split(delimiter)
        numbers = (
            sum(math.isfinite(as_number(cells[i].strip('" '))) for i in places if i < len(cells))
            for cells in readings
        )
        return max(numbers) >= 2

    starts = [1, *(number for number, _ in sheet.lines), len(lines) + 1]
    for index, (start, end) in enumerate(pairwise(starts)):
        # The lines above the first row are titles and headings, and should hold no row at all.
        is_long = end - start > 1 if index else any("\n" in name for name in sheet.headings)
        if is_long and sum(map(is_row, lines[start - 1 : end - 1])) > bool(index):
            raise InputError(
                f'{path}: line {start} opens a quote (") that runs on over the rows below it: '
                "close or remove it"
            )


def _table(sheet: _Worksheet, where: str, needs: Needs) -> Table:
    """The sheet's lines as rows. Remarks and repeated headings are passed over."""
    names = [name or f"column {number}" for number, name in enumerate(sheet.headings, 1)]
    names = [name + " " * names[:i].count(name) for i, name in enumerate(names)]
    records = []
    for number, cells in sheet.lines:
        if is_remark_or_headings(cells, sheet.headings):
            continue
        refuse_extra_cells(f"{where} {number}", cells, len(names))
        cells = [unescaped(cell) for cell in cells]
        values = {name: cell for name, cell in zip(names, cells, strict=False) if cell}
        records.append(Record(values, f"{where} {number}"))
    columns = dict(zip(names, sheet.columns, strict=True))
    wanted = {meaning for meanings in needs for meaning in meanings}
    _refuse_mixed_marks(records, [n for n, c in columns.items() if c and c.meaning in wanted])
    return converted(records, columns)


def is_remark_or_headings(cells: Sequence[str], headings: Sequence[str]) -> bool:
    """Whether a line below the headings is a remark, or the headings again."""
    is_remark = cells[0].startswith("#") and not any(cells[1:])
    pairs = zip_longest(cells, headings, fillvalue="")
    return is_remark or all(a.casefold() == b.casefold() for a, b in pairs)


def refuse_extra_cells(where: str, cells: Sequence[str], width: int) -> None:
    """Raise `InputError` if a line has values beyond the last of ``width`` headings."""
    if any(cells[width:]):
        raise InputError(
            f"{where} has {len(cells)} cells under {width} headings: give each a heading, and "
            "with decimal commas separate the cells by semicolons"
        )


def unescaped(cell: str) -> str:
    """A cell without the apostrophe that keeps a spreadsheet from taking text for a formula."""
    return re.sub(r"^'(?=[-=+@'\d])", "", cell) if cell.startswith("'") else cell


def _refuse_mixed_marks(rows: list[Record], headings: list[str]) -> None:
    """Beside 2.5, a cell such as 1,234 may mean a thousand times more."""
    first: dict[str, tuple[Record, str]] = {}
    for row in rows:
        for name in headings:
            marks = re.findall("[.,]", row.text(name))
            if marks and math.isfinite(as_number(row.text(name))):
                first.setdefault(marks[-1], (row, name))
    if len(first) > 1:
        (row, name), (other, its) = reversed(first.values())
        raise InputError(
            f"{row.where}: {name} is {row.text(name)!r}, but an earlier cell is "
            f"{other.text(its)!r}: use either decimal points or decimal commas"
        )
