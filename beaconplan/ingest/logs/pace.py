"""Tell whether a surveyor stood at the marks or walked past them, and where the phone was when.

The time between marks, set against their distance, shows whether any was spent standing. Where that
leaves a doubt, and for when the standing was, the signals decide: they vary less at rest.
"""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from beaconplan.model.coverage import Floats, Longs
from beaconplan.model.walk_route import STAND_S

_SLOW_M_PER_S, _BRISK_M_PER_S, _FASTEST_M_PER_S = 1.0, 1.5, 3.0
_CRAWL_M_PER_S = 0.25
"""Nobody walks on as slowly as this."""
_SAME_PLACE_M = 0.3
_PAIRED_SHARE = 0.4
"""Marks come in pairs, on arriving and on leaving, if this share of the legs go nowhere."""
_LEAST_STAY_S, _CLEAR_STAY_S = 2.5, 5.0
"""With less time to spare on a leg than the first, nobody stood. The second needs no more proof."""
_STEADIER = 0.88
"""Signals at rest have under this share of the variance that they have on the way."""
_FEWEST_REPEATS = 150
"""Variances from fewer repeated packets than this are not compared."""
_RECORDING_SHARE = 0.4
"""A second after the marks with fewer packets than this share of the most was not recorded."""
_DETOUR, _DETOUR_S = 2.0, 5.0
"""A leg that took this many times as long as usual, and this much more, was not walked straight."""


class Track(NamedTuple):
    """The marks of one recording in the order of time, and the packets of the listed beacons."""

    mark_s: Floats
    level: Longs
    """-1 for a mark that is on no planned floor."""
    xy: Floats
    time_s: Floats
    beacon: Longs
    dbm: Floats
    first_s: float
    last_s: float
    """When the recording began and ended."""

    def legs(self) -> tuple[Floats, Floats]:
        """The seconds and metres from each mark to the next. Metres are NaN between levels."""
        metres = np.linalg.norm(np.diff(self.xy, axis=0), axis=1)
        is_flat = (np.diff(self.level) == 0) & (self.level[1:] >= 0)
        return np.diff(self.mark_s), np.where(is_flat, metres, np.nan)


class Gait(StrEnum):
    """How marks were set."""

    STANDING = "standing"
    PAIRED = "standing between two marks"
    WALKING = "walking"


class Manner(NamedTuple):
    """How a walk was made."""

    gait: Gait
    from_s: float = 0.0
    to_s: float = 0.0
    """When a surveyor who stood did so, counted from each mark."""
    m_per_s: float = _SLOW_M_PER_S

    @property
    def is_too_fast(self) -> bool:
        """Whether the marks' places cannot be those at which they were set."""
        return self.m_per_s > _FASTEST_M_PER_S

    @property
    def in_words(self) -> str:
        """What was taken to have happened, for the user to check."""
        if self.gait == Gait.WALKING:
            pace = f"at about {self.m_per_s:.1f} m/s"
            return f"a continuous walk {pace}, with each reading placed between two marks"
        if self.gait == Gait.PAIRED:
            return "standing at each point, from its first mark to its last"
        side = "after" if self.from_s >= 0 else "before" if self.to_s <= 0 else "around"
        return f"standing at each point, for the {self.to_s - self.from_s:g} s {side} its mark"


class Span(NamedTuple):
    """A time in which the phone went from one mark to another, or stayed at one."""

    from_s: float
    to_s: float
    from_mark: int
    to_mark: int


def manner_of(tracks: Sequence[Track]) -> Manner:
    """How some recordings were made, taking them to have been made alike."""
    seconds, metres = map(np.concatenate, zip(*(track.legs() for track in tracks), strict=True))
    is_leg = np.isfinite(metres) & (seconds > 0)
    seconds, metres = seconds[is_leg], metres[is_leg]
    if not len(seconds):
        return _steadiest_stand(tracks, STAND_S)
    if np.mean(metres < _SAME_PLACE_M) >= _PAIRED_SHARE:
        return Manner(Gait.PAIRED)
    walking = Manner(Gait.WALKING, m_per_s=float(np.median(metres / seconds)))
    spare_s = float(np.median(seconds - metres / _SLOW_M_PER_S))
    if spare_s < _LEAST_STAY_S:
        return walking
    standing = _steadiest_stand(tracks, min(STAND_S, round(spare_s)))
    if walking.m_per_s < _CRAWL_M_PER_S:
        return standing
    length_s = standing.to_s - standing.from_s
    at_rest = _variance(tracks, [track.mark_s + standing.from_s for track in tracks], length_s)
    halfway = [(x.mark_s[:-1] + x.mark_s[1:]) / 2 + standing.from_s for x in tracks]
    on_the_way = _variance(tracks, halfway, length_s)
    if np.isnan(at_rest) or np.isnan(on_the_way):
        return standing if spare_s >= _CLEAR_STAY_S else walking
    return standing if at_rest <= _STEADIER * on_the_way else walking


