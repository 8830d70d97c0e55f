"""Give each recording of a walk its scans and their places, by its rows or by its marks."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.ingest.common.record import Record
from beaconplan.ingest.logs import marks, pace, scans
from beaconplan.ingest.logs.files import Format
from beaconplan.ingest.logs.numbering import renumbered
from beaconplan.ingest.logs.placing import Placed, PointList, place_rows
from beaconplan.ingest.logs.recordings import Recording
from beaconplan.ingest.logs.tables import PLACE_KEYS
from beaconplan.model.building import Building
from beaconplan.model.coverage import Floats, Longs
from beaconplan.model.notices import Notice, first_few
from beaconplan.model.plan import Beacon
from beaconplan.runtime.errors import InputError

_MARKS_TO_TELL_BY = 8
"""A recording with fewer marks does not show by itself how it was walked."""
_NAMED_AT_MOST, _MOST_BARRED = 10, 0.2
_PLACED_SHARE = 0.98
"""In a table with times, rows with a place are marks unless this share of the readings has one."""


class Part(NamedTuple):
    """A recording, divided into scans."""

    recording: Recording
    division: scans.Division
    marks: int = 0
    gait: str = ""

    @property
    def packet_times(self) -> Floats:
        """The time of each row, if rows are single packets; else NaN."""
        time_s = self.recording.time_s
        return time_s if self.division.has_packets else np.full(len(time_s), np.nan)


class Divided(NamedTuple):
    """All recordings of a walk, and the places that their scans refer to."""

    parts: list[Part]
    places: Placed
    names: list[str]
    """For each place, its point; empty if it has none."""
    warnings: list[Notice]


class _Places:
    """Numbers the distinct places that rows state, so that each is worked out once."""

    def __init__(self) -> None:
        self._numbers: dict[object, int] = {}
        self.rows: list[Record] = []

    def number(self, row: Record) -> int:
        key = tuple(map(row.values.get, (*PLACE_KEYS, "point")))
        if key not in self._numbers:
            self._numbers[key] = len(self.rows)
            self.rows.append(row)
        return self._numbers[key]


def divide(
    recordings: Sequence[Recording],
    beacon_of: Longs,
    listed: Sequence[Beacon] | None,
    points: PointList | None,
    building: Building | None,
) -> Divided:
    """Divide recordings into scans. ``beacon_of`` has each transmitter's beacon, or is negative."""
    places, parts, timed = _Places(), [], []
    for recording in recordings:
        if _has_place_on_each_row(recording):
            parts.append(_by_rows(recording, beacon_of, points, places))
        else:
            timed.append(recording)
    timed, all_marks, warnings = _marked(timed, is_all=not parts)
    if points:
        all_marks, notices = renumbered(timed, all_marks, beacon_of, listed, points, building)
        warnings += notices
    joined = [marks.joined(own, points) for own in all_marks]
    all_marks = [own for own, _ in joined]
    warnings += [notice for _, notices in joined for notice in notices]
    numbers = [np.array([places.number(row) for row in own.rows]) for own in all_marks]
    name = str(points.path) if points else recordings[0].log.name
    placed = place_rows(name, places.rows, building)
    tracks = [
        _track(recording, own.time_s, placed, number, beacon_of)
        for recording, own, number in zip(timed, all_marks, numbers, strict=True)
    ]
    manners = _manners(tracks)
    for recording, track, number, manner in zip(timed, tracks, numbers, manners, strict=True):
        if manner.is_too_fast:
            raise InputError(
                f"{recording.log.name}: by its marks the phone moved at {manner.m_per_s:.3g} m/s. "
                "Check that these points were walked, and the unit and digits of the times"
            )
        division = scans.by_spans(recording.time_s, list(pace.spans_of(track, manner)), number)
        parts.append(Part(recording, division, len(number), manner.gait.value))
    warnings += _how_read(parts[len(parts) - len(timed) :], manners, beacon_of)
    warnings += _through_walls(tracks, manners, building) if building else ()
    names = [row.text("point") for row in places.rows]
    warnings += _unvisited(points, set(names)) if points else ()
    return Divided(parts, placed, names, [*placed.warnings, *warnings])


def _has_place_on_each_row(recording: Recording) -> bool:
    if recording.log.format != Format.TABLE:
        return False
    used, counts = np.unique(recording.context[np.isfinite(recording.dbm)], return_counts=True)
    is_marked = np.array([marks.is_marked(recording.contexts[i]) for i in used.tolist()], bool)
    has_times = np.isfinite(recording.time_s).any()
    return not has_times or counts[is_marked].sum() >= _PLACED_SHARE * max(counts.sum(), 1)


