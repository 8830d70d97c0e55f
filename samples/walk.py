"""Simulate a walk test, and write it as scanner apps do.

``python -m samples.walk MODEL.ifc RESULTS LOG.txt`` walks the route of the plan in RESULTS.
"""

import csv
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import beaconplan
from beaconplan.grid.tracing.wall_bodies import walls_crossed
from beaconplan.model.building import PHONE_M, Building
from beaconplan.model.plan import Beacon
from beaconplan.model.shapes import Floats
from samples.survey import LOSS_DB

_EPOCH_S = 1_750_000_000
_WAVES, _WAVE_M = 12, 2.0
"""Shadowing is a sum of so many waves, whose lengths are about 2π times this."""


class Site(NamedTuple):
    """The truth of a made-up site and its phone."""

    power_dbm: float = -62.0
    exponent: float = 2.1
    loss_db: dict[str, float] = LOSS_DB
    """In rising order."""
    floor_db: float = 18.0
    shadowing_db: float = 3.0
    packet_db: float = 3.5
    weakest_dbm: float = -97.0
    fading_out_db: float = 0.0
    """The standard deviation of that limit from packet to packet."""
    lost: float = 0.2
    interval_s: float = 0.35


class Stop(NamedTuple):
    """A point of a route."""

    point: int
    level: int
    x: float
    y: float


class Recorded(NamedTuple):
    """What an app has logged, in seconds from its start."""

    packets: list[tuple[float, Beacon, int]]
    marks: list[tuple[float, Stop]]


def walk(
    building: Building,
    hung: Sequence[Beacon],
    route: Sequence[Stop],
    site: Site = Site(),  # noqa: B008
    *,
    stand_s: float = 10.0,
    mark_after_s: float = 0.0,
    m_per_s: float = 1.1,
    seed: int = 0,
) -> Recorded:
    """Go straight from point to point, and stand at each. Marks are set so long after arriving."""
    rng, stops = np.random.default_rng(seed), np.array([stop[1:] for stop in route], float)
    on_way_s = np.hypot(*np.diff(stops[:, 1:], axis=0).T) / m_per_s + 20 * np.abs(
        np.diff(stops[:, 0])
    )
    arrive_s = 2 + np.r_[0, np.cumsum(on_way_s * rng.uniform(1, 1.2, len(on_way_s)) + stand_s)]
    known_s = np.c_[arrive_s, arrive_s + stand_s].ravel()
    steps_s = np.arange(0, known_s[-1] + 2, 0.5)
    path = np.column_stack([np.interp(steps_s, known_s, axis.repeat(2)) for axis in stops.T])
    path[:, 0] = path[:, 0].round()
    places, place = np.unique(path, axis=0, return_inverse=True)
    packets = []
    for beacon in hung:
        time_s = np.arange(rng.uniform(0, site.interval_s), steps_s[-1], site.interval_s)
        time_s += rng.uniform(0, 0.01, len(time_s))
        mean_dbm = _mean_dbm(building, beacon, places, site)[place.ravel()][
            (2 * time_s + 0.5).astype(int)
        ]
        dbm = rng.normal(mean_dbm, site.packet_db).round()
        limit_dbm = site.weakest_dbm + site.fading_out_db * rng.standard_normal(len(dbm))
        heard = (dbm >= limit_dbm) & (rng.random(len(dbm)) >= site.lost)
        packets += [
            (float(s), beacon, int(x)) for s, x in zip(time_s[heard], dbm[heard], strict=True)
        ]
    marks = list(zip((arrive_s + mark_after_s).tolist(), route, strict=True))
    return Recorded(sorted(packets, key=lambda packet: packet[0]), marks)


