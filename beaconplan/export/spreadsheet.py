"""CSV that a spreadsheet opens as it is meant."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np


def as_csv(headings: Sequence[str], rows: Iterable[Iterable[Any]]) -> bytes:
    """A table as CSV in UTF-8 with a byte-order mark, without which Excel assumes a code page."""
    text = io.StringIO()
    csv.writer(text).writerow(headings)
    return text.getvalue().encode("utf-8-sig", errors="replace") + csv_rows(rows)


def csv_rows(rows: Iterable[Iterable[Any]]) -> bytes:
    """More rows for a table that `as_csv` has begun."""
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue().encode(errors="replace")


def _cell(value: Any) -> Any:
    """A value for a CSV cell: no exponents, and an apostrophe before text like a formula."""
    if isinstance(value, float):
        return np.format_float_positional(value + 0.0, trim="-")
    if not isinstance(value, str):
        return value
    is_risky = value.lstrip().startswith(tuple("=+-@'＝＋－＠")) or value.startswith(("\t", "\r"))
    return ("'" if is_risky else "") + value.replace("\0", "")
