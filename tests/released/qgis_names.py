"""Print what the plugin offers as JSON, under the Python that has QGIS: ``qgis_names.py ZIP``."""

import json
import sys
from pathlib import Path

from qgis import core


def described(parameter):
    is_optional = bool(parameter.flags() & parameter.FlagOptional)
    choices = parameter.options() if parameter.type() == "enum" else []
    return {
        "type": parameter.type(),
        "optional": is_optional,
        "default": parameter.defaultValue(),
        "choices": choices,
    }


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    sys.path += [sys.argv[1], str(Path(application.pkgDataPath(), "python/plugins"))]
    plugin = __import__("beaconplan_qgis").classFactory(None)
    plugin.initProcessing()
    algorithms = application.processingRegistry().providerById("beaconplan").algorithms()
    offered = {
        each.id(): {
            "parameters": {p.name(): described(p) for p in each.parameterDefinitions()},
            "outputs": {output.name(): output.type() for output in each.outputDefinitions()},
        }
        for each in algorithms
    }
    print(json.dumps(offered))
    plugin.unload()
    application.exitQgis()
