"""Open a result folder in QGIS, under the Python that has it, and print what it sees as JSON.

``python3 qgis_probe.py FOLDER [PICTURE.png [LEVEL]]``, or ``--edit FOLDER LAYER in-turn|together``
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from qgis import core
from qgis.PyQt.QtCore import QSize


def style(layer):
    renderer = layer.renderer()
    if isinstance(layer, core.QgsRasterLayer):
        return {
            "valid": layer.isValid(),
            "renderer": renderer.type(),
            "bands": renderer.usesBands(),
        }
    symbols = renderer.symbols(core.QgsRenderContext()) if renderer else []
    return {
        "valid": layer.isValid(),
        "crs": layer.crs().authid(),
        "count": layer.featureCount(),
        "colours": [symbol.color().name() for symbol in symbols],
        "label": layer.labeling().settings().fieldName if layer.labelsEnabled() else None,
        "weight": layer.labeling().settings().format().font().weight()
        if layer.labelsEnabled()
        else None,
    }


def samples(project, points, raster, band):
    """The raster's value under each feature."""
    onto = core.QgsCoordinateTransform(points.crs(), raster.crs(), project)
    places = (
        feature.geometry().poleOfInaccessibility(1e-8)[0]
        if points.geometryType()
        else feature.geometry()
        for feature in points.getFeatures()
    )
    return [raster.dataProvider().sample(onto.transform(p.asPoint()), band)[0] for p in places]


def render(project, group, path):
    settings = core.QgsMapSettings()
    settings.setLayers([n.layer() for n in group.findLayers() if n.itemVisibilityChecked()])
    settings.setDestinationCrs(project.crs())
    settings.setTransformContext(project.transformContext())
    settings.setExtent(project.viewSettings().defaultViewExtent())
    settings.setOutputSize(QSize(1500, 1000))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    if path:
        image.save(path)
    return sorted(
        {image.pixelColor(x, y).name() for x in range(0, 1500, 3) for y in range(0, 1000, 3)}
    )


def probe(folder, picture, shown):
    project = core.QgsProject.instance()
    seen = {
        "opened": project.read(str(folder / "plan.qgs")),
        "crs": project.crs().authid(),
        "levels": [],
    }
    (stack,) = project.layerTreeRoot().children()
    seen["exclusive"] = stack.isMutuallyExclusive()
    groups = stack.children()[::-1]
    for group in groups:
        layers = {node.name(): node.layer() for node in group.findLayers()}
        level = {"name": group.name(), "shown": group.itemVisibilityChecked()}
        level["layers"] = {name: style(layer) for name, layer in layers.items()}
        if raster := layers.get("Beacons heard"):
            level["heard"] = {
                n: samples(project, layers[n], raster, 1)
                for n in ("Beacons", "Falls short")
                if n in layers
            }
        seen["levels"].append(level)
    seen["painted"] = render(project, groups[shown], picture)
    seen["alone"] = {
        path.name: style(core.QgsVectorLayer(str(path))) for path in folder.glob("*.geojson")
    }
    seen["alone"] |= {
        path.name: style(core.QgsRasterLayer(str(path))) for path in folder.glob("*.tif")
    }
    for name in ("beacons", "walls", "rooms", "uncovered") * (folder / "plan.gpkg").exists():
        seen["alone"][name] = style(core.QgsVectorLayer(f"{folder}/plan.gpkg|layername={name}"))

    # Edit a level's layer as a user would: the other levels must stay in the file.
    walls = next(node.layer() for node in groups[0].findLayers() if node.name() == "Walls")
    before = core.QgsVectorLayer(walls.source().split("|subset")[0]).featureCount()
    if (
        walls.startEditing()
        and walls.deleteFeature(next(walls.getFeatures()).id())
        and walls.commitChanges()
    ):
        seen["deleted"] = (
            before - core.QgsVectorLayer(walls.source().split("|subset")[0]).featureCount()
        )
    return seen


def edit(folder, title, when):
    """On every level: delete the first feature, move the second 0.5 m east, and draw a new one."""
    project = core.QgsProject.instance()
    project.read(str(folder / "plan.qgs"))
    layers = project.mapLayersByName(title)
    features = [list(layer.getFeatures()) for layer in layers]  # All levels have been shown.
    for layer, (first, second, *_) in zip(layers, features, strict=True):
        moved, drawn = second.geometry(), first.geometry()
        moved.translate(0.5, 0)
        drawn.translate(0, 0.25)
        assert layer.startEditing() and layer.deleteFeature(first.id())
        assert layer.changeGeometry(second.id(), moved)
        assert layer.addFeature(core.QgsVectorLayerUtils.createFeature(layer, drawn))
        assert when == "together" or layer.commitChanges()
    assert when != "together" or all(layer.commitChanges() for layer in layers)
    if when != "together":
        project.clear()  # Else the files stay open, with the edits in the GeoPackage's log.


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        application = core.QgsApplication([], False, scratch)
        application.initQgis()
        if sys.argv[1] == "--edit":
            edit(Path(sys.argv[2]), *sys.argv[3:])
            os._exit(0)
        copy = Path(shutil.copytree(sys.argv[1], Path(scratch, "moved here")))
        print(
            json.dumps(probe(copy, "".join(sys.argv[2:3]), int("".join(sys.argv[3:]) or 0))),
            flush=True,
        )
    os._exit(0)  # QGIS crashes while Python tears it down.