def _steadiest_stand(tracks: Sequence[Track], stay_s: int) -> Manner:
    """The seconds of standing: after each mark, unless those around or before it are steadier."""
    edges = np.arange(-stay_s, stay_s + 1)
    packets = sum(
        np.diff(np.searchsorted(x.time_s, x.mark_s[:, None] + edges), axis=1).sum(axis=0)
        for x in tracks
    )
    # Some surveyors pause the app on the way, which must not pass for silence.
    is_recorded = np.asarray(packets) >= _RECORDING_SHARE * np.max(packets)
    if np.sum(packets) < _FEWEST_REPEATS:
        is_recorded[:] = True
    options = []
    for shift in (0, stay_s // 2, stay_s):
        own = slice(stay_s - shift, 2 * stay_s - shift)
        if len(starts := edges[:-1][own][is_recorded[own]]):
            options.append((int(is_recorded[own].sum()), int(starts[0]), int(starts[-1]) + 1))
    most = max(recorded for recorded, *_ in options)
    stands = [Manner(Gait.STANDING, a, b) for recorded, a, b in options if recorded >= 0.8 * most]
    variances = [
        _variance(tracks, [track.mark_s + x.from_s for track in tracks], x.to_s - x.from_s)
        for x in stands
    ]
    variances[0] *= _STEADIER
    return stands[0] if np.isnan(variances).any() else stands[int(np.argmin(variances))]


def _variance(tracks: Sequence[Track], starts_s: Sequence[Floats], length_s: float) -> float:
    """The variance of each beacon's signal within windows of time; NaN if too few repeat."""
    squares, repeats = 0.0, 0
    for track, own_s in zip(tracks, starts_s, strict=True):
        window = np.searchsorted(own_s, track.time_s, "right") - 1
        inside = (window >= 0) & (track.time_s < np.r_[own_s, np.inf][window] + length_s)
        keys = window[inside] * (track.beacon.max(initial=0) + 1) + track.beacon[inside]
        link, dbm = np.unique(keys, return_inverse=True)[1], track.dbm[inside]
        sizes = np.bincount(link)
        squares += float(np.sum((dbm - (np.bincount(link, dbm) / sizes)[link]) ** 2))
        repeats += len(link) - len(sizes)
    return squares / repeats if repeats >= _FEWEST_REPEATS else np.nan


def spans_of(track: Track, manner: Manner) -> Iterator[Span]:
    """The times at which the phone's place is known, in order and without overlap."""
    seconds, metres = track.legs()
    marks = track.mark_s.tolist()
    if manner.gait == Gait.STANDING:
        # The walk to the next mark takes some of the time, however briskly it is made.
        room_s = np.r_[np.maximum(seconds - np.nan_to_num(metres) / _BRISK_M_PER_S, 1), np.inf]
        room_s[:-1] = np.minimum(room_s[:-1], seconds)
        for mark, at_s in enumerate(marks):
            from_s = at_s + manner.from_s
            to_s = min(at_s + manner.to_s, from_s + room_s[mark], track.last_s)
            if track.level[mark] >= 0 and to_s - (from_s := max(from_s, track.first_s)) >= 0.5:
                yield Span(from_s, to_s, mark, mark)
        return
    is_known = metres < _SAME_PLACE_M
    if manner.gait == Gait.WALKING:
        longest_s = _DETOUR * metres / max(manner.m_per_s, _CRAWL_M_PER_S) + _DETOUR_S
        is_known |= (seconds <= longest_s) & (metres <= _FASTEST_M_PER_S * seconds)
    for leg in np.flatnonzero(is_known & (seconds > 0)).tolist():
        to_mark = leg if metres[leg] == 0 else leg + 1
        yield Span(marks[leg], marks[leg + 1], leg, to_mark)
