"""Find door swings: arcs with a leaf from their centre. It needs no scale and no layer names."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from beaconplan.ingest.sheets.page import Marks, Shapes, lengths, segments
from beaconplan.model.shapes import Floats

SWEEP_RAD = (math.radians(28), math.radians(185))
DOOR_M = (0.45, 1.5)
"""The radii that a door's swing may have."""
_STEP_RAD = (math.radians(0.3), math.radians(31))


class Swings(NamedTuple):
    """Door swings, as arrays of one length."""

    hinge: Floats
    shut: Floats
    """The end of the arc that has no leaf."""
    opened: Floats
    layer: NDArray[Any]

    @property
    def radius(self) -> Floats:
        """The width of each leaf."""
        return np.hypot(*(self.shut - self.hinge).T)

    @property
    def middles(self) -> Floats:
        """A point on the floor that each door sweeps."""
        return (self.hinge + self.shut + self.opened) / 3

    def only(self, which: NDArray[np.bool_]) -> "Swings":
        """Some of the swings."""
        return Swings(*(column[which] for column in self))

    def as_doors(self, unit_m: float) -> "Swings":
        """The swings in metres, without those too small or large for a door."""
        kept = self.only((self.radius * unit_m >= DOOR_M[0]) & (self.radius * unit_m <= DOOR_M[1]))
        return Swings(kept.hinge * unit_m, kept.shut * unit_m, kept.opened * unit_m, kept.layer)

    @property
    def sectors(self) -> Shapes:
        """The floor that each door sweeps, and a little more."""
        middle = self.shut + self.opened - 2 * self.hinge
        middle *= (self.radius / np.maximum(np.hypot(*middle.T), 1e-12))[:, None]
        corners = np.stack([self.hinge, self.shut, self.hinge + 1.1 * middle, self.opened], axis=1)
        hulls = shapely.convex_hull(shapely.multipoints(corners)) if len(corners) else []
        return shapely.buffer(np.array(hulls, object), 0.08, quad_segs=2)


def find_swings(marks: Marks) -> Swings:
    """The arcs that have a straight line of their radius from the centre to one end."""
    lines = marks[~marks.is_fill]
    rows = [(*arc, name) for name, own in lines.by_layer.items() for arc in _arcs(own)]
    hinges, starts, ends = (np.array([row[i] for row in rows]).reshape(-1, 2) for i in range(3))
    arcs = Swings(hinges, starts, ends, np.array([row[3] for row in rows], object))
    pieces = segments(marks.shapes)[0]
    if not len(rows) or not len(pieces):
        return arcs.only(np.zeros(len(rows), bool))
    tips = cKDTree(np.concatenate([pieces, pieces[:, ::-1]]).reshape(-1, 4))
    radius = arcs.radius
    miss = [tips.query(np.hstack([hinges, tip]))[0] / radius for tip in (starts, ends)]
    # A quarter of a round table has two radii too, but no drawing's scale hangs on those.
    is_first = (miss[0] < miss[1])[:, None]
    found = arcs._replace(
        shut=np.where(is_first, ends, starts), opened=np.where(is_first, starts, ends)
    )
    places = np.round(np.hstack([hinges, starts + ends]) / np.median(radius), 2)
    is_new = np.isin(np.arange(len(rows)), np.unique(places, axis=0, return_index=True)[1])
    return found.only((np.minimum(*miss) < 0.16) & is_new)


def without_swings(marks: Marks, doors: Swings) -> Marks:
    """The marks, less the arcs and leaves of doors."""
    is_door = np.zeros(len(marks), bool)
    is_door[shapely.STRtree(marks.shapes).query(doors.sectors, "contains")[1]] = True
    return marks[~is_door]


def _arcs(marks: Marks) -> list[tuple[Floats, Floats, Floats]]:
    """The centre and ends of each stretch of a line that bends evenly."""
    is_short = shapely.get_num_coordinates(marks.shapes) == 2
    chains = shapely.line_merge(shapely.multilinestrings(marks.shapes[is_short]))
    lines = np.concatenate([marks.shapes[~is_short], shapely.get_parts(chains)])
    pieces, line = segments(lines[~shapely.is_missing(lines)])
    step, size = (pieces[:, 1] - pieces[:, 0]) @ np.array([1, 1j]), lengths(pieces)
    bend = np.angle(step[1:] / step[:-1])
    is_even = (line[1:] == line[:-1]) & (size[1:] < 2 * size[:-1]) & (size[:-1] < 2 * size[1:])
    way = np.sign(bend) * (is_even & (abs(bend) > _STEP_RAD[0]) & (abs(bend) < _STEP_RAD[1]))
    edges = np.flatnonzero(np.diff(np.r_[0, way, 0]))
    first, last = edges[:-1], edges[1:]
    is_run = (way[first] != 0) & (last - first >= 2)
    first, last = first[is_run], last[is_run]
    a, b, c = (
        point @ np.array([1, 1j])
        for point in (pieces[first, 0], pieces[(first + last + 1) // 2, 0], pieces[last, 1])
    )
    with np.errstate(all="ignore"):
        ratio = (c - a) / (b - a)
        centre = a + (b - a) * (ratio - abs(ratio) ** 2) / (2j * ratio.imag)
        sweep = np.diff(np.r_[0, np.cumsum(size)][[first, last + 1]], axis=0)[0] / abs(a - centre)
    is_arc = (sweep > SWEEP_RAD[0]) & (sweep < SWEEP_RAD[1])
    found = np.stack([centre, a, c], axis=1)[is_arc]
    return [(row[0], row[1], row[2]) for row in np.stack([found.real, found.imag], axis=2)]
