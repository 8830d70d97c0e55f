"""All layers with their styles in one GeoPackage, in a CRS of ground metres."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio.errors
import pyogrio.raw
import shapely
from numpy.typing import NDArray

from beaconplan.export.layers import ResultLayer
from beaconplan.model.georeference import Georeference
from beaconplan.model.shapes import Floats, Shape, polygons
from beaconplan.runtime.errors import OutputError
from beaconplan.runtime.gdal_paths import plain_folder


def as_geopackage(
    layers: Sequence[ResultLayer], styles: Mapping[str, bytes], place: Georeference
) -> bytes:
    """The layers as a GeoPackage, with their styles in ``layer_styles``, where QGIS finds them."""
    place = place.on_metric_map()
    try:
        with plain_folder() as folder:
            path = Path(folder, "layers.gpkg")
            for layer in layers:
                _add_layer(path, layer, place)
            if styles:
                _add_styles(path, styles)
            return path.read_bytes()
    except (OSError, pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OutputError(f"cannot make the GeoPackage in the temporary folder: {error}") from None


def _add_layer(path: Path, layer: ResultLayer, place: Georeference) -> None:
    def to_map(points: Floats) -> Floats:
        return np.column_stack([place.to_map(points[:, :2]), points[:, 2:]])

    has_z = layer.geometry_type.endswith(" Z")
    moved = shapely.transform(np.array(layer.shapes, object), to_map, include_z=has_z)
    parts = [_features(shape, layer.geometry_type) for shape in moved]
    repeats = np.array([len(each) for each in parts], int)
    columns = list(layer.fields.values())
    pyogrio.raw.write(
        path,
        shapely.to_wkb(np.array([part for each in parts for part in each], object)),
        [_column(values, kind).repeat(repeats) for kind, values in columns],
        [name.encode(errors="replace").decode() for name in layer.fields],
        field_mask=[_missing(values, kind, repeats) for kind, values in columns],
        layer=layer.name,
        geometry_type=layer.geometry_type,
        crs=place.crs,
        # Older GDALs warn of 1.4, and nothing here needs it.
        dataset_options={"VERSION": "1.2"},
    )


def _features(shape: Shape, geometry_type: str) -> list[Shape]:
    """The valid geometries that a shape is written as: one, or one for each of its polygons."""
    if "Polygon" not in geometry_type:
        return [shape]
    parts = polygons(shapely.make_valid(shape))
    return [shapely.MultiPolygon(parts)] if parts and "Multi" in geometry_type else parts


def _add_styles(path: Path, styles: Mapping[str, bytes]) -> None:
    texts = {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": list(styles),
        "f_geometry_column": "geom",
        "styleName": list(styles),
        "styleQML": [style.decode() for style in styles.values()],
        **dict.fromkeys(("styleSLD", "description", "owner", "ui"), ""),
    }
    table = {name: np.full(len(styles), value, object) for name, value in texts.items()}
    table["useAsDefault"] = np.ones(len(styles), bool)
    table["update_time"] = np.full(len(styles), np.datetime64("now", "ms"))
    columns, names = list(table.values()), list(table)
    pyogrio.raw.write(path, None, columns, names, layer="layer_styles", layer_options={"FID": "id"})


def _column(values: list[Any], kind: type) -> NDArray[Any]:
    if kind is str:
        return np.array([t and t.encode(errors="replace").decode() for t in values], object)
    if kind is int:
        return np.array([number or 0 for number in values], np.int32)
    return np.array(values, "datetime64[D]" if kind is date else kind)


def _missing(values: list[Any], kind: type, repeats: NDArray[Any]) -> NDArray[np.bool_] | None:
    """Which values are null. Only whole numbers cannot say so themselves."""
    return np.array([v is None for v in values], bool).repeat(repeats) if kind is int else None
