"""Load a folder of results into the user's project: styled, and with a group for each level."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayerTree,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsVectorLayer,
)

from .layer_files import PACKAGE

PROJECT, CHANGES = "plan.qgs", "changes.csv"
_waiting: list[Any] = []
"""QGIS does not keep Python's side of a post-processor alive."""


def load_when_done(folder: Path, title: str, context: Any) -> None:
    """Have the results loaded once the algorithm, or the model that it is in, has ended.

    Only the main thread may change the project, and a model runs on another. So Processing is asked
    to load one layer, and that is then exchanged for the groups.
    """
    details = QgsProcessingContext.LayerDetails(title, context.project(), "OUTPUT")
    _waiting.append(_Exchange(folder, title))
    details.setPostProcessor(_waiting[-1])
    context.addLayerToLoadOnCompletion(f"{folder / PACKAGE}|layername=rooms", details)


class _Exchange(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, folder: Path, title: str) -> None:
        super().__init__()
        self._folder, self._title = folder, title

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        project = context.project() or QgsProject.instance()
        if add_groups(self._folder, self._title, project):
            project.removeMapLayer(layer.id())
        else:
            feedback.reportError(f"{self._folder / PROJECT} cannot be opened.")


def add_groups(folder: Path, title: str, project: Any) -> bool:
    """Copy the groups and layers of the results' own project, and any changes, to ``project``."""
    source = QgsProject()
    if not source.read(str(folder / PROJECT)):
        return False
    if not project.crs().isValid():
        project.setCrs(source.crs())
    (levels,) = source.layerTreeRoot().children()
    group = project.layerTreeRoot().insertGroup(0, title)
    for level in filter(QgsLayerTree.isGroup, levels.children()):
        copy = group.addGroup(level.name())
        for node in level.findLayers():
            layer = project.addMapLayer(node.layer().clone(), False)
            added = copy.addLayer(layer)
            added.setItemVisibilityChecked(node.itemVisibilityChecked())
            added.setExpanded(False)
        copy.setExpanded(False)
    if (folder / CHANGES).is_file():
        table = QgsVectorLayer(str(folder / CHANGES), "Changes", "ogr")
        table.setReadOnly()
        group.insertLayer(0, project.addMapLayer(table, False))
    group.setIsMutuallyExclusive(True, len(group.children()) - 1)
    for is_expanded in (False, True):  # The panel follows only a change.
        group.setExpanded(is_expanded)
    return True
