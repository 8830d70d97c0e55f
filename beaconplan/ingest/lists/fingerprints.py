"""Read the survey from which a radio map is made, with or without a list of its beacons."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from beaconplan.ingest.lists.beacons import uuid_of
from beaconplan.ingest.lists.long_table import read_batches
from beaconplan.ingest.lists.readings import NAME_KEYS, name_key, transmitter_name
from beaconplan.ingest.lists.scans import SCAN_HEADINGS, SCAN_NEEDS, read_scans
from beaconplan.model.building import Building
from beaconplan.model.locating import Fingerprints, Scans
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_large_file


def beacons_named_in(path: Path, settings: Settings) -> list[Beacon]:
    """A beacon for each transmitter of a survey. Only its identity is known, and not its place."""
    refuse_large_file(path, settings)
    found: dict[object, Beacon] = {}
    for batch in read_batches(path, SCAN_HEADINGS, SCAN_NEEDS, settings):
        for row in filter(transmitter_name, batch.distinct(*NAME_KEYS)[0]):
            name, mac, uuid = row.text("tx_id"), row.text("mac"), uuid_of(row)
            major, minor = row.whole("major", 0, 65535), row.whole("minor", 0, 65535)
            numbers = None if minor is None else (uuid, major, minor)
            beacon = Beacon(name, 0, "", 0, 0, 0, 0, uuid=uuid, major=major, minor=minor, mac=mac)
            found.setdefault(name_key(mac) or (name_key(name), numbers), beacon)
    if not found:
        raise InputError(
            f"{path} names no beacon: give each reading an id, a MAC address, or a major and minor"
        )
    return list(found.values())


def read_fingerprints(
    path: Path, building: Building, beacons: Sequence[Beacon], settings: Settings
) -> tuple[Fingerprints, list[Notice]]:
    """The scans of a survey; only those marked for training, if the file marks any."""
    walk = read_scans(path, building, beacons, settings)
    is_used = walk.is_training | ~walk.is_training.any()
    dbm = walk.rssi_dbm[is_used]
    scan, beacon = np.nonzero(np.isfinite(dbm))
    if not len(scan):
        raise InputError(f"no scan that {path} marks for training heard a beacon of the list")
    scans = Scans.single(len(dbm), scan, beacon, dbm[scan, beacon])
    phone = np.unique(walk.phone[is_used], return_inverse=True)[1]
    text = (
        f"{len(walk.strangers)} transmitters of {path.name} are not among the beacons, and were "
        f"left out. Among them: {', '.join(map(repr, list(walk.strangers)[:5]))}."
    )
    warnings = [*walk.warnings, *([Notice("rows_left_out", text)] if walk.strangers else [])]
    return Fingerprints(scans, walk.level[is_used], walk.xyz[is_used], phone), warnings
