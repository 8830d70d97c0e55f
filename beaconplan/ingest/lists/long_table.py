"""Read a table of any length in batches. Cells that repeat are made sense of only once a batch."""

import csv
from collections.abc import Iterator, Sequence
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beaconplan.ingest.common.record import Record
from beaconplan.ingest.common.words import visible
from beaconplan.ingest.lists.headings import Column, Vocabulary, converted
from beaconplan.ingest.lists.spreadsheet import (
    DELIMITERS,
    MOST_TITLE_ROWS,
    Line,
    Needs,
    is_remark_or_headings,
    is_workbook,
    no_headings,
    refuse_extra_cells,
    unescaped,
)
from beaconplan.model.coverage import Longs
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.text_file import text_lines

BATCH_ROWS = 20_000


class Batch(NamedTuple):
    """Some rows of a table, each with a cell for every heading."""

    where: str
    headings: list[str]
    columns: list[Column | None]
    lines: list[Line]
    sheet: str = ""
    """The title of its sheet, in a workbook that has several."""

    @property
    def meanings(self) -> set[str]:
        """What the table's columns hold."""
        return {column.meaning for column in self.columns if column}

    @property
    def unused(self) -> list[str]:
        """The headings of the columns that have values and no meaning."""
        others = (index for index, column in enumerate(self.columns) if not column)
        return [self.headings[i] for i in others if any(cells[i] for _, cells in self.lines)]

    def heading(self, meaning: str) -> str:
        """The heading of the column with a meaning, as written; empty if there is none."""
        named = zip(self.headings, self.columns, strict=True)
        return next((text for text, column in named if column and column.meaning == meaning), "")

    def cells(self, meaning: str) -> list[str]:
        """The text of each row in the column with a meaning; empty if there is none."""
        for index, column in enumerate(self.columns):
            if column and column.meaning == meaning:
                return [cells[index].strip() for _, cells in self.lines]
        return [""] * len(self.lines)

    def distinct(self, *meanings: str) -> tuple[list[Record], Longs]:
        """A record for each combination of cells with these meanings; and the one of each row."""
        used = {i: c for i, c in enumerate(self.columns) if c and c.meaning in meanings}
        if not used:
            return [Record({}, self.where)], np.zeros(len(self.lines), np.int64)
        cells_of, numbers = itemgetter(*used), dict[object, int]()
        own = np.array([numbers.setdefault(cells_of(c), len(numbers)) for _, c in self.lines])
        firsts = (self.lines[row] for row in np.unique(own, return_index=True)[1].tolist())
        records = [
            Record(
                {self.headings[i]: text for i in used if (text := unescaped(visible(cells[i])))},
                f"{self.where} {number}",
            )
            for number, cells in firsts
        ]
        return converted(records, {self.headings[i]: c for i, c in used.items()}).rows, own


def read_batches(
    path: Path, vocabulary: Vocabulary, needs: Needs, settings: Settings
) -> Iterator[Batch]:
    """The rows under the headings of a CSV file, or of each sheet of a workbook that has them."""
    sources: list[tuple[str, str, Iterator[Line]]]
    if in_sheets := is_workbook(path):
        from beaconplan.ingest.lists.workbook import read_sheets

        sheets = read_sheets(path, settings)[0]
        sources = [
            (f"{path}: {title}, row", title if len(sheets) > 1 else "", iter(lines))
            for title, lines in sheets.items()
        ]
    else:
        sources = [(f"{path}: line", "", _csv_lines(path, delimiter)) for delimiter in DELIMITERS]
    seen, is_found = [], False
    for where, sheet, lines in sources:
        for _, cells in islice(lines, MOST_TITLE_ROWS):
            seen.append(headings := [visible(cell) for cell in cells])
            meanings = {column.meaning for column in map(vocabulary.column, headings) if column}
            if any(set(wanted) <= meanings for wanted in needs):
                while not headings[-1]:
                    headings.pop()
                columns, rows = vocabulary.columns(headings, path), _rows(where, headings, lines)
                while some := list(islice(rows, BATCH_ROWS)):
                    yield Batch(where, headings, columns, some, sheet)
                is_found = True
                break
        if is_found and not in_sheets:
            break
    if not is_found:
        raise no_headings(path, seen, vocabulary, needs)


def _csv_lines(path: Path, delimiter: str) -> Iterator[Line]:
    reader = csv.reader(text_lines(path), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and _has_swallowed_rows(cells, delimiter):
                raise InputError(
                    f'{path}: line {start} opens a quote (") that runs on over the rows below it: '
                    "close or remove it"
                )
            if any(cells):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: line {start} is not CSV ({error}): check its quotes") from None


def _has_swallowed_rows(cells: Sequence[str], delimiter: str) -> bool:
    """Whether a cell runs on over a line that has the three cells of the shortest row."""
    return any(line.count(delimiter) >= 2 for cell in cells for line in cell.split("\n")[1:])


def _rows(where: str, headings: list[str], lines: Iterator[Line]) -> Iterator[Line]:
    """The lines that hold values, brought to the width of the headings."""
    width, last = len(headings), headings[-1].casefold()
    for number, cells in lines:
        if len(cells) == width and cells[-1].strip().casefold() not in ("", last):
            yield number, cells
            continue
        plain = [visible(cell) for cell in cells]
        if any(plain) and not is_remark_or_headings(plain, headings):
            refuse_extra_cells(f"{where} {number}", plain, width)
            yield number, (plain + [""] * width)[:width]
