"""Read the logs of a walk into scans at known places."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beaconplan.ingest.logs import matching, scans
from beaconplan.ingest.logs.dividing import Divided, divide
from beaconplan.ingest.logs.files import Logs, opened_logs
from beaconplan.ingest.logs.placing import OFF_FLOOR, PointList
from beaconplan.ingest.logs.recordings import NO_TRANSMITTER, Recording, read_log
from beaconplan.ingest.logs.rows import TRANSMITTER_PLACE, Transmitter
from beaconplan.ingest.logs.tables import crossing_headings
from beaconplan.model.building import Building, Source
from beaconplan.model.coverage import Flags, Floats, Longs
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.verification import LogFacts
from beaconplan.model.walk import Packets, Unlisted, Walk
from beaconplan.runtime.errors import InputError

_SAME_POINT_M = 0.3
"""Scans at rest whose places round to the same multiple of this were taken at one point."""
_NAMED_AT_MOST = 5


def read_walk(
    paths: Sequence[Path],
    points: Path | None,
    building: Building | None,
    listed: Sequence[Beacon] | None,
    settings: Settings,
    *,
    needs_places: bool = False,
) -> Walk:
    """The scans of some logs, with each reading joined to its beacon and each scan to its place.

    ``points`` has the places of the logs' marks. With no ``listed`` beacons, each device that was
    heard is one, and if the caller ``needs_places`` the rows must give those. With no ``building``,
    places must be given as x, y and z.
    """
    numbers: dict[Transmitter, int] = {}
    usual = (*(TRANSMITTER_PLACE if needs_places and listed is None else ()), "x", "y", "rssi")
    with opened_logs(paths, settings, usual) as logs:
        logs.refuse_too_long(settings)
        point_list = PointList(points, building, settings) if points else None
        whole = [read_log(log, numbers, settings) for log in logs.found]
    if not any(np.isfinite(each.dbm).any() for each in whole):
        raise InputError(
            f"{logs.name} has no reading with an rssi, which must be negative and in dBm. In an "
            "app, switch Bluetooth on, and allow it to find the phone's location"
        )
    heard = list(numbers)
    if needs_places and listed is None and not all(each.xyz for each in heard if each.is_named):
        raise InputError(
            f"{logs.name} has no tx_x, tx_y and tx_z: add them, or pass the beacons' list with "
            "--beacons"
        )
    beacons, beacon_of = _beacons(logs, whole, heard, listed)
    recordings = [part for each in whole if len(each.dbm) for part in each.parts()]
    divided = divide(recordings, beacon_of, listed, point_list, building)
    if not any(len(part.division.along) for part in divided.parts):
        raise InputError(
            f"{logs.name} has no readings at or between its marks. Set a mark at each point, "
            "and check that the times have kept all their digits"
        )
    scanned = _Scanned(divided, beacon_of, heard, crossing_headings(settings))
    if not np.isfinite(scanned.packets.dbm).any():
        raise InputError(f"no scan of {logs.name} at a known place heard a beacon of the list")
    listing = point_list.warnings if point_list else []
    return Walk(
        logs.name,
        beacons,
        listed is not None,
        any(part.division.is_guessed for part in divided.parts),
        scanned.level.astype(np.int32),
        scanned.xyz,
        scanned.phone,
        scanned.is_training,
        scanned.point,
        scanned.point_names,
        scanned.packets,
        scanned.unlisted,
        tuple(_facts(each, divided, beacon_of, heard) for each in whole),
        (*logs.warnings, *listing, *divided.warnings, *matching.doubles(heard, beacon_of, beacons)),
        (*logs.sources, *([Source.of(point_list.path)] if point_list else [])),
    )


def _beacons(
    logs: Logs,
    whole: Sequence[Recording],
    heard: Sequence[Transmitter],
    listed: Sequence[Beacon] | None,
) -> tuple[tuple[Beacon, ...], Longs]:
    """The beacons, and which of them each transmitter is."""
    if listed is None:
        beacons, beacon_of = matching.beacons_among(heard)
        if not beacons:
            raise InputError(
                f"{logs.name} names no beacon: give each reading an id, a MAC address, or a major "
                "and minor"
            )
        return tuple(beacons), beacon_of
    beacon_of = matching.match(heard, listed)
    if not any((beacon_of[x.transmitter[np.isfinite(x.dbm)]] >= 0).any() for x in whole):
        counts = np.bincount(np.concatenate([each.transmitter for each in whole]))
        commonest = [heard[i] for i in np.argsort(-counts, kind="stable") if i != NO_TRANSMITTER]
        names = dict.fromkeys(repr(matching.label(x, set())) for x in commonest[:_NAMED_AT_MOST])
        raise InputError(
            f"no scan of {logs.name} heard a beacon of the list (it has {', '.join(names)}): the "
            "list must have their id, or their UUID, major and minor, and where those repeat "
            "their MAC address"
        )
    return tuple(listed), beacon_of


class _Scanned:
    """The scans of all recordings, end to end, but for those that are off the floor."""

    def __init__(
        self,
        divided: Divided,
        beacon_of: Longs,
        heard: Sequence[Transmitter],
        crossings: dict[str, str],
    ) -> None:
        parts, places = divided.parts, divided.places
        sizes = [len(part.division.along) for part in parts]
        firsts = np.cumsum([0, *sizes])

        def of_scans(name: str) -> Longs:
            return np.concatenate([getattr(part.division, name) for part in parts])

        start, end, along = map(of_scans, ("from_place", "to_place", "along"))
        is_kept = places.level[start] != OFF_FLOOR
        xyz = places.xyz[start] + along[:, None] * (places.xyz[end] - places.xyz[start])
        self.level, self.xyz = places.level[start][is_kept], xyz[is_kept]
        said = [part.recording.contexts[part.recording.context[0]] for part in parts]
        is_training = [row.text("split").lower().startswith("train") for row in said]
        self.is_training: Flags = np.repeat(is_training, sizes)[is_kept]

        stretch = of_scans("stretch")
        stretch = np.where(stretch < 0, -1, stretch + np.repeat(firsts[:-1], sizes))[is_kept]
        at_rest = np.round(self.xyz[:, :2] / _SAME_POINT_M) * (stretch < 0)[:, None]
        keys = np.c_[self.level, at_rest, stretch]
        _, first, point = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.point: Longs = np.argsort(np.argsort(first))[point.ravel()]
        nearest = np.where(along < 0.5, start, end)[is_kept][np.sort(first)]
        self.point_names = tuple(divided.names[place] for place in nearest.tolist())

        number = np.r_[np.where(is_kept, np.cumsum(is_kept) - 1, scans.NO_SCAN), scans.NO_SCAN]
        scan = np.concatenate(
            [
                number[np.where(x.division.scan < 0, -1, x.division.scan + first)]
                for x, first in zip(parts, firsts, strict=False)
            ]
        )
        transmitter = np.concatenate([part.recording.transmitter for part in parts])
        rows = Packets(
            scan,
            beacon_of[transmitter],
            np.concatenate([part.recording.dbm for part in parts]),
            np.concatenate([part.packet_times for part in parts]),
            _crossed([part.recording for part in parts], crossings),
        )
        is_known = (scan >= 0) & (rows.beacon >= 0)
        self.packets = rows.only(is_known)
        phone = np.repeat([row.text("phone") for row in said], sizes)[is_kept]
        self.phone = _with_powers(phone, self.packets, transmitter[is_known], heard)
        is_other = (scan >= 0) & (rows.beacon < 0) & np.isfinite(rows.dbm)
        is_other &= transmitter != NO_TRANSMITTER
        self.unlisted = _unlisted(
            heard, beacon_of, transmitter[is_other], self.point[scan[is_other]]
        )


def _crossed(recordings: Sequence[Recording], crossings: dict[str, str]) -> dict[str, Floats]:
    """For each row, the walls and floors that its own columns count."""
    contexts = {id(each.contexts): each.contexts for each in recordings}
    stated = {key for own in contexts.values() for row in own for key in row.values}
    crossed = {}
    for heading, name in crossings.items():
        if heading in stated:
            counts = {
                key: np.array([row.number(heading, 0, 1000) for row in own], float)
                for key, own in contexts.items()
            }
            crossed[name] = np.concatenate([counts[id(x.contexts)][x.context] for x in recordings])
    if crossed.keys() - {"walls", "floors"}:
        crossed.pop("walls", None)
    return crossed


def _with_powers(
    phone: NDArray[np.str_], packets: Packets, transmitter: Longs, heard: Sequence[Transmitter]
) -> NDArray[np.str_]:
    """Add the beacons' power to the phone's name, in a walk that was repeated at several powers.

    To beacons that were all turned down, a phone sounds like another phone.
    """
    names, power = np.unique([each.power for each in heard], return_inverse=True)
    pairs = np.unique(packets.beacon * len(names) + power[transmitter])
    if np.median(np.unique(pairs // len(names), return_counts=True)[1]) < 2:
        return phone
    of_scan = np.zeros(len(phone), np.int64)
    of_scan[packets.scan] = power[transmitter]
    both = zip(phone.tolist(), names[of_scan].tolist(), strict=True)
    return np.array([" at ".join(filter(None, pair)) for pair in both])


def _unlisted(
    heard: Sequence[Transmitter], beacon_of: Longs, transmitter: Longs, point: Longs
) -> tuple[Unlisted, ...]:
    """The transmitters that are not listed, from the transmitter and point of their readings."""
    ours = [each for each, beacon in zip(heard, beacon_of, strict=True) if beacon >= 0]
    families, uuids = set(map(matching.family, ours)), {each.uuid for each in ours}
    # Apps take any frame for an iBeacon, so a listed beacon's other frames come out as nonsense.
    addresses = {each.mac for each in ours} - {""}
    points: dict[tuple[str, bool], set[int]] = {}
    width = int(point.max(initial=0)) + 1
    for key in np.unique(transmitter * width + point).tolist():
        each = heard[key // width]
        is_stranger = matching.family(each) not in families
        if not (is_stranger and each.mac in addresses):
            points.setdefault((matching.label(each, uuids), is_stranger), set()).add(key % width)
    found = (Unlisted(name, len(own), is_stranger) for (name, is_stranger), own in points.items())
    return tuple(sorted(found, key=lambda each: (each.is_stranger, -each.points)))


def _facts(
    whole: Recording, divided: Divided, beacon_of: Longs, heard: Sequence[Transmitter]
) -> LogFacts:
    """What one log holds, and how it was read."""
    parts = [part for part in divided.parts if part.recording.log is whole.log]
    transmitter = whole.transmitter[np.isfinite(whole.dbm)]
    own = [heard[number] for number in np.unique(transmitter).tolist()]
    return LogFacts(
        Path(whole.log.name).name,
        whole.log.format.value,
        readings=len(transmitter),
        listed_readings=int((beacon_of[transmitter] >= 0).sum()),
        transmitters=len({each.mac or each._replace(power="") for each in own}),
        marks=sum(part.marks for part in parts),
        gait=next((part.gait for part in parts if part.gait), ""),
    )
