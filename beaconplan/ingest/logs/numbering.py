"""Tell at which points the marks of GetSensorData were set. The app only counts them, from 1.

A point that is passed over, a double tap or a second log puts every later number out. So the marks
are laid along the list of points in the way that best explains what was heard at each. Any way but
the plain one must explain it far better.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from beaconplan.ingest.common.record import Record
from beaconplan.ingest.logs.files import Format
from beaconplan.ingest.logs.marks import Marks
from beaconplan.ingest.logs.placing import Placed, PointList, has_place, place_rows
from beaconplan.ingest.logs.recordings import Recording
from beaconplan.model.building import Building
from beaconplan.model.coverage import Flags, Floats, Longs
from beaconplan.model.notices import Notice, first_few
from beaconplan.model.plan import Beacon
from beaconplan.runtime.errors import InputError

_NEAR_MARK_S, _LOUDEST = 3.0, 6
"""A mark is judged by so many of the loudest beacons within this time of it."""
_DECADE_DB, _FLOOR_DB, _SPREAD_DB = 28.0, 18.0, 5.0
"""A rough law is enough to tell one point from the next."""
_ODD = 6.0
"""What it costs in log likelihood to pass over points, or to begin or turn where none expects."""
_UNFINISHED = 2.0
_SLACK = 1.5
"""A mark usually fits its own point by no more than this worse than the best of all."""
_DOUBLE_TAP_S = 1.5
_LEAST_LISTED = 0.45
"""With fewer of a log's numbers in the list than this, it is another list."""
_ALIKE_SHARE, _ALIKE_AMONG = 0.4, 3
"""Two logs took one route if, at this share of the marks, the same few beacons were loudest."""
_MOST_POINTS, _MOST_PAIRS = 5000, 2_000_000
"""Each mark is tried at each point, which is done only up to these sizes."""
_RUNS_NAMED = 6


class _Heard(NamedTuple):
    """The loudest beacons at each mark of a log, the loudest first. -1 and NaN fill the rows."""

    beacon: Longs
    dbm: Floats


def renumbered(
    recordings: Sequence[Recording],
    marks: Sequence[Marks],
    beacon_of: Longs,
    listed: Sequence[Beacon] | None,
    points: PointList,
    building: Building | None,
) -> tuple[list[Marks], list[Notice]]:
    """The marks with the points at which they were set, and warnings where those are not theirs."""
    rows, placed = points.in_order, _placed(points, building) if listed else None
    index_of = {id(row): index for index, row in enumerate(rows)}
    result, notices, going_on = list(marks), [], 0
    loudest_at: dict[int, set[int]] = {}
    for log, (recording, own) in enumerate(zip(recordings, marks, strict=True)):
        plain = np.array([index_of.get(id(points.find(x.text("point"))), -1) for x in own.rows])
        is_counted = recording.log.format == Format.GET_SENSOR_DATA and not any(
            map(has_place, own.rows)
        )
        if not is_counted or plain[0] < 0 or np.mean(plain >= 0) < _LEAST_LISTED:
            continue
        heard = _heard_at(recording, beacon_of, own.time_s)
        by_signals = placed is not None and len(plain) * len(rows) <= _MOST_PAIRS
        if placed and listed and by_signals:
            costs = _costs(heard, listed, placed)
            found = _likeliest(costs, own.time_s, placed.level, plain, going_on)
        else:
            found = _repeated_or_next(heard, plain, going_on, loudest_at, len(rows))
        if (found < 0).any():
            continue
        if (found != plain).any():
            names = [rows[index].text("point") for index in found.tolist()]
            pairs = zip(names, own.rows, strict=True)
            result[log] = Marks(own.time_s, [Record({"point": n}, x.where) for n, x in pairs])
            notices.append(_notice(recording, found, rows, by_signals=by_signals))
        loudest_at |= dict(
            zip(found.tolist(), map(set, heard.beacon[:, :_ALIKE_AMONG].tolist()), strict=True)
        )
        going_on = int(found[-1]) + 1
    return result, notices


def _placed(points: PointList, building: Building | None) -> Placed | None:
    """The places of all points; None if the list has some, never walked, that cannot be placed."""
    try:
        is_short = len(points.in_order) <= _MOST_POINTS
        return place_rows(str(points.path), points.in_order, building) if is_short else None
    except InputError:
        return None


def _heard_at(recording: Recording, beacon_of: Longs, marks_s: Floats) -> _Heard:
    own = recording.only((beacon_of[recording.transmitter] >= 0) & np.isfinite(recording.dbm))
    own = own.only(np.argsort(own.time_s, kind="stable"))
    heard = _Heard(np.full((len(marks_s), _LOUDEST), -1), np.full((len(marks_s), _LOUDEST), np.nan))
    windows = np.searchsorted(own.time_s, marks_s[:, None] + (-_NEAR_MARK_S, _NEAR_MARK_S))
    for mark, (first, end) in enumerate(windows.tolist()):
        beacons, link = np.unique(beacon_of[own.transmitter[first:end]], return_inverse=True)
        mean_dbm = np.bincount(link, own.dbm[first:end]) / np.bincount(link)
        order = np.argsort(-mean_dbm)[:_LOUDEST]
        heard.beacon[mark, : len(order)], heard.dbm[mark, : len(order)] = (
            beacons[order],
            mean_dbm[order],
        )
    return heard


