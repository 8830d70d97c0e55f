"""Turn a survey into links: one for each beacon, phone and place, whether it was heard or not."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from beaconplan.grid.tracing.wall_bodies import walls_crossed
from beaconplan.model.building import Building
from beaconplan.model.coverage import Flags, Floats, Longs
from beaconplan.model.settings import Settings
from beaconplan.model.walk import Packets, Walk
from beaconplan.runtime.errors import InputError

SAME_PLACE_M = 0.1
"""Readings of one transmitter within a square of this side are one link."""
_MOST_LINKS = 60_000
"""A longer survey is thinned to about this many links, by taking some of its places."""
_EDGE_SHARE, _HIGHEST_EDGE = 0.7, 0.25
"""A phone hears all that is stronger than the weakest signal which is this common, compared with
its commonest. At most this share of its packets lie below that."""
_LOUD_SHARE, _FULL_SCAN = 0.25, 0.9
"""The loudest share of readings shows how many packets a scan can hold, at this quantile."""
_USUAL_PACKET_DB, _LEAST_PACKET_DB = 3.0, 2.0
_FEWEST_REPEATS = 30


@dataclass(frozen=True, eq=False)
class Links:
    """Each array has an entry for each link."""

    transmitter: Longs
    phone: Longs
    start: Floats
    """The x, y and z of the transmitter."""
    end: Floats
    gain_db: Floats
    """How much stronger than the rest the transmitter is programmed."""
    rssi_dbm: Floats
    """The mean of all that was heard; NaN if nothing was."""
    is_stated: Flags
    """Whether the survey has a row for it, if only to say that it was not heard."""
    edge_dbm: Floats
    """The phone's limit of hearing. Weaker packets arrive only now and then."""
    sent: Floats
    caught: Floats
    caught_dbm: Floats
    """How many packets were sent meanwhile; how many arrived above the limit; and their mean."""
    crossed: dict[str, Floats]
    """How many walls of each class, or ``walls`` of any, and how many ``floors`` it crosses."""
    packet_db: float
    """The standard deviation of the packets of one link."""

    @property
    def is_heard(self) -> Flags:
        """Whether anything was heard."""
        return np.isfinite(self.rssi_dbm)

    @property
    def length_m(self) -> Floats:
        """The straight distance."""
        return np.linalg.norm(self.end - self.start, axis=1)

    def only(self, which: Flags) -> "Links":
        """Some of the links."""
        values: dict[str, Any] = {each.name: getattr(self, each.name) for each in fields(self)}
        arrays: dict[str, Any] = {k: v[which] for k, v in values.items() if type(v) is np.ndarray}
        crossed = {name: counts[which] for name, counts in self.crossed.items()}
        return replace(self, **arrays, crossed=crossed)


