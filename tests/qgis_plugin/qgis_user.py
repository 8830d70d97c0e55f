"""Use the plugin as a person would, under the Python that has QGIS, and print what happens as JSON.

``python3 qgis_user.py PROFILE MAP FOLDER``. The profile has the plugin installed.
"""

import json
import math
import os
import sys
from itertools import product
from pathlib import Path

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from qgis import core

PLUGIN = "beaconplan_qgis"
FIELDS = {
    "PRODUCT": 'Ánchor "2" \\ 😀', "TX_POWER": 4.5, "INTERVAL": 350, "BATTERY": 1000,
    "STAIRS": "Gallery; No such*", "PAPER": 1, "REVISION": "B", "HAND_OVER": [0],
}  # fmt: skip


class Log(core.QgsProcessingFeedback):
    def __init__(self, cancel_at=None):
        super().__init__()
        self.warnings, self.errors, self.shares = [], [], []
        self.progressChanged.connect(self.shares.append)
        self._cancel_at = cancel_at

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatal=False):
        self.errors.append(text)

    def setProgressText(self, text):
        if text == self._cancel_at:
            self.cancel()


def run(name, output, log=None, **given):
    """Run an algorithm and load its results, as the toolbox does."""
    import processing

    log, given = log or Log(), {**given, "OUTPUT": str(output)}
    try:
        results = processing.runAndLoadResults(f"beaconplan:{name}", given, feedback=log)
    except core.QgsProcessingException as error:
        results = None
        log.errors.append(str(error))
    return {
        "results": results,
        "warnings": log.warnings,
        "errors": log.errors,
        "shares": log.shares,
    }


def newest():
    """The layers of the group at the top of the project, by level and title."""
    group = core.QgsProject.instance().layerTreeRoot().children()[0]
    return {x.name(): {n.name(): n.layer() for n in x.findLayers()} for x in group.children()}


def tree():
    return [
        {
            "title": group.name(),
            "exclusive": group.isMutuallyExclusive(),
            "levels": {
                level.name(): {
                    "shown": level.itemVisibilityChecked(),
                    "layers": {n.name(): looks(n.layer()) for n in level.findLayers()},
                }
                for level in group.children()
            },
        }
        for group in core.QgsProject.instance().layerTreeRoot().children()
    ]


def looks(layer):
    count = len([*layer.getFeatures()]) if isinstance(layer, core.QgsVectorLayer) else None
    return [layer.isValid(), layer.renderer().type(), count]


def skip_zone(around):
    """A scratch layer in another CRS, with a zone that is not even committed."""
    layer = core.QgsVectorLayer(
        "Polygon?crs=EPSG:3857&field=kind:string&field=level:int", "z", "memory"
    )
    shape = (
        next(f for f in around.getFeatures() if f["name"] == "Bureau").geometry().buffer(0.02, 1)
    )
    shape.transform(
        core.QgsCoordinateTransform(around.crs(), layer.crs(), core.QgsProject.instance())
    )
    zone = core.QgsFeature(layer.fields())
    zone.setGeometry(shape)
    zone.setAttributes(["skip", 1])
    assert layer.startEditing() and layer.addFeature(zone)
    return core.QgsProject.instance().addMapLayer(layer, False)


def walk(folder, levels, silent):
    """Yield a log for each level, of five scans at each point. It has only the points' numbers."""
    for number, layers in enumerate(levels.values()):
        rows = ["point,scan,beacon,rssi"]
        for point, beacon in product(
            layers["Walk test"].getFeatures(), layers["Beacons"].getFeatures()
        ):
            dbm = -60 - 20 * math.log10(1 + point.geometry().distance(beacon.geometry()))
            scans = range(5 * (beacon["id"] != silent))
            rows += [f"{point['point']},{n},{beacon['id']},{dbm:.0f}" for n in scans]
        (log := folder / f"log {number}.csv").write_text("\n".join(rows))
        yield log


def model():
    """A model that plans a file, and checks the beacons that come out."""
    source, made = (
        core.QgsProcessingModelChildParameterSource,
        core.QgsProcessingModelAlgorithm("m"),
    )
    made.addModelParameter(
        core.QgsProcessingParameterFile("map"), core.QgsProcessingModelParameter("map")
    )
    for name, more in (
        ("plan", {"PURPOSE": source.fromStaticValue(2)}),
        ("check", {"LAYOUT": source.fromChildOutput("plan", "BEACONS")}),
    ):
        child = core.QgsProcessingModelChildAlgorithm(f"beaconplan:{name}")
        child.setChildId(name)
        for key, value in {"INPUT": source.fromModelParameter("map"), **more}.items():
            child.addParameterSources(key, [value])
        child.addParameterSources("OPTIONS", [source.fromStaticValue("--formats qgis")])
        if name == "check":
            output = core.QgsProcessingModelOutput("checked")
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"checked": output})
        made.addChildAlgorithm(child)
    made.updateDestinationParameters()
    return made


