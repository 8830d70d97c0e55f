"""Ask the network which of a drawing's lines and fills are walls. All is in metres."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from beaconplan.ingest.sheets.network import Seen
from beaconplan.ingest.sheets.opinion import Opinion
from beaconplan.ingest.sheets.page import Marks, lengths, segments
from beaconplan.model.shapes import Floats

_STEP_M = 0.15
_MOST_PROBES = 600
_ON_M = 0.05
"""A line is on a wall if the network sees one this near."""
_BESIDE_M = 0.13
"""A wall's face has no wall this far to one of its sides, unlike its hatching or its axis."""
_NEAR_BUILDING_M = 0.6
_CELL_M = 0.4
_SHORTEST_M = 0.2
_SHORTEST_OUTLINE_M = 12.0
"""A shorter outline that is mostly along walls may be a cupboard in a corner."""
_SHORTEST_RUN_M = 0.6


class _Probes(NamedTuple):
    """Points along straight pieces, and what the network sees at each."""

    owner: NDArray[np.intp]
    """The piece that each is on."""
    xy: Floats
    step: Floats
    """The stretch of its piece that each stands for."""
    is_on: NDArray[np.bool_]
    is_face: NDArray[np.bool_]


class Vote(NamedTuple):
    """How much some marks look like walls."""

    share: float
    """The share of their length, in and at buildings, that lies on walls."""
    cells: frozenset[tuple[int, int]]
    """The places where they are the face of a wall."""


def _probed(pieces: Floats, opinion: Opinion, *classes: Seen) -> _Probes:
    size = lengths(pieces)
    count = np.clip(np.ceil(size / _STEP_M), 1, _MOST_PROBES).astype(int)
    owner = np.repeat(np.arange(len(pieces)), count)
    number = np.arange(len(owner)) - np.repeat(np.cumsum(count) - count, count)
    step = ((pieces[:, 1] - pieces[:, 0]) / count[:, None])[owner]
    xy = pieces[owner, 0] + (number + 0.5)[:, None] * step
    across = step @ np.array([[0, 1], [-1, 0]]) / (size / count)[owner, None]
    near = [opinion.chance_at(xy + by_m * across, *classes) for by_m in (-_ON_M, 0, _ON_M)]
    is_on = np.max(near, axis=0) > 0.45
    beside = [
        opinion.chance_at(xy[is_on] + by_m * across[is_on], *classes)
        for by_m in (-_BESIDE_M, _BESIDE_M)
    ]
    is_face = is_on.copy()
    is_face[is_on] = np.min(beside, axis=0) < 0.5
    return _Probes(owner, xy, step, is_on, is_face)


def vote_on(marks: Marks, opinion: Opinion) -> Vote:
    """How much the marks of a layer look like walls."""
    probes = _probed(segments(marks.shapes)[0], opinion, Seen.WALL)
    around = _NEAR_BUILDING_M * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
    is_near = probes.is_on | (
        np.max([opinion.inside_at(probes.xy + by) for by in around], axis=0) > 0.5
    )
    size = np.hypot(*probes.step.T)
    cells = np.unique(np.floor(probes.xy[probes.is_face] / _CELL_M).astype(np.int64), axis=0)
    share = size[probes.is_on].sum() / (size[is_near].sum() or 1)
    return Vote(float(share), frozenset(map(tuple, cells.tolist())))


def wall_parts(marks: Marks, opinion: Opinion) -> Marks:
    """The fills and outlines that are mostly wall, and the stretches of other lines that are."""
    pieces, whole = segments(marks.shapes)
    probes = _probed(pieces, opinion, Seen.WALL)
    size, mark = np.hypot(*probes.step.T), whole[probes.owner]
    on_m, whole_m = (np.bincount(mark, each, len(marks)) for each in (size * probes.is_on, size))
    is_outline = shapely.is_closed(marks.shapes) & (whole_m > _SHORTEST_OUTLINE_M)
    is_wall = (marks.is_fill | is_outline) & (on_m > 0.6 * whole_m)
    return Marks.joined([marks[is_wall], _faces(marks[~is_wall & ~marks.is_fill], opinion)])


def _faces(lines: Marks, opinion: Opinion) -> Marks:
    pieces, whole = segments(lines.shapes)
    is_long = lengths(pieces) >= _SHORTEST_M
    pieces, whole = pieces[is_long], whole[is_long]
    probes = _probed(pieces, opinion, Seen.WALL)
    counts = np.bincount(probes.owner, minlength=len(pieces))
    on, faces = (
        np.bincount(probes.owner, each, len(pieces)) for each in (probes.is_on, probes.is_face)
    )
    is_whole = (faces >= 0.6 * counts) & (counts - on <= np.minimum(0.25 * counts, 4))
    # Other lines run on beyond a wall, as through its doors or as an axis.
    is_run = probes.is_on & (~is_whole & (faces > 0.5 * on))[probes.owner]
    goes_on = is_run[1:] & is_run[:-1] & (probes.owner[1:] == probes.owner[:-1])
    first, last = (
        np.flatnonzero(is_run & ~np.r_[False, goes_on][: len(is_run)]),
        np.flatnonzero(is_run & ~np.r_[goes_on, False][: len(is_run)]),
    )
    runs = np.stack(
        [probes.xy[first] - probes.step[first] / 2, probes.xy[last] + probes.step[last] / 2], axis=1
    )
    is_kept = lengths(runs) >= _SHORTEST_RUN_M
    sources = np.r_[whole[is_whole], whole[probes.owner[first[is_kept]]]]
    return replace(
        lines[sources],
        shapes=shapely.linestrings(np.concatenate([pieces[is_whole], runs[is_kept]])),
    )