def links_of(walk: Walk, gain_db: Floats, building: Building | None, settings: Settings) -> Links:
    """The links of a survey. ``gain_db`` has an entry for each of its beacons.

    Beside those that it has rows for, there is one from each beacon that was ever heard to each
    place within reach, if what that link crosses can be known.
    """
    packets, phone = walk.packets, walk.phone_number
    keys = np.c_[phone, np.round(walk.xyz / SAME_PLACE_M)]
    _, first, place_of_scan = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    place_of_scan, scans = place_of_scan.ravel(), np.bincount(place_of_scan.ravel())
    at = np.column_stack([np.bincount(place_of_scan, axis) / scans for axis in walk.xyz.T])
    hung = np.array([(beacon.x, beacon.y, beacon.z) for beacon in walk.beacons])
    key_of_row = place_of_scan[packets.scan] * len(hung) + packets.beacon
    stated = np.unique(key_of_row)
    is_heard = np.isfinite(packets.dbm)
    implied = building is not None or not packets.crossed
    every = _within_reach(at, hung, key_of_row[is_heard]) if implied else stated
    key = np.union1d(stated, every)
    if len(key) > _MOST_LINKS:
        is_taken = np.random.default_rng(0).random(len(at)) < _MOST_LINKS / len(key)
        key = key[is_taken[key // len(hung)]]
    place, beacon = np.divmod(key, len(hung))
    is_used = np.isin(key_of_row, key)
    packets, link = packets.only(is_used), np.searchsorted(key, key_of_row[is_used])

    def mean(values: Floats, rows: Flags) -> tuple[Floats, Floats]:
        counts = np.bincount(link[rows], minlength=len(key)).astype(float)
        sums = np.bincount(link[rows], values[rows], len(key))
        return sums / np.where(counts, counts, np.nan), counts

    heard = walk.packets.heard
    edges_dbm = [_edge_dbm(heard.dbm[phone[heard.scan] == i]) for i in range(phone.max() + 1)]
    edge_dbm = np.array(edges_dbm)[phone[first][place]]
    caught_dbm, caught = mean(packets.dbm, packets.dbm >= edge_dbm[link])
    crossed = {name: mean(n, np.isfinite(n))[0] for name, n in packets.crossed.items()}
    links = Links(
        beacon,
        phone[first][place],
        hung[beacon],
        at[place],
        gain_db[beacon],
        mean(packets.dbm, np.isfinite(packets.dbm))[0],
        np.isin(key, stated),
        edge_dbm,
        np.maximum(scans[place] * _packets_a_scan(heard), caught),
        caught,
        np.nan_to_num(caught_dbm),
        crossed,
        _packet_db(packets.dbm, link, caught_dbm - edge_dbm),
    )
    if building:
        return replace(links, crossed=_crossed_in(building, links, settings))
    for name, counts in crossed.items():
        if np.isnan(counts[links.is_heard]).any():
            raise InputError(f"{walk.name}: some rows have no count of {name}: fill in each")
    return links.only(np.isfinite(sum(crossed.values(), np.zeros(len(key)))))


def _within_reach(at: Floats, hung: Floats, heard_keys: Longs) -> Longs:
    """The keys of the links that are no longer than the longest that was heard."""
    place, beacon = np.divmod(np.unique(heard_keys), len(hung))
    reach_m = np.linalg.norm(at[place] - hung[beacon], axis=1).max()
    keys = [
        np.flatnonzero(np.linalg.norm(at - hung[each], axis=1) <= reach_m) * len(hung) + each
        for each in np.unique(beacon).tolist()
    ]
    return np.concatenate(keys)


def _edge_dbm(dbm: Floats) -> float:
    """The limit of a phone's hearing, from all its packets."""
    if not len(dbm):
        return math.inf
    whole = np.round(dbm).astype(np.int64)
    counts = np.bincount(whole - whole.min())
    commonest = np.convolve(counts, np.ones(3) / 3, "same").max()
    edge = whole.min() + np.flatnonzero(counts >= _EDGE_SHARE * min(commonest, counts.max()))[0]
    return float(min(edge, np.quantile(whole, _HIGHEST_EDGE, method="lower")) - 0.5)


def _packets_a_scan(heard: Packets) -> float:
    """How many packets of a beacon one scan holds when none is lost."""
    reading = np.unique(heard.scan * (heard.beacon.max() + 1) + heard.beacon, return_inverse=True)[
        1
    ]
    counts = np.bincount(reading)
    dbm = np.bincount(reading, heard.dbm) / counts
    return float(np.quantile(counts[dbm >= np.quantile(dbm, 1 - _LOUD_SHARE)], _FULL_SCAN))


def _packet_db(dbm: Floats, link: Longs, over_edge_db: Floats) -> float:
    """The scatter of packets within the loudest links, which the limit of hearing cuts least."""
    rows = np.isfinite(dbm) & (over_edge_db >= np.nanquantile(over_edge_db, 1 - _LOUD_SHARE))[link]
    own, dbm = np.unique(link[rows], return_inverse=True)[1], dbm[rows]
    sizes = np.bincount(own)
    if (repeats := len(own) - len(sizes)) < _FEWEST_REPEATS:
        return _USUAL_PACKET_DB
    squares = np.sum((dbm - (np.bincount(own, dbm) / sizes)[own]) ** 2)
    return max(_LEAST_PACKET_DB, math.sqrt(squares / repeats))


def _crossed_in(building: Building, links: Links, settings: Settings) -> dict[str, Floats]:
    """Count the walls, by class, and the floors that each link crosses in the building.

    They count as in the multiwall model: the walls of both ends' levels, and the floors between.
    """
    levels = building.levels
    elevations = np.array([level.elevation_m for level in levels])
    ends = [
        np.maximum(np.searchsorted(elevations, end[:, 2], "right") - 1, 0)
        for end in (links.start, links.end)
    ]
    # A class with no loss yet is taken for the heaviest layer of its wall.
    present = {o.material for level in levels for o in level.obstacles} - {"open"}
    classes = sorted(present, key=lambda name: (settings.loss.get(name, math.inf), name))
    counts = np.zeros((len(links.end), len(classes)))
    for index, level in enumerate(levels):
        if (on := (ends[0] == index) | (ends[1] == index)).any():
            counts[on] += walls_crossed(
                level.obstacles, classes, links.start[on, :2], links.end[on, :2]
            )
    number = np.array([building.floor_number(index) for index in range(len(levels))])
    floors_crossed = np.abs(number[ends[0]] - number[ends[1]]).astype(float)
    return dict(zip(classes, counts.T, strict=True)) | {"floors": floors_crossed}
