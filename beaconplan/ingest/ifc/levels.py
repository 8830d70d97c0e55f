"""Assemble the levels of a building from the floors that were found."""

import shapely

from beaconplan.ingest.common.materials import Classifier
from beaconplan.ingest.ifc import obstacles
from beaconplan.ingest.ifc.bodies import Bodies
from beaconplan.ingest.ifc.ceilings import Overhead, slab_holes, slab_thickness_m
from beaconplan.ingest.ifc.floor_pieces import FloorPiece
from beaconplan.ingest.ifc.floors import FloorFinder
from beaconplan.ingest.ifc.storeys import Storey, weighted_median
from beaconplan.model.building import Level, Obstacle
from beaconplan.model.shapes import Shape, areal, polygons, share_inside, standable, union

SAME_LEVEL_M = 0.5
"""Floors closer in height than this, of one building or of several, are one level."""


def group_storeys(storeys: list[Storey]) -> list[list[Storey]]:
    """Group storeys, given lowest first, so that each group makes one level."""
    groups: list[list[Storey]] = []
    for storey in storeys:
        if groups and storey.z - groups[-1][0].z < SAME_LEVEL_M:
            groups[-1].append(storey)
        else:
            groups.append([storey])
    return groups


def build_level(
    storeys: list[Storey],
    finder: FloorFinder,
    bodies: Bodies,
    classifier: Classifier,
    unit_m: float,
) -> Level:
    """Build the level of some storeys. It is cut above the height that most of its floor has."""
    pieces = [piece for storey in storeys for piece in finder.floors.on(storey)]
    main = max(storeys, key=lambda storey: sum(p.shape.area for p in finder.floors.on(storey)))
    z = weighted_median([piece.z for piece in pieces], [piece.shape.area for piece in pieces])
    around = finder.around(main)
    cut = around.cut if abs(around.z - z) < 0.05 else obstacles.cut(bodies, z + obstacles.CUT_M)
    if finder.headroom_m < obstacles.CUT_M:
        # The floor under the eaves is wanted, so the roof is over it and not in its way.
        cut = [(body, shape) for body, shape in cut if body.kind != "roof"]
    found = obstacles.classified(cut, classifier, unit_m)

    overhead = Overhead(bodies, finder.floors, z, around.walls)
    rooms = [overhead.room(piece, shape) for piece, shape in _free_floor(pieces, found)]
    stairs = overhead.in_the_way(bodies.stairs, rooms)
    hanging = bodies.beams + [wall for wall in bodies.walls if wall.mesh.high > z + 1.8]
    holes = [
        part for shape in (slab_holes(z, bodies), *overhead.open_above) for part in polygons(shape)
    ]
    # A stairwell has soffits to hang from and steps to stand on.
    flights = union(
        s.mesh.hull for s in bodies.stairs if s.mesh.low < z + 2 and s.mesh.high > z - 1
    )
    voids = [hole for hole in holes if share_inside(hole, flights) < 0.25]
    return Level(
        name=" / ".join(dict.fromkeys(storey.name for storey in storeys)),
        elevation_m=main.z,
        rooms=tuple(rooms),
        obstacles=tuple(found),
        slab_thickness_m=slab_thickness_m(rooms, bodies),
        no_mount=union([overhead.in_the_way(hanging, rooms), *voids, *overhead.shafts]),
        last_resort=union([stairs, *holes, *overhead.too_high]),
        floor_source=" and ".join(dict.fromkeys(piece.origin for piece in pieces)),
    )


def _free_floor(pieces: list[FloorPiece], found: list[Obstacle]) -> list[tuple[FloorPiece, Shape]]:
    """Pair each piece with what obstacles and earlier pieces leave of it to stand on."""
    shapes = [obstacle.shape for obstacle in found] + [piece.shape for piece in pieces]
    tree = shapely.STRtree(shapes)
    free = []
    for own, piece in enumerate(pieces, len(found)):
        others = union(shapes[i] for i in sorted(tree.query(piece.shape)) if i < own)
        parts = polygons(piece.shape.difference(others), 0.1)
        if parts := [part for part in parts if not standable(part).is_empty]:
            free.append((piece, areal(shapely.GeometryCollection(parts))))
    return free
