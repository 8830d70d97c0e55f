"""The share of the packets that a phone lost although their beacon was near."""

from typing import NamedTuple

import numpy as np

from beaconplan.model.coverage import Floats, Longs
from beaconplan.model.walk import Packets, Walk

_NEAR_DB, _LOUD_SHARE = 10.0, 0.1
"""A beacon is near where it reads this far above the weakest signals, or is among the loudest."""
_WEAKEST_SHARE = 0.02
_ECHO_S = 0.015
"""One advertisement goes out on three channels, within this time."""
_SHORTEST_SHARE, _ON_THE_BEAT, _MOSTLY = 0.05, 0.15, 0.6
"""The interval is found from the shortest gaps. It holds if most gaps are near its multiples."""
_FEWEST_DUE, _ROUNDS, _MOST_LOST = 50, 50, 0.99


class Loss(NamedTuple):
    """What the links to near beacons show. Each figure is None if the walk cannot tell."""

    packets: float | None = None
    """The share of the packets that are not in the logs; that of `scans`, if they are not timed."""
    scans: float | None = None
    """The share of the scans that lack such a beacon."""
    interval_s: float | None = None


def loss_of(walk: Walk, interval_ms: float | None = None) -> Loss:
    """Count what near beacons sent against what arrived. A stated interval is the second choice."""
    if walk.are_scans_guessed:
        return Loss()
    packets = walk.packets.heard
    stay = np.unique(
        walk.point * (walk.phone_number.max() + 1) + walk.phone_number, return_inverse=True
    )[1]
    link = np.unique(stay[packets.scan] * len(walk.beacons) + packets.beacon, return_inverse=True)[
        1
    ]
    counts = np.bincount(link)
    dbm = np.bincount(link, packets.dbm) / counts
    near_dbm = np.quantile(packets.dbm, _WEAKEST_SHARE) + _NEAR_DB
    is_near = dbm >= min(near_dbm, np.quantile(dbm, 1 - _LOUD_SHARE))
    scans = np.zeros(len(counts))
    scans[link] = np.bincount(stay)[stay[packets.scan]]
    packets, link = packets.only(is_near[link]), link[is_near[link]]
    gaps_s = _gaps_s(packets, link)
    of_scans = _lost(scans[is_near], len(np.unique(link * len(walk.level) + packets.scan)))
    if len(gaps_s) < _FEWEST_DUE:
        return Loss(of_scans, of_scans)
    if not (interval_s := _interval_s(gaps_s) or (interval_ms and interval_ms / 1000)):
        return Loss(of_scans, of_scans)
    return Loss(
        _lost(scans[is_near] / interval_s, len(gaps_s) + int(is_near.sum())), of_scans, interval_s
    )


def _lost(due: Floats, caught: int) -> float | None:
    """The share that was lost, from what was due on each link and what arrived on all."""
    if np.sum(np.maximum(due - 1, 0)) < _FEWEST_DUE:
        return None
    # A link that lost every packet is not among these, so more were due than theirs.
    lost = 0.5
    for _ in range(_ROUNDS):
        lost = float(np.clip(1 - caught / np.sum(due / (1 - lost**due)), 0, _MOST_LOST))
    return lost


def _gaps_s(packets: Packets, link: Longs) -> Floats:
    """The times from each packet of a link to its next."""
    order = np.lexsort((packets.time_s, link))
    gaps_s = np.diff(packets.time_s[order])[np.diff(link[order]) == 0]
    return gaps_s[gaps_s > _ECHO_S]


def _interval_s(gaps_s: Floats) -> float | None:
    """The beacons' interval as the gaps show it; None if they keep no beat."""
    shortest_s = np.quantile(gaps_s, _SHORTEST_SHARE, method="lower")
    interval_s = float(np.median(gaps_s[(gaps_s >= shortest_s) & (gaps_s < 1.5 * shortest_s)]))
    beats = gaps_s / interval_s
    return interval_s if np.mean(np.abs(beats - beats.round()) < _ON_THE_BEAT) > _MOSTLY else None
