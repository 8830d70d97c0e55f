"""Write the project's layers, with their unsaved edits, as files that the command reads."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import NULL, QgsGeometry, QgsProcessingException, QgsProviderRegistry, QgsVectorLayer

PACKAGE = "plan.gpkg"
_ONE_LEVEL = re.compile(r'"level" = (\d+)')


class Table(NamedTuple):
    """A table in the GeoPackage of our results."""

    package: Path
    name: str


def file_of(layer: Any) -> Path | None:
    """The file that a layer comes from, if there is one."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = Path(parts.get("path") or "")
    return path.resolve() if path.is_file() else None


def table_of(layer: Any) -> Table | None:
    """The table of our results that a layer shows, whole or for one level; None for any other."""
    path = file_of(layer) if isinstance(layer, QgsVectorLayer) else None
    if path is None or path.name != PACKAGE:
        return None
    if layer.subsetString() and not _ONE_LEVEL.fullmatch(layer.subsetString()):
        return None
    name = QgsProviderRegistry.instance().decodeUri("ogr", layer.source()).get("layerName")
    return Table(path, name) if name else None


def as_inputs(layers: Sequence[Any], project: Any, folder: Path, feedback: Any) -> list[Path]:
    """A file for each of a building's layers. Any level's walls or rooms stand for all of both."""
    paths: list[Path] = []
    packages = set()
    for layer in layers:
        table = table_of(layer)
        if table and table.name in ("walls", "rooms"):
            if table.package not in packages:
                packages.add(table.package)
                feedback.pushInfo(f"Using the walls and rooms of all levels of {table.package}")
                for name in ("walls", "rooms"):
                    content = _of_table(Table(table.package, name), project)
                    paths.append(_write(folder, name, content))
        elif isinstance(layer, QgsVectorLayer):
            paths.append(_write(folder, layer.name(), _geojson(layer, layer.getFeatures())))
        else:
            path = file_of(layer)
            if path is None:
                raise QgsProcessingException(f"Export the layer {layer.name()} as a GeoTIFF first.")
            paths.append(path)
    return paths


def content_of(layer: Any, project: Any, feedback: Any) -> bytes:
    """A layer of points or zones as GeoJSON. Our beacons or walk of any level stand for all."""
    table = table_of(layer)
    if table is None or table.name not in ("beacons", "walk"):
        return _geojson(layer, layer.getFeatures())
    feedback.pushInfo(f"Using the {table.name} of all levels of {table.package}")
    return _of_table(table, project)


def _write(folder: Path, title: str, content: bytes) -> Path:
    """The file bears the layer's name, which may say what it holds and on which floor."""
    stem = re.sub(r"[^\w -]+", " ", title).strip()[-60:] if title else " layer"
    path = folder / f"{stem}.geojson"
    while path.exists():
        path = path.parent / "more" / path.name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def _of_table(table: Table, project: Any) -> bytes:
    """A table as it is in its file, with the unsaved edits of each layer that shows some."""
    whole = QgsVectorLayer(f"{table.package}|layername={table.name}", table.name, "ogr")
    if not whole.isValid():
        raise QgsProcessingException(f"{table.package} has no layer {table.name}.")
    features = {feature.id(): feature for feature in whole.getFeatures()}
    added: list[Any] = []
    for layer in project.mapLayers().values() if project else ():
        if table_of(layer) != table or not layer.isModified():
            continue
        edits = layer.editBuffer()
        for number in {*edits.changedGeometries(), *edits.changedAttributeValues()}:
            if number in features:
                features[number] = layer.getFeature(number)
        for number in edits.deletedFeatureIds():
            features.pop(number, None)
        added += map(layer.getFeature, sorted(edits.addedFeatures(), reverse=True))
    return _geojson(whole, [*features.values(), *added])


def _geojson(layer: Any, features: Any) -> bytes:
    collection: dict[str, Any] = {"type": "FeatureCollection", "features": [*_entries(features)]}
    crs = layer.crs()
    if crs.isValid():
        name = crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt()
        collection["crs"] = {"type": "name", "properties": {"name": name}}
    return json.dumps(collection, default=_plain).encode()


def _entries(features: Any) -> Iterator[dict[str, Any]]:
    for feature in features:
        shape = None
        if feature.hasGeometry():
            shape = json.loads(QgsGeometry(feature.geometry().constGet().segmentize()).asJson(12))
        values = dict(zip(feature.fields().names(), feature.attributes()))
        yield {"type": "Feature", "id": feature.id(), "properties": values, "geometry": shape}


def _plain(value: Any) -> Any:
    """A value of Qt's, such as its NULL or a date, as one of JSON."""
    if value == NULL or (hasattr(value, "isNull") and value.isNull()):
        return None
    return value.toString("yyyy-MM-dd") if hasattr(value, "toString") else str(value)
