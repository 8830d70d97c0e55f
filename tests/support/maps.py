"""Small indoor maps and room layers, drawn in metres and saved in several forms."""

import json
import zipfile
from xml.sax.saxutils import quoteattr

import numpy as np
import pyproj
import shapely
from shapely import box

from beaconplan.model.building import NO_FLOOR

CRS = "EPSG:25832"
ORIGIN = np.array([500_000, 5_540_000])
_TO_DEGREES = pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)
GROUND = 1 / 0.9996**2
"""Square metres on the ground for each one on the map, at the zone's central meridian."""


def on_map(shape):
    return shapely.transform(shape, lambda xy: xy + ORIGIN)


def in_degrees(shape):
    return shapely.transform(on_map(shape), lambda xy: np.c_[_TO_DEGREES.transform(*xy.T.tolist())])


def local(building, shape):
    """A shape of the drawing in the frame of the building that was read from it."""
    return shapely.transform(on_map(shape), lambda xy: building.georeference.from_crs(xy, CRS))


def crossed(building, level, *points):
    """The kind and material of the obstacles on a way through the drawing."""
    way = local(building, shapely.LineString(points))
    return {
        (o.kind, o.material) for o in building.levels[level].obstacles if o.shape.intersects(way)
    }


def left_out(building):
    areas = {}
    for part in building.left_out:
        areas[part.reason] = areas.get(part.reason, 0) + part.shape.area
    return {why: round(m2) for why, m2 in areas.items() if why not in NO_FLOOR}


def layer(path, *rows):
    """A GeoJSON file of rows, each a shape or None, its properties, and perhaps its id."""
    features = [
        {
            "type": "Feature",
            **({"id": own[0]} if own else {}),
            "geometry": shape and in_degrees(shape).__geo_interface__,
            "properties": values,
        }
        for shape, values, *own in rows
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def frame(*rows):
    import geopandas

    shapes = [on_map(shape) for shape, _ in rows]
    return geopandas.GeoDataFrame([values for _, values in rows], geometry=shapes, crs=CRS)


def zipped(folder, prefix=""):
    with zipfile.ZipFile(folder.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(folder.rglob("*")):
            if file.is_file():
                archive.write(file, prefix + file.relative_to(folder).as_posix())
    return folder.with_suffix(".zip")


def imdf(folder):
    """Two levels of 20 by 12 m: two halves of a walkway, with a shop, a lift and a void."""

    def level(key, ordinal, name, shape=box(0, 0, 20, 12), **more):  # noqa: B008
        values = {"ordinal": ordinal, "name": {"de": "Ebene", "en": name}, "outdoor": False}
        return shape, values | {"building_ids": ["house"]} | more, key

    def unit(key, level_id, category, shape, name=None):
        return shape, {"category": category, "level_id": level_id, "name": name}, key

    layer(
        folder / "level.geojson",
        level("up", 1, "Gallery"),
        level("down", 0, "Concourse"),
        level("deck", 1, "Deck", box(20, 0, 25, 12), outdoor=True),
    )
    layer(
        folder / "unit.geojson",
        unit("shop", "down", "room", box(0, 6, 17, 12)),
        unit("lift-0", "down", "elevator", box(17, 6, 20, 12)),
        unit("west", "down", "walkway", box(0, 0, 10, 6), {"en": "West hall"}),
        unit("east", "down", "walkway", box(10, 0, 20, 6)),
        unit("office", "up", "office", box(0, 6, 17, 12), {"fr": "Bureau"}),
        unit("lift-1", "up", "elevator", box(17, 6, 20, 12)),
        unit("gallery", "up", "walkway", box(0, 0, 20, 6).difference(box(4, 0, 10, 3))),
        unit("well", "up", "opentobelow", box(4, 0, 10, 3)),
        unit("sun", "deck", "walkway", box(20, 0, 25, 12)),
    )
    glass = {"type": "sliding", "material": "glass"}
    layer(
        folder / "opening.geojson",
        (shapely.LineString([(2, 6), (4, 6)]), {"level_id": "down", "door": glass}, "front"),
        (shapely.LineString([(10, 1), (10, 5)]), {"level_id": "down"}, "gate"),
        (shapely.LineString([(7, 6.1), (8, 6.1)]), {"level_id": "up", "door": None}, "side"),
    )
    layer(folder / "anchor.geojson", (shapely.Point(5, 9), {"unit_id": "shop"}, "pin"))
    layer(folder / "occupant.geojson", (None, {"anchor_id": "pin", "name": {"en": "Books"}}, "o"))
    (folder / "manifest.json").write_text('{"version": "1.0.0", "language": "en"}')
    (folder / "routes.geojson").write_text("not standard")
    return folder


def osm(path, *rows, sign=1, nodes_last=False, more=""):
    """An OpenStreetMap file of rows, each a shape and its tags. Ways count from 1."""
    places, nodes, ways, relations = {}, [], [], []

    def tagged(tags):
        return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())

    def node(xy, tags=None):
        if tags or xy not in places:
            places[xy] = number = sign * (len(nodes) + 1)
            at = f'lon="{xy[0]:.7f}" lat="{xy[1]:.7f}"'
            nodes.append(f'<node id="{number}" {at}>{tagged(tags or {})}</node>')
        return places[xy]

    def way(points, tags):
        tags, number = dict(tags), sign * (len(ways) + 1)
        action = ' action="delete"' * bool(tags.pop("deleted", ""))
        refs = "".join(f'<nd ref="{node(xy)}"/>' for xy in points)
        ways.append(f'<way id="{number}"{action}>{refs}{tagged(tags)}</way>')
        return f'<member type="way" ref="{number}" role=""/>'

    for shape, tags in ((in_degrees(shape), tags) for shape, tags in rows):
        if isinstance(shape, shapely.Point):
            node(shape.coords[0], tags)
        elif getattr(shape, "interiors", None):
            outer = list(shape.exterior.coords)
            parts = [outer[:3], outer[2:], *(ring.coords for ring in shape.interiors)]
            body = "".join(way(part, {}) for part in parts) + tagged(
                tags | {"type": "multipolygon"}
            )
            relations.append(f'<relation id="{sign * (len(relations) + 1)}">{body}</relation>')
        else:
            way(getattr(shape, "exterior", shape).coords, tags)
    parts = [*ways, *relations, *nodes] if nodes_last else [*nodes, *ways, *relations]
    path.write_text(f'<osm version="0.6">{"".join(parts)}{more}</osm>', encoding="utf-8")
    return path
