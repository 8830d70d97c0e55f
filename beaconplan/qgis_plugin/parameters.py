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
    choices = [*first, *PURPOSES]
    return core.QgsProcessingParameterEnum("PURPOSE", "Purpose", choices, defaultValue=0)


def layer(name: str, title: str, geometry: str = "Point") -> Any:
    """An optional layer of points or polygons."""
    kinds = [_source(f"Vector{geometry}")]
    return core.QgsProcessingParameterVectorLayer(name, title, kinds, optional=True)


def last() -> list[Any]:
    """What every algorithm ends with."""
    title, owner = "More options, as on the command line", core.QgsProcessingParameterDefinition
    more = core.QgsProcessingParameterString("OPTIONS", title, optional=True)
    advanced = _enum("ProcessingParameterFlag", "Advanced", owner, "FlagAdvanced")
    more.setFlags(more.flags() | advanced)
    return [more, core.QgsProcessingParameterFolderDestination("OUTPUT", "Results")]
