"""Assemble the levels of a building from the floors that were found."""

from itertools import chain

import numpy as np
import shapely

from beaconplan.ingest.common.materials import Classifier
from beaconplan.ingest.ifc import obstacles
from beaconplan.ingest.ifc.bodies import Body
from beaconplan.ingest.ifc.ceilings import Overhead, slab_holes, slab_thickness_m
from beaconplan.ingest.ifc.floor_pieces import FloorPiece, Why
from beaconplan.ingest.ifc.floors import FloorFinder
from beaconplan.ingest.ifc.signs import flights_at, signs_at
from beaconplan.ingest.ifc.storeys import Storey, weighted_median
from beaconplan.model.building import Level, Obstacle, Room
from beaconplan.model.shapes import Shape, areal, fits_a_person, polygons, share_inside, union
from beaconplan.runtime.parallel import in_parallel

SAME_LEVEL_M = 0.5
"""Floors closer in height than this, of one building or of several, are one level."""
_SAME_CUT_M = 0.35
"""A part of a level that lies more than this above or below the rest gets a cut of its own."""
_PIECES_A_JOB = 200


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
    storeys: list[Storey], finder: FloorFinder, classifier: Classifier
) -> tuple[Level, list[Room]]:
    """Build the level of some storeys. Also returns its rooms that have nothing modelled above."""
    pieces = [piece for storey in storeys for piece in finder.floors.on(storey)]
    main = finder.main_storey(storeys)
    level_pieces = [piece for piece in pieces if not piece.carrier] or pieces
    z = weighted_median([p.z for p in level_pieces], [p.shape.area for p in level_pieces])
    around = finder.around(main)
    bodies = around.bodies
    cut = around.cut if abs(around.z - z) < 0.05 else obstacles.cut(bodies, z + obstacles.CUT_M)
    if raised := _by_height([piece for piece in pieces if abs(piece.z - z) > _SAME_CUT_M]):
        rest = union(piece.shape for piece in pieces if abs(piece.z - z) <= _SAME_CUT_M)
        cut = obstacles.cut_above_each(cut, bodies, rest, raised)
    if finder.headroom_m < obstacles.CUT_M:
        # The floor under the eaves is wanted, so the roof is over it and not in its way.
        cut = [(body, shape) for body, shape in cut if body.kind != "roof"]
    found = obstacles.classified(cut, classifier)

    overhead = Overhead(finder.floors, pieces, z, around)
    rooms = [overhead.room(piece, shape) for piece, shape in _free_floor(pieces, found)]
    carried = union(piece.shape for piece in pieces if piece.carrier)
    in_slab = slab_holes(z, bodies).difference(carried)
    holes = [part for shape in (in_slab, *overhead.stairwells) for part in polygons(shape)]
    # A stairwell has soffits to hang from and steps to stand on.
    flights = union(s.mesh.hull for s in bodies.stack("stairs").between(z - 1, z + 2))
    voids = [hole for hole in holes if share_inside(hole, flights) < 0.25]
    services = overhead.bodies_in_the_way("services", rooms)
    filled = [overhead.in_the_way(group, rooms) for group in ("beams", "walls")]
    filled.append(union(outline for _, outline in services))
    no_mount = union([*filled, *voids, *overhead.no_hold])
    unknown = [(r, area) for r, area in overhead.unknown if area.difference(no_mount).area > 0.1]
    assumed = [area for room, area in unknown if area.area < 0.99 * room.shape.area]
    awkward = [overhead.in_the_way(group, rooms) for group in ("stairs", "skylights")]
    omitted = [each for storey in storeys for each in finder.floors.omissions[storey]]
    level = Level(
        name=" / ".join(dict.fromkeys(storey.name for storey in storeys)),
        elevation_m=main.z,
        rooms=tuple(rooms),
        obstacles=tuple(found),
        slab_thickness_m=slab_thickness_m(rooms, bodies),
        no_mount=no_mount,
        last_resort=union([*awkward, *holes, *overhead.too_high, *assumed]),
        floor_source=" and ".join(dict.fromkeys(piece.origin for piece in pieces)),
        signs=tuple(signs_at(z, bodies)),
        flights=flights_at(z, bodies),
        voids=union([in_slab, *(each.shape for each in omitted if each.why is Why.VOID)]),
        ducts=union(outline for body, outline in services if _is_run(body)),
    )
    return level, [room for room, _ in unknown]


def _is_run(service: Body) -> bool:
    """Whether a service is a duct, a pipe or a tray, as against a light or a sensor."""
    return any(service.element.is_a(each) for each in ("IfcFlowSegment", "IfcFlowFitting"))


def _by_height(pieces: list[FloorPiece]) -> dict[float, Shape]:
    """Join the pieces that lie at about one height, and return the outlines by that height."""
    groups: list[list[FloorPiece]] = []
    for piece in sorted(pieces, key=lambda piece: piece.z):
        if not groups or piece.z - groups[-1][0].z > _SAME_CUT_M:
            groups.append([])
        groups[-1].append(piece)
    return {group[-1].z: union(piece.shape for piece in group) for group in groups}


def _free_floor(pieces: list[FloorPiece], found: list[Obstacle]) -> list[tuple[FloorPiece, Shape]]:
    """Pair each piece with what obstacles and earlier pieces leave of it to stand on."""
    shapes = [obstacle.shape for obstacle in found] + [piece.shape for piece in pieces]
    tree = shapely.STRtree(shapes)
    inner = shapely.buffer(shapes[len(found) :], -1e-6, quad_segs=1)

    def free(number: int) -> Shape:
        # Walls that only touch a room take nothing from it.
        near = sorted(tree.query(inner[number], "intersects"))
        others = union(shapes[i] for i in near if i < len(found) + number)
        parts = polygons(pieces[number].shape.difference(others), 0.1)
        return areal(shapely.GeometryCollection([part for part in parts if fits_a_person(part)]))

    groups = np.array_split(np.arange(len(pieces)), len(pieces) // _PIECES_A_JOB + 1)
    left = chain.from_iterable(in_parallel(lambda group: [*map(free, group)], groups))
    return [(piece, shape) for piece, shape in zip(pieces, left, strict=True) if shape]
