"""The algorithms' parameters. The enums that they need have moved between QGIS 3.22 and 4."""

from __future__ import annotations

from typing import Any

from qgis import core

PURPOSES = ("navigation", "rooms", "minimum")


def _enum(new: str, name: str, owner: Any, old: str) -> Any:
    """``Qgis.new.name`` where QGIS has it, else ``owner.old``."""
    member = getattr(getattr(core.Qgis, new, None), name, None)
    return getattr(owner, old) if member is None else member


def _source(name: str) -> Any:
    return _enum("ProcessingSourceType", name, core.QgsProcessing, f"Type{name}")


def building() -> list[Any]:
    """The three ways to give a building, and its settings."""
    several, one = core.QgsProcessingParameterMultipleLayers, core.QgsProcessingParameterFile
    return [
        file("INPUT", "Building, as a file (IFC, indoor map, plan)"),
        folder("FOLDER", "or as a folder (IMDF, geodatabase, Inspect's)"),
        several("LAYERS", "or as layers of this project", _source("MapLayer"), optional=True),
        files("FILES", "Further files of the building"),
        one("CONFIG", "Settings file", optional=True, fileFilter="Settings (*.toml)"),
    ]


def purpose(*first: str) -> Any:
    """The choice of purposes, after any ``first`` ones. The first of all is the default."""
    choices = [*first, *PURPOSES]
    return core.QgsProcessingParameterEnum("PURPOSE", "Purpose", choices, defaultValue=0)


def layer(name: str, title: str, geometry: str = "Point") -> Any:
    """An optional layer of points or polygons."""
    kinds = [_source(f"Vector{geometry}")]
    return core.QgsProcessingParameterVectorLayer(name, title, kinds, optional=True)


def files(name: str, title: str) -> Any:
    """Any number of files."""
    return core.QgsProcessingParameterMultipleLayers(name, title, _source("File"), optional=True)


def file(name: str, title: str) -> Any:
    """An optional file."""
    return core.QgsProcessingParameterFile(name, title, optional=True)


def folder(name: str, title: str) -> Any:
    """An optional folder."""
    owner = core.QgsProcessingParameterFile
    behaviour = _enum("ProcessingFileParameterBehavior", "Folder", owner, "Folder")
    return owner(name, title, behaviour, optional=True)


def text(name: str, title: str) -> Any:
    """An optional line of text."""
    return core.QgsProcessingParameterString(name, title, optional=True)


def number(name: str, title: str) -> Any:
    """An optional number, which may have decimals."""
    owner = core.QgsProcessingParameterNumber
    kind = _enum("ProcessingNumberParameterType", "Double", owner, "Double")
    return owner(name, title, kind, optional=True)


def advanced(parameter: Any) -> Any:
    """The same parameter, folded away in the dialog."""
    owner = core.QgsProcessingParameterDefinition
    flag = _enum("ProcessingParameterFlag", "Advanced", owner, "FlagAdvanced")
    parameter.setFlags(parameter.flags() | flag)
    return parameter


def last() -> list[Any]:
    """What every algorithm ends with."""
    more = advanced(text("OPTIONS", "More options, as on the command line"))
    return [more, core.QgsProcessingParameterFolderDestination("OUTPUT", "Results")]
