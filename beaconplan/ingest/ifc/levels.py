"""Assemble the levels of a building from the floors that were found."""

import shapely

from beaconplan.building import Level, Obstacle
from beaconplan.ingest.ifc import obstacles
from beaconplan.ingest.ifc.bodies import Bodies
from beaconplan.ingest.ifc.ceilings import Overhead, slab_holes, slab_thickness_m
from beaconplan.ingest.ifc.floors import FloorFinder
from beaconplan.ingest.ifc.patches import Patch
from beaconplan.ingest.ifc.storeys import Storey, weighted_median
from beaconplan.ingest.materials import Classifier
from beaconplan.shapes import Shape, areal, polygons, share_inside, standable, union

SAME_LEVEL_M = 0.5
"""Floors closer in height than this, of one building or of several, are one level."""


def group_storeys(storeys: list[Storey]) -> list[list[Storey]]:
    """Storeys, given lowest first, by the level that they make."""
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
    """One level. Its cut is made above the floor that most of it has."""
    patches = [patch for storey in storeys for patch in finder.floors.on(storey)]
    main = max(storeys, key=lambda storey: sum(p.shape.area for p in finder.floors.on(storey)))
    z = weighted_median([patch.z for patch in patches], [patch.shape.area for patch in patches])
    around = finder.around(main)
    cut = around.cut if abs(around.z - z) < 0.05 else obstacles.cut(bodies, z + obstacles.CUT_M)
    if finder.headroom_m < obstacles.CUT_M:
        # The floor under the eaves is wanted, so the roof is over it and not in its way.
        cut = [(body, shape) for body, shape in cut if body.kind != "roof"]
    found = obstacles.classified(cut, classifier, unit_m)

    overhead = Overhead(bodies, finder.floors, z, around.walls)
    rooms = [overhead.room(patch, shape) for patch, shape in _free_floor(patches, found)]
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
        floor_source=" and ".join(dict.fromkeys(patch.origin for patch in patches)),
    )


def _free_floor(patches: list[Patch], found: list[Obstacle]) -> list[tuple[Patch, Shape]]:
    """Each patch less obstacles and earlier patches, without pieces too small to stand in."""
    shapes = [obstacle.shape for obstacle in found] + [patch.shape for patch in patches]
    tree = shapely.STRtree(shapes)
    free = []
    for own, patch in enumerate(patches, len(found)):
        others = union(shapes[i] for i in sorted(tree.query(patch.shape)) if i < own)
        pieces = polygons(patch.shape.difference(others), 0.1)
        if pieces := [piece for piece in pieces if not standable(piece).is_empty]:
            free.append((patch, areal(shapely.GeometryCollection(pieces))))
    return free
