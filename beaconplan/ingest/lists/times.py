"""The time of a scan, as loggers and spreadsheets write it."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime

from beaconplan.ingest.common.record import Record, as_number
from beaconplan.runtime.errors import InputError

_LATEST_S = 1e11
"""A larger number counts milli-, micro- or nanoseconds since 1970."""
_CLOCK = re.compile(r"(?i)(.*?)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?")
_DAY_S = 86_400


def seconds_of(row: Record, *, in_ms: bool = False) -> float:
    """A row's ``time`` in seconds from any fixed moment; NaN if it has none."""
    if not (text := row.text("time")):
        return math.nan
    if math.isfinite(seconds := as_number(text)):
        seconds /= 1000 if in_ms else 1
        while abs(seconds) > _LATEST_S:
            seconds /= 1000
        return seconds
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if not (clock := _CLOCK.fullmatch(text)):
        raise InputError(
            f"{row.where}: time is {text[:40]!r}: write seconds, or a time such as "
            "2025-03-01 14:30:05"
        )
    date, hour, minute, second, half = clock.groups("")
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    # Day and month may come in either order. It is enough that different days lie apart.
    day = int("".join(re.findall(r"\d", date))[-8:] or 0)
    return day * _DAY_S + hours * 3600 + int(minute) * 60 + as_number(second or "0")
