"""Find the beacons whose measured signals do not fit what the list says of them.

Each phone gets an offset of its own. A beacon is a suspect if the shape of its signal fits another
place far better, or if its level is far below that of the others.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from beaconplan.model.coverage import Floats
from beaconplan.model.plan import Beacon
from beaconplan.model.verification import BeaconStatus, Finding
from beaconplan.model.walk import Walk
from beaconplan.radio.paths import places_of
from beaconplan.radio.simulation import Simulator
from beaconplan.radio.walks.evidence import Evidence, evidence_of
from beaconplan.radio.walks.fit import SPREAD_A_MAD, Readings, WalkModel
from beaconplan.runtime.parallel import in_parallel

_MOVE_GAIN, _SWAP_GAIN = 2.5, 4.0
"""The gain in log likelihood that it takes to suspect a move of one beacon, and a swap of two."""
_CLEAR_MOVE_M, _SHORT_MOVE_GAIN = 7.0, 10.0
"""A shorter move than this needs this gain, since a wall that the model lacks looks the same."""
_DUE_SPREADS, _FEWEST_READINGS = 1.5, 3
"""A beacon is tested if it should be heard by this many deviations, and is in so many readings."""
_MANY_BEACONS, _COMMON, _MOST_DOUBT = 12, 0.75, 6
"""With this many beacons, `_doubt` is this quantile of their gains, up to this limit."""
_LOOSE_FIT_DB = 5.0
"""Where readings scatter more than this, a weak beacon behind a wall may be a heavy wall."""
_FEWEST_ALIKE = 5
_WEAK_DB, _WEAK_SPREADS, _PEAK_SPREADS = 7.0, 3.0, 2.5
"""A weak beacon is this far under the usual one, and by these multiples of their scatter."""


class _Usual(NamedTuple):
    """The median of a figure over all beacons, and its standard deviation among the sound ones."""

    db: float
    spread_db: float

    @classmethod
    def of(cls, values_db: Sequence[float]) -> "_Usual":
        median_db = float(np.median(values_db))
        return cls(
            median_db, SPREAD_A_MAD * float(np.median(np.abs(np.subtract(values_db, median_db))))
        )


def find_suspects(
    walk: Walk,
    readings: Readings,
    model: WalkModel,
    at_listed: Floats,
    listed: Sequence[Beacon],
    simulator: Simulator,
) -> tuple[Finding, ...]:
    """Return a finding for each listed beacon, and then for each transmitter that is not listed."""
    heard_at = np.isfinite(readings.rssi_dbm).sum(axis=0)
    budget_db = (model.phone_db - model.silence_dbm)[readings.phone, None]
    is_due = (budget_db - at_listed @ model.factors).max(axis=0) > _DUE_SPREADS * model.spread_db
    weigh = partial(evidence_of, readings, model, at_listed, places_of(listed), simulator)
    evidence = in_parallel(lambda i: weigh(i) if heard_at[i] else None, range(len(listed)))
    known = [each for each in evidence if each]
    doubt = _doubt(known)
    usual = {is_walled: _usual_levels(known, is_walled) for is_walled in (False, True)}
    partner, heard = _swaps(evidence, places_of(listed).xyz, doubt), walk.packets.heard
    links = np.unique(walk.point[heard.scan] * len(listed) + heard.beacon)
    points = np.bincount(links % len(listed), minlength=len(listed)).tolist()

    def finding(i: int, own: Evidence | None) -> Finding:
        found = partial(Finding, listed[i].id, points=points[i])
        if own is None:
            return found((BeaconStatus.NEVER_HEARD if is_due[i] else BeaconStatus.UNTESTED).value)
        if i in partner:
            other = listed[partner[i]]
            swapped = partial(found, BeaconStatus.SWAPPED.value, other=other.id)
            return swapped(level=other.level, x=other.x, y=other.y, room=other.room)
        if _is_moved(own, doubt):
            x, y = own.xy.round(1).tolist()
            rooms = simulator.building.levels[own.level].rooms
            room = min(rooms, key=lambda each: each.shape.distance(shapely.Point(x, y))).name
            return found(BeaconStatus.ELSEWHERE.value, level=own.level, x=x, y=y, room=room)
        offsets, peaks = usual[own.is_walled]
        offset_db = round(own.offset_db - offsets.db, 1)
        if is_due[i] and _is_weak(own, offsets, peaks):
            may_be_wall = own.is_walled and model.spread_db > _LOOSE_FIT_DB
            status = BeaconStatus.UNTESTED if may_be_wall else BeaconStatus.WEAK
            return found(status.value, offset_db=offset_db)
        if is_due[i] and heard_at[i] >= _FEWEST_READINGS:
            return found(BeaconStatus.OK.value, offset_db=offset_db)
        return found(BeaconStatus.UNTESTED.value)

    unlisted = (
        Finding(x.name, BeaconStatus.UNLISTED.value, x.points, stranger=x.is_stranger)
        for x in walk.unlisted
    )
    return (*(finding(i, own) for i, own in enumerate(evidence)), *unlisted)


def _doubt(evidence: Sequence[Evidence]) -> float:
    """Return the factor on the gain that it takes to suspect a beacon.

    Where a quarter of many beacons fit other places better, the model suits the site badly. There
    is a limit, since that many may really be misplaced.
    """
    gains = [each.gain for each in evidence]
    common = np.quantile(gains, _COMMON, method="lower") if len(gains) >= _MANY_BEACONS else 0
    return float(np.clip(common, 1, _MOST_DOUBT))


def _usual_levels(evidence: Sequence[Evidence], is_walled: bool) -> tuple[_Usual, _Usual]:
    """The usual offset and peak among the beacons that are heard through walls, or the others.

    Real walls differ from the model's, so the first kind scatter more.
    """
    alike = [each for each in evidence if each.is_walled == is_walled]
    alike = alike if len(alike) >= _FEWEST_ALIKE else list(evidence)
    return _Usual.of([x.offset_db for x in alike]), _Usual.of([x.peak_db for x in alike])


def _is_moved(own: Evidence, doubt: float) -> bool:
    least = _MOVE_GAIN if own.moved_m >= _CLEAR_MOVE_M else _SHORT_MOVE_GAIN
    return own.gain > least * doubt and not own.has_alibi


def _is_weak(own: Evidence, offsets: _Usual, peaks: _Usual) -> bool:
    """Whether all its readings are low, and its loudest too."""
    least_db = max(_WEAK_DB, _WEAK_SPREADS * max(offsets.spread_db, own.offset_doubt_db))
    least_peak_db = max(_WEAK_DB / 2, _PEAK_SPREADS * peaks.spread_db)
    return offsets.db - own.offset_db > least_db and peaks.db - own.peak_db > least_peak_db


def _swaps(evidence: Sequence[Evidence | None], xyz: Floats, doubt: float) -> dict[int, int]:
    """Pair the beacons that each fit the other's place, about as well as they fit any."""
    gains = np.array([np.zeros(len(evidence)) if x is None else x.at_others for x in evidence])
    free = np.array([0.0 if x is None else x.gain for x in evidence])
    both = np.where((gains > 0) & (gains.T > 0), gains + gains.T, 0)
    least = np.where(cdist(xyz, xyz) >= _CLEAR_MOVE_M, _SWAP_GAIN, _SHORT_MOVE_GAIN)
    both[both < np.maximum(least * doubt, 0.5 * (free + free[:, None]))] = 0
    partner: dict[int, int] = {}
    for one, other in sorted(np.argwhere(both).tolist(), key=lambda pair: -both[pair[0], pair[1]]):
        if one not in partner and other not in partner:
            partner |= {one: other, other: one}
    return partner
