"""Put the algorithms in the toolbox, and the command's path in Processing's options."""

from __future__ import annotations

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider

from . import command
from .algorithms import Check, Inspect, Plan, Verify


class Provider(QgsProcessingProvider):
    """The group "beaconplan" in the toolbox."""

    def id(self) -> str:
        return "beaconplan"

    def name(self) -> str:
        return "beaconplan"

    def load(self) -> bool:
        # It stays empty, since QGIS would store a default, and so outlive a new installation.
        title = f"Path of the beaconplan command (if empty, {command.installed_with()})"
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(
            Setting(self.name(), command.SETTING, title, "", valuetype=Setting.FILE)
        )
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(command.SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in (Inspect, Plan, Check, Verify):
            self.addAlgorithm(algorithm())


class Plugin:
    """What QGIS starts and stops. `qgis_process` calls only ``initProcessing``."""

    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("beaconplan")
            self._provider = None
