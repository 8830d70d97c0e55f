"""Inspect, Plan, Check and Verify: their parameters, their arguments and their outputs."""

from __future__ import annotations

import hashlib
import shutil
from pathlib import Path
from typing import Any, NamedTuple

from qgis import core
from qgis.core import QgsProcessingException

from . import choices, layer_files, loading, parameters
from .base import CommandAlgorithm
from .layer_files import PACKAGE

_PLAN_SETTINGS = "plan.toml"
_ZONES = "Zones (field kind: skip, no-mount or require)"
_BEACON_FILE = "or a list (CSV, Excel, IFC)"
_EITHER = "Choose the beacons: either a layer or a list."
_FILES = {
    "REPORT": ("report.html", "Report"),
    "SHEETS": ("sheets.pdf", "Sheets for the installer"),
    "CHANGES": (loading.CHANGES, "What to keep, move, add and remove"),
    "FINDINGS": ("verification.csv", "What the walk test says of each beacon"),
    "CALIBRATION": ("calibrated.toml", "Settings that fit the walk test"),
    "ESRI": ("esri.gpkg", "Layers for Esri ArcGIS IPS"),
    "FLOORPLANS": ("floorplans.csv", "List of the floor plans"),
    "COBIE": ("cobie.xlsx", "COBie workbook"),
}
"""The name of each output that is a file leads to that of the file, and to its title."""


class _List(NamedTuple):
    """Beacons that the user has chosen."""

    path: Path
    """The file to give the command: for a layer, a copy with its edits."""
    source: Path | None
    """The file that they come from, beside which their settings may lie."""


class Inspect(CommandAlgorithm):
    """``beaconplan inspect``."""

    _help = (
        "Shows what is read from a building: its levels, rooms and walls, and what is guessed or "
        "left out. Correct the layers, and give them to Plan."
    )


class _Judging(CommandAlgorithm):
    """What Plan, Check and Verify share."""

    _tables = ("beacons", "walk", "uncovered", "walls", "rooms")
    _files: tuple[str, ...] = ("REPORT", "SHEETS", "ESRI", "FLOORPLANS", "COBIE")

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        self.addOutput(core.QgsProcessingOutputNumber("COUNT", "Number of beacons"))
        self.addOutput(core.QgsProcessingOutputBoolean("HOLDS", "Whether the purpose is met"))
        for name in self._files:
            self.addOutput(core.QgsProcessingOutputFile(name, _FILES[name][1]))

    def _overriding(self, given: Any, context: Any) -> list[str]:
        options = super()._overriding(given, context)
        formats = choices.hand_over(self, given, context)
        if formats:
            is_narrowed = any(option.startswith("--formats") for option in options)
            options += ["--formats", ",".join(formats if is_narrowed else ["all", *formats])]
        settings = choices.as_toml(self, given, context)
        if settings:
            path = self._scratch / "dialog.toml"
            path.write_text(settings, encoding="utf-8")
            options = ["--config", str(path), *options]
        return options

    def _list(
        self, given: Any, names: tuple[str, str], context: Any, feedback: Any
    ) -> _List | None:
        """The beacons that are given as a layer or as a file, under these two names."""
        layer = self._layer(given, names[0], context)
        listed = self.parameterAsFile(given, names[1], context)
        if layer is not None and listed:
            raise QgsProcessingException(_EITHER)
        if layer is not None:
            return _List(self._beacons(layer, context, feedback), layer_files.file_of(layer))
        return _List(Path(listed).absolute(), Path(listed).absolute()) if listed else None

    def _layer(self, given: Any, name: str, context: Any) -> Any:
        layer = self.parameterAsVectorLayer(given, name, context)
        if layer is None and given.get(name):
            raise QgsProcessingException(self.invalidSourceError(given, name))
        return layer

    def _beacons(self, layer: Any, context: Any, feedback: Any) -> Path:
        """A copy of a layer of beacons, beside the settings that they were planned with."""
        path = self._scratch / "given" / "beacons.geojson"
        path.parent.mkdir()
        path.write_bytes(layer_files.content_of(layer, context.project(), feedback))
        settings = _settings_beside(layer_files.file_of(layer))
        if settings:
            shutil.copyfile(settings, path.with_name(_PLAN_SETTINGS))
        return path

    def _lasting_option(self, name: str, given: Any, context: Any, feedback: Any) -> list[str]:
        """A layer that the plan's settings will name. Its copy stays with the results."""
        layer = self._layer(given, name.upper(), context)
        if layer is None:
            return []
        content = layer_files.content_of(layer, context.project(), feedback)
        path = self._output / f"{name}-{hashlib.sha256(content).hexdigest()[:8]}.geojson"
        self._lasting[path] = content
        return [f"--{name}", str(path)]

    def _verdict(self, summary: dict[str, Any]) -> str:
        """The start of the sentence that ends in "met" or "NOT met"."""
        return f"{summary['beacons']} beacons; the purpose {summary['purpose']} is"

    def _results(self, summary: dict[str, Any], feedback: Any) -> dict[str, Any]:
        results = super()._results(summary, feedback)
        if summary["holds"]:
            feedback.pushInfo(f"{self._verdict(summary)} met.")
        else:
            text = f"{self._verdict(summary)} NOT met. The warnings say where and why."
            feedback.reportError(text, False)
        for name in self._files:
            file, title = _FILES[name]
            if file in summary["files"]:
                results[name] = str(self._output / file)
                feedback.pushInfo(f"{title}: {results[name]}")
        return {**results, "COUNT": summary["beacons"], "HOLDS": summary["holds"]}


