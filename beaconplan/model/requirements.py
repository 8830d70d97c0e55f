"""What a plan must respect besides the building: zones, and beacons that exist."""

from dataclasses import dataclass

from beaconplan.model.building import Source, Zone
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon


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
