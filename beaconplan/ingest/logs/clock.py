"""The times in a log: how they are written, their unit, and whether they can be believed."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from beaconplan.ingest.common.record import as_number
from beaconplan.ingest.common.words import visible
from beaconplan.ingest.logs.rows import Rows
from beaconplan.model.coverage import Floats, Longs
from beaconplan.runtime.errors import InputError

_LATEST_S = 1e11
"""A larger number counts milli-, micro- or nanoseconds since 1970."""
_SLOWEST_BEACON_S, _SLOWEST_SCANS_S = 20, 200
"""Packets of one beacon, or whole scans, that seem farther apart are timed in a finer unit."""
_OWN_TIMES_SHARE, _SHORTEST_SCAN_S = 0.7, 0.5
"""Times tell single packets if more of the rows have one of their own, or they come oftener."""
_LATE_S = 5.0
"""A phone may write a packet this long after a later one."""
_IN_ORDER_SHARE = 0.9
"""A log is in the order of time if this share of its steps lead forward."""
_CLOCK = re.compile(r"(?i)(.*?)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?")
_DAY_S = 86_400


def stamps_of(texts: Sequence[str], where: str, line: Longs) -> Floats:
    """Each time as a number: a date or a clock time in seconds, and NaN for an empty cell."""
    if not any(texts):
        return np.full(len(texts), np.nan)
    with suppress(ValueError):
        if np.isfinite(stamps := np.array(texts, float)).all():
            return stamps
    known: dict[str, float] = {}
    for text, number in zip(texts, line.tolist(), strict=True):
        if text not in known:
            known[text] = _stamp(visible(text), f"{where} {number}")
    return np.array([known[text] for text in texts])


def _stamp(text: str, where: str) -> float:
    if not text:
        return math.nan
    if ":" not in text and math.isfinite(number := as_number(text)):
        return number
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if not (clock := _CLOCK.fullmatch(text)):
        raise InputError(
            f"{where}: time is {text[:40]!r}: write seconds, or a time such as 2025-03-01 14:30:05"
        )
    date, hour, minute, second, half = clock.groups("")
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    # Day and month may come in either order. It is enough that different days lie apart.
    day = int("".join(re.findall(r"\d", date))[-8:] or 0)
    return day * _DAY_S + hours * 3600 + int(minute) * 60 + as_number(second or "0")


def unit_of(stamps: Floats, transmitter: Longs, heading: str) -> float:
    """The seconds in one unit of a column of times: by their size, its heading, or their steps."""
    timed = np.isfinite(stamps)
    stamps, transmitter, unit_s = stamps[timed], transmitter[timed], 1.0
    while np.abs(stamps).max(initial=0) * unit_s > _LATEST_S:
        unit_s /= 1000
    if unit_s == 1 and re.search(r"(?i)(ms|millis\w*)\W*$", heading):
        return 0.001
    if unit_s == 1 and re.search(r"(?i)([\W_]s|seconds)\W*$", heading):
        return 1.0
    order = np.lexsort((stamps, transmitter))
    steps = np.diff(stamps[order])[np.diff(transmitter[order]) == 0]
    if (steps > 0).any():
        has_own = len(np.unique(stamps)) > _OWN_TIMES_SHARE * len(stamps)
        slowest_s = _SLOWEST_BEACON_S if has_own else _SLOWEST_SCANS_S
        is_date = unit_s < 1 or (stamps % 1).any() or 1e9 < stamps[0] < 4e9
        while not is_date and np.median(steps[steps > 0]) * unit_s > slowest_s:
            unit_s /= 1000
    return unit_s


def tells_packets(time_s: Floats) -> bool:
    """Whether these are the times of single packets, as against those of whole scans."""
    distinct = np.unique(time_s)
    if len(distinct) > _OWN_TIMES_SHARE * len(time_s):
        return True
    return len(distinct) > 1 and bool(np.median(np.diff(distinct)) < _SHORTEST_SCAN_S)


def refuse_clock_set_back(rows: Rows) -> None:
    """Raise `InputError` if a log that is in the order of time jumps back.

    Only packets of one transmitter with one context are compared, so any sorting of a table is
    sound, and so are times that start again at each point.
    """
    series = rows.context * len(rows.transmitters) + rows.transmitter
    order = np.argsort(series, kind="stable")
    steps = np.where(np.diff(series[order]) == 0, np.diff(rows.time_s[order]), np.nan)
    is_in_order = (steps > 0).sum() >= _IN_ORDER_SHARE * (np.abs(steps) > 0).sum()
    if is_in_order and len(back := np.flatnonzero(steps < -_LATE_S)):
        first = back[order[back + 1].argmin()]
        raise InputError(
            f"{rows.where} {rows.line[order[first + 1]]}: the clock runs backwards, by about "
            f"{-steps[first]:,.0f} s. If it was set, or two recordings were joined, split the log "
            "there into two files"
        )
