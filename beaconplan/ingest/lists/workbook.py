"""The cells of an .xlsx workbook as text, as a CSV file of each sheet would have them."""

import io
import re
import warnings
from datetime import datetime, time
from pathlib import Path
from typing import Any

import openpyxl

from beaconplan.ingest.common.archive import opened_zip
from beaconplan.ingest.common.words import visible
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.text_file import read_bytes

MOST_CELLS = 10_000_000

Lines = list[tuple[int, list[str]]]


def read_sheets(path: Path, settings: Settings) -> tuple[dict[str, Lines], list[str]]:
    """The numbered rows of each visible sheet that has any, and the titles of the hidden sheets."""
    with opened_zip(path, settings) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(f"{path} is no .xlsx workbook: save the sheet as one, or as CSV")
    values, formulas = (_load(path, data_only=data_only) for data_only in (True, False))
    sheets, hidden = {}, []
    for sheet in values.worksheets:
        if sheet.sheet_state != "visible":
            hidden.append(sheet.title)
        elif lines := _lines(path, sheet, formulas[sheet.title]):
            sheets[sheet.title] = lines
    return sheets, hidden


def _load(path: Path, *, data_only: bool) -> Any:
    content = io.BytesIO(read_bytes(path))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return openpyxl.load_workbook(content, data_only=data_only, keep_links=False)
    except MemoryError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes it meet.
        raise InputError(f"{path} is a damaged workbook ({error}): save it again") from None


def _lines(path: Path, sheet: Any, formulas: Any) -> Lines:
    """The rows that have a value.

    A cell that is merged down a column counts in each of its rows.
    """
    if sheet.max_row * sheet.max_column > MOST_CELLS:
        raise InputError(f"{path}: {sheet.title} has over {MOST_CELLS:,} cells: save it as CSV")
    rows = [[_shown(cell) for cell in row] for row in sheet.iter_rows()]
    for cell in (cell for row in formulas.iter_rows() for cell in row if cell.data_type == "f"):
        stored = sheet[cell.coordinate]
        if stored.value is None and stored.data_type == "n":
            raise InputError(
                f"{path}: {sheet.title}, cell {cell.coordinate} has a formula that was never "
                "worked out: open the workbook in a spreadsheet program, and save it"
            )
    for merged in sheet.merged_cells.ranges:
        for row in rows[merged.min_row : merged.max_row]:
            if any(value is not None for value in row):
                row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    texts = ([_text(value) for value in row] for row in rows)
    return [(number, cells) for number, cells in enumerate(texts, 1) if any(cells)]


def _shown(cell: Any) -> object:
    """A cell's value; as it is shown, if it is a day, a share or a number padded with zeros."""
    value, form = cell.value, cell.number_format
    if isinstance(value, datetime) and value.time() == time.min and "h" not in form.lower():
        return value.date()
    if type(value) in (int, float) and form.endswith("0%"):
        return f"{100 * value:g}%"
    if type(value) is int and re.fullmatch("00+", form):
        return f"{value:0{len(form)}}"
    return value


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else visible(str(value))
