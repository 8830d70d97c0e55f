"""Turn the stretches of wall at a map's openings into doors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from beaconplan.ingest.common.features import Feature
from beaconplan.ingest.common.record import as_number
from beaconplan.ingest.gis import imdf
from beaconplan.ingest.gis.walls import WallReader
from beaconplan.model.building import Obstacle
from beaconplan.model.shapes import Shape, areal, grown, polygons, sides, union

DOOR_WIDTH_M = 0.9
FARTHEST_M = 0.3
"""How far from its wall an opening may be drawn."""
_DEEPEST_M = 0.7
_NO_LEAF = ("open", "no", "none")


def with_doors(
    walls: Sequence[Obstacle], openings: Sequence[Feature], reader: WallReader
) -> tuple[list[Obstacle], list[Feature]]:
    """The walls and the doors that are cut out of them; and the openings that are at no wall."""
    shapes, doors, loose = [wall.shape for wall in walls], [], []
    tree = shapely.STRtree(shapes)
    for opening in openings:
        near = tree.query(opening.shape, "dwithin", FARTHEST_M)
        near = [i for i in near.tolist() if walls[i].kind != "column"]
        cutter = _cutter(opening, union(walls[i].shape for i in near)) if near else None
        if cutter is None:
            loose.append(opening)
            continue
        near = tree.query(cutter, "intersects").tolist()
        body = union(areal(shapes[i].intersection(cutter)) for i in near)
        for i in near:
            shapes[i] = areal(shapes[i].difference(cutter), 1e-5)
        door = _door(opening, union(polygons(body, 1e-4)), reader)
        doors += [] if door.shape.is_empty or door.material == "open" else [door]
    kept = [replace(w, shape=s) for w, s in zip(walls, shapes, strict=True) if not s.is_empty]
    return kept + doors, loose


def _cutter(opening: Feature, wall: Shape) -> Shape | None:
    """A strip along the opening, as deep as the wall; None if the wall does not run there."""
    if shapely.get_dimensions(opening.shape) == 2:
        return grown(areal(shapely.make_valid(opening.shape)), 0.02)
    line = opening.shape if opening.shape.length else _along_wall(opening, wall)
    line = max(shapely.get_parts(shapely.line_merge(line)), key=lambda x: x.length, default=None)
    if line is None:
        return None
    start, middle, end = (
        np.array(line.interpolate(t, normalized=True).coords[0]) for t in (0.49, 0.5, 0.51)
    )
    across = (end - start)[::-1] * (1, -1) / max(np.hypot(*(end - start)), 1e-12)
    probe = shapely.LineString([middle - _DEEPEST_M * across, middle + _DEEPEST_M * across])
    centre = shapely.Point(middle)
    crossings = shapely.get_parts(shapely.line_merge(probe.intersection(wall)))
    crossing = min(crossings, key=centre.distance, default=None)
    if crossing is None or crossing.distance(centre) > FARTHEST_M:
        return None
    depth_m = np.hypot(*(shapely.get_coordinates(crossing) - middle).T).max()
    return line.buffer(depth_m + 0.02, cap_style="flat", join_style="mitre")


def _along_wall(opening: Feature, wall: Shape) -> Shape:
    """A door that is a point, as a line along the longest of the wall's faces beside it."""
    point, ends = opening.shape.centroid, sides([wall])
    near = point.buffer(point.distance(wall.boundary) + 0.25)
    beside_m = shapely.length(shapely.intersection(shapely.linestrings(ends), near))
    start, end = ends[beside_m.argmax()]
    width_m = as_number(opening.text("width"))
    width_m = width_m if 0.3 <= width_m <= 20 else DOOR_WIDTH_M
    half = (end - start) / np.hypot(*(end - start)) * width_m / 2
    return shapely.LineString([point.coords[0] - half, point.coords[0] + half])


def _door(opening: Feature, body: Shape, reader: WallReader) -> Obstacle:
    """An opening that is said to have no leaf is a door too, since some maps say so of all."""
    stated = imdf.unpacked(opening.values.get("door"))
    stated = stated if isinstance(stated, dict) else {"type": stated}
    has_leaf = str(stated.get("type")).lower() not in _NO_LEAF
    values = {
        "kind": "door",
        "type_name": "door" if has_leaf else "doorway",
        "source_id": imdf.id_of(opening, "unit_id", "id"),
        "material": (stated.get("material") or opening.text("material")) if has_leaf else None,
    }
    return reader.of_feature(Feature.of(body, values, opening.where), body)
