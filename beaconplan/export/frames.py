"""A layer as a GeoDataFrame. Only this module imports geopandas."""

import geopandas
import numpy as np
import pandas
import shapely

from beaconplan.export import layers
from beaconplan.model.building import Building
from beaconplan.model.plan import Plan
from beaconplan.model.settings.mistakes import nearest
from beaconplan.model.shapes import areal
from beaconplan.runtime.errors import InputError

_TYPES = {str: "str", int: "int64", float: "float64", bool: "bool"}


def as_frame(result: Plan | Building, name: str) -> geopandas.GeoDataFrame:
    """A layer with the properties and the CRS that it has in the GeoPackage."""
    building = result.building if isinstance(result, Plan) else result
    offered = layers.of_plan(result) if isinstance(result, Plan) else layers.of_building(result)
    by_name = {layer.name: layer for layer in (layers.left_out(building), *offered)}
    if name not in by_name:
        raise InputError(
            f"a {type(result).__name__.lower()} has no layer {name!r}"
            f"{nearest(str(name), by_name)}; it has {', '.join(sorted(by_name))}"
        )
    layer, place = by_name[name], building.georeference.on_metric_map()
    shapes = shapely.transform(np.array(layer.shapes, object), place.to_map)
    if layer.geometry_type == "Polygon":
        shapes = [areal(shape) for shape in shapely.make_valid(shapes)]
    table = pandas.DataFrame(layer.properties(), columns=list(layer.fields))
    table = table.astype({field: _TYPES[kind] for field, (kind, _) in layer.fields.items()})
    return geopandas.GeoDataFrame(table, geometry=geopandas.GeoSeries(shapes, crs=place.crs))
