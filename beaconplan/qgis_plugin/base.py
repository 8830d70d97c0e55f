"""What every algorithm does: gather its arguments, run the command and load the results."""

from __future__ import annotations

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

_INPUT_HELP = (
    "<p>Give the building as files, as a folder or as layers. Layers are taken with their unsaved "
    "edits, and the Walls or Rooms of any level of a result stand for both on all levels. Plan "
    "images are levels, lowest first.</p>"
)


class CommandAlgorithm(core.QgsProcessingAlgorithm):
    """The name of each subclass is that of its command."""

    _help = ""
    _tables: tuple[str, ...] = ("walls", "rooms")

    def createInstance(self) -> CommandAlgorithm:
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

    def _overriding(self, given: Any, context: Any) -> list[str]:
        """The arguments that override the settings files."""
        return _split(self.parameterAsString(given, "OPTIONS", context))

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
                *self._overriding(given, context),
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