def _by_rows(
    recording: Recording, beacon_of: Longs, points: PointList | None, places: _Places
) -> Part:
    used = np.unique(recording.context).tolist()
    rows = {index: marks.place_of(recording.contexts[index], points) for index in used}
    marks.refuse_unplaced([recording.contexts[i] for i in used if rows[i] is None], points)
    division = scans.by_rows(recording, beacon_of[recording.transmitter], recording.context)
    # Only the rows that stand for a scan need a place, which matters where each has its own.
    at = np.array([places.number(rows[i] or Record({}, "")) for i in division.from_place.tolist()])
    return Part(recording, division._replace(from_place=at, to_place=at))


def _marked(
    recordings: Sequence[Recording], *, is_all: bool
) -> tuple[list[Recording], list[marks.Marks], list[Notice]]:
    """The recordings with marks, and those marks. ``is_all`` if the walk has no others."""
    found = {recording: marks.marks_of(recording) for recording in recordings}
    warnings: list[Notice] = []
    if unmarked := [recording.log.name for recording, own in found.items() if not own.rows]:
        if is_all and len(unmarked) == len(found):
            raise InputError(
                f"{unmarked[0]} has no marks, so nothing says where the phone was. Set one in the "
                "app at each point, or give the rows of a table x and y, or a point"
            )
        text = f"Logs without marks were left out: {len(unmarked)}. The first is {unmarked[0]}."
        warnings.append(Notice("rows_left_out", text))
    marked = [recording for recording, own in found.items() if own.rows]
    return marked, [found[recording] for recording in marked], warnings


def _track(
    recording: Recording, mark_s: Floats, placed: Placed, place: Longs, beacon_of: Longs
) -> pace.Track:
    own = recording.only((beacon_of[recording.transmitter] >= 0) & np.isfinite(recording.dbm))
    own = own.only(np.argsort(own.time_s, kind="stable"))
    packets = own.time_s, beacon_of[own.transmitter], own.dbm
    ends_s = float(np.nanmin(recording.time_s)), float(np.nanmax(recording.time_s))
    return pace.Track(mark_s, placed.level[place], placed.xyz[place, :2], *packets, *ends_s)


def _manners(tracks: Sequence[pace.Track]) -> list[pace.Manner]:
    """How each was walked. Short ones take the manner of all together."""
    is_short = [len(track.mark_s) < _MARKS_TO_TELL_BY for track in tracks]
    usual = pace.manner_of(tracks) if any(is_short) else None
    pairs = zip(tracks, is_short, strict=True)
    return [usual if usual and short else pace.manner_of([track]) for track, short in pairs]


def _how_read(
    parts: Sequence[Part], manners: Sequence[pace.Manner], beacon_of: Longs
) -> Iterator[Notice]:
    """Say how the logs were taken to be walked, once for each way, and how much that left out."""
    for gait in dict.fromkeys(manner.gait for manner in manners):
        own = [(x, manner) for x, manner in zip(parts, manners, strict=True) if manner.gait == gait]
        scan = np.concatenate(
            [x.division.scan[beacon_of[x.recording.transmitter] >= 0] for x, _ in own]
        )
        first = own[0][0].recording.log.track or own[0][0].recording.log.name
        who = f"{len(own)} logs, from {first} on, were" if own[1:] else f"{first} was"
        words = Counter(manner.in_words for _, manner in own).most_common(1)[0][0]
        yield Notice(
            "walk_read",
            f"{who} read as {words}. {sum(x.marks for x, _ in own):,} marks place "
            f"{(scan >= 0).sum():,} of the {len(scan):,} readings of known beacons.",
        )


def _unvisited(points: PointList, visited: set[str]) -> Iterator[Notice]:
    if missed := [name for row in points.in_order if (name := row.text("point")) not in visited]:
        names = first_few(missed, _NAMED_AT_MOST)
        text = f"Points of {points.path.name} that no log visits: {len(missed)} ({names})."
        yield Notice("walk_read", text)


def _through_walls(
    tracks: Sequence[pace.Track], manners: Sequence[pace.Manner], building: Building
) -> Iterator[Notice]:
    """Warn if many legs of a continuous walk cannot have been walked straight."""
    walked = [
        x for x, manner in zip(tracks, manners, strict=True) if manner.gait == pace.Gait.WALKING
    ]
    legs = barred = 0
    for index, level in enumerate(building.levels if walked else ()):
        own = (
            np.stack([x.xy[:-1], x.xy[1:]], axis=1)[
                (x.level[:-1] == index) & (x.level[1:] == index)
            ]
            for x in walked
        )
        lines = shapely.linestrings(np.concatenate([*own]))
        walls = shapely.STRtree([each.shape for each in level.obstacles if each.kind != "door"])
        legs, barred = legs + len(lines), barred + len({*walls.query(lines, "intersects")[0]})
    if barred > _MOST_BARRED * legs:
        yield Notice(
            "walk_read",
            f"{barred} of the {legs} straight lines between marks go through a wall, so the phone "
            "was elsewhere. The errors come out too large, and faults can be missed.",
            advice="Stand at each point, or set a mark at each turn.",
        )