def _mean_dbm(building: Building, beacon: Beacon, places: Floats, site: Site) -> Floats:
    """The mean signal at each level, x and y. The same site has the same shadowing on each walk."""
    level, xy = places[:, 0].astype(int), places[:, 1:]
    z = np.array([each.elevation_m + PHONE_M for each in building.levels])[level]
    metres = np.linalg.norm(np.c_[xy, z] - (beacon.x, beacon.y, beacon.z), axis=1)
    dbm = site.power_dbm - 10 * site.exponent * np.log10(np.maximum(metres, 1))
    dbm -= site.floor_db * np.abs(level - beacon.level)
    for index, each in enumerate(building.levels):
        own = np.flatnonzero(
            ((level == index) | (index == beacon.level)) & (dbm > site.weakest_dbm - 20)
        )
        start = np.tile((beacon.x, beacon.y), (len(own), 1))
        walls = walls_crossed(each.obstacles, list(site.loss_db), start, xy[own])
        dbm[own] -= walls @ list(site.loss_db.values())
    rng = np.random.default_rng(abs(hash((round(beacon.x, 1), round(beacon.y, 1), beacon.level))))
    waves = np.cos(xy @ rng.normal(0, 1 / _WAVE_M, (2, _WAVES)) + rng.uniform(0, math.tau, _WAVES))
    return dbm + site.shadowing_db * math.sqrt(2 / _WAVES) * waves.sum(axis=1)


def mac_of(beacon: Beacon) -> str:
    """A beacon's address: its own, or one made from its major and minor."""
    return beacon.mac or bytes.fromhex(f"c300{beacon.major:04x}{beacon.minor:04x}").hex(":").upper()


def _in_order(events: list[tuple[float, str]]) -> str:
    return "".join(f"{line}\n" for _, line in sorted(events))


def get_sensor_data(log: Recorded, phone: str = "Sample phone") -> str:
    """The log in the form of GetSensorData 2.1, whose marks have a counter and no place."""
    events = [
        (s, f"BLE4;{s:.3f};iBeacon;{mac_of(b)};{dbm};0;{b.major};{b.minor};{b.uuid.upper()}")
        for s, b, dbm in log.packets
    ]
    events += [(s, f"POSI;{s:.3f};{n};0.0;0.0;0;0") for n, (s, _) in enumerate(log.marks, 1)]
    return f"% Made up, in the form of GetSensorData\n% Model:\t{phone}\n\n{_in_order(events)}"


def competition(log: Recorded) -> str:
    """The log as a trace of the Indoor Location Competition, whose marks have places."""

    def line(s: float, *cells: object) -> tuple[float, str]:
        return s, "\t".join(map(str, (round(1000 * (_EPOCH_S + s)), *cells)))

    events = [
        line(s, "TYPE_BEACON", b.uuid, b.major, b.minor, -59, dbm, 1.0, mac_of(b), 0)
        for s, b, dbm in log.packets
    ]
    marks = [line(s, "TYPE_WAYPOINT", stop.x, stop.y) for s, stop in log.marks]
    return f"#\tstartTime:{_EPOCH_S}000\n{_in_order(events)}{_in_order(marks)}"


def sensor_logger(log: Recorded) -> dict[str, str]:
    """The files of the log as Sensor Logger exports them, by their names."""

    def times(s: float) -> str:
        return f"{round(1e9 * (_EPOCH_S + s))},{s:.3f}"

    def frame(b: Beacon) -> str:
        return f"4c000215{b.uuid.replace('-', '')}{b.major:04x}{b.minor:04x}c5"

    packets = (f"{times(s)},{dbm},{mac_of(b)},{frame(b)}\n" for s, b, dbm in log.packets)
    marks = (f"{times(s)},{stop.point},90\n" for s, stop in log.marks)
    return {
        "Bluetooth.csv": "time,seconds_elapsed,rssi,id,manufacturerData\n" + "".join(packets),
        "Annotation.csv": "time,seconds_elapsed,text,millisecond_press_duration\n" + "".join(marks),
    }


def table(log: Recorded) -> str:
    """The log as a plain table with times, in which a mark is a row with a point and no beacon."""
    events = [(s, f"{s:.3f},,{b.id},{dbm}") for s, b, dbm in log.packets]
    events += [(s, f"{s:.3f},{stop.point},,") for s, stop in log.marks]
    return "time,point,beacon,rssi\n" + _in_order(events)


def main(model: str, results: str, log: str) -> None:
    """Walk the route of a plan, on a site where its first beacon is dead."""
    plan = beaconplan.check(model, results, beaconplan.Settings(pixel=0.25))
    rows = csv.DictReader(Path(results, "walk.csv").read_text("utf-8-sig").splitlines())
    route = [Stop(int(r["point"]), int(r["level"]), float(r["x"]), float(r["y"])) for r in rows]
    Path(log).write_text(get_sensor_data(walk(plan.building, plan.beacons[1:], route)), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
