"""Inspect, Plan and Check. Each gathers its arguments, runs the command and loads the results."""

from __future__ import annotations

import hashlib
import os
import shlex
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis import core
from qgis.core import QgsProcessingException

from . import command, layer_files, loading, parameters
from .layer_files import PACKAGE

_PLAN_SETTINGS = "plan.toml"
_ZONES = "Zones (field kind: skip, no-mount or require)"
_BEACON_FILE = "or a list (CSV, Excel, IFC)"
_INPUT_HELP = (
    "<p>Give the building as files, as a folder or as layers. Layers are taken with their unsaved "
    "edits, and the Walls or Rooms of any level of a result stand for both on all levels. Plan "
    "images are levels, lowest first.</p>"
)


class _Command(core.QgsProcessingAlgorithm):
    """What the three share. The name of each class is that of its command."""

    _help = ""
    _tables: tuple[str, ...] = ("walls", "rooms")

    def createInstance(self) -> _Command:
        return type(self)()

    def name(self) -> str:
        return type(self).__name__.lower()

    def displayName(self) -> str:
        return type(self).__name__

    def shortHelpString(self) -> str:
        return f"<p>{self._help}</p>{_INPUT_HELP}"

    def initAlgorithm(self, config: Any = None) -> None:
        for parameter in (*parameters.building(), *self._parameters(), *parameters.last()):
            self.addParameter(parameter)
        for table in self._tables:
            self.addOutput(core.QgsProcessingOutputVectorLayer(table.upper(), table.capitalize()))
        self.addOutput(core.QgsProcessingOutputNumber("FLOOR_AREA", "Floor area in m²"))

    def _parameters(self) -> list[Any]:
        return []

    def _options(self, given: Any, context: Any, feedback: Any) -> list[str]:
        """The arguments that only this algorithm has."""
        return []

    def prepareAlgorithm(self, given: Any, context: Any, feedback: Any) -> bool:
        """Copy the layers now, while on the thread that owns them. An error waits for the run."""
        self._scratch = Path(tempfile.mkdtemp(dir=core.QgsProcessingUtils.tempFolder()))
        self._lasting: dict[Path, bytes] = {}
        self._error = ""
        try:
            self._start = command.find()
            self._output = Path(self.parameterAsString(given, "OUTPUT", context)).absolute()
            _refuse_if_open(self._output, context.project())
            config = self.parameterAsFile(given, "CONFIG", context)
            self._arguments = [
                self.name(),
                *map(str, self._building(given, context, feedback)),
                *self._options(given, context, feedback),
                *(["--config", str(Path(config).absolute())] if config else []),
                *_split(self.parameterAsString(given, "OPTIONS", context)),
                *("-o", str(self._output), "--json"),
            ]
        except (QgsProcessingException, OSError) as error:
            self._error = str(error)
        return True

    def _building(self, given: Any, context: Any, feedback: Any) -> list[Path]:
        layers = self.parameterAsLayerList(given, "LAYERS", context)
        asked = given.get("LAYERS")
        if len(layers) < (len(asked) if isinstance(asked, list) else bool(asked)):
            raise QgsProcessingException("Some of the building's layers cannot be opened.")
        named = [self.parameterAsFile(given, key, context) for key in ("INPUT", "FOLDER")]
        named += self.parameterAsFileList(given, "FILES", context)
        paths = [Path(name).absolute() for name in named if name]
        paths += layer_files.as_inputs(layers, context.project(), self._scratch, feedback)
        if not paths:
            raise QgsProcessingException("Choose the building: a file, a folder or layers.")
        return paths

    def processAlgorithm(self, given: Any, context: Any, feedback: Any) -> dict[str, Any]:
        summary, new = None, [path for path in self._lasting if not path.exists()]
        try:
            if self._error:
                raise QgsProcessingException(self._error)
            for path in new:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(self._lasting[path])
            summary = command.run(self._start, self._arguments, self._scratch, feedback)
        except OSError as error:
            raise QgsProcessingException(f"{error.filename}: {error.strerror}") from None
        finally:
            shutil.rmtree(self._scratch, ignore_errors=True)
            for path in new if summary is None else ():
                with suppress(OSError):
                    path.unlink()
        if summary is None:
            return {}
        if loading.PROJECT in summary["files"]:
            title = f"{self.displayName()}: {summary['input']}"
            loading.load_when_done(self._output, title, context)
        else:
            feedback.pushWarning("No layers are loaded, since the formats leave out qgis.")
        feedback.setProgress(100)
        return self._results(summary, feedback)

    def _results(self, summary: dict[str, Any], feedback: Any) -> dict[str, Any]:
        for level in summary["levels"]:
            count = "" if level["beacons"] is None else f", {level['beacons']} beacons"
            feedback.pushInfo(f"{level['name']}: {level['floor_area_m2']:,.0f} m²{count}")
        tables = self._tables if PACKAGE in summary["files"] else ()
        layers = {name.upper(): f"{self._output / PACKAGE}|layername={name}" for name in tables}
        return {"OUTPUT": str(self._output), "FLOOR_AREA": summary["floor_area_m2"], **layers}


