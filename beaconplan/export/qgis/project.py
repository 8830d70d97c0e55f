"""A QGIS project with a group for each level, of which one is shown at a time."""

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import pyproj
import shapely

from beaconplan.export.layers import ResultLayer
from beaconplan.export.qgis import styles
from beaconplan.export.qgis.xml import document, tag
from beaconplan.model.building import Building
from beaconplan.model.result_folder import PACKAGE

_TITLES = {"uncovered": "Falls short", "left_out": "Left out", "walk": "Walk test"}
"""The layers that only show a result, with their titles."""
_TOLERATED = "Weakest floor"
"""The title of the uncovered floor in a plan that serves all the same. It is switched off."""


class Raster(NamedTuple):
    """A raster file in one style."""

    level: int
    file: str
    title: str
    style: list[Element]
    shown: bool


def as_project(
    building: Building, layers: Sequence[ResultLayer], rasters: Sequence[Raster]
) -> bytes:
    """A project whose layers are those of the GeoPackage beside it, filtered by level.

    It must never point at GeoJSON: there each filtered layer keeps its own copy of the whole file,
    and saving one level undoes the edits of another.
    """
    place = building.georeference.on_metric_map()
    groups: list[Element] = []
    sources: list[Element] = []

    def entry(title: str, source: str, provider: str, style: list[Element], shown: bool) -> Element:
        """Add a layer to the project's sources, and return its node in the panel of layers."""
        key = f"layer_{len(sources):04d}_beaconplan"
        kind = "vector" if provider == "ogr" else "raster"
        about = tag("id", key), tag("datasource", source), tag("layername", title)
        read_as = tag("srs", _crs(place.crs)), tag("provider", provider, encoding="UTF-8")
        labels = styles.labels_enabled(style)
        sources.append(tag("maplayer", *about, *read_as, *style, type=kind, **labels))
        node = {"id": key, "name": title, "source": source, "providerKey": provider}
        return tag("layer-tree-layer", **node, expanded=0, checked=_state(shown))

    for index, level in enumerate(building.levels):
        nodes = []
        for layer in layers:
            # The user's layers are there even if empty, to be drawn in.
            if layer.name in _TITLES and index not in layer.values("level"):
                continue
            # A feature that is drawn in a level's group belongs to that level.
            default = tag("default", field="level", expression=index)
            style = [*styles.of_layer(layer), tag("defaults", default)]
            source = f'./{PACKAGE}|layername={layer.name}|subset="level" = {index}'
            title = _TITLES.get(layer.name, layer.name.capitalize())
            title = _TOLERATED if layer.is_tolerated else title
            nodes.append(entry(title, source, "ogr", style, shown=not layer.is_tolerated))
        images = (raster for raster in rasters if raster.level == index)
        nodes += [entry(r.title, f"./{r.file}", "gdal", r.style, r.shown) for r in images]
        groups.append(_group(level.name, nodes, is_open=index == 0))

    floors = shapely.GeometryCollection([room.shape for x in building.levels for room in x.rooms])
    bounds = shapely.transform(floors.convex_hull.buffer(3), place.to_map).bounds
    box = dict(zip(("xmin", "ymin", "xmax", "ymax"), bounds, strict=True))
    exclusive = {"mutually-exclusive": 1, "mutually-exclusive-child": len(groups) - 1}
    extent = tag("extent", *(tag(name, str(value)) for name, value in box.items()))
    canvas = tag("units", "meters"), extent, tag("destinationsrs", _crs(place.crs))
    return document(
        tag("title", building.name),
        tag("projectCrs", _crs(place.crs)),
        tag("layer-tree-group", _group("Levels", groups[::-1], is_open=True, **exclusive)),
        tag("mapcanvas", *canvas, name="theMapCanvas"),
        tag("projectlayers", *sources),
        tag(
            "properties",
            tag("Paths", tag("Absolute", "false", type="bool")),
            tag("SpatialRefSys", tag("ProjectionsEnabled", "1", type="int")),
        ),
        tag("ProjectViewSettings", tag("DefaultViewExtent", _crs(place.crs), **box)),
        projectname=building.name,
    )


def _group(name: str, nodes: list[Element], *, is_open: bool, **more: int) -> Element:
    """A group in the panel of layers. An open one is expanded and shown."""
    state = {"expanded": int(is_open), "checked": _state(is_open)}
    return tag("layer-tree-group", *nodes, name=name, **state, **more)


def _state(shown: bool) -> str:
    return "Qt::Checked" if shown else "Qt::Unchecked"


def _crs(code: str) -> Element:
    return tag("spatialrefsys", tag("wkt", pyproj.CRS(code).to_wkt()), tag("authid", code))
