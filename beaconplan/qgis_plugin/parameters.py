"""The algorithms' parameters. The enums that they need have moved between QGIS 3.22 and 4."""

from __future__ import annotations

from typing import Any

from qgis import core

PURPOSES = ("navigation", "rooms", "minimum")


def _enum(new: str, name: str, owner: Any, old: str) -> Any:
    """``Qgis.new.name`` where QGIS has it, else ``owner.old``."""
    found = getattr(getattr(core.Qgis, new, None), name, None)
    return getattr(owner, old) if found is None else found


def _source(name: str) -> Any:
    return _enum("ProcessingSourceType", name, core.QgsProcessing, f"Type{name}")


def _advanced(parameter: Any) -> Any:
    owner = core.QgsProcessingParameterDefinition
    parameter.setFlags(
        parameter.flags() | _enum("ProcessingParameterFlag", "Advanced", owner, "FlagAdvanced")
    )
    return parameter


def building() -> list[Any]:
    """The three ways to give a building, and its settings."""
    several, one = core.QgsProcessingParameterMultipleLayers, core.QgsProcessingParameterFile
    folder = _enum("ProcessingFileParameterBehavior", "Folder", one, "Folder")
    return [
        one("INPUT", "Building, as a file (IFC, indoor map, plan)", optional=True),
        one("FOLDER", "or as a folder (IMDF, geodatabase, Inspect's)", folder, optional=True),
        several("LAYERS", "or as layers of this project", _source("MapLayer"), optional=True),
        several("FILES", "Further files of the building", _source("File"), optional=True),
        one("CONFIG", "Settings file", optional=True, fileFilter="Settings (*.toml)"),
    ]


def purpose(*first: str) -> Any:
    """The choice of purposes, after any ``first`` ones. The first of all is the default."""
    return core.QgsProcessingParameterEnum(
        "PURPOSE", "Purpose", [*first, *PURPOSES], defaultValue=0
    )


def points(name: str, title: str) -> Any:
    """An optional layer of points."""
    return core.QgsProcessingParameterVectorLayer(
        name, title, [_source("VectorPoint")], optional=True
    )


def zones() -> Any:
    """An optional layer of zones."""
    title, kinds = "Zones (field kind: skip, no-mount or require)", [_source("VectorPolygon")]
    return core.QgsProcessingParameterVectorLayer("ZONES", title, kinds, optional=True)


def beacon_file() -> Any:
    """An optional list of beacons."""
    return core.QgsProcessingParameterFile(
        "BEACON_FILE", "or a list (CSV, Excel, IFC)", optional=True
    )


def last() -> list[Any]:
    """What every algorithm ends with."""
    more = core.QgsProcessingParameterString(
        "OPTIONS", "More options, as on the command line", optional=True
    )
    return [_advanced(more), core.QgsProcessingParameterFolderDestination("OUTPUT", "Results")]
