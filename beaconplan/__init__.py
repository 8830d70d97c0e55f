"""Plan the fewest Bluetooth beacons with which every place in a building hears three.

>>> import beaconplan
>>> plan = beaconplan.plan(beaconplan.read("office.ifc"))  # doctest: +SKIP
>>> beaconplan.write(plan, "out")  # doctest: +SKIP

Only the names in ``__all__`` are public. docs/development.md shows how the packages fit together,
and docs/glossary.md defines the words that they use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from beaconplan.runtime.errors import BeaconplanError, InputError, OutputError
from beaconplan.runtime.version import __version__

if TYPE_CHECKING:
    from beaconplan.model.settings import Settings
    from beaconplan.pipeline.results import Building, Plan
    from beaconplan.pipeline.steps import calibrate, check, locate, plan, read, verify, write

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
    "locate",
    "plan",
    "read",
    "verify",
    "write",
]

# Loaded on first use, so that `beaconplan --help` needs none of the heavy libraries.
_HOMES = {
    "Building": "pipeline.results",
    "Plan": "pipeline.results",
    "Settings": "model.settings",
    "calibrate": "pipeline.steps",
    "check": "pipeline.steps",
    "locate": "pipeline.steps",
    "plan": "pipeline.steps",
    "read": "pipeline.steps",
    "verify": "pipeline.steps",
    "write": "pipeline.steps",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'beaconplan' has no attribute {name!r}")
    return getattr(import_module(f"beaconplan.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
