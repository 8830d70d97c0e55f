"""Plan the fewest Bluetooth beacons with which every place in a building hears three.

>>> import beaconplan
>>> plan = beaconplan.plan(beaconplan.read("office.ifc"))  # doctest: +SKIP
>>> beaconplan.write(plan, "out")  # doctest: +SKIP

Only the names in ``__all__`` are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from beaconplan.errors import BeaconplanError, InputError, OutputError
from beaconplan.version import __version__

if TYPE_CHECKING:
    from beaconplan.building import Building
    from beaconplan.pipeline.calibration import calibrate
    from beaconplan.pipeline.steps import check, plan, read, write
    from beaconplan.result import Plan
    from beaconplan.settings import Settings

__all__ = [
    "BeaconplanError",
    "Building",
    "InputError",
    "OutputError",
    "Plan",
    "Settings",
    "__version__",
    "calibrate",
    "check",
    "plan",
    "read",
    "write",
]

# Loaded on first use, so that `beaconplan --help` needs none of the heavy libraries.
_HOMES = {
    "Building": "building",
    "Plan": "result",
    "Settings": "settings",
    "calibrate": "pipeline.calibration",
    "check": "pipeline.steps",
    "plan": "pipeline.steps",
    "read": "pipeline.steps",
    "write": "pipeline.steps",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'beaconplan' has no attribute {name!r}")
    return getattr(import_module(f"beaconplan.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