def _costs(heard: _Heard, listed: Sequence[Beacon], placed: Placed) -> Floats:
    """Minus the log likelihood of each mark's signals at each point."""
    hung = np.array([(b.x, b.y, b.z, b.level) for b in listed])
    metres = np.maximum(np.linalg.norm(hung[:, None, :3] - placed.xyz, axis=2), 1)
    law_db = -_DECADE_DB * np.log10(metres) - _FLOOR_DB * np.abs(hung[:, 3:] - placed.level)
    if np.isnan(heard.dbm).all():
        return np.zeros((len(heard.dbm), len(metres.T)))
    usual_db = np.median(np.sort(law_db, axis=0)[::-1][:_LOUDEST], axis=1)
    power_dbm = np.nanmedian(heard.dbm[:, : len(usual_db)] - usual_db)
    # Student's t keeps a misplaced beacon from ruling.
    return np.array(
        [
            np.nansum(
                3 * np.log1p(((dbm[:, None] - power_dbm - law_db[own]) / _SPREAD_DB) ** 2 / 5),
                axis=0,
            )
            for own, dbm in zip(heard.beacon, heard.dbm, strict=True)
        ]
    )


def _likeliest(costs: Floats, marks_s: Floats, level: Longs, plain: Longs, going_on: int) -> Longs:
    """The point of each mark: walked forwards, backwards, or with two marks at each. Else -1."""
    count = costs.shape[1]
    to_start = np.where(np.isin(np.arange(count), (plain[0], going_on)), 0, _ODD)
    to_end = np.where(np.diff(level, append=level[-1] + 1) != 0, 0, _UNFINISHED)
    is_double = np.diff(marks_s, prepend=-np.inf) < _DOUBLE_TAP_S
    ways = [_best_way(costs, is_double, to_start, to_end)]
    cost, way = _best_way(costs[:, ::-1], is_double, to_end[::-1] + _ODD, np.zeros(count))
    ways.append((cost + _ODD, count - 1 - way))
    if len(costs) % 2 == 0:
        cost, way = _best_way(
            costs[::2] + costs[1::2], np.zeros(len(costs) // 2, bool), to_start, to_end
        )
        ways.append((cost + _ODD, way.repeat(2)))
    if (plain >= 0).all():
        ways.insert(
            0, (costs[np.arange(len(plain)), plain].sum() + to_end[plain[-1]] - 1e-6, plain)
        )
    cost, way = min(ways, key=lambda each: each[0])
    # A log that has numbers beyond the list is believed only if it then fits well throughout.
    fits = cost <= costs.min(axis=1).sum() + _SLACK * len(costs) + _ODD
    return way if np.isfinite(cost) and (fits or (plain >= 0).all()) else plain


def _best_way(
    costs: Floats, is_double: Flags, to_start: Floats, to_end: Floats
) -> tuple[float, Longs]:
    """The cheapest way to give each mark a later point than the last, by Viterbi's method."""
    every = np.arange(costs.shape[1])
    total, came_from = costs[0] + to_start, []
    for own, is_again in zip(costs[1:], is_double[1:], strict=True):
        least = np.minimum.accumulate(total)
        cheapest = np.maximum.accumulate(np.where(total == least, every, 0))
        stayed = total if is_again else np.full(len(every), np.inf)
        stepped, jumped = (
            np.r_[np.inf, total[:-1]] + _ODD * is_again,
            np.r_[np.inf, least[:-1]] + _ODD,
        )
        options = np.stack([stepped, stayed, jumped])
        choice = options.argmin(axis=0)
        came_from.append(np.choose(choice, (every - 1, every, np.r_[0, cheapest[:-1]])))
        total = options.min(axis=0) + own
    way = [int((total + to_end).argmin())]
    for before in reversed(came_from):
        way.append(int(before[way[-1]]))
    return float((total + to_end).min()), np.array(way[::-1])


def _repeated_or_next(
    heard: _Heard, plain: Longs, going_on: int, loudest_at: dict[int, set[int]], count: int
) -> Longs:
    """Without the beacons' places: a log repeats an earlier one, or goes on from the last."""
    if (plain < 0).any():
        return plain
    loudest = heard.beacon[:, 0].tolist()
    alike = {
        start: sum(b >= 0 and b in loudest_at.get(start + i, ()) for i, b in enumerate(loudest))
        for start in sorted(loudest_at)
    }
    start = max(alike, key=alike.__getitem__, default=0)
    if alike.get(start, 0) < _ALIKE_SHARE * len(plain):
        start = going_on
    return start + np.arange(len(plain)) if loudest_at and start + len(plain) <= count else plain


def _notice(
    recording: Recording, found: Longs, rows: Sequence[Record], *, by_signals: bool
) -> Notice:
    named = first_few([*_runs(found, rows)], _RUNS_NAMED)
    why = "by what was heard at each" if by_signals else "as the logs follow each other"
    twice = " Some have two marks." if (np.diff(found) == 0).any() else ""
    return Notice(
        "marks_renumbered",
        f"The marks 1 to {len(found)} of {recording.log.track} were taken for the points {named}, "
        f"{why}.{twice}",
        advice="Check that this is what was walked.",
    )


def _runs(found: Longs, rows: Sequence[Record]) -> Iterator[str]:
    """The stretches of neighbouring points, in words."""
    stretch = np.cumsum(np.abs(np.diff(found, prepend=found[0])) > 1).tolist()
    for _, own in groupby(zip(stretch, found.tolist(), strict=True), key=lambda pair: pair[0]):
        names = [rows[index].text("point") for _, index in own]
        yield names[0] if names[0] == names[-1] else f"{names[0]} to {names[-1]}"
