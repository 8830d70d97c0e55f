"""What a plan is for. Each purpose searches, judges and words its result in its own way."""

from beaconplan.model.settings import Settings
from beaconplan.pipeline.purposes.minimum import Minimum
from beaconplan.pipeline.purposes.navigation import Navigation, Rooms
from beaconplan.pipeline.purposes.purpose import Purpose

PURPOSES: dict[str, type[Purpose]] = {each.name: each for each in (Minimum, Navigation, Rooms)}


def purpose_of(settings: Settings) -> Purpose:
    """The purpose that the settings name."""
    return PURPOSES[settings.purpose](settings)
