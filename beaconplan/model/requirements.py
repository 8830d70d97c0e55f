"""What a plan must respect besides the building: zones, and beacons that exist."""

from dataclasses import dataclass

from beaconplan.model.building import Source, Zone
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon, Change
from beaconplan.model.settings.issued import Issues


@dataclass(frozen=True)
class Requirements:
    """The user's zones and existing beacons, in the building's frame."""

    zones: tuple[Zone, ...] = ()
    beacons: tuple[Beacon, ...] = ()
    warnings: tuple[Notice, ...] = ()
    """The warnings from reading the zones and beacons."""
    inputs: tuple[Source, ...] = ()
    """The files that the zones and beacons were read from."""
    candidates: tuple[Beacon, ...] | None = None
    """The only places where a new beacon may go; None if it may go anywhere."""
    issued: Issues | None = None
    """The identities that are recorded with the list of beacons; None if no list was read."""
    changes: tuple[Change, ...] = ()
    """The listed beacons that must be moved or removed. `beacons` has them as they will be."""
