"""The QGIS plugin: Inspect, Plan and Check as Processing algorithms.

`beaconplan qgis-plugin` packs this folder. It runs in the Python of QGIS, so it imports only QGIS
and the standard library, and starts beaconplan as a process.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS calls this to load the plugin."""
    from .provider import Plugin

    return Plugin()
