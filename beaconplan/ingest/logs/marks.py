"""Find the marks in a recording, and join each to the row that gives its place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beaconplan.ingest.common.record import Record
from beaconplan.ingest.logs.files import Format
from beaconplan.ingest.logs.placing import PointList, has_place, number_in
from beaconplan.ingest.logs.recordings import Recording
from beaconplan.model.coverage import Floats
from beaconplan.model.notices import Notice, first_few
from beaconplan.runtime.errors import InputError

_NAMED_AT_MOST = 5


class Marks(NamedTuple):
    """The marks of one recording, in the order of time."""

    time_s: Floats
    rows: list[Record]


def is_marked(row: Record) -> bool:
    """Whether a row says where the phone was."""
    return "point" in row.values or has_place(row)


def marks_of(recording: Recording) -> Marks:
    """The rows that say where the phone was. Of a run that say the same, the first and the last."""
    used = np.unique(recording.context).tolist()
    marked = [index for index in used if is_marked(recording.contexts[index])]
    own = recording.only(np.isin(recording.context, marked) & np.isfinite(recording.time_s))
    if recording.log.format == Format.GET_SENSOR_DATA:
        for index in np.flatnonzero(np.diff(own.time_s) < 0)[:1].tolist():
            raise InputError(
                f"{own.contexts[own.context[index + 1]].where}: the clock runs backwards from the "
                "mark before. If two recordings were joined, split the log into two files"
            )
    own = own.only(np.argsort(own.time_s, kind="stable"))
    changes = np.diff(own.context, prepend=-1, append=-1) != 0
    is_later = np.diff(own.time_s, prepend=-np.inf) > 0
    own = own.only(changes[:-1] | (changes[1:] & is_later))
    return Marks(own.time_s, [own.contexts[index] for index in own.context.tolist()])


def place_of(row: Record, points: PointList | None) -> Record | None:
    """The row that gives the place of a mark or a reading: that of its point, or else its own."""
    listed = points.find(row.text("point")) if points and "point" in row.values else None
    return listed or (row if has_place(row) else None)


def refuse_unplaced(rows: Sequence[Record], points: PointList | None) -> None:
    """Raise `InputError` if there are any of these rows, which name a point that has no place."""
    if not rows:
        return
    if not (names := list(dict.fromkeys(filter(None, (row.text("point") for row in rows))))):
        raise InputError(f"{rows[0].where} has no place: give it x and y, or a point")
    if points is None:
        raise InputError(
            f"{rows[0].where}: the mark {names[0]} has no place: pass the list of the points that "
            "were walked, such as the plan's walk.csv, with --points"
        )
    listed = first_few(names, _NAMED_AT_MOST)
    raise InputError(
        f"{rows[0].where}: these marks are not in {points.path}, which has the points "
        f"{points.extent}: {listed}. Pass the list that was walked"
    )


def joined(marks: Marks, points: PointList | None) -> tuple[Marks, list[Notice]]:
    """The marks with the rows that give their places. Remarks have no number, and are left out."""
    places = [place_of(row, points) for row in marks.rows]
    unplaced = [row for row, place in zip(marks.rows, places, strict=True) if place is None]
    remarks = [row for row in unplaced if number_in(row.text("point")) is None]
    remarks = remarks if len(remarks) <= len(places) / 2 else []
    refuse_unplaced([row for row in unplaced if row not in remarks], points)
    notices = [
        Notice(
            "rows_left_out",
            f"Marks that name no point were taken for remarks: {len(remarks)}. The first is "
            f"{row.text('point')[:40]!r}, in {row.where}.",
        )
        for row in remarks[:1]
    ]
    is_placed = np.array([place is not None for place in places], bool)
    return Marks(marks.time_s[is_placed], [place for place in places if place]), notices