class Inspect(_Command):
    """``beaconplan inspect``."""

    _help = (
        "Shows what is read from a building: its levels, rooms and walls, and what is guessed or "
        "left out. Correct the layers, and give them to Plan."
    )


class _Judging(_Command):
    """What Plan and Check share."""

    _tables = ("beacons", "uncovered", "walls", "rooms")

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        self.addOutput(core.QgsProcessingOutputNumber("COUNT", "Number of beacons"))
        self.addOutput(core.QgsProcessingOutputBoolean("HOLDS", "Whether the purpose is met"))
        self.addOutput(core.QgsProcessingOutputFile("REPORT", "Report"))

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

    def _results(self, summary: dict[str, Any], feedback: Any) -> dict[str, Any]:
        results = super()._results(summary, feedback)
        verdict = f"{summary['beacons']} beacons; the purpose {summary['purpose']} is"
        if summary["holds"]:
            feedback.pushInfo(f"{verdict} met.")
        else:
            feedback.reportError(f"{verdict} NOT met. The warnings say where and why.", False)
        if "report.html" in summary["files"]:
            results["REPORT"] = str(self._output / "report.html")
        return {**results, "COUNT": summary["beacons"], "HOLDS": summary["holds"]}


class Plan(_Judging):
    """``beaconplan plan``."""

    _help = (
        "Plans beacons. For navigation, 97% of the floor hears three on simulated sites; rooms "
        "also names the right room; minimum has the fewest beacons, and may fail in the building."
    )

    def _parameters(self) -> list[Any]:
        return [
            parameters.purpose(),
            parameters.layer("KEEP", "Beacons that exist and stay"),
            parameters.layer("CANDIDATES", "The only places where a beacon may go"),
            parameters.layer("ZONES", _ZONES, "Polygon"),
        ]

    def _options(self, given: Any, context: Any, feedback: Any) -> list[str]:
        choice = self.parameterAsEnum(given, "PURPOSE", context)
        options = ["--purpose", parameters.PURPOSES[choice]]
        kept = self._layer(given, "KEEP", context)
        if kept is not None:
            options += ["--keep", str(self._beacons(kept, context, feedback))]
            options += _planned_with(layer_files.file_of(kept), feedback)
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
            core.QgsProcessingParameterFile("BEACON_FILE", _BEACON_FILE, optional=True),
            parameters.purpose("as planned, else navigation"),
            parameters.layer("ZONES", _ZONES, "Polygon"),
        ]

    def _options(self, given: Any, context: Any, feedback: Any) -> list[str]:
        layer = self._layer(given, "LAYOUT", context)
        listed = self.parameterAsFile(given, "BEACON_FILE", context)
        if (layer is None) == (not listed):
            raise QgsProcessingException("Choose the beacons: either a layer or a list.")
        source = Path(listed).absolute() if listed else layer_files.file_of(layer)
        options = ["--beacons", str(source if listed else self._beacons(layer, context, feedback))]
        planned = _planned_with(source, feedback)
        choice = self.parameterAsEnum(given, "PURPOSE", context)
        if choice:
            options += ["--purpose", parameters.PURPOSES[choice - 1]]
        elif not planned:
            # As a file, so that the user's own settings can override it.
            usual = self._scratch / "usual.toml"
            usual.write_text('purpose = "navigation"')
            planned = ["--config", str(usual)]
        return options + planned + self._lasting_option("zones", given, context, feedback)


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


def _refuse_if_open(folder: Path, project: Any) -> None:
    """A GeoPackage that is replaced while it is open loses edits, or cannot be replaced."""
    layers = project.mapLayers().values() if project else ()
    if (folder / PACKAGE).resolve() in map(layer_files.file_of, layers):
        raise QgsProcessingException(
            f"The results in {folder} are open in this project. Choose another folder, or remove "
            "their layers first."
        )


def _split(options: str) -> list[str]:
    """Split as a shell does, but leave the backslashes of Windows's paths alone."""
    try:
        return shlex.split(options.replace("\\", "\\\\") if os.name == "nt" else options)
    except ValueError as error:
        raise QgsProcessingException(f"More options: {error}") from None