class Plan(_Judging):
    """``beaconplan plan``."""

    _help = (
        "Plans beacons. For navigation, 97% of the floor hears three on simulated sites; rooms "
        "also names the right room; minimum has the fewest beacons, and may fail in the building."
    )
    _files = (*_Judging._files, "CHANGES")

    def _parameters(self) -> list[Any]:
        return [
            parameters.purpose(),
            parameters.layer("KEEP", "Beacons that exist and stay"),
            parameters.file("KEEP_FILE", _BEACON_FILE),
            parameters.layer("CANDIDATES", "The only places where a beacon may go"),
            parameters.layer("ZONES", _ZONES, "Polygon"),
            *choices.fields(),
        ]

    def _options(self, given: Any, context: Any, feedback: Any) -> list[str]:
        choice = self.parameterAsEnum(given, "PURPOSE", context)
        options = ["--purpose", parameters.PURPOSES[choice]]
        kept = self._list(given, ("KEEP", "KEEP_FILE"), context, feedback)
        if kept:
            options += ["--keep", str(kept.path), *_planned_with(kept.source, feedback)]
        for name in ("candidates", "zones"):
            options += self._lasting_option(name, given, context, feedback)
        return options


class Check(_Judging):
    """``beaconplan check``."""

    _help = (
        "Judges a layout of beacons, and moves none. The Beacons of any level of a result stand "
        "for those of all levels, and bring the settings that they were planned with."
    )

    def _parameters(self) -> list[Any]:
        return [
            parameters.layer("LAYOUT", "Beacons"),
            parameters.file("BEACON_FILE", _BEACON_FILE),
            *self._evidence(),
            parameters.purpose("as planned, else navigation"),
            parameters.layer("ZONES", _ZONES, "Polygon"),
            *choices.fields(),
        ]

    def _evidence(self) -> list[Any]:
        """The parameters for what the beacons are judged by, besides the building."""
        return []

    def _options(self, given: Any, context: Any, feedback: Any) -> list[str]:
        layout = self._list(given, ("LAYOUT", "BEACON_FILE"), context, feedback)
        if layout is None:
            raise QgsProcessingException(_EITHER)
        options, planned = ["--beacons", str(layout.path)], _planned_with(layout.source, feedback)
        choice = self.parameterAsEnum(given, "PURPOSE", context)
        if choice:
            options += ["--purpose", parameters.PURPOSES[choice - 1]]
        elif not planned:
            # As a file, so that the user's own settings can override it.
            usual = self._scratch / "usual.toml"
            usual.write_text('purpose = "navigation"')
            planned = ["--config", str(usual)]
        return options + planned + self._lasting_option("zones", given, context, feedback)


class Verify(Check):
    """``beaconplan verify``."""

    _help = (
        "Sets a walk test against the installed beacons: how well they are heard, how far off "
        "positions are, and which beacons are silent, weak, swapped or elsewhere. If the logs only "
        "number their marks, give the points too: any level's Walk test stands for all of a plan."
    )
    _files = (*_Judging._files, "FINDINGS", "CALIBRATION")

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        for name, title in (
            ("HEARD_SHARE", "Share of the scans that heard enough beacons"),
            ("ERROR_P90", "Metres that nine measured positions in ten were within"),
            ("FAULTS", "Number of beacons at fault"),
        ):
            self.addOutput(core.QgsProcessingOutputNumber(name, title))

    def _evidence(self) -> list[Any]:
        return [
            parameters.files("SCANS", "Logs of the walk"),
            parameters.folder("SCAN_FOLDER", "or a folder of logs"),
            parameters.layer("POINTS", "Points of the walk (field point)"),
            parameters.file("POINT_FILE", "or a list of them, such as walk.csv"),
        ]

    def _options(self, given: Any, context: Any, feedback: Any) -> list[str]:
        logs = self.parameterAsFileList(given, "SCANS", context)
        logs = [log for log in (*logs, self.parameterAsFile(given, "SCAN_FOLDER", context)) if log]
        if not logs:
            raise QgsProcessingException("Choose the logs of the walk: files, or a folder.")
        options = [part for log in logs for part in ("--scans", str(Path(log).absolute()))]
        layer = self._layer(given, "POINTS", context)
        points = self.parameterAsFile(given, "POINT_FILE", context)
        if layer is not None:
            if points:
                raise QgsProcessingException("Choose the points: either a layer or a list.")
            points = self._scratch / "points.geojson"
            points.write_bytes(layer_files.content_of(layer, context.project(), feedback))
        options += ["--points", str(Path(points).absolute())] if points else []
        return super()._options(given, context, feedback) + options

    def _verdict(self, summary: dict[str, Any]) -> str:
        scans, points = (summary["verification"][key] for key in ("scans", "points"))
        return f"{scans} scans at {points} points; the aims of the walk test are"

    def _results(self, summary: dict[str, Any], feedback: Any) -> dict[str, Any]:
        walk = summary["verification"]
        found = (x for x in walk["beacons"] if x["status"] not in ("ok", "untested"))
        faults = [finding for finding in found if not finding["stranger"]]
        return {
            **super()._results(summary, feedback),
            "HEARD_SHARE": walk["measured"]["heard_share"],
            "ERROR_P90": walk["measured"]["p90_m"],
            "FAULTS": len(faults),
        }


def _settings_beside(beacons: Path | None) -> Path | None:
    """The settings of the plan that a file of beacons belongs to."""
    is_ours = beacons and (beacons.name == PACKAGE or "beacons" in beacons.name.split("."))
    settings = beacons.with_name(_PLAN_SETTINGS) if beacons and is_ours else None
    return settings if settings and settings.is_file() else None


def _planned_with(beacons: Path | None, feedback: Any) -> list[str]:
    settings = _settings_beside(beacons)
    if settings:
        feedback.pushInfo(f"Using the settings in {settings}, unless others are given")
    return ["--config", str(settings)] if settings else []
