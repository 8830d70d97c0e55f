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

_TITLES = {"uncovered": "Falls short", "left_out": "Left out"}
"""The layers that only show a result, with their titles."""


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
    for index, level in enumerate(building.levels):
        entries = []
        for layer in layers:
            # The user's layers are there even if empty, to be drawn in.
            if layer.name in _TITLES and index not in layer.levels():
                continue
            # A feature that is drawn in a level's group belongs to that level.
            default = tag("default", field="level", expression=index)
            style = [*styles.of_layer(layer), tag("defaults", default)]
            source = f'./{PACKAGE}|layername={layer.name}|subset="level" = {index}'
            title = _TITLES.get(layer.name, layer.name.capitalize())
            entries.append((title, source, "ogr", place.crs, style, True))
        entries += [
            (r.title, f"./{r.file}", "gdal", place.crs, r.style, r.shown)
            for r in rasters
            if r.level == index
        ]
        nodes = []
        for title, source, provider, crs, style, shown in entries:
            key = f"layer_{len(sources):04d}_beaconplan"
            sources.append(_source(key, title, source, provider, crs, style))
            nodes.append(
                tag(
                    "layer-tree-layer",
                    id=key,
                    name=title,
                    source=source,
                    providerKey=provider,
                    expanded=0,
                    checked=_state(shown),
                )
            )
        groups.append(
            tag(
                "layer-tree-group",
                *nodes,
                name=level.name,
                expanded=int(not index),
                checked=_state(not index),
            )
        )

    floors = shapely.GeometryCollection([room.shape for x in building.levels for room in x.rooms])
    bounds = shapely.transform(floors.convex_hull.buffer(3), place.to_map).bounds
    box = dict(zip(("xmin", "ymin", "xmax", "ymax"), bounds, strict=True))
    exclusive = {"mutually-exclusive": 1, "mutually-exclusive-child": len(groups) - 1}
    stack = tag(
        "layer-tree-group",
        *reversed(groups),
        name="Levels",
        expanded=1,
        checked=_state(True),
        **exclusive,
    )
    extent = tag("extent", *(tag(name, str(value)) for name, value in box.items()))
    return document(
        tag("title", building.name),
        tag("projectCrs", _crs(place.crs)),
        tag("layer-tree-group", stack),
        tag(
            "mapcanvas",
            tag("units", "meters"),
            extent,
            tag("destinationsrs", _crs(place.crs)),
            name="theMapCanvas",
        ),
        tag("projectlayers", *sources),
        tag(
            "properties",
            tag("Paths", tag("Absolute", "false", type="bool")),
            tag("SpatialRefSys", tag("ProjectionsEnabled", "1", type="int")),
        ),
        tag("ProjectViewSettings", tag("DefaultViewExtent", _crs(place.crs), **box)),
        projectname=building.name,
    )


def _source(
    key: str, title: str, source: str, provider: str, crs: str, style: list[Element]
) -> Element:
    return tag(
        "maplayer",
        tag("id", key),
        tag("datasource", source),
        tag("layername", title),
        tag("srs", _crs(crs)),
        tag("provider", provider, encoding="UTF-8"),
        *style,
        type="vector" if provider == "ogr" else "raster",
        labelsEnabled=int(any(element.tag == "labeling" for element in style)),
    )


def _state(shown: bool) -> str:
    return "Qt::Checked" if shown else "Qt::Unchecked"


def _crs(code: str) -> Element:
    return tag("spatialrefsys", tag("wkt", pyproj.CRS(code).to_wkt()), tag("authid", code))
