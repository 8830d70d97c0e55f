"""Gather the rows of logs into recordings: all that one phone heard on one track."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from beaconplan.ingest.common.record import Record
from beaconplan.ingest.logs.files import Format, Log
from beaconplan.ingest.logs.rows import Transmitter
from beaconplan.ingest.logs.tables import signal_counts, silence_marks
from beaconplan.model.coverage import Flags, Floats, Longs
from beaconplan.model.settings import Settings

NO_TRANSMITTER = 0
"""The number of the transmitter that stands for none, as on the row of a mark."""


@dataclass(frozen=True, eq=False)
class Recording:
    """Rows of one log. Each array has an entry for each row."""

    log: Log
    time_s: Floats
    dbm: Floats
    transmitter: Longs
    """The number that `read_log` gave it."""
    context: Longs
    contexts: list[Record]

    def only(self, which: Flags | Longs) -> "Recording":
        """Some of the rows."""
        arrays = ("time_s", "dbm", "transmitter", "context")
        return replace(self, **{name: getattr(self, name)[which] for name in arrays})

    def numbered(self, *keys: str) -> Longs:
        """For each row, a number that it shares with the rows that have the same values."""
        numbers: dict[object, int] = {}
        used, own = np.unique(self.context, return_inverse=True)
        values = (tuple(map(self.contexts[index].values.get, keys)) for index in used.tolist())
        return np.array([numbers.setdefault(x, len(numbers)) for x in values], np.int64)[own]

    def parts(self) -> Iterator["Recording"]:
        """The rows of each phone on each track, with those for training apart."""
        number = self.numbered("phone", "track", "split")
        order = np.argsort(number, kind="stable")
        return map(self.only, np.split(order, np.flatnonzero(np.diff(number[order])) + 1))


def read_log(log: Log, transmitters: dict[Transmitter, int], settings: Settings) -> Recording:
    """All rows of a log. ``transmitters`` numbers what was heard, across the logs of a walk."""
    transmitters.setdefault(Transmitter(), NO_TRANSMITTER)
    numbers: dict[object, int] = {}
    contexts: list[Record] = []
    none = np.zeros(0, np.int64)
    batches, weak = [(np.zeros(0), np.zeros(0), none, none)], Counter[float]()
    for rows in log.rows(settings):
        heard = [
            transmitters.setdefault(each, len(transmitters)) if each.is_named else NO_TRANSMITTER
            for each in rows.transmitters
        ]
        own = [numbers.setdefault(tuple(x.values.items()), len(numbers)) for x in rows.contexts]
        contexts += {
            n: x for n, x in zip(own, rows.contexts, strict=True) if n >= len(contexts)
        }.values()
        transmitter, context = np.array(heard)[rows.transmitter], np.array(own)[rows.context]
        batches.append((rows.time_s, rows.dbm, transmitter, context))
        weak += signal_counts(rows.dbm)
    time_s, dbm, transmitter, context = map(np.concatenate, zip(*batches, strict=True))
    if log.format == Format.TABLE:
        dbm[np.isin(dbm, silence_marks(weak))] = np.nan
    return Recording(log, time_s, dbm, transmitter, context, contexts)
