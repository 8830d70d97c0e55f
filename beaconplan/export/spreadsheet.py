"""CSV that a spreadsheet opens as it is meant."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

_NUMBER = re.compile(r"[-+][0-9]+([.,][0-9]+)?")
"""A number with a sign, such as the level -1, is no formula."""


def as_csv(headings: Sequence[str], rows: Iterable[Iterable[Any]]) -> bytes:
    """A table as CSV in UTF-8 with a byte-order mark, without which Excel assumes a code page."""
    text = io.StringIO()
    csv.writer(text).writerow(map(_cell, headings))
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
    is_risky = is_risky and not _NUMBER.fullmatch(value)
    return ("'" if is_risky else "") + value.replace("\0", "")
