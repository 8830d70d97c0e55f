"""Divide the rows of a recording into scans. A scan is what a phone heard in about a second."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beaconplan.ingest.logs.clock import tells_packets
from beaconplan.ingest.logs.pace import Span
from beaconplan.ingest.logs.recordings import Recording
from beaconplan.ingest.logs.tables import PLACE_KEYS
from beaconplan.model.coverage import Flags, Floats, Longs

NO_SCAN = -1
_LONGEST_SILENCE_S = 10.0
"""After a longer gap between the rows of a table, the phone is taken not to have been scanning."""
_OWN_SCAN_SHARE = 0.98
"""A column ``scan`` merely counts the rows if this share of them have a value of their own."""
_FEWEST_REPEATS = 1.05
"""With fewer rows than this for each beacon at each place, the rows are means and no packets."""
_STRETCH_S = 5
"""On a continuous walk, about this many seconds make a point."""


class Division(NamedTuple):
    """The scans of one recording. A scan lies on the way from one place to another, or the same."""

    scan: Longs
    """For each row, its scan or `NO_SCAN`. The other arrays have an entry for each scan."""
    from_place: Longs
    to_place: Longs
    along: Floats
    """The share of the way."""
    stretch: Longs
    """A number that the scans of a few seconds of walking share; -1 for one at rest."""
    has_packets: bool
    """Whether the rows are single packets, each with its time."""
    is_guessed: bool = False
    """Whether nothing but the order of the rows told the scans."""


def by_spans(time_s: Floats, spans: Sequence[Span], place_of_mark: Longs) -> Division:
    """Cut each span into scans of about a second, whether or not they heard anything."""
    from_s, to_s, from_mark, to_mark = np.array(spans, float).reshape(-1, 4).T
    counts = np.maximum(np.round(to_s - from_s), 1).astype(np.int64)
    span, first = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
    nth, length_s = np.arange(len(span)) - first[span], ((to_s - from_s) / counts)[span]
    start_s = from_s[span] + nth * length_s
    scan = np.searchsorted(start_s, time_s, "right") - 1
    scan[~(time_s < np.r_[start_s + length_s + 1e-6, -np.inf][scan])] = NO_SCAN
    start, end = (place_of_mark[mark.astype(np.int64)][span] for mark in (from_mark, to_mark))
    stretches = np.maximum(np.round(counts / _STRETCH_S), 1).astype(np.int64)
    stretch = first[span] + nth * stretches[span] // counts[span]
    stretch[(from_mark == to_mark)[span]] = -1
    return Division(scan, start, end, (nth + 0.5) / counts[span], stretch, has_packets=True)


def by_rows(recording: Recording, beacon: Longs, place: Longs) -> Division:
    """The scans of a table in which each row has its place. ``beacon`` is negative for none.

    The column ``scan`` tells them, else the times. With neither, a beacon's second reading at a
    place belongs to the second scan there.
    """
    stand, is_listed = recording.numbered(*PLACE_KEYS, "point"), beacon >= 0
    named = recording.numbered(*PLACE_KEYS, "point", "scan")
    has_names = any("scan" in recording.contexts[i].values for i in np.unique(recording.context))
    listed = int(is_listed.sum())
    if has_names and not len(np.unique(named[is_listed])) >= _OWN_SCAN_SHARE * max(listed, 50):
        return _of_keys(named, np.ones(len(named), bool), place)
    # Strangers show only that the phone was scanning, where it heard no beacon of the list.
    counts = is_listed | ~np.isin(stand, stand[is_listed])
    link = stand * (beacon.max(initial=0) + 2) + np.where(is_listed, beacon + 1, 0)
    if np.isfinite(recording.time_s[counts]).all():
        time_s = recording.time_s
        if not tells_packets(time_s[is_listed if listed else counts]):
            return _of_keys(_numbers(stand, time_s), counts, place)
        is_moving = _is_moving(time_s[counts], stand[counts])
        if is_moving or listed >= _FEWEST_REPEATS * len(np.unique(link[is_listed])):
            return _by_seconds(time_s, stand, counts, place, is_moving=is_moving)
    order = np.argsort(link, kind="stable")
    nth = np.empty(len(link), np.int64)
    nth[order] = np.arange(len(link)) - np.searchsorted(link[order], link[order])
    division = _of_keys(_numbers(stand, nth * is_listed), np.ones(len(link), bool), place)
    return division._replace(is_guessed=True)


def _numbers(one: Longs, other: Floats | Longs) -> Longs:
    """A number for each distinct pair."""
    own = np.unique(other, return_inverse=True)[1]
    return one * (own.max() + 1) + own


def _of_keys(keys: Longs, counts: Flags, place: Longs) -> Division:
    """A scan for each key that some row which ``counts`` has."""
    known, first = np.unique(keys[counts], return_index=True)
    scan = np.minimum(np.searchsorted(known, keys), len(known) - 1)
    at, none = place[counts][first], np.zeros(len(known))
    scan = np.where(known[scan] == keys, scan, NO_SCAN)
    return Division(scan, at, at, none, none.astype(np.int64) - 1, has_packets=False)


def _is_moving(time_s: Floats, stand: Longs) -> bool:
    """Whether most rows are at a place that the phone had for under a second."""
    order = np.lexsort((time_s, stand))
    first = np.flatnonzero(np.diff(stand[order], prepend=-1))
    sizes = np.diff(first, append=len(order))
    stay_s = time_s[order][first + sizes - 1] - time_s[order][first]
    return bool(
        sizes[stay_s < 1].sum() > len(order) / 2 and np.median(np.diff(np.sort(time_s))) < 1
    )


def _by_seconds(
    time_s: Floats, stand: Longs, counts: Flags, place: Longs, *, is_moving: bool
) -> Division:
    """Cut each stay at a place, or each unbroken walk, into seconds."""
    group = np.zeros_like(stand) if is_moving else stand
    # Times may start again at each place, so the places are laid end to end in time.
    known_s = np.nan_to_num(time_s - time_s[counts].min(), nan=-_LONGEST_SILENCE_S)
    line_s = known_s.round(6) + group * (np.ceil(np.ptp(known_s)) + 3 * _LONGEST_SILENCE_S)
    order = np.flatnonzero(counts)[np.argsort(line_s[counts], kind="stable")]
    sorted_s = line_s[order]
    first = np.flatnonzero(np.diff(sorted_s, prepend=-np.inf) > _LONGEST_SILENCE_S)
    last = np.r_[first[1:], len(order)] - 1
    spans = [Span(sorted_s[a], sorted_s[b] + 1e-3, 0, 0) for a, b in zip(first, last, strict=True)]
    division = by_spans(line_s, spans, np.zeros(1, np.int64))
    # Each scan is where its middle row was, and an empty one where the row before it was.
    scans = np.arange(len(division.along))
    begin, end = (np.searchsorted(division.scan[order], scans, side) for side in ("left", "right"))
    at = place[order[(begin + end - 1) // 2]]
    stretch = scans // _STRETCH_S if is_moving else division.stretch
    return division._replace(from_place=at, to_place=at, stretch=stretch)