def use(venue, folder):
    import processing

    seen = {"inspect": run("inspect", folder / "seen", INPUT=venue)}
    levels = newest()
    walls, rooms = levels["Gallery"]["Walls"], levels["Concourse"]["Rooms"]
    assert walls.startEditing() and rooms.startEditing()
    for wall in walls.getFeatures("type_name = 'office'"):
        walls.changeAttributeValue(wall.id(), walls.fields().indexOf("material"), "drywall")
    assert rooms.deleteFeature(next(rooms.getFeatures("name = 'Books'")).id())
    zones = skip_zone(levels["Gallery"]["Rooms"])
    seen["plan"] = run("plan", folder / "plan", LAYERS=[rooms.id()], ZONES=zones.id(), **FIELDS)

    levels = newest()
    planned = {
        "LAYOUT": levels["Gallery"]["Beacons"].id(),
        "POINTS": levels["Gallery"]["Walk test"].id(),
    }
    logs = [str(log) for log in walk(folder, levels, silent="B0-001")]
    seen["verify"] = run("verify", folder / "verify", LAYERS=[rooms.id()], SCANS=logs, **planned)
    upper, lower = levels["Gallery"]["Beacons"], levels["Concourse"]["Beacons"]
    first, *rest = upper.getFeatures()
    assert upper.startEditing() and upper.deleteFeatures([f.id() for f in (first, *rest)])
    assert upper.addFeature(core.QgsVectorLayerUtils.createFeature(upper, first.geometry()))
    seen["check"] = run("check", folder / "check", LAYERS=[rooms.id()], LAYOUT=lower.id())
    seen["tree"] = tree()
    seen["mend"] = run("plan", folder / "mend", LAYERS=[rooms.id()], KEEP=lower.id(), RULES=2)
    (changes,) = core.QgsProject.instance().mapLayersByName("Changes")
    seen["actions"] = sorted({row["action"] for row in changes.getFeatures()})

    given = {"map": venue, "check:checked": str(folder / "model")}
    seen["model"] = processing.run(model(), given, feedback=Log())["check:checked"]
    seen["open"] = run("inspect", folder / "seen", INPUT=venue)
    seen["cancel"] = run("plan", folder / "cancel", Log("Reading"), INPUT=venue, ZONES=zones.id())
    seen["bad"] = run("inspect", folder / "bad", INPUT=venue, OPTIONS="--levels 'No such'")
    seen["no_logs"] = run("verify", folder / "no_logs", INPUT=venue, **planned)
    del os.environ["BEACONPLAN_COMMAND"]
    for key, path in (("missing", folder / "nothing"), ("other", "/bin/true")):
        core.QgsSettings().setValue("Processing/Configuration/BEACONPLAN_COMMAND", str(path))
        seen[key] = run("inspect", folder / key, INPUT=venue)
    seen["groups"] = len(core.QgsProject.instance().layerTreeRoot().children())
    return seen


if __name__ == "__main__":
    application = core.QgsApplication([], False, sys.argv[1])
    application.initQgis()
    sys.path += [f"{application.pkgDataPath()}/python/plugins", f"{sys.argv[1]}/python/plugins"]
    import qgis.utils
    from processing.core.Processing import Processing

    Processing.initialize()
    qgis.utils.plugin_paths = sys.path[-1:]
    qgis.utils.updateAvailablePlugins()
    assert qgis.utils.loadPlugin(PLUGIN) and qgis.utils.startProcessingPlugin(PLUGIN)
    # As the installers for Windows and macOS set them. They would break the command.
    os.environ.update(PYTHONHOME="/nowhere", PYTHONPATH="/nowhere")
    seen = use(sys.argv[2], Path(sys.argv[3]))
    qgis.utils.plugins[PLUGIN].unload()
    seen["unloaded"] = application.processingRegistry().providerById("beaconplan") is None
    print(json.dumps(seen), flush=True)
    os._exit(0)  # QGIS crashes while Python tears it down.
